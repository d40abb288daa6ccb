"""Operator commands and link failures, through the running service."""

import signal
from datetime import timedelta

import pytest

from groundlink.clock import SimulatedClock
from groundlink.messages import (
    Alarm,
    Engage,
    Heartbeat,
    Park,
    PassReport,
    Point,
    Release,
    Schedule,
    StationState,
    Stop,
    Telemetry,
    Track,
    TrackNow,
    Tune,
)
from groundlink.satellite import Satellite, Transponder
from groundlink.tuning import tuning_for
from tests.support.harness import http_get
from tests.support.line_server import LineServer
from tests.support.programs import Hamlib, until
from tests.support.reference import Reference, turn_deg
from tests.support.samples import (
    COMPASS,
    COMPASS_LINES,
    COMPASS_TEXT,
    TARTU_TOML,
    changed,
    compass_bookings,
)
from tests.support.serial_devices import Gs232Device, IcomDevice

LOW, TRUTH = compass_bookings()[1], Reference(COMPASS_LINES)
SIMULATED = '{ driver = "simulated" }'


def station(rotator=SIMULATED, radio=SIMULATED, more=""):
    return f"""{TARTU_TOML}
        [stations.rotator]
        links = [{rotator}]
        azimuth_speed_deg_s = 60
        park_deg = [200, 30]
        keep_out = [{{ azimuth_deg = [250, 290], min_elevation_deg = 20 }}]
        {more}
        [[stations.radios]]
        role = "full-duplex"
        links = [{radio}]
    """


def start(bench, text, after_aos_s=30, speed=1, bookings=(LOW,), services="antenna-controller"):
    clock = SimulatedClock(LOW.start + timedelta(seconds=after_aos_s), speed)
    bench.messages.clear()
    bench.start(services, text, clock)
    site = bench.await_state(StationState, "Tartu").station
    for booking in bookings:
        bench.send(tuning_for(booking, site))
    if bookings:
        bench.send(Schedule(station=site, bookings=bookings))
    return clock


def ask(bench, kind, status="done", **fields):
    reply = bench.bus.request(kind(station="Tartu", **fields), 30)
    assert reply.status == status, reply.text
    return reply.text


def telemetry(bench, condition=lambda _: True, later=1):
    """The first that fits, from `later` messages after now."""
    seen = len(bench.all(Telemetry)) + later - 1
    return until(lambda: [one for one in bench.all(Telemetry)[seen:] if condition(one)])[0]


def serial(device):
    return f'{{ driver = "gs232", port = "{device.port}" }}'


def moves(device):
    return [command for command in device.commands if command != b"C2"]


def test_stop_halts_at_once_and_latches_over_a_restart(bench):
    with Gs232Device(speed_deg_s=3) as rotator:
        start(bench, station(serial(rotator)))
        until(lambda: rotator.position[0] > 1)
        ask(bench, Stop)
        until(lambda: moves(rotator)[-1] == b"S")
        assert "an operator stopped it" in bench.first(Alarm).text
        bench.stop()
        halted = rotator.position
        start(bench, station(serial(rotator)), bookings=())
        assert "release it first" in ask(bench, Point, "refused", azimuth_deg=9, elevation_deg=9)
        ask(bench, Park, "refused"), ask(bench, Engage), ask(bench, Track)
        assert telemetry(bench, later=2).switches.stopped and rotator.position == halted
        assert telemetry(bench).radios[0].actual_downlink_hz, "the radio carries on"
        ask(bench, Release)
        until(lambda: rotator.position != halted)


def test_stop_works_on_a_full_disk(bench):
    with Gs232Device(speed_deg_s=3) as rotator:
        start(bench, station(serial(rotator)))
        until(lambda: rotator.position[0] > 1)
        store = bench.host.runtimes[0].store
        store.execute("CREATE TABLE ballast (x)")
        store.execute(
            "CREATE TRIGGER fill BEFORE INSERT ON desks "
            "BEGIN INSERT INTO ballast VALUES (zeroblob(1e7)); END"
        )
        store.execute("PRAGMA max_page_count = 500")
        assert "disk is full" in ask(bench, Stop)
        until(lambda: moves(rotator)[-1] == b"S")
        store.execute("DROP TRIGGER fill")
        until(
            lambda: any("stopped it" in row[0] for row in store.execute("SELECT desk FROM desks"))
        )


