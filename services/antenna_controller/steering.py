"""Decides which commands a rotator gets on its way to an aim, and when it gets none."""

import math
import time
from typing import NamedTuple

from antenna_controller.drivers.interface import RotatorDriver
from antenna_controller.pointing.limits import Position, safe_command
from antenna_controller.pointing.readings import bearing_change_deg, bearings_apart_deg
from antenna_controller.pointing.stalls import ButtonWatch, StallWatch
from groundlink.config.devices import RotatorConfig

# Some controllers drop a command without a word, for instance just after they have started.
_REPEAT_S = 2.0
# A command that is near and still not obeyed after so many repeats lies in a dead band.
_MOST_REPEATS = 2
ARRIVED_DEG = 1.5
_LEAST_CLIMB_DEG = 0.25


class Trouble(NamedTuple):
    """Why a rotator must be halted. With `is_fault` it must also stay stopped."""

    text: str
    is_fault: bool


class Steering:
    """Sends every move, within the limits, and watches how the rotator follows."""

    def __init__(self, config: RotatorConfig) -> None:
        self._config = config
        self.stalls = StallWatch(config)
        self.buttons = ButtonWatch(self.stalls.far_deg)
        self.commanded_deg: Position | None = None
        self._sent_s, self._repeats = 0.0, 0
        self._sent_from_deg: Position | None = None
        # Since when, and at which elevation, it has waited before a keep-out zone.
        self._held: tuple[float, float] | None = None
        self._extra_climb_deg = 0.0

    def forget_command(self) -> None:
        """The rotator has been halted, or is no longer ours to move."""
        self.commanded_deg = None
        self.stalls.reset()
        self.buttons.reset()

    def forget_link(self) -> None:
        """The link is new, so the command must be sent again."""
        self._sent_s, self._repeats, self._sent_from_deg = 0.0, 0, None
        self.stalls.reset()
        self.buttons.reset()

    def watch(self, actual_deg: Position, time_s: float) -> Trouble | None:
        """Judge a believed reading against the command."""
        if self.commanded_deg is None:
            return None
        self.buttons.observe(self.commanded_deg, actual_deg, time_s)
        if self.buttons.is_pressed:
            self.stalls.reset()
            return None
        if fault := self.stalls.fault(self.commanded_deg, actual_deg, time_s):
            return Trouble(fault, True)
        return Trouble(self.stalls.shortfall, False) if self.stalls.shortfall else None

    def steer(
        self, driver: RotatorDriver, actual_deg: Position, aim_deg: Position, tolerance_deg: float
    ) -> None:
        """Send the next command towards the aim, if one is due."""
        command_deg = safe_command(self._config, actual_deg, self._unambiguous(actual_deg, aim_deg))
        command_deg = self._clear_of_dead_band(actual_deg, command_deg, aim_deg)
        last_deg, dead_band_deg = self.commanded_deg, self._config.dead_band_deg or 0
        is_new = last_deg is None or _apart_deg(command_deg, last_deg) > (
            tolerance_deg if command_deg == aim_deg else 0
        )
        if last_deg and _apart_deg(last_deg, actual_deg) <= dead_band_deg + ARRIVED_DEG:
            # The controller would ignore it.
            is_new &= _apart_deg(command_deg, actual_deg) > dead_band_deg or not dead_band_deg
        if self.buttons.is_suspected or not (
            is_new or self._needs_repeat(actual_deg, tolerance_deg)
        ):
            return
        # Noted first: a command whose answer is lost may still have started the rotator.
        self.commanded_deg = last_deg or actual_deg
        driver.move_to(*command_deg)
        self.commanded_deg, self._sent_from_deg = command_deg, actual_deg
        self._sent_s, self._repeats = time.monotonic(), 0 if is_new else self._repeats + 1

    def _clear_of_dead_band(
        self, actual_deg: Position, command_deg: Position, aim_deg: Position
    ) -> Position:
        """The command, climbing further if the controller has ignored the climb over a zone."""
        config, (azimuth_deg, elevation_deg) = self._config, command_deg
        is_held_back = config.keep_out and azimuth_deg != self._unambiguous(actual_deg, aim_deg)[0]
        if not is_held_back or abs(elevation_deg - actual_deg[1]) < _LEAST_CLIMB_DEG:
            self._extra_climb_deg, self._held = 0.0, None
            return command_deg
        if not self._held or abs(self._held[1] - actual_deg[1]) >= ARRIVED_DEG:
            self._held = time.monotonic(), actual_deg[1]
        is_short = abs(elevation_deg - actual_deg[1]) <= self.stalls.far_deg
        if (
            is_short
            and not self._extra_climb_deg
            and time.monotonic() - self._held[0] > 2 * _REPEAT_S
        ):
            self._extra_climb_deg = math.copysign(
                self.stalls.far_deg, elevation_deg - actual_deg[1]
            )
        if self._extra_climb_deg * (elevation_deg - actual_deg[1]) <= 0:
            return command_deg
        return safe_command(
            config, actual_deg, (azimuth_deg, elevation_deg + self._extra_climb_deg)
        )

    def _needs_repeat(self, actual_deg: Position, tolerance_deg: float) -> bool:
        if self.commanded_deg is None or time.monotonic() - self._sent_s <= _REPEAT_S:
            return False
        from_deg = self._sent_from_deg
        if from_deg and self._is_under_way(self.commanded_deg, from_deg, actual_deg):
            # It is moving, so it has the command.
            self._sent_s, self._sent_from_deg = time.monotonic(), actual_deg
            return False
        off_deg = bearings_apart_deg(self.commanded_deg, actual_deg)
        if off_deg <= max(ARRIVED_DEG, tolerance_deg, self._config.dead_band_deg or 0):
            # Whatever moves it from here is not a lost command.
            self._repeats = _MOST_REPEATS
        return off_deg > self.stalls.far_deg or self._repeats < _MOST_REPEATS

    def _is_under_way(self, to_deg: Position, from_deg: Position, actual_deg: Position) -> bool:
        """Whether it has come nearer, or is turning the other way round at a motor's speed."""
        nearer_deg = bearings_apart_deg(to_deg, from_deg) - bearings_apart_deg(to_deg, actual_deg)
        turned_deg = abs(bearing_change_deg(from_deg[0], actual_deg[0]))
        brisk_deg = self._config.azimuth_speed_deg_s * _REPEAT_S / 2
        return nearer_deg > ARRIVED_DEG or turned_deg > max(brisk_deg, ARRIVED_DEG)

    def _unambiguous(self, actual_deg: Position, aim_deg: Position) -> Position:
        """The aim, or a point on the way if a controller could take it for one in the overlap.

        K3NG goes to 390 for 30 if that is nearer, and would then meet its stop in mid-pass.
        """
        (azimuth_deg, elevation_deg), high_deg = aim_deg, self._config.azimuth_range_deg[1]
        way_deg = actual_deg[0] - azimuth_deg
        if azimuth_deg < 0 or azimuth_deg + 360 >= high_deg or way_deg < 175:
            return aim_deg
        return azimuth_deg + 120 * (1 + (way_deg - 175) // 120), elevation_deg


def _apart_deg(first: Position, second: Position) -> float:
    return max(abs(first[0] - second[0]), abs(first[1] - second[1]))
