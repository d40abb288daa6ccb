"""What an edit removes goes, what vanishes raises an alarm, and a failing feed removes nothing."""

import json

import pytest

from groundlink.clock import SimulatedClock
from groundlink.errors import InputError
from groundlink.messages import Alarm, Follow, SatelliteState
from groundlink.runtime.store import Store
from tests.support.samples import COMPASS, changed
from tests.tle_updater.machine import CELESTRAK, LISTED, NUMBER, OTHER, csv, dated, file_feed
from tle_updater.following import follow, unfollow
from tle_updater.updater import MIGRATIONS

A, B = file_feed("a"), file_feed("b")
BOTH = {NUMBER, OTHER.norad_id}


@pytest.fixture
def two_files(machine):
    machine.write("a", COMPASS)
    machine.write("b", OTHER)
    machine.start(A + B)
    assert machine.followed() == BOTH
    return machine


def test_an_override_that_an_edit_ended_stays_ended(two_files):
    two_files.start(A + LISTED)
    unfollow(two_files.updater, NUMBER)
    two_files.start(A + LISTED + "priority = 2")
    two_files.start(A + LISTED)
    assert two_files.followed() == {NUMBER}


def test_a_removed_feed_takes_its_satellites_and_their_overrides(two_files):
    follow(two_files.updater, Follow(satellite="compass", priority=9))
    two_files.start(B)
    assert (two_files.followed(), two_files.alarms()) == ({OTHER.norad_id}, [])
    with pytest.raises(InputError, match="no configured feed holds COMPASS-1"):
        follow(two_files.updater, Follow(satellite="compass"))
    two_files.start(A + B)
    assert two_files.updater.satellites([NUMBER])[0].priority == 1


def test_a_listed_satellite_keeps_its_last_elements_with_an_alarm(two_files):
    two_files.start(B + LISTED)
    assert two_files.followed() == {NUMBER}
    (alarm,) = two_files.alarms()
    assert alarm.startswith("No configured feed holds COMPASS-1 (32787)")


def test_a_satellite_that_another_feed_brings_stays_on_that_feeds_set(machine):
    machine.write("a", COMPASS)
    machine.server.reply(200, csv(dated(-5)))
    machine.start(A + CELESTRAK)
    assert machine.start(CELESTRAK) == 0
    assert (machine.followed(), machine.sets()) == ({NUMBER}, [dated(-5)])


def test_a_download_that_is_configured_again_is_back_before_it_may_be_asked(machine):
    machine.write("b", OTHER)
    machine.server.reply(200, csv(COMPASS))
    machine.start(B + CELESTRAK)
    machine.start(B)
    assert machine.followed() == {OTHER.norad_id}
    assert (machine.start(B + CELESTRAK), machine.followed()) == (0, BOTH)


def test_an_edited_address_takes_the_satellites_of_the_old_one(machine):
    machine.server.answer = lambda request: (200, csv(OTHER if "new" in request.path else COMPASS))
    for group in ("old", "new"):
        machine.start(f"[[feeds]]\ntype = 'url'\nurl = 'URL/sets?group={group}'")
    assert (machine.followed(), machine.alarms()) == ({OTHER.norad_id}, [])


def test_a_file_that_leaves_a_folder_takes_its_satellites_and_transponders(machine):
    machine.write("sets/a", COMPASS)
    machine.write("sets/b", OTHER)
    machine.write("links/40001.trsp", text="[Beacon]\nDOWN_LOW=437000000\n")
    machine.start(file_feed("sets") + file_feed("links", "transponders"))
    assert machine.updater.satellites([40001])[0].transponder.name == "Beacon"
    (machine.folder / "sets/a").unlink()
    (machine.folder / "links/40001.trsp").unlink()
    machine.run()
    assert machine.followed() == BOTH, "an editor may be saving it"
    machine.run()
    assert (machine.followed(), machine.alarms()) == ({OTHER.norad_id}, [])
    assert machine.updater.satellites([40001])[0].transponders == ()


@pytest.mark.parametrize("text", [None, "", "nonsense"])
def test_a_failing_file_keeps_its_satellites_with_an_alarm(two_files, text):
    (two_files.folder / "a").unlink() if text is None else two_files.write("a", text=text)
    two_files.start()
    assert len(two_files.alarms()) == 1 and not two_files.updater.has_read_every_feed
    two_files.run(1000)
    assert two_files.followed() == BOTH


def test_a_new_store_removes_nothing_until_it_has_read_every_feed(machine):
    machine.write("a", COMPASS)
    machine.write("b", OTHER)
    machine.server.reply(200, "<html>Sign in</html>")
    machine.start(A + B + CELESTRAK)
    machine.start(B + CELESTRAK)
    assert (machine.updater.has_read_every_feed, machine.followed()) == (False, BOTH)
    machine.server.reply(200, csv(OTHER))
    machine.run(2)
    assert (machine.updater.has_read_every_feed, machine.followed()) == (True, {OTHER.norad_id})
    assert machine.start() == 0 and machine.updater.has_read_every_feed


def test_the_halt_of_a_removed_feed_ends_but_its_least_interval_holds(two_files):
    two_files.server.reply(403, "Forbidden")
    two_files.start(A + CELESTRAK)
    assert "halted" in two_files.alarms()[0]
    two_files.start(A)
    two_files.server.reply(200, csv(COMPASS))
    assert [two_files.start(A + CELESTRAK), two_files.run(2)] == [0, 1]
    assert two_files.alarms() == []


