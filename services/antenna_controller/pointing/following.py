"""Watches how a rotator follows its commands, and how late."""

from antenna_controller.pointing.limits import Position
from antenna_controller.pointing.planner import Path
from antenna_controller.pointing.stalls import StallWatch
from groundlink.config.devices import RotatorConfig

__all__ = ["Lead", "StallWatch"]

_LONGEST_LEAD_S = 8.0
_SETTLING_S = 6.0
# Below this rate a lag hides in the tolerance and in the rounding of the readings.
_TELLING_RATE_DEG_S = 0.4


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
