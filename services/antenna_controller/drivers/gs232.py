"""Yaesu GS-232A and B, and their clones."""

import re

from antenna_controller.drivers.interface import DeviceTimeout
from antenna_controller.drivers.serial_rotator import SerialRotator

_NUMBER = r"(-?\d{1,4}(?:\.\d+)?)"
_SIGNED = r"([+-]\d{4}(?:\.\d+)?)"
_REPLY = re.compile(
    rf"[?> ]*(?:AZ= ?{_NUMBER}(?: *EL= ?{_NUMBER})?|{_SIGNED}(?: *{_SIGNED})?) *", re.ASCII
)


def parse_position(line: str) -> tuple[float, float | None] | None:
    """None for a blank line, an echo or a prompt."""
    match = _REPLY.fullmatch(line)
    if not match:
        return None
    azimuth, elevation = match[1] or match[3], match[2] or match[4]
    return float(azimuth), None if elevation is None else float(elevation)


class Gs232(SerialRotator):
    _question = "C2"

    def _ask_position(self) -> tuple[float, float | None]:
        self._send(f"{self._question}\r".encode())
        line, position = "", None
        try:
            for byte in self._port.received(self._question):
                if byte not in b"\r\n":
                    line = line[-60:] + chr(byte)
                elif position := parse_position(line):
                    break
                else:
                    line = ""
        except DeviceTimeout:
            if self._rotator.is_azimuth_only:
                # A controller with one axis may know only the question for the azimuth.
                self._question = "C" if self._question == "C2" else "C2"
            raise
        assert position is not None
        return position

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        # Whole degrees only: to one clone a longer line is a timed programme.
        azimuth, elevation = map(round, self._rounded_deg(azimuth_deg, elevation_deg, (1, 1)))
        is_azimuth_only = self._rotator.is_azimuth_only
        command = f"M{azimuth:03}" if is_azimuth_only else f"W{azimuth:03} {elevation:03}"
        self._send(f"{command}\r".encode(), then_pause=True)

    def halt(self) -> None:
        self._send(b"S\r", then_pause=True)
