import numpy as np
import pytest

from groundlink.messages import Alarm, Schedule, Tuning
from groundlink.station import Radio
from groundlink.tuning import tuning_for
from tests.support.reference import Reference
from tests.support.samples import COMPASS_LINES, REPEATER, TARTU, changed, compass_bookings

OVERHEAD = compass_bookings()[2]
DUPLEX = changed(TARTU, radios=(Radio(role="full-duplex"),))


def test_each_radio_gets_skyfields_doppler_less_its_oscillator():
    radios = (
        Radio(name="both", role="full-duplex"),
        Radio(name="rx", downlink_lo_hz=408e6),
        Radio(name="tx", role="transmit", uplink_lo_hz=116e6),
    )
    tuning = tuning_for(OVERHEAD, changed(TARTU, radios=radios))
    both, receiver, transmitter = tuning.radios
    time_s = tuning.start.timestamp() + tuning.step_s * np.arange(len(both.downlink_hz))
    assert time_s[0] == OVERHEAD.start.timestamp() and time_s[-1] >= OVERHEAD.end.timestamp()
    down_hz = Reference(COMPASS_LINES).downlink_hz(437_275_000, time_s)
    up_hz = Reference(COMPASS_LINES).uplink_hz(145_900_000, time_s)
    assert both.downlink_hz == pytest.approx(down_hz, abs=0.6)
    assert both.uplink_hz == pytest.approx(up_hz, abs=0.6)
    assert receiver.downlink_hz == pytest.approx(down_hz - 408e6, abs=0.6)
    assert transmitter.uplink_hz == pytest.approx(up_hz - 116e6, abs=0.6)
    assert receiver.uplink_hz == transmitter.downlink_hz == ()
    # An approaching satellite is heard high, and must be called low.
    assert both.downlink_hz[0] > 437_284_000 and both.uplink_hz[0] < 145_897_000


def test_curves_follow_the_schedule(bench):
    bench.start("radio-doppler")
    bench.send(Schedule(station=DUPLEX, bookings=compass_bookings()))
    first = bench.await_state(Tuning, OVERHEAD.id)
    assert first.transponder.downlink_mode == "CW"
    moved = changed(OVERHEAD, transponder=changed(REPEATER, downlink_hz=437_276_000))
    bench.send(Schedule(station=DUPLEX, bookings=(moved,)))
    second = bench.await_state(Tuning, OVERHEAD.id, lambda one: one.revision > first.revision)
    assert second.radios[0].downlink_hz[0] - first.radios[0].downlink_hz[0] == 1000
    assert bench.host.runtimes[0].outbox.keys(Tuning) == [OVERHEAD.id]
    bench.send(Schedule(station=DUPLEX, bookings=(changed(OVERHEAD, transponder=None),)))
    bench.await_state(Tuning, OVERHEAD.id, lambda one: one.removed)


def test_an_oscillator_above_the_signal_raises_an_alarm_not_a_negative_frequency(bench):
    bench.start("radio-doppler")
    station = changed(TARTU, radios=(Radio(downlink_lo_hz=9.75e9),))
    bench.send(Schedule(station=station, bookings=(OVERHEAD,)))
    assert "No radio at Tartu can be tuned for COMPASS-1" in bench.first(Alarm).text
    assert bench.await_state(Tuning, OVERHEAD.id).radios[0].downlink_hz == ()
