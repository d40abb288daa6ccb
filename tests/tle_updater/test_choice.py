"""Which element set is in use, and the commands that add and withdraw sets."""

from datetime import timedelta

import pytest

from groundlink.clock import SimulatedClock
from groundlink.elements.writing import ElementFormat, write_elements
from groundlink.errors import InputError
from groundlink.messages import AddElements, Alarm, SatelliteState, WithdrawElements
from tests.support.samples import COMPASS, changed
from tests.tle_updater.machine import CELESTRAK, LISTED, NUMBER, OTHER, csv, dated, file_feed
from tle_updater.set_commands import add, withdraw

FILE = file_feed("sets")
SEGMENTS = [dated(hours) for hours in range(0, 96, 6)]
MISTYPED = dated(20 * 24)


def withdrawn(machine, **fields):
    return withdraw(machine.updater, WithdrawElements(satellite="compass", **fields))[1]


def test_segments_come_into_use_in_turn_and_go_back_with_the_clock(machine):
    machine.write("sets", *reversed(SEGMENTS))
    machine.start(FILE)
    assert (machine.sets(), machine.alarms()) == (SEGMENTS, [])
    machine.run(5.9)
    assert machine.sets() == SEGMENTS
    machine.run(0.2)
    assert machine.sets() == SEGMENTS[1:]
    machine.step(1000)
    machine.run()
    assert machine.sets() == SEGMENTS[-1:]
    machine.step(-1001)
    machine.run()
    assert machine.sets() == SEGMENTS


def test_a_new_issue_of_segments_replaces_the_old_one(machine):
    machine.server.reply(200, csv(*SEGMENTS))
    machine.start(CELESTRAK)
    revised = [dated(hours) for hours in (8, 14, 20)]
    machine.server.reply(200, csv(*revised))
    machine.run(7)
    assert machine.sets() == [SEGMENTS[1], *revised]


def test_a_lone_set_far_ahead_is_named_and_leaves_the_valid_one_in_use(machine):
    machine.write("sets", COMPASS)
    machine.start(FILE)
    machine.write("sets", MISTYPED)
    machine.run()
    assert machine.sets() == [COMPASS, MISTYPED]
    (alarm,) = machine.alarms()
    assert "COMPASS-1 (32787)" in alarm and "--epoch 2013-05-10T03:26:31Z" in alarm
    withdrawn(machine, epoch=MISTYPED.epoch.replace(microsecond=0))
    assert (machine.sets(), machine.alarms()) == ([COMPASS], [])


@pytest.mark.parametrize("mended_after_h", [1, 21 * 24])
@pytest.mark.parametrize("mended", [[COMPASS], [COMPASS, OTHER]])
def test_a_set_that_was_mended_away_never_comes_into_use(machine, mended_after_h, mended):
    machine.write("sets", MISTYPED)
    machine.start(FILE)
    machine.run(mended_after_h)
    machine.write("sets", *mended)
    machine.run()
    machine.run(30 * 24)
    assert machine.sets() == [COMPASS]


def test_a_set_that_was_mended_away_under_a_fast_clock_stays_away_after_a_restart(machine):
    machine.step(1000)
    machine.write("sets", MISTYPED)
    machine.start(FILE)
    machine.write("sets", COMPASS)
    machine.run()
    machine.step(-1000)
    machine.start()
    machine.run(30 * 24)
    assert machine.sets() == [COMPASS]


def test_a_set_ahead_goes_with_its_file(machine):
    machine.write("sets/a", COMPASS)
    machine.write("sets/b", MISTYPED)
    machine.start(FILE + LISTED)
    (machine.folder / "sets/b").unlink()
    machine.start()
    assert (machine.sets(), machine.alarms()) == ([COMPASS], [])


def test_a_prelaunch_set_is_in_use_at_once_and_raises_no_alarm(machine):
    announced = dated(10 * 24, launch=COMPASS.epoch + timedelta(days=9.9))
    machine.write("sets/a", COMPASS)
    machine.write("sets/b", announced)
    machine.start(FILE)
    assert (machine.sets(), machine.alarms()) == ([announced], [])


