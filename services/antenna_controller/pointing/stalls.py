"""Tells a rotator that is jammed or out of control from one that only has a will of its own."""

from dataclasses import dataclass
from math import inf

from antenna_controller.pointing.limits import Position, elevation_bounds_deg
from antenna_controller.pointing.readings import (
    RANGE_SLACK_DEG,
    bearing_change_deg,
    bearings_apart_deg,
)
from groundlink.config.devices import RotatorConfig

AXES = ("azimuth", "elevation")
_NEAR_DEG = 4.0
# Until `dead_band_deg` says otherwise, a controller may ignore a move of up to this size.
_WIDEST_DEAD_BAND_DEG = 10.0
_PROGRESS_DEG = 0.5
# A slow rotator that reads in whole degrees needs this much travel to show any.
_VISIBLE_DEG = 3.0
# A motor runs at over this share of its speed. An antenna that slips in the wind does not.
_DRIVEN_SHARE = 0.4
_MOST_DETOUR_DEG = 375.0
# Someone at the controller's buttons has finished once the antenna has been still this long.
_BUTTONS_DONE_S = 5.0
# Wrong readings seldom last this long.
_BUTTONS_SURE_S = 1.0


@dataclass
class _Mark:
    """Where an axis was when it last made progress, and when that was."""

    time_s: float
    angle_deg: float
    # When it was last within what could be a dead band.
    within_s: float = -inf


def _change_deg(axis: int, from_deg: float, to_deg: float) -> float:
    return to_deg - from_deg if axis else bearing_change_deg(from_deg, to_deg)


class StallWatch:
    """An axis that is far from its command must keep getting nearer, by either way round."""

    def __init__(self, config: RotatorConfig) -> None:
        self._config = config
        self._speeds_deg_s = config.azimuth_speed_deg_s, config.elevation_speed_deg_s
        known_deg = config.dead_band_deg
        self.near_deg = max(_NEAR_DEG, 2 * config.tolerance_deg, (known_deg or 0) + 2)
        self.far_deg = self.near_deg
        if known_deg is None:
            self.far_deg = max(self.near_deg, _WIDEST_DEAD_BAND_DEG + 1)
        self._marks: dict[int, _Mark] = {}
        self._turn_mark: _Mark | None = None
        self._detour_deg = self._turned_deg = 0.0
        # The azimuth that was last commanded, and how far off it was when the slew began.
        self._wanted_deg = self._first_gap_deg = 0.0
        # When each axis last made way in a slew, and the axes that have done so in this one.
        self._slewed_s, self._started = [-inf, -inf], set[int]()
        # An axis has stood between `near_deg` and `far_deg` from its command for `stall_s`.
        self.shortfall = ""

    def reset(self) -> None:
        self._marks, self._detour_deg, self.shortfall = {}, 0.0, ""
        self._turn_mark = None

    def rebase(self, actual_deg: Position) -> None:
        """Measure progress from a reading that has jumped. The jump itself is no progress."""
        self._turn_mark = None
        for axis, mark in self._marks.items():
            mark.angle_deg = actual_deg[axis]

    def fault(self, commanded_deg: Position, actual_deg: Position, time_s: float) -> str:
        """Why the rotator must be stopped; empty if it need not be."""
        self.shortfall = ""
        if abs(commanded_deg[0] - self._wanted_deg) > self.far_deg or not self._marks:
            self._first_gap_deg, self._started = abs(commanded_deg[0] - actual_deg[0]), set()
        self._wanted_deg = commanded_deg[0]
        for axis, name in enumerate(AXES):
            wanted, actual = commanded_deg[axis], actual_deg[axis]
            mark = self._marks.setdefault(axis, _Mark(time_s, actual))
            off_deg = abs(_change_deg(axis, actual, wanted))
            moved_deg = _change_deg(axis, mark.angle_deg, actual)
            nearer_deg = abs(wanted - actual + moved_deg) - abs(wanted - actual)
            turned_deg = self._brisk_turn_deg(actual, time_s) if not axis else 0.0
            is_detour = off_deg > self.near_deg and turned_deg * (wanted - actual) < 0
            if is_detour and (danger := self._danger(wanted, actual_deg, turned_deg)):
                return f"its azimuth reads {actual:.0f}° and is turning {danger}"
            is_there = off_deg <= self.near_deg
            if is_there and abs(wanted - actual) > 180:
                # A whole turn short, unless it has come the other way round, or reads a turn out.
                is_there = abs(wanted - actual) > self._first_gap_deg + _PROGRESS_DEG
            is_nearer = nearer_deg >= _PROGRESS_DEG
            if is_nearer and off_deg > self.far_deg:
                self._slewed_s[axis] = time_s
                self._started.add(axis)
            if is_there or is_nearer or is_detour:
                self._marks[axis] = _Mark(time_s, actual)
                if not axis and is_there:
                    self._detour_deg = 0.0
                continue
            limit_s = max(self._config.stall_s, _VISIBLE_DEG / self._speeds_deg_s[axis])
            if off_deg <= self.far_deg:
                mark.within_s = time_s
            # Some controllers run one motor at a time, so an axis may be waiting for the other.
            is_waiting = axis not in self._started and time_s - self._slewed_s[1 - axis] <= limit_s
            if time_s - mark.time_s > limit_s and not is_waiting:
                text = f"its {name} reads {actual:.0f}° and has come no nearer to {wanted:.0f}°"
                if time_s - mark.within_s > limit_s:
                    return text
                if bearings_apart_deg(commanded_deg, actual_deg) <= self.far_deg:
                    self.shortfall = text
        return ""

    def _brisk_turn_deg(self, azimuth_deg: float, time_s: float) -> float:
        """Every second or so, how far the azimuth has turned if that was at a motor's speed."""
        least_deg_s = _DRIVEN_SHARE * self._speeds_deg_s[0]
        since = self._turn_mark = self._turn_mark or _Mark(time_s, azimuth_deg)
        if (time_s - since.time_s) * least_deg_s < _VISIBLE_DEG:
            return 0.0
        self._turn_mark = _Mark(time_s, azimuth_deg)
        turned_deg = bearing_change_deg(since.angle_deg, azimuth_deg)
        earlier_deg, self._turned_deg = self._turned_deg, turned_deg
        # Twice running the same way, which a wrong reading is not.
        is_brisk = abs(turned_deg) >= (time_s - since.time_s) * least_deg_s
        return turned_deg if is_brisk and earlier_deg * turned_deg > 0 else 0.0

    def _danger(self, wanted_deg: float, actual_deg: Position, moved_deg: float) -> str:
        """What is wrong with going the other way round; empty if nothing is."""
        self._detour_deg += abs(moved_deg)
        (low_deg, high_deg), azimuth_deg = self._config.azimuth_range_deg, actual_deg[0]
        if self._detour_deg > _MOST_DETOUR_DEG:
            return "on and on"
        if not low_deg - RANGE_SLACK_DEG <= azimuth_deg <= high_deg + RANGE_SLACK_DEG:
            return "beyond azimuth_range_deg"
        way_deg = (wanted_deg - azimuth_deg) % 360 - 360 * (moved_deg < 0)
        least_deg, most_deg = elevation_bounds_deg(
            self._config, azimuth_deg, azimuth_deg + way_deg, 0
        )
        if self._config.keep_out and not least_deg <= actual_deg[1] <= most_deg:
            return "the other way round, towards a keep-out zone"
        return ""


