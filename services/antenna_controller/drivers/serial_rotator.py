"""What the drivers of serial rotator controllers have in common."""

import math
import time
from abc import abstractmethod
from contextlib import suppress

from antenna_controller.drivers.azimuth_scale import from_controller_deg, to_controller_deg
from antenna_controller.drivers.interface import DeviceError, DeviceTimeout, RotatorDriver
from antenna_controller.drivers.serial_port import SerialPort
from antenna_controller.pointing.readings import signed_elevation_deg
from groundlink.config.devices import SerialRotatorLink
from groundlink.station import Rotator

# Opening the port restarts an Arduino, which is then deaf for up to 3 s. To give up and reopen
# would only restart it again.
_FIRST_ASKS = 4


class SerialRotator(RotatorDriver):
    """Paces the commands, rounds them within the limits, and converts the azimuth scale."""

    # A controller has no flow control, and drops what comes while it is busy with a command.
    PAUSE_S = 0.05

    def __init__(self, link: SerialRotatorLink, rotator: Rotator) -> None:
        self._port, self._scale = (
            SerialPort(link.port, link.baud, link.timeout_s),
            link.azimuth_scale,
        )
        self._rotator, self._free_at_s = rotator, 0.0
        self._elevation_deg = rotator.elevation_range_deg[0]
        self._spare_asks = _FIRST_ASKS - 1

    @abstractmethod
    def _ask_position(self) -> tuple[float, float | None]:
        """The controller's own azimuth, and its elevation if it gives one."""

    def position_deg(self) -> tuple[float, float]:
        spare_asks, self._spare_asks = self._spare_asks, 0
        for _ in range(spare_asks):
            with suppress(DeviceTimeout):
                return self._read_deg()
        return self._read_deg()

    def close(self) -> None:
        self._port.close()

    def _read_deg(self) -> tuple[float, float]:
        azimuth_deg, elevation_deg = self._ask_position()
        if abs(azimuth_deg) > 720 or abs(signed_elevation_deg(elevation_deg or 0)) > 220:
            raise DeviceError(f"{azimuth_deg:g}, {elevation_deg} is no position")
        azimuth_deg = from_controller_deg(azimuth_deg, self._scale, self._rotator.azimuth_range_deg)
        return azimuth_deg, self._elevation_deg if elevation_deg is None else elevation_deg

    def _rounded_deg(
        self, azimuth_deg: float, elevation_deg: float, steps_per_deg: tuple[int, int]
    ) -> tuple[float, float]:
        """A position in the controller's numbers and steps, which rounding keeps within range."""
        azimuth_range_deg = self._rotator.azimuth_range_deg
        azimuth_deg = _on_step(azimuth_deg, azimuth_range_deg, steps_per_deg[0])
        self._elevation_deg = _on_step(
            elevation_deg, self._rotator.elevation_range_deg, steps_per_deg[1]
        )
        return to_controller_deg(azimuth_deg, self._scale, azimuth_range_deg), self._elevation_deg

    def _send(self, command: bytes, then_pause: bool = False) -> None:
        time.sleep(max(self._free_at_s - time.monotonic(), 0))
        self._port.send(command)
        self._free_at_s = time.monotonic() + self.PAUSE_S * then_pause


def _on_step(angle_deg: float, range_deg: tuple[float, float], steps_per_deg: int) -> float:
    low, high = math.ceil(range_deg[0] * steps_per_deg), math.floor(range_deg[1] * steps_per_deg)
    return min(max(round(angle_deg * steps_per_deg), low), high) / steps_per_deg
