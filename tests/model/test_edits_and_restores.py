"""Known sequences in which an edit, a restore or damage meets a hold or a pass by hand."""

import json
import sqlite3
from contextlib import closing

import pytest

from groundlink.messages import Interlock, SatelliteState
from tests.model.actions import STATIONARY
from tests.model.test_scenarios import LOW, alarms, bookings, edit, settle, start, telemetry

__all__ = ["start"]


def is_closed(operator, station):
    body = {"station": station, "azimuth_deg": 10, "elevation_deg": 10}
    reply = operator.network.command(f"antenna-controller.{station}", "point", **body)
    return "closed until" in reply.text


def test_a_backup_does_not_bring_back_an_engagement_that_an_edit_has_ended(start):
    operator = start(LOW)
    operator.edit_engaged("Home")
    operator.engage("Home", True)
    operator.back_up("Home")
    operator.edit_engaged("Home"), operator.edit_engaged("Home")
    copy = operator.hub.data_dir / "antenna-controller.interlocks"
    newest, process = copy.read_bytes(), operator.process("Home")
    replace_files = process.replace_files
    process.replace_files = lambda folder: (replace_files(folder), copy.write_bytes(newest))
    operator.restore("Home")
    operator.network.run(5)
    assert not telemetry(operator).switches.engaged


def test_a_stop_from_before_revisions_outweighs_a_blank_copy():
    old = Interlock(stopped="wind", is_disengaged=True)
    assert Interlock().merged(old) == old.merged(Interlock()) == old


@pytest.mark.parametrize("how", ["configured", "sent, and the store is wiped"])
def test_a_renamed_station_stays_closed(start, how):
    operator = start(LOW)
    (operator.edit_closure if how == "configured" else operator.close_station)("Far", 0, 7200)
    operator.network.run(5)
    machine = operator.remote

    def rename():
        text = machine.config_path.read_text()
        machine.config_path.write_text(text.replace('name = "Far"', 'name = "Mast"'))
        for path in machine.data_dir.glob("*.sqlite*") if "wiped" in how else ():
            path.unlink()

    for _ in range(2):
        operator.restart("Far", while_stopped=rename)
        operator.network.run(5)
        assert is_closed(operator, "Mast")


def test_a_stopped_rotator_stays_stopped_when_two_stations_exchange_names(start):
    operator = start(LOW)
    second = '[[stations]]\nname = "Roof"\nlatitude_deg = 1\nlongitude_deg = 2\n[[stations]]'
    edit(operator, "[[stations]]", second, "Far")
    operator.stop("Far")
    path = operator.remote.config_path
    text = path.read_text().replace('"Far"', '"-"').replace('"Roof"', '"Far"')
    operator.restart("Far", while_stopped=lambda: path.write_text(text.replace('"-"', '"Roof"')))
    operator.network.run(5)
    assert "Far under a new name" in telemetry(operator, "Roof").switches.stopped


def test_a_closure_that_is_sent_on_a_full_disk_outlasts_a_restart(start):
    operator = start(LOW)
    operator.hub.is_disk_full = operator.remote.is_disk_full = True
    operator.network.run(5)
    operator.close_station("Home", 0, 7200)
    operator.network.run(5)
    operator._restart_machine(operator.hub, is_killed=True)
    operator.network.run(5)
    assert is_closed(operator, "Home")


def test_a_stop_for_another_controllers_station_is_not_called_done(start):
    operator = start(LOW)
    reply = operator.network.command("antenna-controller.Home", "stop", station="Far")
    operator.network.run(2)
    assert reply.is_unconfirmed and "'Far' was NOT stopped" in reply.text
    assert telemetry(operator).switches.stopped


@pytest.mark.parametrize(
    ("extra", "status"),
    [
        ({"enabled": False}, "refused"),
        ({"state": "off"}, "refused"),
        ({"params": {"on": False}}, "refused"),
        ({"trace": {"span": "a1"}}, "done"),
    ],
)
def test_a_switch_outside_the_body_does_not_leave_the_default_in_force(start, extra, status):
    message = {"type": "engage", "body": {}} | extra
    assert start(LOW).network.send("antenna-controller.Home", message).status == status


@pytest.mark.parametrize("name", ["tle-updater", "contact-scheduler", "Home"])
@pytest.mark.parametrize(
    ("sound", "garbled"),
    [(b'"2027-', b'"2027\xad'), (b'"2027-', b'"2027,'), (b'"type"', b'"uype"')],
    ids=["no UTF-8", "no date", "no field"],
)
def test_a_store_with_a_flipped_bit_in_its_text_is_set_aside(start, name, sound, garbled):
    operator = start(LOW)
    operator.close_station("Home", 50_000, 60)
    operator.network.run(3)
    process = operator.process(name)
    path = process.machine.data_dir / f"{process.service}.sqlite"

    def flip():
        with closing(sqlite3.connect(path)) as store:
            store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        path.write_bytes(path.read_bytes().replace(sound, garbled))

    operator.restart(name, while_stopped=flip)
    operator.settle()
    assert bookings(operator) and list(path.parent.glob(f"{path.name}.damaged-*"))


def test_a_first_start_in_the_future_does_not_bring_a_closure_forward(start, monkeypatch):
    operator = start(LOW)
    operator.remote.clock_error_s = 30 * 86_400
    operator.wipe("Far")
    operator.network.run(3)
    operator.restart("Far", while_stopped=lambda: setattr(operator.remote, "clock_error_s", 0))
    operator.close_station("Far", 29 * 86_400, 2 * 86_400)
    operator.settle()
    assert not is_closed(operator, "Far") and "is behind" in json.dumps(alarms(operator))
    monkeypatch.setattr("groundlink.clock.Clock.is_vouched_for", lambda _: True)
    operator.network.run(5)
    assert "is behind" not in json.dumps(alarms(operator))


def test_a_pass_by_hand_follows_new_elements_and_ends_with_its_satellite(start):
    operator = start(LOW, alone=True)
    operator.settle()
    operator.edit_satellite(STATIONARY, 0.01)
    operator.settle()
    state = operator.network.console.world.get(SatelliteState, STATIONARY)
    satellite = state.satellite.model_dump(mode="json", by_alias=True)
    reply = operator.control("Home", "track-now", satellite=satellite, follows_updates=True)
    assert reply.status == "done"
    operator.network.run(5)
    before = telemetry(operator).requested
    assert "by-hand/Home" in alarms(operator)
    operator.wait(600)
    operator.update_elements(STATIONARY)
    operator.settle()
    after = telemetry(operator).requested
    assert after.id == before.id and after.elements.epoch > before.elements.epoch
    operator.edit_satellite(STATIONARY, None)
    settle(operator)
    assert telemetry(operator).requested is None


def test_a_satellite_beyond_a_rotators_limits_goes_elsewhere_or_raises_an_alarm(start):
    operator = start(LOW)
    edit(operator, "park_deg = [180, 0]", "azimuth_range_deg = [0, 90]")
    operator.follow(LOW, None), operator.follow(STATIONARY, 1)
    operator.settle()
    assert bookings(operator, "Far") and not bookings(operator)
    operator.close_station("Far", 0, 200_000)
    operator.settle()
    operator.wait(600)
    operator.settle()
    assert "cannot come within" in alarms(operator)["reach/Home"]


def test_no_alarm_is_left_by_a_clock_that_was_ahead_for_hours(start):
    operator = start(LOW)
    operator.hub.clock_error_s = 3e7
    operator.wait(32_400)
    operator.hub.clock_error_s = 0
    operator.settle()
    assert not any(key.startswith("clock/") for key in alarms(operator))
