"""One known sequence for each kind of operating fault, with the right outcome."""

from datetime import timedelta

import pytest

from groundlink.logs import silence_logs
from groundlink.messages import Schedule
from tests.model.actions import STATIONARY, Operator
from tests.model.rules import Rules

LOW, MOLNIYA = 40001, 40003


@pytest.fixture
def start(tmp_path):
    operators = []

    def start(*satellites, alone=False):
        """With `alone`, the remote station is stopped, so that Home gets every pass."""
        silence_logs()
        operators.append(operator := Operator(tmp_path, dict.fromkeys(satellites, 1)))
        if alone:
            operator.stop("Far")
        operator.network.run(6)
        return operator

    yield start
    for operator in operators:
        operator.close()


def settle(operator):
    operator.settle()
    Rules(operator).check()


def bookings(operator, station="Home"):
    return operator.network.console.world.get(Schedule, station).bookings


def telemetry(operator, station="Home"):
    return operator.network.console.world.telemetry(station)


def alarms(operator):
    return {alarm.key: alarm.text for alarm in operator.network.console.alarms.standing()}


def outcomes(operator, station="Home"):
    return [(r.booking_id, r.outcome) for r in operator.network.reports if r.station == station]


def go_into_a_pass(operator, into_s=60):
    booking = next(booking for booking in bookings(operator) if booking.duration_s > 600)
    operator.wait(booking.start.timestamp() - 150 - operator.network.mission_s())
    operator.network.run((150 + into_s) / 50, 50)
    operator.network.run(2)
    assert telemetry(operator).booking_id == booking.id
    return booking


def finish(operator, booking):
    operator.network.run((booking.end.timestamp() + 5 - operator.network.mission_s()) / 100, 100)
    operator.network.run(3)


def edit(operator, old, new, station="Home"):
    path = operator.sites[station].machine.config_path
    assert old in path.read_text()
    operator.restart(
        station, while_stopped=lambda: path.write_text(path.read_text().replace(old, new))
    )
    operator.network.run(5)


def test_a_stop_is_unconfirmed_until_the_halt_reaches_the_rotator(start):
    operator = start(LOW)
    antenna = operator.hub.antenna
    operator.control("Home", "point", azimuth_deg=350, elevation_deg=0)
    operator.network.run(1)
    antenna.is_connected = False
    reply = operator.stop("Home")
    assert (reply.status, reply.is_unconfirmed) == ("refused", True) and not antenna.is_halted
    operator.network.run(2)
    assert telemetry(operator).is_halt_unconfirmed and "halt/Home" in alarms(operator)
    antenna.is_connected = True
    settle(operator)
    assert antenna.is_halted and antenna.position_deg()[0] < 250
    assert operator.stop("Home").status == "done"


@pytest.mark.parametrize(
    "message",
    [
        {"type": "stop"},
        {"type": "STOP", "body": {"why": "wind"}},
        {"type": "stop", "id": 7, "time": "yesterday", "deadline": "2020-01-01T00:00:00Z"},
    ],
)
def test_a_stop_latches_however_it_is_written_and_however_often(start, message):
    operator = start(LOW)
    for _ in range(2):
        assert operator.network.send("antenna-controller.Home", message).status == "done"
        operator.network.run(2)
        assert telemetry(operator).switches.stopped
        operator.release("Home")


def test_a_repeat_is_known_by_its_sender_id_and_content(start):
    operator = start(LOW)

    def track(on, source):
        header = {"type": "track", "id": "1", "source": source}
        operator.network.send("antenna-controller.Home", header | {"body": {"on": on}})
        operator.network.run(2)
        return telemetry(operator).switches.tracking

    assert [track(False, "a"), track(True, "a"), track(False, "a")] == [False, True, True]
    assert not track(False, "b")
    operator.wait(700)
    assert track(True, "a"), "a program that has started again means it"


def test_a_machine_far_in_the_past_is_heard_stopped_and_named(start):
    operator = start(LOW)
    operator.remote.clock_error_s = -36_000
    settle(operator)
    assert any("36,000 s behind" in text for text in alarms(operator).values())
    assert operator.stop("Far").status == "done"


