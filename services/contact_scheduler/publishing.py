"""Makes each station's schedule message, from a new plan or by amending the last one."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import islice

import structlog

from contact_scheduler.records import Records
from contact_scheduler.station_watch import LARGEST_SKEW_S, StationWatch
from groundlink.messages import Booking, Contacts, Schedule
from groundlink.runtime import Runtime
from groundlink.runtime.inbox import Mirror
from groundlink.station import Station

log = structlog.get_logger()

_MOST_REASONS = 20_000


class SchedulePublisher:
    """Adds to a station's bookings its closures, and what its controller may have lost."""

    def __init__(
        self, runtime: Runtime, records: Records, watch: StationWatch, contacts: Mirror[Contacts]
    ) -> None:
        self._runtime, self._records = runtime, records
        self._watch, self._contacts = watch, contacts
        # Those that have been removed since the scheduler started.
        self.withdrawn_satellites: set[int] = set()
        # The stations whose last schedule was planned with everything heard.
        self._settled: set[str] = set()

    def note_satellite(self, state: Contacts) -> None:
        if state.removed:
            self.withdrawn_satellites.add(state.satellite.norad_id)
        else:
            self.withdrawn_satellites.discard(state.satellite.norad_id)

    def has_heard_all(self, station: str) -> bool:
        """Whether its controller, and every satellite's contacts there, have been heard.

        Not while its clock is far from ours: the plan may then be for the wrong time.
        """
        clock = self._runtime.clock
        # The calculator's clock may be a little ahead, and have started the next hour.
        soon = clock.now() + timedelta(seconds=LARGEST_SKEW_S)
        return (
            self._contacts.is_informed
            and self._watch.has_heard(station)
            and not self._watch.is_clock_far_off(station, clock)
            and all(s.stations is None or s.covers(station, soon) for s in self._contacts.values())
        )

    def is_provisional(self, station: str) -> bool:
        """Whether the station's last plan was made before everything had been heard."""
        return station not in self._settled

    def publish(
        self,
        station: Station,
        coming: Sequence[Booking],
        left_out: Mapping[str, str],
        is_settled: bool,
    ) -> None:
        """Publish a station's part of a plan. Unless it `is_settled`, it is provisional."""
        (self._settled.add if is_settled else self._settled.discard)(station.name)
        self._put(station, [b for b in coming if b.station == station.name], left_out)

    def amend(self, station: Station) -> None:
        """Bring the last schedule up to date with closures and withdrawals, without planning."""
        last, now = self._runtime.outbox.get(Schedule, station.name), self._runtime.clock.now()
        forbidden = set(self._records.marked(False, now.timestamp()))
        bookings = [
            booking
            for booking in (last.bookings if last else ())
            if booking.end > now
            and booking.contact_id not in forbidden
            and booking.norad_id not in self.withdrawn_satellites
        ]
        if last or self._records.closures():
            self._put(last.station if last else station, bookings, last.left_out if last else {})

    def _put(
        self, station: Station, bookings: Sequence[Booking], left_out: Mapping[str, str]
    ) -> None:
        name, records, now = station.name, self._records, self._runtime.clock.now()
        heard, is_provisional = self._watch.record(name), self.is_provisional(name)
        is_provisional |= self._watch.is_clock_far_off(name, self._runtime.clock)
        sent = [closure for closure in records.closures() if closure.station == name]
        configured = (*self._runtime.config.scheduling.closures, *heard.configured_closures)
        ids = {booking.contact_id: booking.id for booking in reversed(bookings)}
        pinned = records.marked(True, now.timestamp())
        schedule = Schedule(
            station=station,
            bookings=tuple(bookings),
            left_out=dict(islice(left_out.items(), _MOST_REASONS)),
            pinned=tuple(ids.get(key, key) for key in pinned if key in ids or key in left_out),
            closures=tuple(
                closure
                for closure in dict.fromkeys((*configured, *sent))
                if closure.station == name and closure.end > now
            ),
            sent_closures=tuple(sent),
            lifted_closures=tuple(c for c in records.lifted_closures() if c.station == name),
            interlock=heard.interlock,
            reported_until=heard.reported_until,
            is_provisional=is_provisional,
            withdrawn_contacts=tuple(records.marked(False, now.timestamp())) * is_provisional,
            withdrawn_satellites=tuple(sorted(self.withdrawn_satellites)) * is_provisional,
        )
        if self._runtime.outbox.put_state(schedule):
            log.info("schedule changed", station=name, bookings=len(bookings))