class ButtonWatch:
    """Notices an antenna that had reached its command and is then moved away from it."""

    def __init__(self, near_deg: float) -> None:
        self._near_deg = near_deg
        self._arrived_deg: Position | None = None
        self._moved: tuple[float, Position] | None = None
        self._left_s = inf

    @property
    def is_pressed(self) -> bool:
        return self._moved is not None

    @property
    def is_suspected(self) -> bool:
        """Whether the antenna has left its command, if only for a moment so far."""
        return self.is_pressed or self._left_s < inf

    def reset(self) -> None:
        self._left_s = inf
        self._arrived_deg = self._moved = None

    def observe(self, commanded_deg: Position, actual_deg: Position, time_s: float) -> None:
        def apart_deg(first: Position, second: Position, axis: int) -> float:
            return abs(_change_deg(axis, first[axis], second[axis]))

        axes, arrived_deg = range(len(AXES)), self._arrived_deg
        if all(apart_deg(commanded_deg, actual_deg, axis) <= self._near_deg for axis in axes):
            self._arrived_deg, self._moved, self._left_s = commanded_deg, None, inf
        elif self._moved:
            if any(apart_deg(self._moved[1], actual_deg, axis) > 1.5 for axis in axes):
                self._moved = time_s, actual_deg
            elif time_s - self._moved[0] > _BUTTONS_DONE_S:
                self.reset()
        elif arrived_deg:
            # An antenna that lags or is jammed stays where it was, and the command runs on.
            has_left = any(
                apart_deg(arrived_deg, actual_deg, axis) > self._near_deg + 1
                and apart_deg(commanded_deg, actual_deg, axis)
                > apart_deg(commanded_deg, arrived_deg, axis) + self._near_deg
                for axis in axes
            )
            is_elsewhere = any(
                apart_deg(commanded_deg, arrived_deg, axis) > 2 * self._near_deg + 10
                for axis in axes
            )
            if is_elsewhere:
                self.reset()
            elif not has_left:
                self._left_s = inf
            elif time_s - (left_s := min(self._left_s, time_s)) >= _BUTTONS_SURE_S:
                self._moved, self._left_s = (time_s, actual_deg), inf
            else:
                self._left_s = left_s