def test_a_withdrawn_set_stays_out_in_any_format_until_that_is_undone(machine):
    machine.write("sets/a", COMPASS)
    machine.start(FILE)
    machine.write("sets/a", bad := dated(3, mean_anomaly_deg=12.345678))
    machine.run(4)
    assert withdrawn(machine) == (
        "The set of COMPASS-1 (32787) of 2013-04-20 06:26:31 UTC is withdrawn. "
        "The set in use is that of 2013-04-20 03:26:31 UTC."
    )
    machine.write("sets/b", text=write_elements([bad], ElementFormat.TLE))
    machine.start()
    assert machine.sets() == [COMPASS]
    assert "not in use: it has been withdrawn" in add(machine.updater, AddElements(sets=[bad]))
    withdrawn(machine, undo=True)
    assert machine.sets() == [bad]


def test_a_correction_at_the_epoch_of_a_withdrawn_set_is_used(machine):
    machine.write("sets", COMPASS)
    machine.start(FILE)
    assert "no set to use" in withdrawn(machine)
    assert machine.followed() == set() and "all are withdrawn" in machine.alarms()[0]
    machine.write("sets", corrected := changed(COMPASS, inclination_deg=98))
    machine.run()
    assert (machine.sets(), machine.alarms()) == ([corrected], [])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"undo": True}, "has no withdrawn set"), ({"epoch": MISTYPED.epoch}, "The nearest is of")],
)
def test_a_withdrawal_of_nothing_is_refused(machine, fields, cause):
    machine.write("sets", COMPASS)
    machine.start(FILE)
    with pytest.raises(InputError, match=cause):
        withdrawn(machine, **fields)


@pytest.mark.parametrize(
    ("hours", "reason"),
    [(-5, "as new or newer"), (12, "comes into use at its epoch"), (1000, "over 30 days ahead")],
)
def test_the_reply_says_why_a_sent_set_is_not_in_use(machine, hours, reason):
    machine.write("sets", COMPASS)
    machine.start(FILE)
    assert reason in add(machine.updater, AddElements(sets=[dated(hours)]))
    assert machine.sets()[0] == COMPASS


def test_a_refused_command_leaves_no_set_behind(machine):
    machine.write("sets", COMPASS)
    machine.start(FILE)
    sets = [dated(1), OTHER, changed(OTHER, eccentricity=0.9, mean_anomaly_deg=0)]
    with pytest.raises(InputError, match="SGP4 rejects"), machine.store.transaction():
        add(machine.updater, AddElements(sets=sets))
    assert (machine.sets(), machine.followed()) == ([COMPASS], {NUMBER})


def test_a_set_that_is_held_back_does_not_keep_a_withdrawn_one_published(bench):
    (bench.folder / "sets").write_text(csv(COMPASS, dated(100 * 365 * 24)))
    bench.start("tle-updater", FILE, SimulatedClock(COMPASS.epoch))
    assert bench.await_state(SatelliteState, "32787").satellite.element_sets == (COMPASS,)
    assert "no set to use" in bench.bus.request(WithdrawElements(satellite="32787"), 60).text
    bench.await_state(SatelliteState, "32787", lambda state: state.removed)


def test_the_service_publishes_each_segment_in_turn_and_obeys_a_withdrawal(bench, cli):
    def published(sets):
        bench.await_state(
            SatelliteState, str(NUMBER), lambda state: list(state.satellite.element_sets) == sets
        )

    (bench.folder / "sets").write_text(csv(*SEGMENTS))
    clock = SimulatedClock(COMPASS.epoch)
    bench.start("tle-updater", FILE, clock)
    published(SEGMENTS)
    config = bench.folder / "groundlink.toml"
    clock.set(SEGMENTS[2].epoch, 1)
    published(SEGMENTS[2:])
    command = "feeds", "withdraw", "--satellite", "compass", "--config", config
    assert "15:26:31 UTC is withdrawn" in cli(*command).out
    published([SEGMENTS[1], *SEGMENTS[3:]])
    bench.messages.clear()
    assert "no longer withdrawn" in cli(*command, "--undo", "--epoch", "2013-04-20T15:26:31").out
    published(SEGMENTS[2:])
    assert not bench.all(Alarm)