def test_a_pass_with_no_device_driven_is_missed_and_alarmed(start):
    operator = start(LOW, alone=True)
    operator.follow(LOW, None), operator.follow(40002, 1)
    edit(operator, 'rotator = { links = [{ driver = "simulated" }], park_deg = [180, 0] }', "")
    booking = go_into_a_pass(operator)
    finish(operator, booking)
    assert outcomes(operator)[-1] == (booking.id, "missed")
    assert "LOW-2" in alarms(operator)["missed/Home"] and "LOW-2" in alarms(operator)["tuning/Home"]


@pytest.mark.parametrize("how", ["sent", "configured"])
def test_a_closure_holds_against_a_firm_pass_and_moves_by_hand(start, how):
    operator = start(LOW, alone=True)
    go_into_a_pass(operator)
    (operator.close_station if how == "sent" else operator.edit_closure)("Home", 0, 7200)
    operator.network.run(2)
    assert operator.hub.antenna.is_halted and telemetry(operator).closure
    for kind, body in (("park", {}), ("point", {"azimuth_deg": 5, "elevation_deg": 5})):
        assert "closed until" in operator.control("Home", kind, **body).text
    assert "closed until" in operator.control("Home", "track-now", norad_id=LOW).text
    settle(operator)


def test_a_sent_closure_outlasts_the_schedulers_store_and_can_still_be_lifted(start):
    operator = start(STATIONARY, alone=True)
    operator.close_station("Home", 0, 7200)
    settle(operator)
    operator.wipe("contact-scheduler")
    settle(operator)
    assert not bookings(operator)
    operator.open_station("Home")
    settle(operator)
    assert telemetry(operator).phase == "tracking"


@pytest.mark.parametrize("how", ["wipe", "restore", "damage"])
def test_a_stop_outlasts_the_controllers_store(start, how):
    operator = start(STATIONARY, MOLNIYA)
    operator.back_up("Far")
    operator.stop("Far")
    operator.network.run(3)
    getattr(operator, how)("Far")
    settle(operator)
    assert telemetry(operator, "Far").switches.stopped


def test_a_renamed_station_keeps_its_stop_and_its_closure(start):
    operator = start(STATIONARY)
    operator.stop("Home"), operator.close_station("Home", 0, 7200)
    settle(operator)
    edit(operator, '"Home"', '"Roof"')
    assert "Home under a new name" in telemetry(operator, "Roof").switches.stopped
    assert telemetry(operator, "Roof").closure and not operator.violations


def test_an_edit_ends_an_override_for_good(start):
    operator = start(LOW)
    operator.control("Home", "engage"), operator.control("Home", "set-site", altitude_m=900)
    operator.control("Home", "tune", locked=False)
    for old, new in (("58.3", "58.4"), ("engaged = true", "engaged = false")):
        edit(operator, old, new)
    assert not telemetry(operator).switches.engaged and not telemetry(operator).tuner.locked
    edit(operator, "58.4", "58.3\ntuning = { locked = false }")
    edit(operator, "tuning = { locked = false }", "")
    assert operator.network.console.world.station("Home").altitude_m == 0
    assert telemetry(operator).tuner.locked
    operator.control("Home", "engage")
    edit(
        operator,
        'rotator = { links = [{ driver = "simulated" }',
        'rotator = { links = [{ driver = "rotctld" }',
    )
    assert not telemetry(operator).switches.engaged, "leave for one device is none for another"


def test_a_retired_station_goes_everywhere_and_returns_with_its_controller(start):
    operator = start(LOW)
    assert "is running" in operator.retire("Far").text
    operator.stop("Far")
    operator.remote.controller.stop()
    settle(operator)
    operator.restart("contact-scheduler")
    operator.network.run(3)
    assert "silent/Far" in alarms(operator), "silence outlasts a restart"
    assert operator.retire("Far").status == "done"
    settle(operator)
    assert not alarms(operator)
    operator.remote.controller.start()
    settle(operator)
    assert telemetry(operator, "Far").switches.stopped


