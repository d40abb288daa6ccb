"""The device loops, stepped by hand on a clock that stands still between steps."""

import time
from collections import deque

import numpy as np
import pytest

from antenna_controller.drivers.interface import DeviceError, DeviceRefusal, DeviceTimeout
from antenna_controller.drivers.simulated import SimulatedRadio, SimulatedRotator
from antenna_controller.flight import Flight
from antenna_controller.flight_log import FlightLog
from antenna_controller.links import Links
from antenna_controller.pointing.planner import plan_path
from antenna_controller.pointing.sky import Sky
from antenna_controller.radio_loop import RadioLoop
from antenna_controller.rotator_loop import RotatorLoop
from antenna_controller.tuner import Tuner
from groundlink.config.devices import RadioConfig, RotatorConfig
from groundlink.messages import Switches, TunerTelemetry
from groundlink.satellite import Transponder
from groundlink.tuning import tuning_for
from tests.support.hand_clock import HandClock, overhead_booking
from tests.support.reference import Reference
from tests.support.samples import COMPASS_LINES, TARTU, changed, compass_bookings

HIGH, TRUTH = compass_bookings()[2], Reference(COMPASS_LINES)
SIMULATED = [{"driver": "simulated"}]
LINEAR = Transponder(
    downlink_hz=435_850_000,
    uplink_hz=145_950_000,
    passband_hz=100_000,
    inverting=True,
    downlink_mode="USB",
    uplink_mode="LSB",
)
FM = Transponder(downlink_hz=436_795_000, uplink_hz=145_850_000, uplink_mode="FM", tone_hz=67)


def flight_of(booking, station=TARTU):
    sky = Sky.of(booking.elements, station, booking.start.timestamp(), booking.end.timestamp())
    path = station.rotator and plan_path(sky, station.rotator)
    return Flight(booking, sky, FlightLog(), path, tuning_for(booking, station))


class Desk:
    """Radios that share one tuner, 200 s into a pass."""

    def __init__(self, transponder, *radios, booking=HIGH, site=TARTU, **tuning):
        configs = [
            RadioConfig(**{"links": SIMULATED, "role": "full-duplex"} | one)
            for one in radios or [{}]
        ]
        self.flight = flight_of(
            changed(booking, transponder=transponder), changed(site, radios=configs)
        )
        self.clock, self.tuner = (
            HandClock(booking.start.timestamp() + 200),
            Tuner(TunerTelemetry(**tuning)),
        )
        self.loops = [RadioLoop(one, self.clock, self.tuner, one is configs[0]) for one in configs]
        self.radios = [SimulatedRadio() for _ in configs]
        self.radio, self.dials = self.radios[0], self.radios[0].dials_hz
        for loop in self.loops:
            loop.switches = Switches()

    def run(self, cycles=4):
        for _ in range(cycles):
            self.clock.time_s += self.loops[0].cycle_s
            for loop, radio in zip(self.loops, self.radios, strict=True):
                loop.step(radio, self.flight)
        return self

    def heard_hz(self, at_satellite_hz):
        return pytest.approx(TRUTH.downlink_hz(at_satellite_hz, self.clock.time_s + 0.1), abs=3)

    def sent_hz(self, at_satellite_hz):
        return pytest.approx(TRUTH.uplink_hz(at_satellite_hz, self.clock.time_s + 0.1), abs=3)


def test_the_error_stays_under_10_hz_through_an_overhead_pass_at_a_cycle_of_50_ms():
    booking, site, lines = overhead_booking()
    desk = Desk(
        Transponder(downlink_hz=435e6),
        {"role": "receive", "cycle_s": 0.05},
        booking=booking,
        site=site,
    )
    desk.clock.time_s, readings = booking.start.timestamp(), []
    while desk.run(1).clock.time_s < booking.end.timestamp():
        readings.append((desk.clock.time_s, desk.dials["downlink"]))
    time_s, dial_hz = np.transpose(readings[::7])
    truth = Reference(lines, site.latitude_deg, site.longitude_deg, 0)
    assert (
        max(
            np.abs(dial_hz - truth.downlink_hz(435e6, time_s + held_s)).max()
            for held_s in (0, 0.05)
        )
        < 10
    )
    assert 3 < desk.flight.log.tallies[0].largest < 10


def test_full_duplex_gets_both_links_their_modes_and_the_tone():
    desk = Desk(FM).run()
    assert desk.dials == {
        "downlink": desk.heard_hz(436_795_000),
        "uplink": desk.sent_hz(145_850_000),
    }
    assert (desk.radio.layout, desk.radio.modes, desk.radio.tone_hz) == (
        "duplex",
        {"uplink": "FM"},
        67,
    )


@pytest.mark.parametrize(("inverting", "sign"), [(True, -1), (False, 1)])
def test_the_dial_moves_through_the_passband_and_the_uplink_follows(inverting, sign):
    desk = Desk(changed(LINEAR, inverting=inverting)).run()
    for _ in range(5):
        desk.dials["downlink"] += 2000
        desk.run(1)
    desk.run(200)
    assert desk.dials == {
        "downlink": desk.heard_hz(435_860_000),
        "uplink": desk.sent_hz(145_950_000 + sign * 10_000),
    }
    desk.dials["downlink"] += 60_000
    assert desk.run().dials["uplink"] == desk.sent_hz(145_950_000 + sign * 50_000), (
        "held at the edge"
    )


