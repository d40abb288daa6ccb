"""Halts a rotator, also one that has no stop command or ignores it."""

from math import inf

from antenna_controller.drivers.interface import DeviceRefusal, RotatorDriver
from antenna_controller.pointing.limits import Position, longest_slew_time_s
from antenna_controller.pointing.readings import azimuth_in_range_deg, bearings_apart_deg
from groundlink.station import Rotator

# A rotator that has obeyed a stop has come to rest after this long at its full speed.
_COASTING_S, _LEAST_COASTING_DEG = 1.5, 4.0
# More than the flicker of a reading in whole degrees.
_MOVED_DEG = 1.5
# Some controllers refresh their reading only every few seconds.
_STILL_S, _SURELY_STILL_S = 2.2, 6.0
# Whatever starts to move it after this is not our command: someone may be at its buttons.
_WATCH_S = 10.0
# A controller takes a position once it is out of its dead band, and then after its lag.
_WIDEST_DEAD_BAND_DEG, _LONGEST_LAG_S = 10.0, 3.0


class Halt:
    """One halt, from its command until the rotator stands still.

    A position is sent only to a rotator that is on its way somewhere. To one at rest it could do
    nothing but harm, as a reading may be wrong or a whole turn out.
    """

    def __init__(self, rotator: Rotator, target_deg: Position | None) -> None:
        """`target_deg` is where the rotator was last sent, if anywhere."""
        self._rotator, self.target_deg = rotator, target_deg
        self._began_s = inf
        self._first_deg: Position | None = None
        self._last: tuple[float, Position] | None = None
        self._sent_deg: Position | None = None
        self._is_by_position = self._is_checked = False
        self.is_over = False

    @property
    def has_reached_rotator(self) -> bool:
        """A halt by position has reached the rotator once it is seen to go no further."""
        return self.is_over or self._is_checked or not self._is_by_position

    def send(self, driver: RotatorDriver) -> None:
        try:
            driver.halt()
        except DeviceRefusal:
            self._is_by_position = True

    def note_jump(self) -> None:
        """The readings so far were wrong, so their change was no movement."""
        self._first_deg = self._last = None

    def wait_out(self, time_s: float) -> None:
        """Follow up without a position: any move is over after the longest slew."""
        self._began_s = min(self._began_s, time_s)
        is_run_out = time_s - self._began_s > longest_slew_time_s(self._rotator)
        self.is_over = is_run_out or not self._is_by_position

    def follow_up(self, driver: RotatorDriver, actual_deg: Position, time_s: float) -> None:
        """Look at the next reading, and send the rotator to its position if it needs that."""
        self._began_s = min(self._began_s, time_s)
        first_deg = self._first_deg = self._first_deg or actual_deg
        last_s, last_deg = self._last = self._last or (time_s, actual_deg)
        is_moving = bearings_apart_deg(last_deg, actual_deg) > _MOVED_DEG
        self._is_by_position |= self._is_carrying_on(first_deg, actual_deg)
        has_far_to_go = (
            self.target_deg and bearings_apart_deg(self.target_deg, actual_deg) > _MOVED_DEG
        )
        if self._is_by_position and (is_moving or (has_far_to_go and not self._sent_deg)):
            self._is_checked = is_moving and self._has_turned_back(last_deg, actual_deg)
            if not self._is_checked:
                driver.move_to(*self._resting_place_deg(actual_deg))
        if is_moving:
            self._last = time_s, actual_deg
        still_s = 0.0 if is_moving else time_s - last_s
        self._is_checked |= still_s >= _STILL_S
        slowest_deg_s = min(self._rotator.azimuth_speed_deg_s, self._rotator.elevation_speed_deg_s)
        is_ours = self._is_by_position or self._nearer_deg(first_deg, actual_deg) != (0, 0)
        self.is_over = still_s >= max(_SURELY_STILL_S, 2 * _MOVED_DEG / slowest_deg_s) or (
            time_s - self._began_s > _WATCH_S + is_ours * 2 * longest_slew_time_s(self._rotator)
        )

    def _resting_place_deg(self, actual_deg: Position) -> Position:
        """Always the same place: a controller with a dead band takes it once it is far enough."""
        rotator, sent_deg = self._rotator, self._sent_deg
        overrun_deg = _WIDEST_DEAD_BAND_DEG + _LONGEST_LAG_S * rotator.azimuth_speed_deg_s
        if sent_deg is None:
            self._sent_deg = sent_deg = rotator.clamp(*actual_deg)
        elif bearings_apart_deg(sent_deg, actual_deg) > overrun_deg:
            # The reading was a whole turn out, and the rotator is on its way round to it.
            is_rising = (actual_deg[0] - sent_deg[0]) % 360 < 180
            other_turn_deg = sent_deg[0] + (-360 if is_rising else 360)
            azimuth_deg = azimuth_in_range_deg(rotator, actual_deg[0], other_turn_deg)
            self._sent_deg = sent_deg = rotator.clamp(azimuth_deg, actual_deg[1])
        return sent_deg

    def _has_turned_back(self, last_deg: Position, actual_deg: Position) -> bool:
        if not (sent_deg := self._sent_deg):
            return False
        return bearings_apart_deg(sent_deg, actual_deg) < bearings_apart_deg(sent_deg, last_deg)

    def _nearer_deg(self, first_deg: Position, actual_deg: Position) -> tuple[float, ...]:
        """How much each axis has come nearer to the target, if it has."""
        return tuple(
            max(abs(target - first) - abs(target - actual), 0)
            for target, first, actual in zip(
                self.target_deg or first_deg, first_deg, actual_deg, strict=True
            )
        )

    def _is_carrying_on(self, first_deg: Position, actual_deg: Position) -> bool:
        speeds_deg_s = self._rotator.azimuth_speed_deg_s, self._rotator.elevation_speed_deg_s
        return any(
            nearer_deg > max(speed * _COASTING_S, _LEAST_COASTING_DEG)
            for nearer_deg, speed in zip(
                self._nearer_deg(first_deg, actual_deg), speeds_deg_s, strict=True
            )
        )