@pytest.mark.parametrize("how", ["wipe", "restore"])
@pytest.mark.parametrize(
    "name", ["tle-updater", "contact-calculator", "contact-scheduler", "radio-doppler"]
)
def test_no_lost_store_disturbs_a_pass(start, name, how):
    operator = start(LOW, alone=True)
    operator.back_up(name)
    operator.follow(40002, 1)
    operator.follow(LOW, 5)
    operator.network.run(3)
    booking = go_into_a_pass(operator)
    operator.process("contact-calculator").is_losing_messages = True
    getattr(operator, how)(name)
    settle(operator)
    if booking.norad_id in operator.followed():
        finish(operator, booking)
        assert [result for result in outcomes(operator) if result[0] == booking.id] == [
            (booking.id, "done")
        ]


def test_a_wiped_scheduler_with_no_calculator_leaves_the_controller_its_bookings(start):
    operator = start(LOW, alone=True)
    booking = bookings(operator)[0]
    operator.process("contact-calculator").stop()
    operator.wipe("contact-scheduler")
    operator.network.run(20)
    operator.restart("Home")
    operator.wait(booking.start.timestamp() - 200 - operator.network.mission_s())
    finish(operator, booking)
    assert outcomes(operator) == [(booking.id, "done")]
    assert "silent/contact-calculator" in alarms(operator)


def test_a_restored_controller_does_not_call_a_tracked_pass_missed(start):
    operator = start(LOW, alone=True)
    operator.back_up("Home")
    finish(operator, go_into_a_pass(operator))
    before = outcomes(operator)
    operator.restore("Home")
    settle(operator)
    assert outcomes(operator) == before and "missed/Home" not in alarms(operator)


@pytest.mark.parametrize("error_s", [3e7, 86_400, -36_000])
def test_orders_and_the_pass_under_way_outlast_a_wrong_clock(start, error_s):
    operator = start(LOW, alone=True)
    booking = go_into_a_pass(operator)
    later = bookings(operator)[1]
    operator.schedule("cancel", contact_id=later.id)
    operator.close_station("Home", 5 * 3600, 600)
    operator.hub.clock_error_s = error_s
    operator.network.run(15)
    operator.restart("contact-scheduler")
    operator.network.run(5)
    operator.hub.clock_error_s = 0
    settle(operator)
    schedule = operator.network.console.world.get(Schedule, "Home")
    assert schedule.left_out[later.id] == "cancelled by an operator" and schedule.closures
    assert telemetry(operator).booking_id == booking.id
    assert telemetry(operator).radios[0].commanded_downlink_hz
    assert "missed/Home" not in alarms(operator)


def test_a_satellite_that_never_sets_is_tracked_without_a_break(start):
    operator = start(STATIONARY, alone=True)
    operator.network.run(36, 3600)
    settle(operator)
    reports = [report for report in operator.network.reports if report.station == "Home"]
    assert len(reports) >= 4 and {report.outcome for report in reports[1:]} == {"done"}
    starts = [part.start for part in (*reports[1:], bookings(operator)[0])]
    assert starts == [report.end for report in reports]
    assert operator.schedule("cancel", contact_id=bookings(operator)[0].id).status == "done"
    settle(operator)
    assert not bookings(operator)


@pytest.mark.parametrize("fault", ["stop", "cable", "tracking"])
def test_a_station_out_of_service_gives_its_passes_to_the_other(start, fault):
    operator = start(LOW, 40002)
    before = bookings(operator)
    if fault == "stop":
        operator.stop("Home")
    elif fault == "cable":
        operator.hub.antenna.is_connected = False
    else:
        operator.control("Home", "track", on=False)
    settle(operator)
    taken = bookings(operator, "Far")
    assert before and all(any(map(booking.overlaps, taken)) for booking in before)


