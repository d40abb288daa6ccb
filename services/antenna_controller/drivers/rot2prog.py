"""SPID Rot2Prog, and the MD-01 and MD-02 in its protocol."""

import re

from antenna_controller.drivers.serial_rotator import SerialRotator

_STOP, _STATUS, _SET = 0x0F, 0x1F, 0x2F
# Each angle is four digits, in tenths of a degree from -360, and then the pulses for each degree.
# The digits are no characters, so a line of the MD-01's log is never taken for a reply.
_REPLY = re.compile(rb"W([\x00-\x09]{4})([\x01-\x0a])([\x00-\x09]{4})([\x01-\x0a]) ")
_REPLY_BYTES = 12


class Rot2Prog(SerialRotator):
    # At 600 baud, the command alone takes 0.22 s.
    PAUSE_S = 0.3
    _pulses_per_deg: tuple[int, int] | None = None

    def _ask_position(self) -> tuple[float, float | None]:
        return self._ask(_STATUS)

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        if self._pulses_per_deg is None:
            self._ask(_STATUS)
        assert self._pulses_per_deg is not None
        angles_deg = self._rounded_deg(azimuth_deg, elevation_deg, self._pulses_per_deg)
        fields = b"".join(
            b"%04d%c" % (round(pulses * (360 + angle_deg)), pulses)
            for angle_deg, pulses in zip(angles_deg, self._pulses_per_deg, strict=True)
        )
        # An MD-01 answers this, and its answer is dropped before the next command.
        self._send(_frame(_SET, fields), then_pause=True)

    def halt(self) -> None:
        self._ask(_STOP)

    def _ask(self, command: int) -> tuple[float, float]:
        self._send(_frame(command, bytes(10)))
        window, reply = b"", None
        for byte in self._port.received("a status request"):
            window = window[1 - _REPLY_BYTES :] + bytes([byte])
            if reply := _REPLY.fullmatch(window):
                break
        assert reply is not None
        self._pulses_per_deg = reply[2][0], reply[4][0]
        return _angle_deg(reply[1]), _angle_deg(reply[3])


def _frame(command: int, fields: bytes) -> bytes:
    return b"W%b%c " % (fields, command)


def _angle_deg(digits: bytes) -> float:
    return (int("".join(map(str, digits))) - 3600) / 10
