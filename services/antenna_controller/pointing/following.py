"""Watches how a rotator follows its commands: how late, and whether at all."""

from antenna_controller.pointing.limits import Position
from antenna_controller.pointing.planner import Path
from groundlink.config.devices import RotatorConfig

_LONGEST_LEAD_S = 8.0
_SETTLING_S = 6.0
# Below this rate a lag hides in the tolerance and in the rounding of the readings.
_TELLING_RATE_DEG_S = 0.4
_PROGRESS_DEG = 0.5


class Lead:
    """How far ahead to command. It grows until the antenna, on average, no longer trails."""

    def __init__(self, config: RotatorConfig) -> None:
        self._speeds_deg_s = config.azimuth_speed_deg_s, config.elevation_speed_deg_s
        self._lag_s = 0.0

    def lead_s(self, cycle_s: float) -> float:
        # A command stands for a whole cycle, so it aims at the cycle's middle.
        return cycle_s / 2 + self._lag_s

    def observe(self, path: Path, time_s: float, actual_deg: Position, cycle_s: float) -> None:
        before, now, after = (path.at(time_s + offset_s) for offset_s in (-0.5, 0, 0.5))
        behind, weight = 0.0, _TELLING_RATE_DEG_S**2
        for axis, speed_deg_s in enumerate(self._speeds_deg_s):
            rate_deg_s, off_deg = after[axis] - before[axis], now[axis] - actual_deg[axis]
            # At full speed, or while catching up, the distance says nothing of the lag.
            if abs(rate_deg_s) > 0.8 * speed_deg_s or abs(off_deg) > 2 + _LONGEST_LEAD_S * abs(
                rate_deg_s
            ):
                return
            behind, weight = behind + off_deg * rate_deg_s, weight + rate_deg_s**2
        # Readings come at the end of a cycle, when even a prompt rotator trails by half of one.
        lateness_s = (behind - cycle_s / 2 * (weight - _TELLING_RATE_DEG_S**2)) / weight
        self._lag_s += min(cycle_s / _SETTLING_S, 0.3) * lateness_s
        self._lag_s = min(max(self._lag_s, 0.0), _LONGEST_LEAD_S)


class StallWatch:
    """An axis that is far from its command must keep getting nearer."""

    def __init__(self, config: RotatorConfig) -> None:
        self._stall_s, self._far_deg = config.stall_s, max(4.0, 2 * config.tolerance_deg)
        self._marks: dict[int, tuple[float, float]] = {}

    def reset(self) -> None:
        self._marks = {}

    def fault(self, commanded_deg: Position, actual_deg: Position, time_s: float) -> str:
        for axis, name in enumerate(("azimuth", "elevation")):
            wanted, actual = commanded_deg[axis], actual_deg[axis]
            since_s, mark = self._marks.setdefault(axis, (time_s, actual))
            if (
                abs(wanted - actual) <= self._far_deg
                or abs(wanted - mark) - abs(wanted - actual) >= _PROGRESS_DEG
            ):
                self._marks[axis] = time_s, actual
            elif time_s - since_s > self._stall_s:
                return f"its {name} reads {actual:.0f}° and has come no nearer to {wanted:.0f}°"
        return ""
