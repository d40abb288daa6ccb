"""A rotator behind Hamlib's rotctld. It tracks with the short commands, which clones know too."""

import math
from contextlib import suppress
from typing import NamedTuple

from antenna_controller.drivers.azimuth_scale import from_controller_deg, to_controller_deg
from antenna_controller.drivers.hamlib import HamlibSocket
from antenna_controller.drivers.interface import (
    DeviceError,
    DeviceRefusal,
    DeviceUnsupported,
    NoReadback,
    RotatorDriver,
)
from groundlink.config.devices import AzimuthScale, RotctldLink


class Limits(NamedTuple):
    """Hamlib refuses a move outside these."""

    model: int
    azimuth_range_deg: tuple[float, float]
    elevation_range_deg: tuple[float, float]


class Rotctld(RotatorDriver):
    def __init__(
        self,
        link: RotctldLink,
        is_azimuth_only: bool = False,
        azimuth_range_deg: tuple[float, float] = (0.0, 360.0),
    ) -> None:
        self._hamlib = HamlibSocket(link.host, link.port, link.timeout_s)
        self._is_azimuth_only, self._range_deg = is_azimuth_only, azimuth_range_deg
        self._scale: AzimuthScale = link.azimuth_scale

    def position_deg(self) -> tuple[float, float]:
        try:
            azimuth_deg, elevation_deg = self._hamlib.numbers("p", 2)
        except DeviceUnsupported as error:
            raise NoReadback(str(error)) from None
        return from_controller_deg(azimuth_deg, self._scale, self._range_deg), elevation_deg

    def move_to(self, azimuth_deg: float, elevation_deg: float) -> None:
        if not math.isfinite(azimuth_deg + elevation_deg):
            # Hamlib's limits let NaN through, and a GS-232 is then sent to 0.
            raise DeviceRefusal(f"{azimuth_deg}, {elevation_deg} is no position")
        try:
            self._move(azimuth_deg, elevation_deg, self._scale)
        except DeviceRefusal:
            # With no overlap, a bearing names one place, and Hamlib may take nothing else.
            low_deg, high_deg = self._range_deg
            has_one_place = low_deg <= azimuth_deg <= high_deg <= low_deg + 360
            if self._scale != "plain" or 0 <= azimuth_deg <= 360 or not has_one_place:
                raise
            self._move(azimuth_deg, elevation_deg, "compass")
            self._scale = "compass"

    def _move(self, azimuth_deg: float, elevation_deg: float, scale: AzimuthScale) -> None:
        azimuth_deg = to_controller_deg(azimuth_deg, scale, self._range_deg)
        try:
            self._point(azimuth_deg, elevation_deg)
        except DeviceRefusal:
            # Hamlib's azimuth rotators refuse any elevation but 0, however the antenna is tilted.
            if not (self._is_azimuth_only and elevation_deg) or self._has_second_axis():
                raise
            self._point(azimuth_deg, 0)

    def _has_second_axis(self) -> bool:
        """Whether it reads an elevation, and so must not be sent to the horizon."""
        with suppress(NoReadback):
            return bool(self.position_deg()[1])
        return False

    def halt(self) -> None:
        self._hamlib.set("S")

    def limits(self) -> Limits | None:
        """None if the server does not tell. Ask it last: the rest of its reply is left unread."""
        try:
            # Hamlib 4.5 put a name before each limit, and kept their order.
            _, model, *lines = self._hamlib.get("\\dump_state", 6)
            low, high, lowest, highest = (float(line.rpartition("=")[2]) for line in lines)
            return Limits(int(model), (low, high), (lowest, highest))
        except (DeviceError, ValueError):
            return None

    def close(self) -> None:
        self._hamlib.close()

    def _point(self, azimuth_deg: float, elevation_deg: float) -> None:
        self._hamlib.set(f"P {azimuth_deg:z.2f} {elevation_deg:z.2f}")
