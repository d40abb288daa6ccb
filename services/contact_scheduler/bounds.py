"""An upper bound on what any trimming of the passes could reach."""

from collections import defaultdict
from collections.abc import Sequence

from contact_scheduler.problem import Problem, Slot, quotas, task_value
from groundlink.satellite import Goal


def trimmed_bound(problem: Problem) -> float:
    """As if every station, or every satellite, could switch to its best contact at any instant."""
    whole = [slot for slot in problem.slots if slot.value > 0 and not slot.is_handover]
    by_station, by_satellite = defaultdict(list), defaultdict(list)
    for slot in whole:
        by_station[slot.station].append(slot)
        by_satellite[slot.norad_id].append(slot)
    at_stations = sum(
        _best_of(slots, problem.stations[name].channels) for name, slots in by_station.items()
    )
    of_satellites = sum(_of_satellite(problem.goal(n), slots) for n, slots in by_satellite.items())
    return min(at_stations, of_satellites) + sum(
        task_value(one) for one in problem.tasks if problem.remaining_s(one)
    )


def _of_satellite(goal: Goal, slots: Sequence[Slot]) -> float:
    """One use of a quota is worth at most a whole pass, or for a relay a whole unbroken run."""
    is_relay = goal.strategy == "longest"
    values: dict[tuple[str, int, int], list[float]] = defaultdict(list)
    for run in _unbroken_runs(slots) if is_relay else ([slot] for slot in slots):
        value, last = _best_of(run, 1), run[0]._replace(start_s=max(one.end_s for one in run))
        for (name, first, limit), (_, final, _) in zip(
            quotas(goal, run[0]), quotas(goal, last), strict=True
        ):
            for period in range(first, final + 1):
                values[name, period, limit].append(value)
    totals: dict[str, float] = defaultdict(float)
    for (name, _, limit), offered in values.items():
        totals[name] += sum(sorted(offered)[-limit:])
    at_once = len(slots) if goal.simultaneous and not is_relay else 1
    return min([_best_of(slots, at_once), *totals.values()])


def _unbroken_runs(slots: Sequence[Slot]) -> list[list[Slot]]:
    runs: list[list[Slot]] = []
    end_s = float("-inf")
    for slot in sorted(slots, key=lambda one: one.start_s):
        if slot.start_s > end_s:
            runs.append([])
        runs[-1].append(slot)
        end_s = max(end_s, slot.end_s)
    return runs


def _best_of(slots: Sequence[Slot], count: int) -> float:
    edges = sorted(
        (time_s, index) for index, slot in enumerate(slots) for time_s in (slot.start_s, slot.end_s)
    )
    rates: dict[int, float] = {}
    total = last_s = 0.0
    for time_s, index in edges:
        total += sum(sorted(rates.values())[-count:]) * (time_s - last_s)
        last_s = time_s
        if rates.pop(index, None) is None:
            rates[index] = slots[index].value / slots[index].duration_s
    return total