def test_separate_radios_with_transverters_share_the_one_dial():
    desk = Desk(
        LINEAR,
        {"role": "receive", "downlink_lo_hz": 406e6},
        {"name": "tx", "role": "transmit", "uplink_lo_hz": 116e6},
    )
    desk.run().dials["downlink"] += 3000
    desk.radios[1].dials_hz["downlink"] += 777
    desk.run(12)
    assert desk.dials["downlink"] + 406e6 == desk.heard_hz(435_853_000)
    assert desk.radios[1].dials_hz["downlink"] + 116e6 == desk.sent_hz(145_947_000)


@pytest.mark.parametrize(
    ("configured_hz", "real_hz"), [(1, 1), (1, 10), (10, 10), (5000, 5000), (1, 5000)]
)
def test_rounding_never_creeps(configured_hz, real_hz):
    desk = Desk(LINEAR, {"step_hz": configured_hz})
    tune = desk.radio.tune
    desk.radio.tune = lambda link, hz: tune(link, hz // real_hz * real_hz)
    desk.run(2000)
    assert desk.tuner.state == TunerTelemetry()
    assert abs(desk.dials["downlink"] - desk.heard_hz(435_850_000).expected) <= real_hz + 2


def test_a_radio_that_links_its_own_dials_moves_the_place_once():
    desk = Desk(LINEAR).run()
    desk.dials["downlink"] += 1000
    desk.dials["uplink"] -= 1000
    desk.run(20)
    assert desk.dials == {
        "downlink": desk.heard_hz(435_851_000),
        "uplink": desk.sent_hz(145_949_000),
    }


def test_unlocked_the_dial_trims_the_downlink_alone_and_with_following_off_it_is_overruled():
    for options, down_hz in (
        ({"locked": False}, 435_850_400),
        ({"follow_dial": False}, 435_850_000),
    ):
        desk = Desk(LINEAR, **options).run()
        desk.dials["downlink"] += 400
        assert desk.run().dials == {
            "downlink": desk.heard_hz(down_hz),
            "uplink": desk.sent_hz(145_950_000),
        }


@pytest.mark.parametrize(("correction", "fixed"), [("uplink", "downlink"), ("downlink", "uplink")])
def test_with_one_link_fixed_operators_still_hear_themselves(correction, fixed):
    desk = Desk(LINEAR, correction=correction)
    for _ in range(4):
        desk.run(300)
        assert desk.dials[fixed] == getattr(LINEAR, f"{fixed}_hz")
        arrives_hz = TRUTH.downlink_hz(desk.dials["uplink"], desk.clock.time_s + 0.1)
        assert desk.dials["downlink"] == desk.heard_hz(435_850_000 - (arrives_hz - 145_950_000))


@pytest.mark.parametrize("uplink_hz", [145_850_000, 436_795_000])
def test_half_duplex_without_split_follows_ptt_with_no_jump(uplink_hz):
    radio = {"role": "half-duplex", "split": False}
    desk = Desk(changed(FM, uplink_hz=uplink_hz, downlink_mode="USB"), radio)
    for cycles in (3, 1, 1, 7):
        desk.radio.keyed = False
        assert desk.run(cycles).dials["downlink"] == desk.heard_hz(436_795_000)
        assert desk.radio.modes["downlink"] == "USB"
        desk.radio.keyed = True
        assert desk.run(cycles).dials["downlink"] == desk.sent_hz(uplink_hz)
        assert desk.radio.modes["downlink"] == "FM"
    assert desk.tuner.state == TunerTelemetry()


def test_a_same_band_satellite_uses_split_and_a_press_of_ptt_in_mid_cycle_is_no_turn():
    desk = Desk(changed(FM, uplink_hz=436_795_000)).run()
    assert desk.radio.layout == "split" and desk.dials["uplink"] == desk.sent_hz(436_795_000)
    read, before = desk.radio.frequency_hz, dict(desk.dials)

    def keyed_just_now(_):
        desk.radio.keyed = True
        return desk.dials["uplink"]

    desk.radio.frequency_hz = keyed_just_now
    assert desk.run(10).dials == before
    desk.radio.frequency_hz, desk.radio.keyed = read, False
    assert desk.run().dials["downlink"] == desk.heard_hz(436_795_000)
    assert desk.tuner.state == TunerTelemetry()


def test_a_refusal_to_retune_while_keyed_is_waited_out():
    desk = Desk(FM).run()
    tune = desk.radio.tune

    def refuse_uplink(link, hz):
        if link == "uplink":
            raise DeviceRefusal("keyed")
        tune(link, hz)

    desk.radio.tune = refuse_uplink
    assert desk.run(50).dials["downlink"] == desk.heard_hz(436_795_000)
    desk.radio.tune = tune
    assert desk.run(1).dials["uplink"] == desk.sent_hz(145_850_000)


@pytest.mark.parametrize("above_deg", [-2, 10])
def test_recording_starts_and_stops_at_its_own_elevation(above_deg):
    site = changed(TARTU, min_elevation_deg=-3)
    booking = max(compass_bookings(site)[:4], key=lambda one: one.max_elevation_deg)
    radio = {
        "role": "receive",
        "links": [{"driver": "gqrx"}],
        "record": True,
        "record_above_deg": above_deg,
        "cycle_s": 1,
    }
    desk, signals = Desk(FM, radio, booking=booking, site=site), []
    desk.clock.time_s = booking.start.timestamp() - 10
    desk.radio.record = lambda on: signals.append((on, TRUTH.at(desk.clock.time_s)[1]))
    desk.run(int(booking.duration_s) + 20)
    assert signals == [(on, pytest.approx(above_deg, abs=0.15)) for on in (True, False)]


class Mast:
    def __init__(self, delay_s=0.0, **config):
        config = RotatorConfig(**{"links": SIMULATED, "azimuth_range_deg": (-180, 450)} | config)
        self.flight = flight_of(HIGH, changed(TARTU, rotator=config))
        self.clock = HandClock(HIGH.start.timestamp() - 60)
        self.loop, self.device = (
            RotatorLoop(config, self.clock),
            SimulatedRotator(config, self.clock),
        )
        self.loop.switches, self.sent, self._delayed = Switches(), [], deque()
        self._move, self.device.move_to, self._delay_s = self.device.move_to, self._send, delay_s

    def _send(self, *target):
        self.sent.append(target)
        self._delayed.append((self.clock.time_s + self._delay_s, target))

    def run(self, duration_s):
        for _ in range(round(duration_s / self.loop.cycle_s)):
            self.loop.step(self.device, self.flight)
            while self._delayed and self._delayed[0][0] <= self.clock.time_s:
                self._move(*self._delayed.popleft()[1])
            self.clock.time_s += self.loop.cycle_s
        return self


@pytest.mark.parametrize("delay_s", [0, 1, 3])
def test_commands_lead_by_the_lag_that_is_measured(delay_s):
    mast = Mast(delay_s, tolerance_deg=0.1).run(60 + HIGH.duration_s / 2 + 20)
    assert mast.loop.telemetry.lead_s == pytest.approx(delay_s + 0.25, abs=0.35)
    # At the peak the satellite moves 0.7 degree a second.
    assert mast.flight.log.tallies[0].largest < 0.45


def test_the_tolerance_spares_the_motors_and_offsets_reach_the_device():
    mast = Mast(tolerance_deg=5, azimuth_offset_deg=10, beamwidth_deg=20).run(60 + HIGH.duration_s)
    assert 20 < len(mast.sent) < 70 and mast.flight.log.tallies[0].largest < 7
    assert mast.sent[0][0] == pytest.approx(HIGH.start_azimuth_deg + 10, abs=0.01)


@pytest.mark.parametrize("drift_deg", [0, -1])
def test_a_rotator_that_is_stuck_or_runs_away_is_halted(monkeypatch, drift_deg):
    mast, halts = Mast(), []
    monkeypatch.setattr(time, "monotonic", mast.clock.now_s)
    mast.device.position_deg = lambda: (
        drift_deg * (mast.clock.time_s - HIGH.start.timestamp() + 60),
        0,
    )
    mast.device.halt = lambda: halts.append(len(mast.sent))
    assert not mast.run(9).loop.fault
    assert len(mast.sent) > 2, "a command that may have been dropped is repeated"
    assert "azimuth reads" in mast.run(60).loop.fault and halts == [len(mast.sent)]


def test_a_slow_rotator_is_not_taken_for_a_stuck_one(monkeypatch):
    mast = Mast(azimuth_speed_deg_s=0.2, elevation_speed_deg_s=0.2)
    monkeypatch.setattr(time, "monotonic", mast.clock.now_s)
    assert not mast.run(600).loop.fault


class Cable:
    """Stands for a driver, and notes when it is open."""

    def __init__(self, name, events):
        assert events.count("close") == len(events) // 2 and len(events) % 2 == 0, "two at once"
        self.name, self._events = name, events
        events.append(name)

    def close(self):
        self._events.append("close")


@pytest.mark.parametrize(
    ("error", "tries"), [(DeviceError, 5), (DeviceRefusal, 5), (DeviceTimeout, 1)]
)
def test_the_next_link_takes_over_after_five_errors_or_a_time_out_and_the_first_is_taken_back(
    error, tries
):
    events, broken = [], {"hamlib"}
    links = Links([(name, lambda name=name: Cable(name, events)) for name in ("hamlib", "serial")])

    def work(cable):
        if cable.name in broken:
            raise error("no")

    assert [links.use(work) for _ in range(tries + 2)] == [False] * tries + [True, True]
    assert links.states == {"hamlib": ("failed", "no"), "serial": ("up", "")}
    broken.clear()
    assert links.take_back() and links.use(work)
    assert links.states == {"hamlib": ("up", ""), "serial": ("off", "")} and events[-1] == "hamlib"
