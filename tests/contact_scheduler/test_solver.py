"""The solver against exhaustive search, with the rules written out a third time."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contact_scheduler.checker import violations
from contact_scheduler.problem import Problem, Slot, Solution, task_value
from contact_scheduler.reasons import left_out
from contact_scheduler.solver import solve
from groundlink.orders import Closure, Task
from groundlink.satellite import Goal
from groundlink.station import Rotator
from groundlink.times import from_unix
from tests.support.samples import TARTU, changed

STATIONS = {
    "mast": changed(TARTU, name="mast", rotator=Rotator()),
    "array": changed(TARTU, name="array", channels=2),
}
GOALS = {1: Goal(simultaneous=True), 2: Goal(contacts_per_day=2)}


def slot(
    name, start_s, end_s, number=0, station="mast", priority=1, azimuths_deg=(100, 100), **more
):
    angles_deg = [(azimuth_deg, 0) for azimuth_deg in azimuths_deg]
    return Slot(
        str(name),
        number,
        station,
        start_s,
        end_s,
        priority * (end_s - start_s),
        priority,
        *angles_deg,
        **more,
    )


def closure(station, start_s, end_s, channels=None):
    return Closure(
        station=station, start=from_unix(start_s), end=from_unix(end_s), channels=channels
    )


def is_allowed(chosen, closures):
    for a, b in combinations(sorted(chosen, key=lambda one: one.start_s), 2):
        if (
            a.station == b.station == "mast"
            and b.start_s - a.end_s < 30 + abs(a.end_deg[0] - b.start_deg[0]) / 6
        ):
            return False
        if a.norad_id == b.norad_id != 1 and b.start_s < a.end_s:
            return False
    for name, station in STATIONS.items():
        spans = [(one.start_s, one.end_s + 30, True) for one in chosen if one.station == name]
        for one in (one for one in closures if one.station == name):
            start_s, end_s = one.start.timestamp(), one.end.timestamp()
            if not one.channels and any(
                a < end_s and b - 30 > start_s for a, b, ours in spans if ours
            ):
                return False
            spans += [(start_s, end_s + 30, False)] * (one.channels or 0)
        for time_s, *_ in spans:
            busy = [ours for a, b, ours in spans if a <= time_s < b]
            if any(busy) and len(busy) > station.channels:
                return False
    return sum(one.norad_id == 2 for one in chosen) <= 2


TENS, NAMES = st.integers(0, 60).map(lambda n: 10 * n), st.sampled_from(list(STATIONS))
AZIMUTHS = st.sampled_from([1, 61, 181, 359])
ROWS = st.lists(
    st.tuples(
        TENS,
        st.integers(1, 20),
        st.integers(0, 3),
        NAMES,
        st.integers(1, 4),
        st.tuples(AZIMUTHS, AZIMUTHS),
    ),
    max_size=9,
)
CLOSURES = st.lists(
    st.tuples(NAMES, TENS, st.integers(1, 9), st.sampled_from([None, 1])), max_size=2
)


@settings(max_examples=250)
@given(ROWS, CLOSURES)
def test_small_cases_match_exhaustive_search(rows, periods):
    slots = [slot(index, at, at + 10 * tens, *rest) for index, (at, tens, *rest) in enumerate(rows)]
    closures = [closure(name, at, at + 10 * tens, channels) for name, at, tens, channels in periods]
    problem = Problem(slots, STATIONS, 30, GOALS, closures=closures)
    subsets = [list(some) for count in range(len(slots) + 1) for some in combinations(slots, count)]
    allowed = [is_allowed(some, closures) for some in subsets]
    best = max(
        sum(one.value for one in some) for some, ok in zip(subsets, allowed, strict=True) if ok
    )
    solution = solve(problem, 60)
    assert is_allowed(solution.slots, closures)
    assert (solution.value, solution.bound) == pytest.approx((best, best), abs=1e-3)
    assert [not violations(problem, Solution(some, 0, 0)) for some in subsets[::7]] == allowed[::7]
    reasons = left_out(problem, solution)
    assert (
        len(reasons) + len(solution.slots) == len(slots)
        and "the search ran out of time" not in reasons.values()
    )


def crowded(count=260):
    rng = np.random.default_rng(0)
    starts_s, lengths_s = (
        rng.uniform(0, 40 * count, count).round(),
        rng.uniform(200, 800, count).round(),
    )
    stations = {name: changed(TARTU, name=name) for name in "abc"}
    slots = [
        slot(
            i,
            start_s,
            start_s + length_s,
            int(rng.integers(8)),
            "abc"[i % 3],
            int(rng.integers(1, 6)),
        )
        for i, (start_s, length_s) in enumerate(zip(starts_s, lengths_s, strict=True))
    ]
    return Problem(slots, stations, 60)


def test_split_in_time_it_stays_valid_near_the_best_and_truly_bounded(monkeypatch):
    problem = crowded()
    exact, hasty = solve(problem, 120), solve(problem, 0)
    assert exact.gap < 1e-9 and hasty.value < exact.value <= hasty.bound
    for name, value in (("_WHOLE_UP_TO", 0), ("_BLOCK_SLOTS", 90), ("_WINDOW_SLOTS", 40)):
        monkeypatch.setattr(f"contact_scheduler.solver.{name}", value)
    split = solve(problem, 120)
    assert not violations(problem, split) and not violations(problem, hasty)
    assert 0.995 * exact.value <= split.value <= exact.value + 1e-6 <= split.bound + 1e-3


def test_small_shifts_do_not_reshuffle_a_plan_but_a_real_gain_does():
    before = [slot("a", 0, 600), slot("b", 100, 699, 1)]
    after = Problem(
        [
            slot("a", 0, 598),
            slot("b", 100, 702, 1),
            slot("c", 900, 1000),
            slot("d", 910, 999, 1, priority=2),
        ],
        STATIONS,
    )
    assert [one.id for one in solve(Problem(before, STATIONS), 60).slots] == ["a"]
    calm = solve(replace(after, held=frozenset("ac")), 60)
    assert [one.id for one in calm.slots] == ["a", "d"] and calm.bound >= 602 + 178


def test_pins_and_fixed_bookings_come_before_value():
    slots = [
        slot("rich", 0, 600, 1, priority=9),
        slot("pin", 500, 700),
        slot("late pin", 650, 800, 3),
        slot("x", 990, 1100),
    ]
    problem = Problem(
        slots, STATIONS, pinned=["pin", "late pin"], fixed=[slot("firm", 1000, 1010, 5)]
    )
    solution = solve(problem, 60)
    assert [one.id for one in solution.slots] == ["pin"]
    assert left_out(problem, solution) == {
        "rich": "lost to pin",
        "late pin": "lost to pin",
        "x": "lost to firm",
    }


def task(name, seconds, deadline_s, **fields):
    return Task(id=name, norad_id=0, seconds=seconds, deadline=from_unix(deadline_s), **fields)


def test_tasks_span_contacts_keep_their_order_and_displace_plain_time():
    own = [slot(f"own {n}", 1000 * n, 1000 * n + 300) for n in range(4)]
    own[0] = own[0]._replace(directions=("uplink",))
    rivals = [slot(f"rival {n}", 1000 * n, 1000 * n + 500, 3, priority=2) for n in range(4)]
    tasks = [
        task("command", 100, 200, direction="uplink"),
        task("dump", 400, 2100, after=("command",)),
        task("too big", 5000, 9000),
        task("after that", 10, 9000, after=("too big",)),
    ]
    problem = Problem(own + rivals, STATIONS, tasks=tasks)
    solution = solve(problem, 60)
    assert solution.tasks_s == {
        "own 0": {"command": 100},
        "own 1": {"dump": 300},
        "own 2": {"dump": 100},
    }
    assert solution.value == pytest.approx(900 + 1000 + task_value(tasks[0]) + task_value(tasks[1]))
    assert not violations(problem, solution)
    solution.tasks_s["own 2"]["dump"] = 150
    assert "does not fit" in violations(problem, solution)[0]
    solution.tasks_s = {"own 1": {"dump": 300}}
    assert [fault.split()[3] for fault in violations(problem, solution)] == ["not", "before"]