def test_a_vanished_satellite_is_named_and_dropped_once_its_elements_are_stale(machine):
    machine.write("a", COMPASS, OTHER)
    machine.start(A)
    machine.write("a", dated(6 * 24, norad_id=40001), OTHER)
    machine.run(6 * 24 - 1)
    (alarm,) = machine.alarms()
    assert "no longer holds COMPASS-1 (32787)" in alarm and "until 2013-04-27 03:26:31" in alarm
    assert machine.followed() == BOTH
    machine.run(26)
    assert (machine.followed(), machine.alarms()) == ({OTHER.norad_id}, [])
    machine.write("a", dated(7 * 24), dated(6 * 24, norad_id=40001))
    machine.run()
    assert (machine.followed(), machine.alarms()) == (BOTH, [])


def test_a_satellite_that_vanished_under_a_fast_clock_is_still_dropped(machine):
    machine.write("a", COMPASS, OTHER)
    machine.start(A)
    machine.step(9000)
    machine.write("a", OTHER)
    machine.run()
    machine.step(-9000)
    machine.run()
    machine.run(8 * 24)
    assert machine.followed() == {OTHER.norad_id}


def test_a_number_that_celestrak_no_longer_has_is_dropped(machine):
    machine.server.reply(200, csv(COMPASS))
    machine.start(CELESTRAK.replace("group = 'amateur'", f"norad_ids = [{NUMBER}]"))
    machine.server.reply(404, "No GP data found")
    machine.run(2)
    assert "no longer holds COMPASS-1" in machine.alarms()[1]
    machine.run(7 * 24)
    assert machine.followed() == set()


def test_a_listed_satellite_that_vanishes_is_kept(machine):
    machine.write("a", COMPASS)
    machine.start(A + LISTED + "name = 'Ours'")
    machine.write("a", OTHER)
    machine.run()
    machine.run(1000)
    assert machine.followed() == {NUMBER}
    assert any("no longer holds Ours (32787)" in alarm for alarm in machine.alarms())


def test_a_bad_element_record_is_an_alarm_only_while_its_satellite_is_followed(machine):
    machine.server.reply(200, csv(COMPASS, OTHER))
    machine.start(CELESTRAK + LISTED)
    damaged = csv(COMPASS, changed(OTHER, inclination_deg=55.5)).replace("55.5", "555")
    machine.server.reply(200, damaged)
    machine.run(2)
    assert machine.alarms() == []
    follow(machine.updater, Follow(satellite="other"))
    (alarm,) = machine.alarms()
    assert "40001 OTHER" in alarm and "INCLINATION" in alarm


def test_a_bad_satnogs_row_is_an_alarm_only_while_its_satellite_is_followed(two_files):
    good = {"norad_cat_id": NUMBER, "description": "Beacon", "downlink_low": 437_000_000}
    rows = [good, *(good | {"norad_cat_id": n, "downlink_low": 5} for n in (7, 40001))]
    two_files.server.reply(200, json.dumps(rows))
    text = A + B + "[[feeds]]\ntype = 'satnogs'\nbase_url = 'URL'\n"
    two_files.start(text + LISTED)
    assert two_files.alarms() == []
    assert two_files.start(text) == 0
    (alarm,) = two_files.alarms()
    assert "OTHER" in alarm and "more problems" not in alarm


def test_a_store_of_0_1_0_gives_up_a_mistyped_set_and_a_removed_feed(machine):
    store = Store(machine.folder / "store.sqlite")
    store.migrate("tle-updater", MIGRATIONS[:3])
    mistyped = dated(20 * 24)
    for table, name, elements in (
        ("current", "sets/a", mistyped),
        ("history", "sets/a", mistyped),
        ("history", "sets/a", COMPASS),
        ("current", "gone", OTHER),
    ):
        row = elements.norad_id, round(elements.epoch.timestamp(), 3), str(machine.folder / name)
        store.execute(f"INSERT INTO {table} VALUES (?, ?, ?, ?)", *row, elements.model_dump_json())
    store.close()
    machine.start(file_feed("sets"))
    assert (machine.followed(), machine.sets()) == (BOTH, [COMPASS, mistyped])
    machine.write("sets/a", COMPASS)
    machine.run()
    assert (machine.followed(), machine.sets()) == ({NUMBER}, [COMPASS])


def test_the_service_withdraws_what_is_removed_with_its_alarms(bench):
    (bench.folder / "a").write_text(csv(COMPASS))
    (bench.folder / "b").write_text(csv(OTHER))
    tuned = LISTED + "transponder = 'x'\ntransponders = [{ name = 'CW', downlink_hz = 437e6 }]"
    bench.start("tle-updater", A + tuned, SimulatedClock(COMPASS.epoch))
    assert "COMPASS-1 (32787)" in bench.first(Alarm, key="transponder/32787/").text
    bench.stop()
    bench.start("tle-updater", B, SimulatedClock(COMPASS.epoch))
    bench.await_state(SatelliteState, "32787", lambda state: state.removed)
    bench.first(Alarm, key="transponder/32787/", active=False)
    assert not bench.await_state(SatelliteState, "40001").removed
