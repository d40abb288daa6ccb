"""Coming passes: which are booked, and why the others are not."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from pydantic import Field

from groundlink.messages import Booking, Contacts, Plan, Schedule
from groundlink.model import Model, UtcTime
from groundlink.orders import Closure
from groundlink.passes import Contact
from operator_console.world import World

_LOST = "lost to "


class Pass(Model):
    """Of a booked one, `start` and `end` are the booking's."""

    id: str
    norad_id: int
    name: str
    station: str
    start: UtcTime
    end: UtcTime
    max_elevation_deg: float
    start_azimuth_deg: float
    end_azimuth_deg: float
    is_booked: bool = False
    is_pinned: bool = False
    reason: str = ""
    # The predicted rise and set, if the booking is widened because they are uncertain.
    aos: UtcTime | None = Field(None, exclude_if=lambda time: time is None)
    los: UtcTime | None = Field(None, exclude_if=lambda time: time is None)


class Wanted(NamedTuple):
    station: str | None
    norad_id: int | None
    # A part of the name, or the whole number.
    search: str
    only_booked: bool
    limit: int
    # Past the limit the latest are left off. Otherwise those that are not booked go first.
    in_order: bool


class Passes(Model):
    passes: list[Pass]
    # With those past the limit.
    total: int
    closures: list[Closure]
    unmet: list[str]


class _Index(NamedTuple):
    bookings: dict[str, Booking]
    # Those that are not booked.
    contacts: list[Contact]
    reasons: dict[str, str]
    pinned: set[str]


def _index(world: World) -> _Index:
    schedules = world.all(Schedule)
    bookings = {booking.id: booking for one in schedules for booking in one.bookings}
    taken = {booking.contact_id for booking in bookings.values()}
    contacts = (c for one in world.all(Contacts) for c in one.contacts if c.id not in taken)
    return _Index(
        bookings,
        sorted(contacts, key=lambda contact: contact.aos),
        {name: reason for one in schedules for name, reason in one.left_out.items()},
        {name for one in schedules for name in one.pinned},
    )


def booked(booking: Booking, is_pinned: bool = False) -> Pass:
    fields = {name: getattr(booking, name) for name in Pass.model_fields if hasattr(booking, name)}
    return Pass(**fields, is_booked=True, is_pinned=is_pinned)


def unbooked(contact: Contact, reason: str = "", is_pinned: bool = False) -> Pass:
    return Pass(
        **contact.model_dump(include={"id", "norad_id", "name", "station", "max_elevation_deg"}),
        start=contact.aos,
        end=contact.los,
        start_azimuth_deg=contact.aos_azimuth_deg,
        end_azimuth_deg=contact.los_azimuth_deg,
        is_pinned=is_pinned,
        reason=reason,
    )


def _reason(index: _Index, contact: Contact) -> str:
    """With the rivals by name, since an id says little to a person."""
    reason = index.reasons.get(contact.id, "not planned yet")
    if not reason.startswith(_LOST):
        return reason

    def names() -> Iterator[str]:
        # An id holds its station's name, which may have a comma in it.
        for word in re.split(r", (?=\d+-)", reason.removeprefix(_LOST)):
            rival = index.bookings.get(word)
            elsewhere = rival and rival.station != contact.station
            yield (
                (f"{rival.name} at {rival.station}" if elsewhere else rival.name) if rival else word
            )

    return _LOST + ", ".join(names())


def coming(
    world: World,
    start: datetime,
    end: datetime,
    wanted: Wanted,
) -> Passes:
    index, word = world.derived(_index, Schedule, Contacts), wanted.search.casefold().strip()

    def is_wanted(one: Booking | Contact) -> bool:
        return (
            wanted.station in (None, one.station)
            and wanted.norad_id in (None, one.norad_id)
            and (word in one.name.casefold() or word == str(one.norad_id))
        )

    own = (b for b in index.bookings.values() if b.end > start and b.start < end and is_wanted(b))
    bookings = sorted(own, key=lambda booking: booking.start)
    contacts = [
        one
        for one in ([] if wanted.only_booked else index.contacts)
        if one.los > start and one.aos < end and is_wanted(one)
    ]
    rows = [booked(one, one.id in index.pinned) for one in bookings[: wanted.limit]]
    rows += [
        unbooked(one, _reason(index, one), one.id in index.pinned)
        for one in contacts[: wanted.limit - (0 if wanted.in_order else len(rows))]
    ]
    plan = world.get(Plan, "network")
    return Passes(
        passes=sorted(rows, key=lambda one: (one.start, one.id))[: wanted.limit],
        total=len(bookings) + len(contacts),
        closures=[c for one in world.all(Schedule) for c in one.closures],
        unmet=list(plan.unmet[:20]) if plan else [],
    )
