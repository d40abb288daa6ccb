"""The bookings and closures that one station works from, whatever the scheduler has forgotten."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from groundlink.messages import Booking, Schedule
from groundlink.model import Model
from groundlink.orders import Closure
from groundlink.runtime import Runtime
from groundlink.runtime.store import Store
from groundlink.station import Station
from groundlink.times import UNIX_EPOCH

TABLES = "CREATE TABLE held_schedules (station TEXT PRIMARY KEY, held TEXT)"


class _Held(Model):
    # None while they are simply those of the last schedule.
    bookings: tuple[Booking, ...] | None = None
    sent_closures: tuple[Closure, ...] = ()
    begun_closures: tuple[Closure, ...] = ()


class HeldSchedule:
    """The last schedule, with what the controller keeps from earlier ones and its own closures."""

    def __init__(self, runtime: Runtime, station: Station, last: Schedule | None) -> None:
        self._runtime, self._station, self._last = runtime, station, last
        self._held = _stored(runtime.store, station.name)
        closures = runtime.config.scheduling.closures
        self.configured_closures = tuple(c for c in closures if c.station == station.name)

    @property
    def bookings(self) -> Sequence[Booking]:
        if self._held.bookings is not None:
            return self._held.bookings
        return self._last.bookings if self._last else ()

    @property
    def sent_closures(self) -> tuple[Closure, ...]:
        return self._held.sent_closures

    @property
    def reported_until(self) -> datetime | None:
        return self._last.reported_until if self._last else None

    def closures(self) -> tuple[Closure, ...]:
        """Every closure that leaves the station no channel."""
        return tuple(map(self._as_begun, self._shutting()))

    def note_begun_closures(self) -> None:
        """Remember the closures that have been in force, for when the clock is set back."""
        now_s = self._runtime.retention.now_s()
        begun = tuple(
            closure
            for closure in self._shutting()
            if closure.start.timestamp() <= now_s or closure in self._held.begun_closures
        )
        if begun != self._held.begun_closures:
            self._keep(self._held.model_copy(update={"begun_closures": begun}))

    def _shutting(self) -> list[Closure]:
        listed = self._last.closures if self._last else ()
        every = dict.fromkeys((*self.configured_closures, *self.sent_closures, *listed))
        return [closure for closure in every if closure.shuts(self._station)]

    def _as_begun(self, closure: Closure) -> Closure:
        """A closure that had begun stays in force if the clock is then set back before it."""
        now_s, latest_s = self._runtime.clock.now_s(), self._runtime.retention.latest_s
        is_set_back = now_s < closure.start.timestamp() <= latest_s < closure.end.timestamp()
        if is_set_back and closure in self._held.begun_closures:
            return closure.model_copy(update={"start": UNIX_EPOCH})
        return closure

    def take(self, schedule: Schedule, in_hand: Collection[str]) -> None:
        """Take a new schedule. `in_hand` are the ids of the bookings that are due."""
        past_s = self._runtime.retention.now_s()
        closures = (
            closure
            for closure in dict.fromkeys((*self.sent_closures, *schedule.sent_closures))
            if closure not in schedule.lifted_closures and closure.end.timestamp() > past_s
        )
        bookings = None
        if schedule.is_provisional and not schedule.removed:
            coming = [booking for booking in self.bookings if booking.end.timestamp() > past_s]
            bookings = _merged(coming, schedule, in_hand, self._runtime.clock.now())
        self._last = None if schedule.removed else schedule
        news = {"bookings": bookings, "sent_closures": tuple(closures)}
        self._keep(self._held.model_copy(update=news))

    def inherit_closures(self, closures: Iterable[Closure]) -> None:
        """Keep these as if they had been sent for this station, unless they have been lifted."""
        known = (*self.configured_closures, *(self._last.lifted_closures if self._last else ()))
        renamed = (one.model_copy(update={"station": self._station.name}) for one in closures)
        sent = dict.fromkeys((*self.sent_closures, *(one for one in renamed if one not in known)))
        self._keep(self._held.model_copy(update={"sent_closures": tuple(sent)}))

    def _keep(self, held: _Held) -> None:
        self._held = held
        row = self._station.name, held.model_dump_json()
        self._runtime.store.execute("REPLACE INTO held_schedules VALUES (?, ?)", *row)


def stored_closures(store: Store, station: str) -> tuple[Closure, ...]:
    """The closures that operators have sent for a station, as the controller last knew them."""
    return _stored(store, station).sent_closures


def _stored(store: Store, station: str) -> _Held:
    rows = store.execute("SELECT held FROM held_schedules WHERE station = ?", station)
    return _Held.model_validate_json(rows[0][0]) if rows else _Held()


def _merged(
    held: Sequence[Booking], schedule: Schedule, in_hand: Collection[str], now: datetime
) -> tuple[Booking, ...]:
    """A provisional schedule's bookings, with the held ones that it may only not know of."""
    # One that is over before it is heard of comes from a wrong clock, and is no missed pass.
    new = [booking for booking in schedule.bookings if booking.end > now]
    new_ids = {booking.id for booking in new}
    closures = [closure for closure in schedule.closures if closure.shuts(schedule.station)]
    kept = [
        booking
        for booking in held
        if booking.id not in new_ids
        and booking.contact_id not in schedule.withdrawn_contacts
        and booking.norad_id not in schedule.withdrawn_satellites
        and (booking.id in in_hand or booking.contact_id not in schedule.left_out)
        and not any(c.start < booking.end and booking.start < c.end for c in closures)
    ]
    chosen: list[Booking] = []
    # The sort is stable: a pass in hand comes first, then the schedule's, then the rest.
    for booking in sorted([*new, *kept], key=lambda b: b.id not in in_hand):
        if sum(map(booking.overlaps, chosen)) < schedule.station.channels:
            chosen.append(booking)
    return tuple(sorted(chosen, key=lambda booking: booking.start))
