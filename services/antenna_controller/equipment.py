"""One station's devices, each on its own thread so that none can delay another."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import structlog

from antenna_controller.device_loop import DeviceLoop
from antenna_controller.flight import Flight
from antenna_controller.flight_log import Quantity
from antenna_controller.pointing.planner import Start, plan_path
from antenna_controller.radio_loop import RadioLoop
from antenna_controller.rotator_loop import RotatorLoop, as_angles
from antenna_controller.tuner import Tuner
from groundlink.clock import Clock
from groundlink.config.devices import StationConfig
from groundlink.messages import Booking, LinkStatus, Switches, Telemetry, TunerTelemetry
from groundlink.orders import Closure

log = structlog.get_logger()

# A rotator that was out of reach for longer is no longer where the plan has it.
_REPLAN_AFTER_S = 5.0


class Equipment:
    def __init__(self, config: StationConfig, clock: Clock) -> None:
        self.config, self._clock = config, clock
        self.tuner = Tuner(TunerTelemetry(**config.tuning.model_dump()))
        self.rotator = RotatorLoop(config.rotator, clock) if config.rotator else None
        # One dial only: two that each moved the other would chase one another.
        dial = next((radio for radio in config.radios if radio.receives), None)
        self.radios = [RadioLoop(one, clock, self.tuner, one is dial) for one in config.radios]
        self.loops: list[DeviceLoop[Any]] = [*filter(None, [self.rotator]), *self.radios]
        self.flight: Flight | None = None
        self.switches = Switches(engaged=False)
        self.closures: Sequence[Closure] = ()
        self._followed_s = time.monotonic()

    def start(self) -> None:
        with structlog.contextvars.bound_contextvars(station=self.config.name):
            for loop in self.loops:
                loop.start()

    def switch(self, switches: Switches) -> None:
        self.switches = switches
        for loop in self.loops:
            loop.switch(switches)

    def observe(self, closures: Sequence[Closure]) -> None:
        """Keep still during these closures."""
        self.closures = closures
        if self.rotator:
            self.rotator.closures = closures

    def closure(self) -> Closure | None:
        """The closure that is in force now."""
        now = self._clock.now()
        return next((c for c in self.closures if c.start <= now < c.end), None)

    def fly(self, flight: Flight | None) -> None:
        if self.rotator and flight:
            flight = self._with_path(self.rotator, flight)
        self.flight = flight
        for loop in self.loops:
            loop.fly(flight)

    def _with_path(self, rotator: RotatorLoop, flight: Flight) -> Flight:
        now_s, actual_deg = self._clock.now_s(), rotator.actual_deg
        if not self.switches.engaged or self.switches.stopped:
            # Only to be shown. The time is left behind, so moving again starts with a new plan.
            self._followed_s = float("-inf")
            return (
                flight
                if flight.path
                else replace(flight, path=plan_path(flight.sky, rotator.config))
            )
        if actual_deg is None:
            return flight
        was_away = time.monotonic() - self._followed_s > _REPLAN_AFTER_S
        self._followed_s = time.monotonic()
        if flight.path and not was_away:
            return flight
        path = plan_path(flight.sky, rotator.config, Start(now_s, actual_deg))
        log.info(
            "path planned",
            booking=flight.booking.id,
            strategy=path.strategy,
            lost_s=round(path.lost_s),
        )
        return replace(flight, path=path)

    def measures(self, booking: Booking) -> Iterator[tuple[str, Quantity]]:
        """What a report on this booking should have figures for."""
        if self.rotator:
            yield self.rotator.name, "pointing"
        transponder = booking.transponder
        for radio in self.config.radios if transponder else ():
            assert transponder is not None
            if radio.conversion("downlink", transponder.downlink_hz):
                yield radio.name, "downlink"
            if radio.conversion("uplink", transponder.uplink_hz):
                yield radio.name, "uplink"

    def links(self) -> Iterator[LinkStatus]:
        for loop in self.loops:
            for link, (state, detail) in loop.links.states.items():
                is_reckoned = state == "up" and getattr(loop, "is_dead_reckoned", False)
                yield LinkStatus(
                    station=self.config.name,
                    device=loop.name,
                    link=link,
                    state=state,
                    detail=detail or ("driven by dead reckoning" if is_reckoned else ""),
                )

    def telemetry(self, requested: Booking | None = None) -> Telemetry:
        flight, now_s = self.flight, self._clock.now_s()
        is_up = flight is not None and flight.is_up(now_s)
        azimuth_deg, elevation_deg = flight.sky.angles_deg(now_s) if flight else (0.0, 0.0)
        return Telemetry(
            station=self.config.name,
            phase="tracking" if is_up else "preparing" if flight else "idle",
            booking_id=flight.booking.id if flight else None,
            norad_id=flight.booking.norad_id if flight else None,
            satellite=as_angles((float(azimuth_deg), float(elevation_deg))) if is_up else None,
            transponder=flight.booking.transponder if flight else None,
            rotator=self.rotator.telemetry if self.rotator else None,
            radios=tuple(radio.telemetry for radio in self.radios),
            tuner=self.tuner.state if self.radios else None,
            switches=self.switches,
            requested=requested if requested and requested.end.timestamp() > now_s else None,
            is_halt_unconfirmed=bool(self.rotator and self.rotator.is_halt_unconfirmed),
            closure=self.closure(),
        )
