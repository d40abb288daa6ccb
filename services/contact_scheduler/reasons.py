"""Says why each contact was left out, and which requests were not met."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from contact_scheduler.problem import (
    DAY_S,
    SLACK_S,
    Problem,
    Slot,
    Solution,
    longest_slew_s,
    quotas,
)
from groundlink.times import brief, from_unix


def left_out(problem: Problem, solution: Solution) -> dict[str, str]:
    booked = sorted([*problem.fixed, *solution.slots], key=lambda slot: slot.start_s)
    rows: dict[str | int, list[Slot]] = defaultdict(list)
    for slot in booked:
        rows[slot.station].append(slot)
        rows[slot.norad_id].append(slot)
    longest_s = {user: max(slot.duration_s for slot in row) for user, row in rows.items()}
    used = Counter(
        (s.norad_id, quota) for s in booked for quota in quotas(problem.goal(s.norad_id), s)
    )

    def near(user: str | int, slot: Slot, pad_s: float) -> list[Slot]:
        row = rows.get(user, [])
        first, last = (
            bisect_left(row, time_s, key=lambda one: one.start_s)
            for time_s in (slot.start_s - pad_s - longest_s.get(user, 0), slot.end_s + pad_s)
        )
        return row[first:last]

    def reason(slot: Slot) -> str:
        goal, station = problem.goal(slot.norad_id), problem.stations[slot.station]
        for closure in (one for one in problem.closures if one.station == slot.station):
            pad_s = problem.setup_s if closure.channels else 0
            if (
                slot.start_s < closure.end.timestamp() + pad_s
                and slot.end_s > closure.start.timestamp() - pad_s
            ):
                why = f": {closure.reason}" if closure.reason else ""
                return ("booked by others" if closure.channels else "closed") + why
        for quota in quotas(goal, slot):
            if used[slot.norad_id, quota] >= quota[2]:
                return f"the satellite has its contacts for that {quota[0].replace('relay', 'day')}"
        if slot.value <= 0:
            return "no task needs it" if goal.strategy == "tasks" else "it has no value"
        rivals = [
            one.id
            for one in near(slot.station, slot, problem.setup_s + longest_slew_s(station.rotator))
            if slot.start_s - one.end_s < problem.turnaround_s(one, slot) - SLACK_S
            and one.start_s - slot.end_s < problem.turnaround_s(slot, one) - SLACK_S
        ]
        rivals = rivals if len(rivals) >= station.channels else []
        if not goal.simultaneous or goal.strategy == "longest":
            rivals += [
                one.id
                for one in near(slot.norad_id, slot, 0)
                if one.end_s > slot.start_s and one.id not in rivals
            ]
        return f"lost to {', '.join(rivals[:3])}" if rivals else "the search ran out of time"

    taken = {slot.id for slot in booked}
    return {
        slot.id: reason(slot)
        for slot in problem.slots
        if slot.id not in taken and not slot.is_handover
    }


def unmet(
    problem: Problem,
    solution: Solution,
    reasons: dict[str, str],
    window_s: tuple[float, float],
    names: Mapping[int, str] | None = None,
) -> Iterator[str]:
    """A day or an interval counts only if it lies wholly within the window."""
    booked = [*problem.fixed, *solution.slots]

    def named(norad_id: str | int) -> str:
        name = (names or {}).get(int(norad_id)) if str(norad_id).isdecimal() else ""
        return f" ({name})" if name else ""

    for name in problem.pinned:
        if name in reasons:
            satellite = named(name.partition("-")[0])
            yield f"pinned contact {name}{satellite} is not booked: {reasons[name]}"
    planned = {name for shares in solution.tasks_s.values() for name in shares}
    waiting = {
        task.id for task in problem.tasks if problem.remaining_s(task) and task.id not in planned
    }
    known = {task.id for task in problem.tasks}
    for task in (one for one in problem.tasks if one.id in waiting):
        before = [name for name in task.after if name in waiting or name not in known]
        why = (
            f"it comes after {before[0]}, which cannot be done"
            if before
            else "too little contact time is free"
        )
        if task.deadline.timestamp() > window_s[1]:
            why += " within the horizon so far"
        need = f"{problem.remaining_s(task):.0f} s by {brief(task.deadline)}{named(task.norad_id)}"
        yield f"task {task.id} needs {need}: {why}"
    for number, goal in problem.goals.items():
        for length_s, count in ((DAY_S, goal.contacts_per_day), ((goal.interval_h or 0) * 3600, 1)):
            if length_s and count:
                got = Counter(
                    s.start_s // length_s
                    for s in booked
                    if s.norad_id == number and not s.is_handover
                )
                periods = range(int(-(-window_s[0] // length_s)), int(window_s[1] // length_s))
                if short := [period for period in periods if got[period] < count]:
                    since = brief(from_unix(short[0] * length_s))
                    first = f"{got[short[0]]} of {count} contacts from {since}"
                    more = (
                        f", and too few in {len(short) - 1} later periods" if len(short) > 1 else ""
                    )
                    yield f"satellite {number} gets {first}{more}{named(number)}"
