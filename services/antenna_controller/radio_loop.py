"""Keeps one radio on its frequency curves."""

from functools import partial

import structlog

from antenna_controller.device_loop import Coverage, DeviceLoop
from antenna_controller.drivers.interface import DeviceRefusal, Link, RadioDriver
from antenna_controller.drivers.opening import link_name, open_radio
from antenna_controller.flight import Flight
from antenna_controller.links import Links
from groundlink.clock import Clock
from groundlink.config.devices import RadioConfig
from groundlink.messages import RadioTelemetry

log = structlog.get_logger()

_LINKS: tuple[Link, ...] = ("downlink", "uplink")


class RadioLoop(DeviceLoop[RadioDriver]):
    def __init__(self, config: RadioConfig, clock: Clock) -> None:
        openers = [(link_name(one), partial(open_radio, one, config)) for one in config.links]
        super().__init__(config.name, Links(openers), clock, config.cycle_s)
        self._coverage = {link: Coverage() for link in _LINKS}
        self._commanded_hz: dict[Link, int] = {}
        self._set_up_for: object = None
        self.telemetry = RadioTelemetry(radio=self.name)

    def step(self, driver: RadioDriver, flight: Flight | None) -> None:
        if flight is None or flight.tuning is None:
            self.lost()
            # A read shows whether the link is sound before a pass depends on it.
            driver.frequency_hz("downlink")
            return
        if self._set_up_for != (flight.booking.id, flight.tuning.transponder):
            self.lost()
        readings: dict[str, int] = {}
        for link in _LINKS:
            if flight.frequency_hz(self.name, link, self.clock.now_s()) is not None:
                readings |= self._follow(driver, flight, link)
        self._set_up_for = flight.booking.id, flight.tuning.transponder
        self.telemetry = RadioTelemetry(radio=self.name, **readings)

    def _follow(self, driver: RadioDriver, flight: Flight, link: Link) -> dict[str, int]:
        # Read first: the error is greatest just before the next correction.
        actual_hz, now_s = driver.frequency_hz(link), self.clock.now_s()
        true_hz = flight.frequency_hz(self.name, link, now_s)
        aim_hz = flight.frequency_hz(self.name, link, now_s + self.cycle_s / 2)
        assert true_hz is not None and aim_hz is not None and flight.tuning is not None
        covered_s, is_first = (
            self._coverage[link].since_last_s(flight, now_s),
            link not in self._commanded_hz,
        )
        if flight.is_up(now_s) and not is_first:
            flight.log.record(self.name, link, actual_hz - true_hz, covered_s)
        if round(aim_hz) != actual_hz:
            driver.tune(link, round(aim_hz))
        self._commanded_hz[link] = round(aim_hz)
        if is_first and (mode := getattr(flight.tuning.transponder, f"{link}_mode")):
            try:
                driver.set_mode(link, mode)
            except DeviceRefusal as error:
                log.warning("mode refused", reason=str(error))
        return {f"commanded_{link}_hz": round(aim_hz), f"actual_{link}_hz": actual_hz}

    def lost(self) -> None:
        self._commanded_hz, self._set_up_for = {}, None
        self.telemetry = RadioTelemetry(radio=self.name)
        for coverage in self._coverage.values():
            coverage.reset()
