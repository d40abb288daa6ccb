"""Books what is left of passes that clash."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from contact_scheduler.bounds import trimmed_bound
from contact_scheduler.checker import violations
from contact_scheduler.problem import Problem, Slot, Solution, longest_slew_s, quotas

Cutter = Callable[[Slot, float, float], Slot | None]


def add_trimmed(problem: Problem, solution: Solution, least_s: float, cut: Cutter) -> None:
    """Fill the gaps, those of most value for each second first. No booking is shortened for it."""
    booked: dict[str | int, list[Slot]] = defaultdict(list)
    used = Counter[object]()

    def note(slot: Slot) -> None:
        booked[slot.station].append(slot)
        booked[slot.norad_id].append(slot)
        used.update((slot.norad_id, quota) for quota in quotas(problem.goal(slot.norad_id), slot))

    for slot in (*problem.fixed, *solution.slots):
        note(slot)
    taken = {slot.id for slot in (*problem.fixed, *solution.slots)}
    rest = [
        one
        for one in problem.slots
        if one.id not in taken and one.value > 0 and not one.is_handover
    ]
    for slot in sorted(
        rest, key=lambda one: (one.id not in problem.held, -one.value / one.duration_s, one.id)
    ):
        part = _longest_part(problem, slot, booked, least_s, cut)
        limits = quotas(problem.goal(slot.norad_id), part) if part else []
        if part and all(used[slot.norad_id, quota] < quota[2] for quota in limits):
            note(part)
            solution.slots.append(part)
            solution.value += part.value
    solution.slots.sort(key=lambda slot: (slot.start_s, slot.id))
    solution.bound = max(trimmed_bound(problem), solution.value)


def _longest_part(
    problem: Problem, slot: Slot, booked: dict[str | int, list[Slot]], least_s: float, cut: Cutter
) -> Slot | None:
    station, goal = problem.stations[slot.station], problem.goal(slot.norad_id)
    setup_s, slew_s = problem.setup_s, longest_slew_s(station.rotator)
    here, own = (
        [
            one
            for one in booked[user]
            if one.start_s - setup_s - slew_s < slot.end_s
            and one.end_s + setup_s + slew_s > slot.start_s
        ]
        for user in (slot.station, slot.norad_id)
    )
    # (from, to, channels taken), with the least turnaround.
    busy = [(one.start_s - setup_s, one.end_s + setup_s, 1) for one in here]
    for closure in (one for one in problem.closures if one.station == slot.station):
        pad_s = setup_s if closure.channels else 0
        busy.append(
            (
                closure.start.timestamp() - pad_s,
                closure.end.timestamp() + pad_s,
                closure.channels or station.channels,
            )
        )
    if not goal.simultaneous or goal.strategy == "longest":
        busy += [(one.start_s, one.end_s, station.channels) for one in own]
    for start_s, end_s in sorted(
        _gaps(slot, busy, station.channels), key=lambda gap: gap[0] - gap[1]
    ):
        # The slew depends on where the cut falls, so move each edge until it is long enough.
        for _ in range(6):
            part = (
                cut(slot, round(start_s, 3), round(end_s, 3))
                if end_s - start_s >= least_s
                else None
            )
            if part is None or not station.rotator:
                break
            late_s = [
                one.end_s + problem.turnaround_s(one, part) - start_s
                for one in here
                if one.end_s <= start_s + 0.01
            ]
            early_s = [
                end_s + problem.turnaround_s(part, one) - one.start_s
                for one in here
                if one.start_s >= end_s - 0.01
            ]
            shifts_s = [max(short_s, default=0.0) for short_s in (late_s, early_s)]
            if max(shifts_s) <= 0:
                break
            start_s, end_s = (
                start_s + (shifts_s[0] + 0.5) * (shifts_s[0] > 0),
                end_s - (shifts_s[1] + 0.5) * (shifts_s[1] > 0),
            )
        nearby = Problem(
            [],
            problem.stations,
            setup_s,
            problem.goals,
            list({*here, *own}),
            closures=problem.closures,
        )
        if part and not violations(nearby, Solution([part], 0, 0)):
            return part
    return None


def _gaps(
    slot: Slot, busy: Sequence[tuple[float, float, int]], channels: int
) -> Iterable[tuple[float, float]]:
    inside_s = (
        edge_s for span in busy for edge_s in span[:2] if slot.start_s < edge_s < slot.end_s
    )
    edges_s = sorted({slot.start_s, slot.end_s, *inside_s})

    def is_free(index: int) -> bool:
        return sum(count for a, b, count in busy if a <= edges_s[index] < b) < channels

    for free, run in groupby(range(len(edges_s) - 1), is_free):
        if free:
            indices = list(run)
            yield edges_s[indices[0]], edges_s[indices[-1] + 1]
