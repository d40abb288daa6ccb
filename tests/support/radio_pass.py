"""One radio's loop on a pass, stepped by hand."""

from antenna_controller.drivers.simulated import RadioBehaviour, SimulatedRadio
from antenna_controller.flight import Flight
from antenna_controller.flight_log import FlightLog
from antenna_controller.links import Links
from antenna_controller.pointing.sky import Sky
from antenna_controller.radio_loop import RadioLoop
from antenna_controller.tuner import Tuner
from groundlink.config.devices import RadioConfig
from groundlink.messages import Switches, TunerTelemetry
from groundlink.satellite import Transponder
from groundlink.tuning import tuning_for
from tests.support.hand_clock import HandClock
from tests.support.reference import Reference
from tests.support.samples import COMPASS_LINES, TARTU, changed, compass_bookings

BOOKING, TRUTH = compass_bookings()[2], Reference(COMPASS_LINES)
FM_REPEATER = Transponder(
    downlink_hz=436_795_000, uplink_hz=145_850_000, downlink_mode="FM", uplink_mode="FM", tone_hz=67
)
LINEAR_TRANSPONDER = Transponder(
    downlink_hz=145_950_000,
    uplink_hz=435_150_000,
    passband_hz=60_000,
    inverting=True,
    downlink_mode="USB",
    uplink_mode="LSB",
)
SAME_BAND = changed(FM_REPEATER, downlink_hz=145_825_000, uplink_hz=145_825_000, tone_hz=None)


class RadioPass:
    """Drives the configured link if there is one, and otherwise a simulated `radio`."""

    def __init__(self, transponder, behaviour=None, into_s=200, **config):
        self.config = RadioConfig(**{"links": [{"driver": "simulated"}]} | config)
        booking = changed(BOOKING, transponder=transponder)
        station = changed(TARTU, radios=[self.config])
        start_s, self.end_s = booking.start.timestamp(), booking.end.timestamp()
        sky = Sky.of(booking.elements, station, start_s, self.end_s)
        self.clock, self.tuner = HandClock(start_s + into_s), Tuner(TunerTelemetry())
        self.transponder = transponder
        self.loop = RadioLoop(self.config, self.clock, self.tuner, True)
        self.loop.switches = Switches()
        self.loop.flight = Flight(booking, sky, FlightLog(), None, tuning_for(booking, station))
        if "links" not in config:
            self.radio = SimulatedRadio(behaviour or RadioBehaviour(), self.clock)
            self.loop.links = Links([("simulated", lambda: self.radio)])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.loop.links.close()

    def run(self, cycles=1):
        for _ in range(cycles):
            self.clock.time_s += self.loop.cycle_s
            assert self.loop.cycle(), self.loop.links.states
        return self

    def downlink_hz(self, offset_hz=0):
        """What Skyfield says is heard now."""
        return TRUTH.downlink_hz(self.transponder.downlink_hz + offset_hz, self.clock.time_s)

    def uplink_hz(self, offset_hz=0):
        return TRUTH.uplink_hz(self.transponder.uplink_hz + offset_hz, self.clock.time_s)

    @property
    def is_untouched(self):
        return self.tuner.state == TunerTelemetry()
