"""Checks a finished plan against the rules, pair by pair. It shares no model with the solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from contact_scheduler.problem import SLACK_S, Problem, Slot, Solution, longest_slew_s, quotas

_TOLERANCE_S = 0.01


def violations(problem: Problem, solution: Solution) -> list[str]:
    """Fixed bookings were right when they were made, so no fault lies among them alone."""
    booked = sorted([*solution.slots, *problem.fixed], key=lambda slot: slot.start_s)
    counts = Counter(slot.id for slot in booked)
    found = [f"{slot.id} is booked twice" for slot in solution.slots if counts[slot.id] > 1]
    by_station, by_satellite, new = defaultdict(list), defaultdict(list), set(solution.slots)
    for slot in booked:
        by_station[slot.station].append(slot)
        by_satellite[slot.norad_id].append(slot)
    for slots in by_station.values():
        found += _at_station(problem, slots, new)
    for slots in by_satellite.values():
        found += _of_satellite(problem, slots, new)
    return [*found, *_of_tasks(problem, solution)]


def _at_station(problem: Problem, slots: list[Slot], new: set[Slot]) -> Iterator[str]:
    station = problem.stations[slots[0].station]
    closures = [closure for closure in problem.closures if closure.station == station.name]
    # The load can rise only where a booking starts, ours or another's.
    moments = [(slot.start_s, slot) for slot in slots]
    others = [
        (one.start.timestamp(), one.end.timestamp(), one.channels)
        for one in closures
        if one.channels
    ]
    recent: list[Slot] = []
    reach_s = problem.setup_s + longest_slew_s(station.rotator)
    for time_s, slot in sorted(
        [*moments, *((start_s, None) for start_s, *_ in others)], key=lambda one: one[0]
    ):
        recent = [one for one in recent if one.end_s + reach_s > time_s]
        busy = [
            one
            for one in recent
            if time_s - one.end_s
            < (problem.turnaround_s(one, slot) if slot else problem.setup_s) - SLACK_S
        ] + ([slot] if slot else [])
        taken = sum(
            count or 0 for a, b, count in others if a <= time_s < b + problem.setup_s - SLACK_S
        )
        if len(busy) + taken > station.channels and new.intersection(busy):
            yield f"{station.name} has no room for {' and '.join(one.id for one in busy)}"
        if slot:
            recent.append(slot)
    for closure in closures:
        for slot in () if closure.channels else new.intersection(slots):
            if (
                slot.start_s < closure.end.timestamp() - SLACK_S
                and slot.end_s > closure.start.timestamp() + SLACK_S
            ):
                yield f"{slot.id} falls in a closed period"


def _of_satellite(problem: Problem, slots: list[Slot], new: set[Slot]) -> Iterator[str]:
    goal, active = problem.goal(slots[0].norad_id), list[Slot]()
    used = Counter(quota for slot in slots for quota in quotas(goal, slot))
    for slot in slots:
        active = [one for one in active if one.end_s - SLACK_S > slot.start_s]
        for other in () if goal.simultaneous and goal.strategy != "longest" else active:
            if slot in new or other in new:
                yield f"{other.id} and {slot.id} use one satellite at once"
        active.append(slot)
        if slot in new and any(used[quota] > quota[2] for quota in quotas(goal, slot)):
            yield f"{slot.id} is one contact too many"
        if (
            slot in new
            and slot.is_handover
            and all(abs(one.end_s - slot.start_s) >= SLACK_S for one in slots)
        ):
            yield f"{slot.id} takes over from nothing"


def _of_tasks(problem: Problem, solution: Solution) -> Iterator[str]:
    tasks, uses = {task.id: task for task in problem.tasks}, defaultdict(list)
    for slot in solution.slots:
        shares, time_s = solution.tasks_s.get(slot.id, {}), slot.start_s
        for task in sorted((tasks[name] for name in shares), key=lambda one: one.deadline):
            time_s += shares[task.id]
            uses[task.id].append((slot, shares[task.id]))
            if time_s > min(slot.end_s, task.deadline.timestamp()) + _TOLERANCE_S:
                yield f"task {task.id} does not fit in {slot.id} by its deadline"
            if slot.norad_id != task.norad_id or task.direction not in slot.directions:
                yield f"{slot.id} has no link for task {task.id}"
    for name, own in uses.items():
        if sum(seconds for _, seconds in own) < problem.remaining_s(tasks[name]) - _TOLERANCE_S:
            yield f"task {name} is not finished"
        for before in tasks[name].after:
            is_planned = before in tasks and (
                before in uses or not problem.remaining_s(tasks[before])
            )
            ends_s = [slot.end_s for slot, _ in uses.get(before, ())]
            if (
                not is_planned
                or max(ends_s, default=0) > min(slot.start_s for slot, _ in own) + SLACK_S
            ):
                yield f"task {name} starts before {before} is finished"
