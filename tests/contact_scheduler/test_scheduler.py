import random
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from contact_scheduler.checker import violations
from contact_scheduler.greedy import book_by_priority
from groundlink.clock import SimulatedClock
from groundlink.messages import Contacts, Schedule, StationState
from groundlink.satellite import Satellite
from groundlink.station import Rotator
from tests.support.samples import COMPASS, TARTU, changed, compass_bookings, compass_contacts

BASE = compass_bookings()[1]
STATIONS = {"Tartu": changed(TARTU, rotator=Rotator()), "B": changed(TARTU, name="B")}


def booking(name, start_s, end_s, priority=1, norad_id=None, **fields):
    start, end = (BASE.start + timedelta(seconds=offset_s) for offset_s in (start_s, end_s))
    fields = {"start_azimuth_deg": 100, "end_azimuth_deg": 100, "priority": priority} | fields
    number = int.from_bytes(name.encode()) if norad_id is None else norad_id
    return changed(BASE, id=name, start=start, end=end, norad_id=number, **fields)


def booked(*candidates, fixed=()):
    return "".join(one.id for one in book_by_priority(candidates, STATIONS, 30, fixed))


def test_the_higher_priority_wins_a_clash_and_then_the_longer_pass():
    assert booked(booking("a", 0, 900), booking("b", 100, 200, 2), booking("c", 300, 400)) == "bc"
    assert booked(booking("a", 0, 300), booking("b", 100, 900)) == "b"


def test_a_satellite_that_never_sets_does_not_shut_out_its_equals():
    assert booked(booking("g", 0, 90_000), booking("a", 100, 200)) == "a"
    assert booked(booking("g", 0, 90_000, 2), booking("a", 100, 200)) == "g"


@pytest.mark.parametrize(("gap_s", "expected"), [(59.9, "a"), (60, "ab")])
def test_the_turnaround_is_set_up_plus_slew(gap_s, expected):
    second = booking("b", 600 + gap_s, 900, start_azimuth_deg=280)
    assert booked(booking("a", 0, 600), second) == expected


def test_the_slew_goes_round_the_stop():
    first = booking("a", 0, 600, end_azimuth_deg=350)
    assert booked(first, booking("b", 660, 900, start_azimuth_deg=10)) == "a"


def test_a_satellite_uses_one_station_at_a_time():
    assert booked(booking("a", 0, 600, 1, 7), booking("b", 100, 500, 1, 7, station="B")) == "a"
    assert booked(booking("a", 0, 600, 1, 7), booking("b", 100, 500, 1, 8, station="B")) == "ab"


def test_the_checker_sees_each_kind_of_clash():
    for second in (
        booking("b", 610, 900),
        booking("b", 9, 90, 1, 7, station="B"),
        booking("a", 999, 9999),
    ):
        assert len(violations([booking("a", 0, 600, 1, 7), second], STATIONS, 30)) == 1


@given(
    st.lists(
        st.tuples(
            *(st.integers(0, n) for n in (4000, 900, 3, 4, 359)), st.sampled_from(list(STATIONS))
        ),
        max_size=25,
    )
)
def test_any_schedule_is_free_of_clashes_full_and_independent_of_order(rows):
    candidates = [
        booking(str(i), at, at + length + 1, priority, number, start_azimuth_deg=az, station=name)
        for i, (at, length, priority, number, az, name) in enumerate(rows)
    ]
    chosen = book_by_priority(candidates, STATIONS, 30)
    assert not violations(chosen, STATIONS, 30)
    for left_out in (one for one in candidates if one not in chosen):
        equal_or_better = [one for one in chosen if one.priority >= left_out.priority]
        assert violations([*equal_or_better, left_out], STATIONS, 30) or violations(
            [*chosen, left_out], STATIONS, 30
        )
    random.Random(1).shuffle(candidates)
    assert book_by_priority(candidates, STATIONS, 30) == chosen


def contacts(number, priority):
    elements = changed(COMPASS, norad_id=number)
    satellite = Satellite(elements=elements, priority=priority)
    return Contacts(satellite=satellite, contacts=compass_contacts(elements=elements))


def numbers(bench, condition):
    def of(schedule):
        return [one.norad_id for one in schedule.bookings]

    return of(bench.await_state(Schedule, "Tartu", lambda schedule: condition(of(schedule))))


def test_a_pass_under_way_stays_also_over_a_restart_while_the_rest_gives_way(bench):
    clock = SimulatedClock(COMPASS.epoch)
    bench.start("contact-scheduler", clock=clock)
    bench.send(contacts(1, 1))
    bench.send(contacts(3, 0))
    bench.send(StationState(station=TARTU))
    whole = numbers(bench, bool)
    assert whole == [1] * len(compass_contacts())
    bench.stop()
    clock.set(BASE.start + timedelta(seconds=10), 1)
    bench.start("contact-scheduler", clock=clock)
    bench.send(contacts(2, 5))
    assert numbers(bench, lambda found: 2 in found) == [1] + [2] * (len(whole) - 2)
    clock.set(BASE.end, 1)
    assert numbers(bench, lambda found: 1 not in found) == [2] * (len(whole) - 2)
    bench.send(StationState(station=TARTU, removed=True))
    bench.await_state(Schedule, "Tartu", lambda schedule: schedule.removed)