def test_disengaged_it_only_computes_and_by_hand_it_keeps_to_the_limits(bench):
    with Gs232Device() as rotator, IcomDevice() as radio:
        links = serial(rotator), f'{{ driver = "civ", port = "{radio.port}", model = "IC-9700" }}'
        start(
            bench,
            station(*links).replace("altitude_m = 59", "altitude_m = 59\nengaged = false"),
            speed=5,
        )
        shown = telemetry(
            bench, lambda one: one.rotator.planned and one.radios[0].commanded_downlink_hz
        )
        assert shown.phase == "tracking" and moves(rotator) == []
        assert {command[4] for command in radio.commands} == {0x03}
        assert "engage it first" in ask(bench, Point, "refused", azimuth_deg=9, elevation_deg=9)
        ask(bench, Engage)
        until(lambda: radio.satellite_mode and moves(rotator))
        for azimuth_deg, elevation_deg in ((361, 10), (10, -1), (270, 10)):
            ask(bench, Point, "refused", azimuth_deg=azimuth_deg, elevation_deg=elevation_deg)
        ask(bench, Point, azimuth_deg=300, elevation_deg=5)
        until(lambda: rotator.position == (300, 5))
        assert any(b"021" in move for move in moves(rotator)), "it climbed over the zone"
        assert not telemetry(bench).switches.tracking
        ask(bench, Park)
        until(lambda: rotator.position == (200, 30))
        ask(bench, Track)
        assert telemetry(bench, lambda one: one.phase == "tracking").booking_id == LOW.id


def test_a_jammed_rotator_is_halted_with_an_alarm_and_stays_so(bench):
    with Gs232Device(speed_deg_s=0) as rotator:
        clock = start(bench, station(serial(rotator), more="stall_s = 1"))
        assert "not following: its azimuth reads 0°" in bench.first(Alarm, severity="error").text
        assert telemetry(bench, later=2).switches.stopped and moves(rotator)[-1] == b"S"
        clock.set(LOW.end, 1)
        assert "not following" in bench.first(PassReport).reason


def test_a_satellite_by_hand_goes_ahead_of_the_schedule_with_its_own_tuning(bench):
    clock = start(bench, station(), speed=5)
    telemetry(bench, lambda one: one.booking_id == LOW.id)
    assert "no elements for 5" in ask(bench, TrackNow, "refused", norad_id=5)
    other = Satellite(
        elements=changed(COMPASS, norad_id=5, name="OTHER"),
        transponders=(Transponder(downlink_hz=145e6),),
    )
    assert "Following OTHER" in ask(bench, TrackNow, satellite=other)
    assert bench.first(PassReport, booking_id=LOW.id).outcome == "cancelled"
    bench.stop()
    clock = start(bench, station(), 60, bookings=())
    dial_hz = (
        telemetry(bench, lambda one: one.norad_id == 5 and one.radios[0].actual_downlink_hz)
        .radios[0]
        .actual_downlink_hz
    )
    assert dial_hz == pytest.approx(TRUTH.downlink_hz(145e6, clock.now_s()), abs=100)


def test_offsets_are_remembered_for_each_transponder(bench):
    start(bench, station(), speed=5)
    telemetry(bench, lambda one: one.booking_id)
    ask(bench, Tune, downlink_offset_hz=1500, locked=False)
    assert "passband" in ask(bench, Tune, "refused", passband_position_hz=5000)
    linear = Transponder(name="Linear", downlink_hz=435.85e6, uplink_hz=145.95e6, passband_hz=1e5)
    assert "downlink_offset_hz 0" in ask(bench, Tune, transponder=linear, passband_position_hz=5000)
    telemetry(bench, lambda one: 435.86e6 < (one.radios[0].actual_downlink_hz or 0) < 435.867e6)
    bench.stop()
    later = compass_bookings()[2]
    start(bench, station(), (later.start - LOW.start).total_seconds(), bookings=(later,))
    tuner = telemetry(bench, lambda one: one.booking_id == later.id).tuner
    assert (tuner.downlink_offset_hz, tuner.locked, tuner.passband_position_hz) == (1500, False, 0)


def test_stations_and_radios_are_independent_and_a_silent_radio_delays_nothing(bench):
    with LineServer(lambda _: b"") as silent:
        link = f'{{ driver = "rigctld", port = {silent.port}, timeout_s = 60 }}'
        second = f'[[stations.radios]]\nname = "mute"\nlinks = [{link}]\n'
        start(bench, station() + second + station().replace("Tartu", "B.1"), speed=10)
        ask(bench, Track)
        assert bench.bus.request(Stop(station="B.1"), 30).status == "done"
        shown = telemetry(
            bench, lambda one: one.station == "Tartu" and (one.rotator.error_deg or 9) < 1
        )
        assert [bool(one.actual_downlink_hz) for one in shown.radios] == [True, False]
        assert silent.lines == ["\\chk_vfo"] and not shown.switches.stopped


