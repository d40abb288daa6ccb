"""Imperfect radios, converters and refusals, on simulated radios and a clock moved by hand."""

import random
from types import SimpleNamespace

import numpy as np
import pytest
from pydantic import ValidationError
from pytest import approx

from antenna_controller.alarms import PREFIXES, station_alarms
from antenna_controller.drivers.interface import DeviceError, DeviceRefusal, DeviceUnsupported
from antenna_controller.drivers.simulated import RadioBehaviour, SimulatedRadio
from antenna_controller.equipment import Equipment
from antenna_controller.exercising.radio import exercise_radio
from groundlink.config.devices import RadioConfig, StationConfig
from groundlink.messages import Switches
from groundlink.station import Radio
from tests.support.hand_clock import HandClock
from tests.support.radio_pass import (
    BOOKING,
    FM_REPEATER,
    LINEAR_TRANSPONDER,
    SAME_BAND,
    TRUTH,
    RadioPass,
)
from tests.support.samples import changed

FT_817 = RadioBehaviour(step_hz=10, selects_uplink_vfo=True, while_keyed="ignores")


def refuse(radio, method, when=lambda *_: True, error=DeviceRefusal):
    """Makes a method fail, until it is deleted from the radio again."""
    obey = getattr(radio, method)

    def refusing(*arguments):
        if when(*arguments):
            raise error("no")
        return obey(*arguments)

    setattr(radio, method, refusing)


def break_link(tracked):
    refuse(tracked.radio, "frequency_hz", error=DeviceError)
    refuse(tracked.radio, "is_keyed", error=DeviceError)
    assert not tracked.loop.cycle()
    del tracked.radio.frequency_hz, tracked.radio.is_keyed


