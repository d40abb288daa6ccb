"""Checks a finished schedule. It shares no search with the solver."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from contact_scheduler.rules import turnaround_s
from groundlink.messages import Booking
from groundlink.station import Station


def violations(
    bookings: Sequence[Booking],
    stations: Mapping[str, Station],
    setup_s: float,
    fixed: Collection[str] = (),
) -> list[str]:
    """Two fixed bookings were right when they were made, and need no new turnaround."""
    found = []
    if len({booking.id for booking in bookings}) < len(bookings):
        found.append("a contact is booked twice")
    ordered = sorted(bookings, key=lambda one: (one.station, one.start))
    for first, second in pairwise(ordered):
        if first.station == second.station:
            needed_s = turnaround_s(stations[first.station], setup_s, first, second)
            if first.id in fixed and second.id in fixed:
                needed_s = 0.0
            if (second.start - first.end).total_seconds() < needed_s:
                found.append(f"{first.station} has too little time from {first.id} to {second.id}")
    for first, second in pairwise(sorted(bookings, key=lambda one: (one.norad_id, one.start))):
        if first.norad_id == second.norad_id and second.start < first.end:
            found.append(f"{first.id} and {second.id} use one satellite at once")
    return found
