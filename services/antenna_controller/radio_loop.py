"""Keeps one radio on the satellite, and follows its dial."""

from functools import partial

from antenna_controller.device_loop import DeviceLoop
from antenna_controller.drivers.interface import Link, RadioDriver
from antenna_controller.drivers.opening import link_name, longest_timeout_s, open_radio
from antenna_controller.flight import Flight
from antenna_controller.links import Links
from antenna_controller.radio_problems import RadioProblems
from antenna_controller.radio_session import RadioSession
from antenna_controller.radio_targets import RadioTargets
from antenna_controller.read_back import ReadBack
from antenna_controller.tuner import Tuner
from groundlink.clock import Clock
from groundlink.config.devices import RadioConfig
from groundlink.messages import RadioTelemetry
from groundlink.satellite import Transponder

_RECORDING_RETRY_S = 5.0


class RadioLoop(DeviceLoop[RadioDriver]):
    def __init__(self, config: RadioConfig, clock: Clock, tuner: Tuner, has_the_dial: bool) -> None:
        openers = [(link_name(link), partial(open_radio, link)) for link in config.links]
        super().__init__(
            config.name, Links(openers), clock, config.cycle_s, longest_timeout_s(config.links)
        )
        self.config, self._tuner, self._has_the_dial = config, tuner, has_the_dial
        self._session: RadioSession | None = None
        self._session_key: tuple[str, Transponder] | None = None
        # It outlasts a session, as do the commands that a late radio has yet to show.
        self._read_back = ReadBack(config.step_hz)
        self._tuning_problems, self._recording_problems = RadioProblems(clock), RadioProblems(clock)
        # None when it was recording as the link broke, and may or may not have carried on.
        self._is_recording: bool | None = False
        self.telemetry = RadioTelemetry(radio=self.name)

    @property
    def problems(self) -> dict[str, str]:
        """What the radio keeps refusing, by subject, each as the rest of a sentence about it."""
        return self._tuning_problems.lasting() | self._recording_problems.lasting()

    def step(self, driver: RadioDriver, flight: Flight | None) -> None:
        targets = (
            RadioTargets(self.config, self._tuner, flight) if flight and flight.tuning else None
        )
        if targets and targets.served and self.switches.engaged:
            session = self._session_for(targets)
            session.step(driver, self.cycle_s)
            self._show(session.commanded_hz, session.shown_hz, session.errors_hz, session.keyed)
        else:
            self._end_session()
            # A read shows whether the link is sound before a pass depends on it.
            driver.frequency_hz("downlink")
            if targets:
                now_s = self.clock.now_s()
                aims_hz = {link: targets.dial_hz(link, now_s) for link in targets.served}
                self._show(aims_hz, {}, {}, None)
        # After the mode: gqrx does not record without one, and stops when it changes.
        self._record(driver, flight, self.clock.now_s())

    def _session_for(self, targets: RadioTargets) -> RadioSession:
        key = targets.flight.booking.id, targets.transponder
        session = self._session
        if session is None or key != self._session_key or targets.served != session.targets.served:
            self._end_session()
            session = RadioSession(
                self.config,
                self.clock,
                targets,
                self._tuning_problems,
                self._read_back,
                self._has_the_dial,
            )
        self._session, self._session_key, session.targets = session, key, targets
        return session

    def _record(self, driver: RadioDriver, flight: Flight | None, now_s: float) -> None:
        wanted = bool(
            self.config.record and self.switches.engaged and flight and flight.is_up(now_s)
        )
        if wanted and flight:
            wanted = bool(flight.sky.angles_deg(now_s)[1] >= self.config.record_above_deg)
        problems = self._recording_problems
        if wanted == self._is_recording:
            problems.end("recording")
        elif problems.is_due("recording", _RECORDING_RETRY_S):
            what = "to start recording" if wanted else "to stop recording"
            if problems.attempt("recording", what, partial(driver.record, wanted)):
                self._is_recording = wanted

    def _show(
        self,
        commanded_hz: dict[Link, int],
        actual_hz: dict[Link, int],
        errors_hz: dict[Link, float],
        keyed: bool | None,
    ) -> None:
        self.telemetry = RadioTelemetry(
            radio=self.name,
            commanded_downlink_hz=commanded_hz.get("downlink"),
            actual_downlink_hz=actual_hz.get("downlink"),
            commanded_uplink_hz=commanded_hz.get("uplink"),
            actual_uplink_hz=actual_hz.get("uplink"),
            keyed=keyed,
            downlink_error_hz=errors_hz.get("downlink"),
            uplink_error_hz=errors_hz.get("uplink"),
        )

    def _end_session(self) -> None:
        self._session, self.telemetry = None, RadioTelemetry(radio=self.name)
        self._tuning_problems = RadioProblems(self.clock)

    def lost(self) -> None:
        self._end_session()
        if self._is_recording:
            self._is_recording = None

    def finish(self, driver: RadioDriver) -> None:
        self._record(driver, None, 0.0)