@pytest.mark.parametrize("seed", range(60))
def test_whole_passes_over_combinations_of_behaviours(seed):
    draw = random.Random(seed)
    role = draw.choice(["receive", "half-duplex", "half-duplex", "full-duplex"])
    transponder = draw.choice([FM_REPEATER, LINEAR_TRANSPONDER, SAME_BAND])
    has_split = role != "half-duplex" or draw.random() < 0.8
    selects = draw.random() < 0.4
    behaviour = RadioBehaviour(
        step_hz=draw.choice([1, 10, 15.625, 100, 5000]),
        rounds_down=draw.random() < 0.5,
        # A radio that selects a VFO does its commands in order, so it cannot do one of them late.
        lag_s=0 if selects else draw.choice([0, 0.1, 0.7, 2]),
        has_split=has_split,
        selects_uplink_vfo=selects,
        while_keyed=draw.choice(["obeys", "refuses", "ignores"])
        if role == "half-duplex" and has_split
        else "obeys",
    )
    cycle_s = draw.choice([0.3, 0.5, 1])
    step_hz = draw.choice([1, int(behaviour.step_hz) if behaviour.step_hz % 1 == 0 else 1])
    lo_hz = draw.choice([None, None, 116e6, 600e6, -1000e6])
    converters = [{"range_hz": (140e6, 440e6), "lo_hz": lo_hz}] if lo_hz else []
    tracked = RadioPass(
        transponder,
        behaviour,
        -20,
        role=role,
        cycle_s=cycle_s,
        step_hz=step_hz,
        converters=converters,
    )
    radio, clock = tracked.radio, tracked.clock
    tracked.run(round(20 / cycle_s))

    heard, sent = [], []
    settle_s = behaviour.lag_s + 3 * cycle_s
    restart_s, change_s = clock.time_s + draw.uniform(50, 500), clock.time_s
    changed_s = restarted_s = 0
    while clock.time_s < tracked.end_s - cycle_s:
        if clock.time_s > restart_s and not radio.keyed:
            break_link(tracked)
            radio.restart()
            restart_s, restarted_s, change_s = np.inf, clock.time_s, clock.time_s + 10
        if role != "receive" and clock.time_s > change_s:
            radio.keyed, changed_s = not radio.keyed, clock.time_s
            change_s = clock.time_s + draw.uniform(0.1, 6 if radio.keyed else 30)
            change_s += 0 if radio.keyed else settle_s
        # Looked at before the cycle, so that the first moment of each transmission counts.
        is_settled = clock.time_s > max(restarted_s, 0 if has_split else changed_s) + settle_s
        if radio.keyed and is_settled:
            sent.append((clock.time_s, radio.transmit_hz))
        elif is_settled and clock.time_s > changed_s + settle_s:
            heard.append((clock.time_s, radio.frequency_hz("downlink")))
        tracked.run()
        assert not tracked.loop.problems

    def worst_error_hz(readings, truth, nominal_hz, held_s):
        """Beyond the radio's step, and the Doppler drift of the time that a frequency is held."""
        time_s, radio_hz = np.transpose(readings[:: len(readings) // 40 + 1])
        on_air_hz = truth(nominal_hz, time_s)
        error_hz = np.abs(radio_hz - np.abs(on_air_hz - (lo_hz or 0))).max()
        return error_hz - behaviour.step_hz - 3e-7 * nominal_hz * held_s

    late_s = behaviour.lag_s + 2 * cycle_s
    assert worst_error_hz(heard, TRUTH.downlink_hz, transponder.downlink_hz, late_s) < 5
    if role != "receive":
        can_follow = behaviour.while_keyed == "obeys" and not selects and role == "half-duplex"
        held_s = late_s + (0 if can_follow else 6)
        assert worst_error_hz(sent, TRUTH.uplink_hz, transponder.uplink_hz, held_s) < 5
        assert radio.tone_hz == transponder.tone_hz
    assert tracked.is_untouched and radio.modes and restarted_s
    # Unless its step is configured, a radio that tunes in channels really is off target at times.
    needed_s = (0.9 if behaviour.step_hz < step_hz + 2000 else 0.3) * BOOKING.duration_s
    assert all(tally.on_target_s > needed_s for tally in tracked.loop.flight.log.tallies)


@pytest.mark.parametrize("lag_s", [0, 0.1, 0.5, 2])
@pytest.mark.parametrize("step_hz", [1, 10, 100])
@pytest.mark.parametrize("turn_hz", [-700, 2000])
def test_a_real_turn_is_followed_on_a_late_radio(lag_s, step_hz, turn_hz):
    behaviour = RadioBehaviour(step_hz=step_hz, lag_s=lag_s)
    tracked = RadioPass(LINEAR_TRANSPONDER, behaviour, step_hz=step_hz).run(100)
    # After any command that falls due, which would undo the turn before it could be read.
    tracked.clock.time_s += 0.2
    tracked.radio.dials_hz["downlink"] = tracked.radio.frequency_hz("downlink") + turn_hz
    tracked.loop.cycle()
    tracked.run(200)
    assert tracked.tuner.state.passband_position_hz == approx(turn_hz, abs=step_hz + 10)


def test_the_smallest_turn_is_followed_on_a_radio_whose_step_is_configured():
    tracked = RadioPass(LINEAR_TRANSPONDER, RadioBehaviour(step_hz=10), step_hz=10).run(10)
    for _ in range(5):
        tracked.radio.dials_hz["downlink"] += 10
        tracked.run(3)
    assert tracked.tuner.state.passband_position_hz == approx(50, abs=0.1)


def test_the_uplink_is_ready_at_every_moment_of_its_own_update():
    tracked = RadioPass(FM_REPEATER, FT_817, role="half-duplex").run()
    radio, tune, transmit_hz = tracked.radio, tracked.radio.tune, []

    def slow_tune(link, frequency_hz):
        tune(link, frequency_hz)
        tracked.clock.time_s += 0.05
        transmit_hz.append((link, radio.transmit_hz))

    radio.tune = slow_tune
    began_s = tracked.clock.time_s
    tracked.run(300)
    assert all(abs(hz - 145_850_000) < 4000 for _, hz in transmit_hz)
    updates = sum(link == "uplink" for link, _ in transmit_hz)
    assert 10 < updates < (tracked.clock.time_s - began_s) / 2, "the receiver is seldom disturbed"


def test_a_slow_set_up_does_not_slow_an_uplink_that_needs_no_selecting():
    tracked = RadioPass(LINEAR_TRANSPONDER, role="half-duplex", into_s=380)

    def set_mode_slowly(*_):
        tracked.clock.time_s += 0.3

    tracked.radio.set_mode = set_mode_slowly
    for _ in range(30):
        tracked.run(2)
        assert tracked.radio.transmit_hz == approx(tracked.uplink_hz(), abs=20)


def test_ptt_during_the_set_up_does_not_end_split():
    tracked = RadioPass(FM_REPEATER, RadioBehaviour(while_keyed="refuses"), role="half-duplex")
    radio, arrange = tracked.radio, tracked.radio.arrange

    def arrange_as_ptt_is_pressed(*arguments):
        radio.keyed = True
        arrange(*arguments)

    radio.arrange = arrange_as_ptt_is_pressed
    assert tracked.run(3).radio.layout == "split"
    radio.arrange, radio.keyed = arrange, False
    assert tracked.run().radio.transmit_hz == approx(tracked.uplink_hz(), abs=30)


def test_a_server_that_acknowledges_split_but_has_no_second_vfo_is_retuned_when_keyed():
    tracked = RadioPass(FM_REPEATER, role="half-duplex")
    radio = tracked.radio
    refuse(
        radio, "tune", lambda *to: (to[0], radio.layout) == ("uplink", "split"), DeviceUnsupported
    )
    tracked.run(3).radio.keyed = True
    assert tracked.run(30).radio.transmit_hz == approx(tracked.uplink_hz(), abs=30)
    assert radio.layout == "simplex" and not tracked.loop.problems


def test_a_long_transmission_that_cannot_be_corrected_raises_an_alarm():
    tracked = RadioPass(LINEAR_TRANSPONDER, FT_817, role="half-duplex", cycle_s=2).run(3)
    tracked.radio.keyed = True
    assert not tracked.run(5).loop.problems
    assert "off the uplink" in tracked.run(200).loop.problems["keyed"]
    tracked.radio.keyed = False
    assert not tracked.run().loop.problems
    assert tracked.radio.transmit_hz == approx(tracked.uplink_hz(), abs=100)


@pytest.mark.parametrize(
    ("while_keyed", "cycles", "subject"),
    [("refuses", 1, "uplink"), ("ignores", 30, "uplink-ignored")],
)
def test_a_radio_without_split_that_stays_on_the_downlink_raises_an_alarm(
    while_keyed, cycles, subject
):
    behaviour = RadioBehaviour(has_split=False, while_keyed=while_keyed)
    tracked = RadioPass(FM_REPEATER, behaviour, role="half-duplex").run(5)
    tracked.radio.keyed = True
    assert subject in tracked.run(cycles).loop.problems
    tracked.radio.keyed = False
    assert subject in tracked.run(30).loop.problems, "the next transmission would be as wrong"
    tracked.loop.flight = None
    assert not tracked.run().loop.problems


@pytest.mark.parametrize("behaviour", [RadioBehaviour(), FT_817], ids=["ideal", "FT-817"])
@pytest.mark.parametrize("role", ["full-duplex", "half-duplex"])
@pytest.mark.parametrize(
    ("subject", "method", "when"),
    [
        ("uplink", "tune", lambda link, _: link == "uplink"),
        ("uplink-mode", "set_mode", lambda link, _: link == "uplink"),
        ("downlink-mode", "set_mode", lambda link, _: link == "downlink"),
        ("tone", "set_tone", lambda _: True),
        ("layout", "arrange", lambda layout, _: layout in ("split", "duplex")),
        ("set-up", "arrange", lambda *_: True),
        ("recording", "record", lambda _: True),
    ],
)
def test_a_lasting_refusal_is_an_alarm_until_it_ends(subject, method, when, role, behaviour):
    tracked = RadioPass(FM_REPEATER, behaviour, role=role)
    tracked.loop.config = tracked.config.model_copy(update={"record": True})
    place = {"name": "home", "latitude_deg": 0, "longitude_deg": 0}
    equipment = Equipment(StationConfig(**place), tracked.clock)
    equipment.radios, equipment.switches = [tracked.loop], Switches()
    duty = SimpleNamespace(
        equipment=equipment, last_reported=None, desk=SimpleNamespace(requested=None)
    )

    def alarm_keys():
        return [alarm.key for alarm in station_alarms(duty, tracked.clock.now())]

    refuse(tracked.radio, method, when)
    tracked.run(5)
    assert alarm_keys() == []
    tracked.run(40)
    assert alarm_keys() == [f"radio/home/radio/{subject}"] and "radio/" in PREFIXES
    if subject != "set-up":
        assert tracked.radio.dials_hz["downlink"] == approx(tracked.downlink_hz(), abs=30)
    delattr(tracked.radio, method)
    tracked.run(60)
    assert alarm_keys() == []
    assert tracked.radio.transmit_hz == approx(tracked.uplink_hz(), abs=30)
    assert (len(tracked.radio.modes), tracked.radio.tone_hz) == (2, 67)


def test_a_radio_that_acknowledges_but_does_not_tune_raises_an_alarm():
    tracked = RadioPass(FM_REPEATER)
    tracked.radio.tune = lambda *_: None
    assert "reads 435.0000 MHz" in tracked.run(20).loop.problems["downlink-ignored"]
    del tracked.radio.tune
    assert not tracked.run(3).loop.problems and tracked.is_untouched


def test_recording_is_started_again_after_a_reconnection_and_stopped_after_a_late_one():
    tracked = RadioPass(FM_REPEATER)
    tracked.loop.config = tracked.config.model_copy(update={"record": True})
    break_link(tracked.run(3))
    tracked.radio.restart()
    assert tracked.run().radio.is_recording and tracked.radio.modes == {"downlink": "FM"}
    break_link(tracked)
    tracked.clock.time_s = tracked.end_s + 1
    assert not tracked.run().radio.is_recording


def test_an_oscillator_above_the_signal_reverses_doppler_the_sideband_and_the_dial():
    converters = [
        {"range_hz": (144e6, 146e6), "lo_hz": 174e6},
        {"range_hz": (435e6, 438e6), "lo_hz": 407e6},
    ]
    tracked = RadioPass(LINEAR_TRANSPONDER, role="full-duplex", converters=converters).run(5)
    assert tracked.radio.modes == {"downlink": "LSB", "uplink": "LSB"}
    tracked.radio.dials_hz["downlink"] += 3000
    assert tracked.run(5).radio.dials_hz == {
        "downlink": approx(174e6 - tracked.downlink_hz(-3000), abs=10),
        "uplink": approx(tracked.uplink_hz(3000) - 407e6, abs=20),
    }


def test_each_band_and_link_has_its_oscillator_and_the_others_keep_the_radios_own():
    radio = Radio(
        role="full-duplex",
        downlink_lo_hz=116e6,
        converters=[
            {"range_hz": (2400e6, 2450e6), "lo_hz": 2256e6, "link": "downlink"},
            {"range_hz": (2400e6, 2450e6), "lo_hz": 1968e6, "link": "uplink"},
            {"range_hz": (10e9, 11e9), "lo_hz": 9750e6},
        ],
    )
    for link, on_air_hz, radio_hz in [
        ("downlink", 2401e6, 145e6),
        ("uplink", 2401e6, 433e6),
        ("downlink", 10_489e6, 739e6),
        ("downlink", 145e6, 29e6),
        ("uplink", 145e6, 145e6),
    ]:
        assert radio.conversion(link, on_air_hz).radio_hz(on_air_hz) == radio_hz
    assert radio.conversion("downlink", 29e6) is None
    assert changed(radio, role="receive").conversion("uplink", 2401e6) is None


@pytest.mark.parametrize(
    ("ranges_hz", "cause"),
    [
        ([(146e6, 144e6)], "least, greatest"),
        ([(100e6, 146e6)], "below range_hz or above"),
        ([(145e6, 148e6), (144e6, 146e6)], "two converters cover 145 MHz"),
    ],
)
def test_a_converter_that_makes_no_sense_is_refused(ranges_hz, cause):
    with pytest.raises(ValidationError, match=cause):
        Radio(converters=[{"range_hz": range_hz, "lo_hz": 116e6} for range_hz in ranges_hz])


def exercised(radio, clock):
    def sleep(duration_s):
        clock.time_s += duration_s

    config = RadioConfig(links=[{"driver": "simulated"}], role="half-duplex")
    return exercise_radio(radio, config, clock, sleep)


@pytest.mark.parametrize("rounds_down", [False, True])
@pytest.mark.parametrize("lag_s", [0, 0.1, 1.5])
@pytest.mark.parametrize(
    "step_hz", [1, 2, 5, 10, 20, 50, 100, 1000, 2500, 5000, 6250, 12_500, 25_000]
)
def test_exercising_finds_the_step_and_lag_and_leaves_the_radio_as_it_was(
    step_hz, lag_s, rounds_down
):
    clock = HandClock(0.0)
    radio = SimulatedRadio(RadioBehaviour(step_hz, rounds_down, lag_s), clock)
    before = dict(radio.dials_hz)
    result = exercised(radio, clock)
    assert (result.step_hz, result.lag_s) == (step_hz, approx(lag_s, abs=0.021))
    assert result.configuration == (f"step_hz = {step_hz}", "cycle_s = 0.2")
    assert (radio.dials_hz, radio.layout, radio.modes) == (before, "receive", {})


def test_exercising_steps_down_at_the_top_of_a_band_and_allows_for_a_slow_link():
    clock = HandClock(0.0)
    radio = SimulatedRadio(RadioBehaviour(step_hz=10), clock)

    def is_too_high(_, frequency_hz):
        clock.time_s += 0.32
        return frequency_hz > 435_000_000

    refuse(radio, "tune", is_too_high)
    assert exercised(radio, clock).configuration == ("step_hz = 10", "cycle_s = 0.5")
    assert radio.dials_hz["downlink"] == 435_000_000


def test_exercising_says_why_it_cannot_measure():
    clock = HandClock(0.0)
    radio = SimulatedRadio(clock=clock)
    radio.tune, radio.keyed = lambda *_: None, True
    with pytest.raises(DeviceRefusal, match="it is transmitting"):
        exercised(radio, clock)
    radio.keyed = False
    with pytest.raises(DeviceRefusal, match="read-back does not change"):
        exercised(radio, clock)


def test_a_split_that_is_acknowledged_but_not_set_is_an_alarm_before_ptt():
    tracked = RadioPass(FM_REPEATER, role="half-duplex")
    tracked.radio.arrange = lambda _, frequency_hz: tracked.radio.tune("downlink", frequency_hz)
    assert "may transmit on the downlink" in tracked.run(50).loop.problems["layout"]
    tracked.radio.keyed = True
    tracked.run(1)
    assert tracked.radio.transmit_hz == approx(tracked.uplink_hz(), abs=30)
