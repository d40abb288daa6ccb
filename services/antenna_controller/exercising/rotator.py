"""Measures a rotator's speeds, lag and dead band, for `groundlink doctor --exercise`."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

from antenna_controller.drivers.interface import DeviceRefusal, RotatorDriver
from antenna_controller.halting import Halt
from antenna_controller.pointing.limits import Position, is_allowed
from antenna_controller.pointing.readings import ReadingFilter
from antenna_controller.pointing.stalls import AXES
from groundlink.clock import Clock
from groundlink.config.devices import RotatorConfig

SWING_DEG = 12
# The first move of these that the controller obeys shows its dead band.
_TRIALS_DEG = (1, 2, 3, 4, 6, 8, 10, SWING_DEG)
_POLL_S = 0.1
# How long a controller is given to start, and how long it must rest to count as having arrived.
_START_S, _REST_S, _LONGEST_MOVE_S = 5.0, 4.0, 60.0
_MOVED_DEG, _ASTRAY_DEG = 0.6, 5.0

_Sample = tuple[float, float]


@dataclass(frozen=True)
class AxisExercise:
    """What moving one axis showed."""

    name: str
    speed_deg_s: float
    lag_s: float
    # The largest move that was ignored, and the smallest that was obeyed.
    dead_band_deg: tuple[int, int]
    # Its reading changed too seldom to time it, so it may be faster.
    is_lower_bound: bool


@dataclass(frozen=True)
class RotatorExercise:
    """What moving a rotator showed."""

    axes: tuple[AxisExercise, ...]
    # The least and the greatest azimuth that the controller reported, in its own numbers.
    readings_deg: tuple[float, float]
    reads_whole_degrees: bool

    @property
    def configuration(self) -> tuple[str, ...]:
        """Lines for the [stations.rotator] table."""
        ignored_deg, obeyed_deg = max(axis.dead_band_deg for axis in self.axes)
        speeds = (f"{axis.name}_speed_deg_s = {axis.speed_deg_s:g}" for axis in self.axes)
        return (*speeds, f"dead_band_deg = {obeyed_deg if ignored_deg else 0}")


def exercise_rotator(
    driver: RotatorDriver,
    config: RotatorConfig,
    clock: Clock,
    sleep: Callable[[float], None] = time.sleep,
) -> RotatorExercise:
    """Move each axis by up to `SWING_DEG` and back, and measure how it follows.

    Raises NoReadback, before any move, if the rotator cannot be read. Raises DeviceRefusal if it
    has no room, does not move or goes astray. However this ends, the rotator is halted.
    """
    mover = _Mover(driver, config, clock, sleep)
    axes = range(1 if config.is_azimuth_only else 2)
    signs = [_free_direction(config, mover.home_deg, axis) for axis in axes]
    try:
        measured = tuple(_measure(mover, axis, signs[axis]) for axis in axes)
    finally:
        mover.halt()
    azimuths_deg = mover.raw_azimuths_deg
    is_whole = all(float(deg).is_integer() for deg in azimuths_deg)
    return RotatorExercise(measured, (min(azimuths_deg), max(azimuths_deg)), is_whole)


def _shifted(position_deg: Position, axis: int, by_deg: float) -> Position:
    return position_deg[0] + by_deg * (axis == 0), position_deg[1] + by_deg * (axis == 1)


def _free_direction(config: RotatorConfig, home_deg: Position, axis: int) -> int:
    """1 or -1: the way with room for the swing, towards the middle of the travel if both have."""
    middle_deg = sum((config.azimuth_range_deg, config.elevation_range_deg)[axis]) / 2
    for sign in (1, -1) if home_deg[axis] < middle_deg else (-1, 1):
        way_deg = (_shifted(home_deg, axis, sign * step) for step in range(SWING_DEG + 1))
        if all(is_allowed(config, position_deg) for position_deg in way_deg):
            return sign
    raise DeviceRefusal(f"its limits and keep-out zones leave the {AXES[axis]} no {SWING_DEG}°")


class _Mover:
    """Moves one axis at a time away from where the rotator stood, and records its readings."""

    def __init__(
        self,
        driver: RotatorDriver,
        config: RotatorConfig,
        clock: Clock,
        sleep: Callable[[float], None],
    ) -> None:
        self._driver, self._config, self._clock, self._sleep = driver, config, clock, sleep
        self._filter, self.raw_azimuths_deg = ReadingFilter(config), list[float]()
        self._target_deg: Position | None = None
        # A first reading has no earlier one to be checked against.
        azimuths_deg, elevations_deg = zip(*(self._read_deg() for _ in range(10)), strict=True)
        here_deg = median(azimuths_deg), median(elevations_deg)
        self.home_deg = config.clamp(*here_deg)
        if math.dist(self.home_deg, here_deg) > _ASTRAY_DEG:
            raise DeviceRefusal("it stands outside its configured range")

    def move(self, axis: int, by_deg: float) -> list[_Sample]:
        """Send the axis this far from home. The result is seconds and degrees moved, until rest."""
        from_deg, self._target_deg = self._read_deg()[axis], _shifted(self.home_deg, axis, by_deg)
        began_s, samples = self._now_s(), [(0.0, 0.0)]
        self._driver.move_to(*self._target_deg)
        still_s, still_deg = _START_S - _REST_S, 0.0
        while samples[-1][0] < min(still_s + _REST_S, _LONGEST_MOVE_S):
            position_deg = self._read_deg()
            samples.append((self._now_s() - began_s, abs(position_deg[axis] - from_deg)))
            if abs(samples[-1][1] - still_deg) >= _MOVED_DEG / 2:
                still_s, still_deg = samples[-1]
            ends_deg = sorted((from_deg, self._target_deg[axis]))
            if not ends_deg[0] - _ASTRAY_DEG <= position_deg[axis] <= ends_deg[1] + _ASTRAY_DEG:
                raise DeviceRefusal(
                    f"its {AXES[axis]} was sent from {from_deg:.0f}° to "
                    f"{self._target_deg[axis]:.0f}° and went to {position_deg[axis]:.0f}°, so it "
                    "was halted. If it stands in an overlap, turn it out of that first. Otherwise "
                    "check azimuth_scale, the ranges and the motor's wiring"
                )
        return samples

    def halt(self) -> None:
        halt = Halt(self._config, self._target_deg)
        halt.send(self._driver)
        while not halt.is_over:
            halt.follow_up(self._driver, self._read_deg(), self._now_s())

    def _read_deg(self) -> Position:
        self._sleep(_POLL_S)
        reading_deg = self._driver.position_deg()
        position_deg = self._filter.position_deg(reading_deg, self._now_s(), self._target_deg)
        if not self._filter.is_doubted:
            self.raw_azimuths_deg.append(reading_deg[0])
        return position_deg

    def _now_s(self) -> float:
        return self._clock.now_s()


def _measure(mover: _Mover, axis: int, sign: int) -> AxisExercise:
    ignored_deg = 0
    for obeyed_deg in _TRIALS_DEG:
        if mover.move(axis, sign * obeyed_deg)[-1][1] >= _MOVED_DEG:
            break
        ignored_deg = obeyed_deg
    else:
        raise DeviceRefusal(f"its {AXES[axis]} did not move when it was sent {SWING_DEG}° away")
    mover.move(axis, 0)
    moves = [mover.move(axis, by_deg) for by_deg in (sign * SWING_DEG, 0)]
    is_coarse = min(len({deg for _, deg in samples}) for samples in moves) < 6
    swings = [_speed_and_lag(samples, is_coarse) for samples in moves]
    # Plans must hold for the slower direction.
    speed_deg_s, lag_s = min(speed for speed, _ in swings), max(lag for _, lag in swings)
    return AxisExercise(
        AXES[axis],
        float(f"{speed_deg_s:.2g}"),
        round(lag_s, 1),
        (ignored_deg, obeyed_deg),
        is_coarse,
    )


def _speed_and_lag(samples: list[_Sample], is_coarse: bool) -> tuple[float, float]:
    """From the line through the readings that first pass a sixth and five sixths of the move."""
    moved_deg = samples[-1][1]
    if moved_deg < SWING_DEG / 2:
        raise DeviceRefusal(
            f"it went only {moved_deg:.0f}° of {SWING_DEG}°. Look for an obstruction"
        )
    first, last = (
        next(index for index, (_, deg) in enumerate(samples) if deg >= share * moved_deg)
        for share in (1 / 6, 5 / 6)
    )
    (from_s, from_deg), (to_s, to_deg) = samples[min(first, last - 1)], samples[last]
    if is_coarse:
        # All that is known is when it was seen to have moved, and to have got there.
        return to_deg / to_s, samples[first][0]
    speed_deg_s = (to_deg - from_deg) / (to_s - from_s)
    return speed_deg_s, max(from_s - from_deg / speed_deg_s, 0.0)
