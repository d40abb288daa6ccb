"""Keeps one radio on the satellite, and follows its dial."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import structlog

from antenna_controller.device_loop import Coverage, DeviceLoop
from antenna_controller.drivers.interface import DeviceRefusal, Layout, Link, RadioDriver
from antenna_controller.drivers.opening import link_name, longest_timeout_s, open_radio
from antenna_controller.flight import Flight
from antenna_controller.links import Links
from antenna_controller.tuner import Shifts, Tuner
from groundlink.clock import Clock
from groundlink.config.devices import RadioConfig
from groundlink.messages import RadioTelemetry
from groundlink.satellite import Transponder

log = structlog.get_logger()

_LINKS: tuple[Link, ...] = ("downlink", "uplink")
# A radio may round what it is sent by this much, whatever its configured step.
_ROUNDING_HZ = 100
# Reaching the uplink takes the dial away from the operator for a moment, so it is read seldom.
_UPLINK_READ_S = 1.0
_ON_TARGET_HZ = 2000


@dataclass
class _Session:
    """What has been done on the open link for one booking and transponder."""

    key: tuple[str, Transponder]
    layout: Layout
    served: list[Link]
    commanded_hz: dict[Link, int] = field(default_factory=dict)
    # What each dial showed when it was last known to be untouched.
    shown_hz: dict[Link, int] = field(default_factory=dict)
    modes_set: set[Link] = field(default_factory=set)
    coverage: dict[Link, Coverage] = field(
        default_factory=lambda: {one: Coverage() for one in _LINKS}
    )
    uplink_read_s: float = 0.0
    keyed: bool | None = None
    is_arranged: bool = False
    # Whether the downlink's dial went where it was last sent.
    is_obeyed: bool = False


class RadioLoop(DeviceLoop[RadioDriver]):
    def __init__(self, config: RadioConfig, clock: Clock, tuner: Tuner, has_the_dial: bool) -> None:
        openers = [(link_name(one), partial(open_radio, one)) for one in config.links]
        super().__init__(
            config.name, Links(openers), clock, config.cycle_s, longest_timeout_s(config.links)
        )
        self.config, self._tuner, self._has_the_dial = config, tuner, has_the_dial
        self._session: _Session | None = None
        self._is_recording = False
        self._refusals: set[str] = set()
        self._errors_hz: dict[Link, float] = {}
        self.telemetry = RadioTelemetry(radio=self.name)

    def step(self, driver: RadioDriver, flight: Flight | None) -> None:
        now_s = self.clock.now_s()
        # The uplink is read only now and then, so its error stands until the next reading.
        self._errors_hz.pop("downlink", None)
        if not (flight and flight.is_up(now_s) and self._session):
            self._errors_hz.clear()
        self._record(driver, flight, now_s)
        served = [link for link in _LINKS if flight and flight.frequency_hz(self.name, link, now_s)]
        if not (flight and flight.tuning and served and self.switches.engaged):
            self.lost()
            # A read shows whether the link is sound before a pass depends on it.
            driver.frequency_hz("downlink")
            if flight:
                self._show({link: self._dial_hz(flight, link, now_s) for link in served}, {}, None)
            return
        key = flight.booking.id, flight.tuning.transponder
        if self._session is None or self._session.key != key:
            self._session, self._refusals = (
                _Session(key, self._layout(flight, served), served),
                set(),
            )
        session = self._session
        if not session.is_arranged:
            self._unless_refused("set-up", partial(self._arrange, driver, flight, session))
        for link in self._links_to_tune(driver, flight, session) if session.is_arranged else ():
            if session.layout == "split" and link == "uplink" and self._is_keyed(driver):
                break
            self._unless_refused(link, partial(self._follow, driver, flight, session, link))
        self._show(session.commanded_hz, session.shown_hz, session.keyed)

    def _layout(self, flight: Flight, served: list[Link]) -> Layout:
        if served == ["downlink"]:
            return "receive"
        if self.config.role != "full-duplex" or served == ["uplink"]:
            return "simplex"
        down_hz, up_hz = (self._dial_hz(flight, link, self.clock.now_s()) for link in _LINKS)
        return "split" if max(down_hz, up_hz) < 1.2 * min(down_hz, up_hz) else "duplex"

    def _arrange(self, driver: RadioDriver, flight: Flight, session: _Session) -> None:
        """Not while the operator is transmitting: that would move the signal to another band."""
        if self.config.transmits and self._is_keyed(driver):
            return
        driver.arrange(session.layout, self._dial_hz(flight, session.served[0], self.clock.now_s()))
        session.is_arranged = True

    def _links_to_tune(self, driver: RadioDriver, flight: Flight, session: _Session) -> list[Link]:
        if session.layout == "duplex" or len(session.served) == 1:
            return session.served
        keyed, was_keyed = self._is_keyed(driver), session.keyed
        session.keyed = keyed
        if keyed != was_keyed:
            # Around PTT the dial shows the other link, which is no turn of it.
            session.shown_hz.clear()
            if session.layout == "simplex":
                session.commanded_hz.clear()
                session.modes_set.clear()
        if session.layout == "split":
            # Reaching the other VFO would put the transmitter on the downlink.
            return [] if keyed else session.served
        # The link that has to wait is not lost time.
        waiting: Link = "downlink" if keyed else "uplink"
        flight.log.credit(
            self.name, waiting, session.coverage[waiting].since_last_s(flight, self.clock.now_s())
        )
        return ["uplink" if keyed else "downlink"]

    def _follow(self, driver: RadioDriver, flight: Flight, session: _Session, link: Link) -> None:
        now_s = self.clock.now_s()
        is_read_due = link == "downlink" or not 0 <= now_s - session.uplink_read_s < _UPLINK_READ_S
        if (
            link in session.commanded_hz
            and is_read_due
            and self._read(driver, flight, session, link)
        ):
            # Tuning now would pull the dial out of the operator's hand.
            return
        aim_hz = self._dial_hz(flight, link, self.clock.now_s() + self.cycle_s / 2)
        if aim_hz != session.commanded_hz.get(link):
            driver.tune(link, aim_hz)
            session.commanded_hz[link] = aim_hz
            if link == "downlink":
                # Turns are measured from what the radio made of it, so its rounding is no turn.
                session.shown_hz[link] = shown_hz = driver.frequency_hz(link)
                session.is_obeyed = abs(shown_hz - aim_hz) <= max(_ROUNDING_HZ, self.config.step_hz)
        # After the frequency, because mode and tone belong to the band that it brought.
        if link not in session.modes_set:
            session.modes_set.add(link)
            transponder = session.key[1]
            if mode := getattr(transponder, f"{link}_mode"):
                self._unless_refused("mode", partial(driver.set_mode, link, mode))
                # Going to or from CW shifts the dial on some radios.
                session.commanded_hz.pop(link)
            if link == "uplink" and (transponder.tone_hz or (mode or "").upper() == "FM"):
                self._unless_refused("tone", partial(driver.set_tone, transponder.tone_hz))

    def _read(self, driver: RadioDriver, flight: Flight, session: _Session, link: Link) -> bool:
        """Measure the error, which is greatest just before a correction. True if the dial moved."""
        actual_hz, now_s = driver.frequency_hz(link), self.clock.now_s()
        if session.keyed is False and self._is_keyed(driver):
            return True
        covered_s = session.coverage[link].since_last_s(flight, now_s)
        before_hz, session.shown_hz[link] = session.shown_hz.get(link, actual_hz), actual_hz
        if link == "uplink":
            session.uplink_read_s = now_s
        elif self._is_a_turn(session, before_hz, actual_hz) and self._tuner.dial_turned(
            session.key[1], actual_hz - before_hz, self._shifts(flight, now_s)
        ):
            session.commanded_hz[link] = actual_hz
            flight.log.credit(self.name, link, covered_s)
            return True
        if abs(actual_hz - session.commanded_hz[link]) > (
            _ROUNDING_HZ if actual_hz == before_hz else 0
        ):
            del session.commanded_hz[link]  # so that it is sent again
        if flight.is_up(now_s):
            error_hz = actual_hz - self._exact_hz(flight, link, now_s)
            self._errors_hz[link] = round(error_hz, 1)
            is_heard = abs(error_hz) <= max(_ON_TARGET_HZ, self.config.step_hz)
            flight.log.record(self.name, link, error_hz, covered_s if is_heard else 0)
        return False

    def _is_a_turn(self, session: _Session, before_hz: int, actual_hz: int) -> bool:
        """Not if the radio has only come late to our command, or has never obeyed it."""
        expected_hz = before_hz, session.commanded_hz["downlink"]
        return self._has_the_dial and session.is_obeyed and actual_hz not in expected_hz

    def _shifts(self, flight: Flight, time_s: float) -> Shifts:
        """From whichever curve this radio has: the two shifts are each other's inverse."""
        assert flight.tuning is not None
        for link in _LINKS:
            if dial_hz := flight.frequency_hz(self.name, link, time_s):
                on_air_hz = dial_hz + getattr(self.config, f"{link}_lo_hz")
                shift = on_air_hz / getattr(flight.tuning.transponder, f"{link}_hz")
                return Shifts(shift, 1 / shift) if link == "downlink" else Shifts(1 / shift, shift)
        return Shifts(1.0, 1.0)

    def _exact_hz(self, flight: Flight, link: Link, time_s: float) -> float:
        assert flight.tuning is not None
        down_hz, up_hz = self._tuner.on_air_hz(
            flight.tuning.transponder, self._shifts(flight, time_s)
        )
        return (
            down_hz - self.config.downlink_lo_hz
            if link == "downlink"
            else up_hz - self.config.uplink_lo_hz
        )

    def _dial_hz(self, flight: Flight, link: Link, time_s: float) -> int:
        return (
            round(self._exact_hz(flight, link, time_s) / self.config.step_hz) * self.config.step_hz
        )

    def _is_keyed(self, driver: RadioDriver) -> bool:
        try:
            return driver.is_keyed()
        except DeviceRefusal as error:
            self._note_refusal("PTT", error)
            return False

    def _record(self, driver: RadioDriver, flight: Flight | None, now_s: float) -> None:
        wanted = bool(
            self.config.record and self.switches.engaged and flight and flight.is_up(now_s)
        )
        if wanted and flight:
            wanted = bool(flight.sky.angles_deg(now_s)[1] >= self.config.record_above_deg)
        if wanted != self._is_recording:
            self._unless_refused("recording", partial(driver.record, wanted))
            self._is_recording = wanted

    def _unless_refused(self, what: str, action: Callable[[], None]) -> None:
        """A radio may refuse while it is keyed, or a band that it lacks. Its link is sound."""
        try:
            action()
        except DeviceRefusal as error:
            self._note_refusal(what, error)

    def _note_refusal(self, what: str, error: DeviceRefusal) -> None:
        if what not in self._refusals:
            self._refusals.add(what)
            log.warning("the radio refused", what=what, reason=str(error))

    def _show(
        self, commanded_hz: dict[Link, int], actual_hz: dict[Link, int], keyed: bool | None
    ) -> None:
        self.telemetry = RadioTelemetry(
            radio=self.name,
            commanded_downlink_hz=commanded_hz.get("downlink"),
            actual_downlink_hz=actual_hz.get("downlink"),
            commanded_uplink_hz=commanded_hz.get("uplink"),
            actual_uplink_hz=actual_hz.get("uplink"),
            keyed=keyed,
            downlink_error_hz=self._errors_hz.get("downlink"),
            uplink_error_hz=self._errors_hz.get("uplink"),
        )

    def lost(self) -> None:
        self._session, self.telemetry = None, RadioTelemetry(radio=self.name)

    def finish(self, driver: RadioDriver) -> None:
        self._record(driver, None, 0.0)
