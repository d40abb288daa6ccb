"""EasyComm II, as SatNOGS rotators and many home-made controllers speak it."""

import re

from antenna_controller.drivers.serial_rotator import SerialRotator

_ANGLE = re.compile(r"(?<![A-Z])(AZ|EL) ?([+-]?\d{1,4}(?:\.\d+)?)(?=\s)", re.ASCII)


class EasyComm(SerialRotator):
    def _ask_position(self) -> tuple[float, float | None]:
        self._send(b"AZ EL \n")
        text, angles_deg = "", dict[str, float]()
        # The protocol lets the two angles come on one line or on two.
        for byte in self._port.received("AZ EL"):
            text = text[-100:] + chr(byte)
            angles_deg = {axis: float(number) for axis, number in _ANGLE.findall(text)}
            is_whole = "EL" in angles_deg or (self._rotator.is_azimuth_only and byte in b"\r\n")
            if "AZ" in angles_deg and is_whole:
                break
        return angles_deg["AZ"], angles_deg.get("EL")

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        # Always both angles: the SatNOGS firmware reads past a line that has only one.
        azimuth_deg, elevation_deg = self._rounded_deg(azimuth_deg, elevation_deg, (10, 10))
        self._send(f"AZ{azimuth_deg:z.1f} EL{elevation_deg:z.1f}\n".encode(), then_pause=True)

    def halt(self) -> None:
        self._send(b"SA SE \n", then_pause=True)
