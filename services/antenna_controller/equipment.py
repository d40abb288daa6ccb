"""One station's devices, each on its own thread so that none can delay another."""

from collections.abc import Iterator
from typing import Any

import structlog

from antenna_controller.device_loop import DeviceLoop
from antenna_controller.flight import Flight
from antenna_controller.flight_log import Quantity
from antenna_controller.radio_loop import RadioLoop
from antenna_controller.rotator_loop import RotatorLoop, as_angles
from groundlink.clock import Clock
from groundlink.config.devices import StationConfig
from groundlink.messages import Booking, LinkStatus, Telemetry


class Equipment:
    def __init__(self, config: StationConfig, clock: Clock) -> None:
        self.config, self._clock = config, clock
        self.rotator = RotatorLoop(config.rotator, clock) if config.rotator else None
        self.radios = [RadioLoop(radio, clock) for radio in config.radios]
        self.loops: list[DeviceLoop[Any]] = [*filter(None, [self.rotator]), *self.radios]
        self.flight: Flight | None = None

    def start(self) -> None:
        with structlog.contextvars.bound_contextvars(station=self.config.name):
            for loop in self.loops:
                loop.start()

    def fly(self, flight: Flight | None) -> None:
        if self.rotator and self.flight:
            self.rotator.should_park = True
        self.flight = flight
        for loop in self.loops:
            loop.fly(flight)

    @property
    def azimuth_deg(self) -> float | None:
        actual = self.rotator.telemetry.actual if self.rotator else None
        return actual.azimuth_deg if actual else None

    def measures(self, booking: Booking) -> Iterator[tuple[str, Quantity]]:
        """What a report on this booking should have figures for."""
        if self.rotator:
            yield self.rotator.name, "pointing"
        transponder = booking.transponder
        for radio in self.config.radios if transponder else ():
            assert transponder is not None
            if radio.receives and (transponder.downlink_hz or 0) > max(radio.downlink_lo_hz, 0):
                yield radio.name, "downlink"
            if radio.transmits and (transponder.uplink_hz or 0) > max(radio.uplink_lo_hz, 0):
                yield radio.name, "uplink"

    def links(self) -> Iterator[LinkStatus]:
        for loop in self.loops:
            for link, (state, detail) in loop.links.states.items():
                yield LinkStatus(
                    station=self.config.name,
                    device=loop.name,
                    link=link,
                    state=state,
                    detail=detail,
                )

    def telemetry(self) -> Telemetry:
        flight, now_s = self.flight, self._clock.now_s()
        is_up = flight is not None and flight.is_up(now_s)
        return Telemetry(
            station=self.config.name,
            phase="tracking" if is_up else "preparing" if flight else "idle",
            booking_id=flight.booking.id if flight else None,
            norad_id=flight.booking.norad_id if flight else None,
            satellite=as_angles(flight.sky.angles_deg(now_s)) if flight and is_up else None,
            rotator=self.rotator.telemetry if self.rotator else None,
            radios=tuple(radio.telemetry for radio in self.radios),
        )