def test_the_command_line_reaches_a_running_controller(bench, cli):
    (bench.folder / "sets").write_text(COMPASS_TEXT)
    text = station() + "[[feeds]]\ntype = 'file'\npath = 'sets'\n[[satellites]]\nnorad_id = 32787\n"
    text += "transponders = [{ downlink_hz = 437e6 }, { name = 'VHF beacon', downlink_hz = 145e6 }]"
    start(bench, text, bookings=(), services="antenna-controller tle-updater")

    def control(*words):
        return cli("control", *words, "--config", bench.folder / "groundlink.toml")

    assert "may go from 0 to 360" in control("point", -10, 5).err
    assert control("now", "compass").out.startswith("Following COMPASS-1")
    assert (
        "correction uplink" in control("tune", "--transponder", "vhf", "--correction", "uplink").out
    )
    telemetry(bench, lambda one: one.radios[0].actual_downlink_hz == 145e6)
    for words in (
        ("engage", "off"),
        ("engage",),
        ("park",),
        ("track", "on"),
        ("stop",),
        ("release",),
    ):
        assert control(*words).code == 0
    moved = control("site", "--site=-33.9,18.4,12", "--horizon", "0:5 90:12").out
    assert "at -33.9, 18.4, 12 m, and sees down to 0 degrees or its skyline" in moved
    assert "at 58.3, 26.73, 59 m, and sees down to 0 degrees." in control("site", "--reset").out
    doctor = cli("doctor", "--config", bench.folder / "groundlink.toml").out
    assert "Tartu rotator, simulated: up, says the running controller" in doctor
    bench.stop()
    assert "Tartu was NOT stopped" in control("stop").err


@pytest.mark.real_time
@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_hamlib_dies_in_mid_pass_and_the_serial_links_finish_it(
    bench, tmp_path, fault, monkeypatch
):
    monkeypatch.setattr("antenna_controller.links._TAKE_BACK_EVERY_S", 3)
    booking = changed(
        LOW, start=LOW.start + timedelta(seconds=320), end=LOW.start + timedelta(seconds=350)
    )
    with (
        Gs232Device(speed_deg_s=60, at=(80, 15)) as rotator,
        IcomDevice() as radio,
        Hamlib("rotctld", tmp_path, "-r", rotator.port, model=603) as rotctld,
        Hamlib("rigctld", tmp_path, "-r", radio.port, "-s", 19200, model=3081) as rigctld,
    ):
        rotator_links = f'{{ driver = "rotctld", port = {rotctld.port} }}, {serial(rotator)}'
        radio_links = f'{{ driver = "rigctld", port = {rigctld.port} }}, '
        radio_links += f'{{ driver = "civ", port = "{radio.port}", model = "IC-9700" }}'
        clock = start(bench, station(rotator_links, radio_links), 312, bookings=(booking,))

        def states():
            return [link.state for link in bench.host.runtimes[0].service.links()]

        def is_on_target():
            azimuth_deg, elevation_deg, *_ = TRUTH.at(now_s := clock.now_s())
            (down_hz, *_), (up_hz, *_) = radio.state()["dials"]
            off_hz = max(
                abs(down_hz - TRUTH.downlink_hz(437_275_000, now_s)),
                abs(up_hz - TRUTH.uplink_hz(145_900_000, now_s)),
            )
            return (
                max(
                    turn_deg(rotator.position[0], azimuth_deg),
                    abs(rotator.position[1] - elevation_deg),
                )
                < 1.5
                and off_hz < 30
            )

        until(
            lambda: clock.now() > booking.start and states() == ["up", "off"] * 2 and is_on_target()
        )
        rotctld.signal(fault), rigctld.signal(fault)
        until(lambda: states() == ["failed", "up"] * 2)
        for daemon in (rotctld, rigctld):
            daemon.kill()
        until(lambda: clock.now() > booking.end - timedelta(seconds=6))
        until(is_on_target, 5)
        assert any(
            [link.state for link in beat.links] == ["failed", "up"] * 2
            for beat in bench.all(Heartbeat)
        )
        metrics = http_get(bench.host.port, "/metrics")[1]
        assert f'link="gs232 {rotator.port}",state="up",station="Tartu"}} 1.0' in metrics
        report = bench.first(PassReport)
        assert all(one.on_target_s > 20 for one in report.errors), report
        rotctld.start(), rigctld.start()
        until(lambda: states() == ["up", "off"] * 2, what="Hamlib to be taken back")
