"""Halts a rotator, also one that has no stop command or ignores it."""

from antenna_controller.drivers.interface import DeviceRefusal, RotatorDriver
from antenna_controller.pointing.limits import Position
from antenna_controller.pointing.readings import bearings_apart_deg
from groundlink.station import Rotator

# A rotator that has obeyed a stop has come to rest after this long at its full speed.
_COASTING_S, _LEAST_COASTING_DEG = 1.5, 4.0
_STILL_DEG, _STILL_S = 0.7, 0.4
# Whatever moves it after this is not our command: someone may be at its buttons.
_WATCH_S = 10.0


class Halt:
    """One halt, from its command until the rotator stands still."""

    def __init__(self, rotator: Rotator, target_deg: Position | None) -> None:
        """`target_deg` is where the rotator was last sent, if anywhere."""
        self._rotator, self._target_deg = rotator, target_deg
        self._first: tuple[float, Position] | None = None
        self._last: tuple[float, Position] | None = None
        self._sent_deg: Position | None = None
        self._is_by_position = self._has_turned_back = False
        self.is_over = False

    @property
    def has_reached_rotator(self) -> bool:
        """A halt by position has reached the rotator once it is seen to go no further."""
        return self.is_over or self._has_turned_back or not self._is_by_position

    def send(self, driver: RotatorDriver) -> None:
        try:
            driver.halt()
        except DeviceRefusal:
            self._is_by_position = True

    def follow_up(self, driver: RotatorDriver, actual_deg: Position, time_s: float) -> None:
        """Look at the next reading, and send the rotator to its position if it needs that."""
        first_s, first_deg = self._first = self._first or (time_s, actual_deg)
        last_s, last_deg = self._last = self._last or (time_s, actual_deg)
        is_moving = bearings_apart_deg(last_deg, actual_deg) > _STILL_DEG
        self._is_by_position |= self._is_carrying_on(first_deg, actual_deg)
        if self._is_by_position and (is_moving or not self._sent_deg):
            # Always the same place: a controller with a dead band takes it once it is far enough.
            self._sent_deg = self._sent_deg or self._rotator.clamp(*actual_deg)
            driver.move_to(*self._sent_deg)
        if is_moving and self._sent_deg:
            self._has_turned_back = all(
                abs(sent - actual) <= abs(sent - last) + _STILL_DEG / 2
                for sent, actual, last in zip(self._sent_deg, actual_deg, last_deg, strict=True)
            )
        if is_moving:
            self._last = time_s, actual_deg
        slowest_deg_s = min(self._rotator.azimuth_speed_deg_s, self._rotator.elevation_speed_deg_s)
        is_still = not is_moving and time_s - last_s >= max(_STILL_S, min(1 / slowest_deg_s, 2))
        self.is_over = is_still or abs(time_s - first_s) > _WATCH_S

    def _is_carrying_on(self, first_deg: Position, actual_deg: Position) -> bool:
        speeds_deg_s = self._rotator.azimuth_speed_deg_s, self._rotator.elevation_speed_deg_s
        return self._target_deg is not None and any(
            abs(target - first) - abs(target - actual)
            > max(speed * _COASTING_S, _LEAST_COASTING_DEG)
            for target, first, actual, speed in zip(
                self._target_deg, first_deg, actual_deg, speeds_deg_s, strict=True
            )
        )
