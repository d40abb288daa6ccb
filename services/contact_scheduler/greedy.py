"""Books whole passes in order of priority, each one that still fits."""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime

from contact_scheduler.rules import turnaround_s
from groundlink.messages import Booking
from groundlink.station import Station

_ENDLESS_S = 12 * 3600


def _rank(booking: Booking) -> tuple[float, bool, float, str]:
    # A satellite that never sets would otherwise shut out all its equals for good.
    return -booking.priority, booking.duration_s > _ENDLESS_S, -booking.duration_s, booking.id


def _start(booking: Booking) -> datetime:
    return booking.start


class _Diary:
    """A station serves one satellite at a time, and a satellite uses one station at a time."""

    def __init__(self, stations: Mapping[str, Station], setup_s: float) -> None:
        self._stations, self._setup_s = stations, setup_s
        self.bookings: dict[str | int, list[Booking]] = defaultdict(list)

    def add(self, booking: Booking) -> None:
        for user in (booking.station, booking.norad_id):
            insort(self.bookings[user], booking, key=_start)

    def remove(self, booking: Booking) -> None:
        for user in (booking.station, booking.norad_id):
            self.bookings[user].remove(booking)

    def fits(self, booking: Booking) -> bool:
        for user in (booking.station, booking.norad_id):
            row = self.bookings[user]
            at = bisect(row, booking.start, key=_start)
            neighbours = [(one, booking) for one in row[max(at - 1, 0) : at]]
            for first, second in neighbours + [(booking, one) for one in row[at : at + 1]]:
                needed_s = 0.0
                if isinstance(user, str):
                    needed_s = turnaround_s(self._stations[user], self._setup_s, first, second)
                if (second.start - first.end).total_seconds() < needed_s:
                    return False
        return True


def book_by_priority(
    candidates: Iterable[Booking],
    stations: Mapping[str, Station],
    setup_s: float,
    fixed: Iterable[Booking] = (),
) -> list[Booking]:
    """In order of start. Of equal priorities the longer pass goes first.

    A `fixed` booking stays. It takes the times of its own candidate if those still fit.
    """
    diary = _Diary(stations, setup_s)
    kept = {booking.id: booking for booking in fixed}
    for booking in kept.values():
        diary.add(booking)
    for booking in sorted(candidates, key=lambda one: (one.id not in kept, *_rank(one))):
        old = kept.get(booking.id)
        if old:
            diary.remove(old)
        if chosen := booking if diary.fits(booking) else old:
            diary.add(chosen)
    return sorted((one for name in stations for one in diary.bookings[name]), key=_start)
