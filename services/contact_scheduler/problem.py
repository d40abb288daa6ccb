"""A scheduling problem in plain numbers. Times are Unix seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from groundlink.orders import Closure, Task
from groundlink.satellite import Goal
from groundlink.station import Rotator, Station

DAY_S = 86_400
# Times come in milliseconds, so a gap that is exactly long enough must not fail by a rounding.
SLACK_S = 1e-4

_ANY_GOAL = Goal()


class Slot(NamedTuple):
    """A stretch of one contact that could be booked. Angles are azimuth and elevation."""

    id: str
    norad_id: int
    station: str
    start_s: float
    end_s: float
    value: float
    priority: float = 1.0
    start_deg: tuple[float, float] = (0.0, 0.0)
    end_deg: tuple[float, float] = (0.0, 0.0)
    directions: tuple[str, ...] = ("downlink", "uplink")
    # It takes over a relay, so it needs a booking of its satellite that ends at its start.
    is_handover: bool = False

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Problem:
    slots: Sequence[Slot]
    stations: Mapping[str, Station]
    setup_s: float = 0.0
    goals: Mapping[int, Goal] = field(default_factory=dict)
    # Booked whatever else happens: past, under way or about to start. They add no value.
    fixed: Sequence[Slot] = ()
    # Ids of contacts: those to book if at all possible, and those of the plan before.
    pinned: Sequence[str] = ()
    held: frozenset[str] = frozenset()
    closures: Sequence[Closure] = ()
    tasks: Sequence[Task] = ()
    # What each task has had, or will have from fixed bookings, and when the last of that ends.
    tasks_had: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def goal(self, norad_id: int) -> Goal:
        return self.goals.get(norad_id, _ANY_GOAL)

    def remaining_s(self, task: Task) -> float:
        return max(task.need_s - self.tasks_had.get(task.id, (0.0, 0.0))[0], 0.0)

    def turnaround_s(self, first: Slot, second: Slot) -> float:
        rotator = self.stations[first.station].rotator
        return self.setup_s + (slew_s(rotator, first.end_deg, second.start_deg) if rotator else 0)


@dataclass
class Solution:
    slots: list[Slot]
    value: float
    bound: float
    # Seconds by contact id, then by task.
    tasks_s: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def gap(self) -> float:
        return (self.bound - self.value) / self.bound if self.bound > 0 else 0.0


def slew_s(rotator: Rotator, from_deg: tuple[float, float], to_deg: tuple[float, float]) -> float:
    """Round the stop if need be. The controller chooses the turn of an overlap: allow the worst."""
    ends, starts = (_readings_deg(rotator, angles[0]) for angles in (from_deg, to_deg))
    turn_deg = max(ends[-1] - starts[0], starts[-1] - ends[0])
    tilt_deg = abs(rotator.clamp(*from_deg)[1] - rotator.clamp(*to_deg)[1])
    return max(turn_deg / rotator.azimuth_speed_deg_s, tilt_deg / rotator.elevation_speed_deg_s)


def longest_slew_s(rotator: Rotator | None) -> float:
    if rotator is None:
        return 0.0
    (left, right), (low, high) = rotator.azimuth_range_deg, rotator.elevation_range_deg
    return max(
        (right - left) / rotator.azimuth_speed_deg_s,
        (min(high, 90) - low) / rotator.elevation_speed_deg_s,
    )


def _readings_deg(rotator: Rotator, azimuth_deg: float) -> list[float]:
    low_deg, high_deg = rotator.azimuth_range_deg
    turns_deg = (azimuth_deg + rotator.azimuth_offset_deg + 360 * turn for turn in range(-3, 3))
    return [deg for deg in turns_deg if low_deg <= deg <= high_deg] or [low_deg, high_deg]


def quotas(goal: Goal, slot: Slot) -> list[tuple[str, int, int]]:
    """The limits that a booking counts against: a name, which period, and how many it allows."""
    found = (
        [("day", int(slot.start_s // DAY_S), goal.contacts_per_day)]
        if goal.contacts_per_day
        else []
    )
    if goal.interval_h:
        found.append(("interval", int(slot.start_s // (goal.interval_h * 3600)), 1))
    if goal.strategy == "longest" and not goal.contacts_per_day:
        found.append(("relay", int(slot.start_s // DAY_S), 1))
    return [] if slot.is_handover else found


def task_value(task: Task) -> float:
    """Finishing it outweighs the plain contact time that it could displace."""
    return task.priority * (3600 + 10 * task.need_s)