def test_on_a_full_disk_a_controller_starts_tracks_and_keeps_a_stop(start):
    operator = start(STATIONARY)
    operator.stop("Home")
    operator.remote.is_disk_full = True
    operator.restart("Far")
    settle(operator)
    assert telemetry(operator, "Far").phase == "tracking"
    assert "It is kept" in operator.stop("Far").text
    operator.remote.set_online(False)
    operator.restart("Far", is_killed=True)
    operator.network.run(10)
    operator.remote.is_disk_full = False
    operator.remote.set_online(True)
    settle(operator)
    assert telemetry(operator, "Far").switches.stopped


def test_a_store_that_is_found_damaged_while_running_is_replaced(start):
    operator = start(LOW, alone=True)
    booking = go_into_a_pass(operator)
    operator.process("contact-scheduler").runtime.store.execute("UPDATE bookings SET booking = '{'")
    operator.follow(LOW, 3)
    settle(operator)
    assert "was damaged" in alarms(operator)["service/contact-scheduler/damaged"]
    assert telemetry(operator).booking_id == booking.id
    for path in operator.hub.data_dir.glob("*.damaged-*"):
        path.unlink()
    settle(operator)
    assert set(alarms(operator)) == {"stop/Far"}


def test_a_device_thread_that_dies_is_started_again_with_an_alarm(start):
    operator = start(STATIONARY, alone=True)
    loop = operator.hub.controller.runtime.service._duties["Home"].equipment.rotator
    loop._thread._task.throw()
    operator.network.run(3)
    assert "has died" in alarms(operator)["link/Home/rotator"]
    assert operator.stop("Home").status == "done"


def test_parking_goes_on_after_a_restart(start):
    operator = start(LOW, alone=True)
    finish(operator, go_into_a_pass(operator))
    operator.restart("Home")
    assert operator.hub.antenna.position_deg() != (180, 0)
    operator.wait(120)
    assert operator.hub.antenna.position_deg() == (180, 0)


def test_a_slow_rotator_starts_early_enough(start):
    operator = start(LOW, alone=True)
    edit(operator, "park_deg = [180, 0]", "azimuth_speed_deg_s = 0.2, lead_time_s = 10")
    motor, booking = operator.hub.antenna.motor, bookings(operator)[0]
    motor._rotator = motor._rotator.model_copy(update={"azimuth_speed_deg_s": 0.2})
    assert abs(booking.start_azimuth_deg - 180) > 10
    operator.wait(booking.start.timestamp() - 1500 - operator.network.mission_s())
    assert telemetry(operator).phase == "idle"
    operator.network.run((booking.start - operator.network.now()) / timedelta(seconds=200), 200)
    assert motor.position_deg()[0] == pytest.approx(booking.start_azimuth_deg, abs=3)


def test_an_empty_schedule_has_an_alarm_with_its_cause(start):
    operator = start(LOW)
    operator.follow(LOW, None)
    settle(operator)
    assert alarms(operator)["idle/Home"] == "Nothing is booked at Home: no satellite is followed."


def test_a_closure_that_has_begun_holds_when_the_machine_boots_in_the_past(start):
    operator = start(STATIONARY, alone=True)
    operator.close_station("Home", 0, 600)
    operator.network.run(70)
    operator.hub.clock_error_s = -36_000
    for name in operator.hub.processes.keys() - {"antenna-controller"} | {"Home"}:
        operator.restart(name, is_killed=True)
    operator.network.run(10)
    assert operator.hub.antenna.is_halted and telemetry(operator).closure


@pytest.mark.parametrize("error_s", [86_400, -36_000])
def test_a_remote_station_tracks_on_while_the_hubs_clock_is_wrong(start, error_s):
    operator = start(LOW)
    operator.stop("Home")
    operator.network.run(3)
    booking = bookings(operator, "Far")[0]
    operator.hub.clock_error_s = error_s
    operator.network.run(10)
    operator.wait(booking.start.timestamp() - 200 - operator.network.mission_s())
    finish(operator, booking)
    assert outcomes(operator, "Far") == [(booking.id, "done")]
