"""contact-scheduler: contacts and stations in, each station's schedule out."""

from datetime import datetime, timedelta

import structlog
from prometheus_client import Gauge

from contact_scheduler.checker import violations
from contact_scheduler.greedy import book_by_priority
from groundlink.messages import Alarm, Booking, Contacts, Schedule, StationState
from groundlink.messages.state import booking_for
from groundlink.runtime import Runtime, Service

log = structlog.get_logger()

# A booking that was made in good time stays once its start is this near.
_FIRM_FROM = timedelta(minutes=3)
# Past bookings still count for a while, or the tail of a pass that lost to one would creep in.
_PAST_MEMORY = timedelta(hours=2)
_NEXT_AOS = Gauge("groundlink_next_aos_timestamp_seconds", "The next booking's start", ["station"])


class ContactScheduler(Service):
    NAME = "contact-scheduler"
    PORT = 9463
    MIGRATIONS = ("CREATE TABLE bookings (id TEXT PRIMARY KEY, booked_s REAL, booking TEXT)",)

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._plan_soon = runtime.loop.batched(self._plan, 0.3)
        self._contacts = runtime.mirror(Contacts, self._on_change)
        self._stations = runtime.mirror(StationState, self._on_change)
        self._planned: list[Booking] = []
        self._outdated = True
        runtime.loop.every(1.0, self._tick)

    def _on_change(self, _: object) -> None:
        self._outdated = True
        self._plan_soon()

    def _tick(self) -> None:
        now = self.runtime.clock.now()
        if self._outdated or any(booking.end <= now for booking in self._planned):
            self._plan_soon()
        for name in self._stations:
            starts = (b.start for b in self._planned if b.station == name and b.start > now)
            _NEXT_AOS.labels(name).set(next((start.timestamp() for start in starts), float("nan")))

    def _plan(self) -> None:
        runtime, now = self.runtime, self.runtime.clock.now()
        stations = {name: state.station for name, state in self._stations.items()}
        setup_s = runtime.config.scheduling.setup_s
        rows = runtime.store.execute("SELECT booked_s, booking FROM bookings")
        held = [(booked_s, Booking.model_validate_json(text)) for booked_s, text in rows]
        fixed = [
            booking
            for booked_s, booking in held
            if booking.station in stations and self._stays(booking, booked_s, now)
        ]
        candidates = [
            booking_for(contact, state.satellite)
            for state in self._contacts.values()
            if state.satellite.priority > 0
            for contact in state.contacts
            if contact.station in stations and contact.los > max(now, contact.aos)
        ]
        bookings = book_by_priority(candidates, stations, setup_s, fixed)
        faults = violations(bookings, stations, setup_s, {booking.id for booking in fixed})
        alarms = [
            Alarm(key="plan/rejected", text=f"The last schedule stands: {fault}", severity="error")
            for fault in faults[:1]
        ]
        runtime.alarms.update("plan/", alarms)
        self._outdated = False
        if faults:
            self._planned = [booking for booking in self._planned if booking.end > now]
            return
        booked_s = {booking.id: time_s for time_s, booking in held}
        coming = [booking for booking in bookings if booking.end > now]
        self._outdated = True
        with runtime.store.transaction():
            runtime.store.execute("DELETE FROM bookings")
            for booking in bookings:
                row = (
                    booking.id,
                    booked_s.get(booking.id, now.timestamp()),
                    booking.model_dump_json(),
                )
                runtime.store.execute("INSERT INTO bookings VALUES (?, ?, ?)", *row)
            for name in set(runtime.outbox.keys(Schedule)) - set(stations):
                runtime.outbox.remove(Schedule, name)
            for name, station in stations.items():
                own = tuple(booking for booking in coming if booking.station == name)
                if runtime.outbox.put_state(Schedule(station=station, bookings=own)):
                    log.info("schedule changed", station=name, bookings=len(own))
        self._planned, self._outdated = coming, False

    def _stays(self, booking: Booking, booked_s: float, now: datetime) -> bool:
        if booking.end <= now:
            return booking.end > now - _PAST_MEMORY
        # One made late may rest on part of the picture, while the services were still starting.
        firm_s = (booking.start - _FIRM_FROM).timestamp()
        return booked_s < firm_s <= now.timestamp() and str(booking.norad_id) in self._contacts
