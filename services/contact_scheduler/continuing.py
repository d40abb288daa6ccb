"""Books the rest of a contact that outlasts its booking, so that it is tracked without a break."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from contact_scheduler.problem import longest_slew_s
from contact_scheduler.widening import margin_s
from groundlink.messages import Booking, Contacts
from groundlink.orders import Closure
from groundlink.passes import Contact
from groundlink.station import Station

# A contact that is longer than this is taken never to end.
ENDLESS_S = 12 * 3600


def overlaps(contact: Contact, booking: Booking) -> bool:
    """Whether a contact, with its timing error, has any time in common with a booking."""
    margin = timedelta(seconds=margin_s(contact))
    return contact.aos - margin < booking.end and booking.start < contact.los + margin


class _Rest(NamedTuple):
    whole_id: str
    earlier: Booking


class Continuations:
    """Replaces each contact that goes on after a fixed booking by the rest of it.

    The rest has an id of its own, and competes with other passes like any contact. For the solver
    it starts one turnaround late, and `joined` closes that gap, since the antenna need not turn.
    """

    def __init__(
        self,
        states: Sequence[Contacts],
        fixed: Sequence[Booking],
        stations: Mapping[str, Station],
        setup_s: float,
    ) -> None:
        self._stations, self._setup_s = stations, setup_s
        self._rests: dict[str, _Rest] = {}
        self._ids: dict[str, str] = {}
        booked = defaultdict(list)
        for booking in fixed:
            booked[booking.norad_id].append(booking)
        self.contacts = [
            state.model_copy(update={"contacts": tuple(self._rest(c, own) for c in state.contacts)})
            if (own := booked.get(state.satellite.norad_id))
            else state
            for state in states
        ]

    def id_for(self, contact_id: str) -> str:
        """The id under which a contact is planned."""
        return self._ids.get(contact_id, contact_id)

    def contact_id(self, planned_id: str) -> str:
        return self._rests[planned_id].whole_id if planned_id in self._rests else planned_id

    def inherited(self, by_contact: Mapping[str, str]) -> dict[str, str]:
        """What a table says of whole contacts, under the ids of their rests."""
        return {rest: by_contact[whole] for whole, rest in self._ids.items() if whole in by_contact}

    def joined(self, bookings: Sequence[Booking], closures: Sequence[Closure]) -> list[Booking]:
        """The bookings, with each rest starting as the booking before it ends, if it can."""

        def join(booking: Booking) -> Booking:
            if (rest := self._rests.get(booking.id)) is None:
                return booking
            start = rest.earlier.end
            is_next = booking.start <= start + self._turnaround(booking.station)
            is_free = not any(
                other.station == booking.station
                and other.start < booking.start
                and other.end > start
                for others in (bookings, closures)
                for other in others
                if isinstance(other, Closure) or self._stations[booking.station].channels == 1
            )
            changes = {"start": start} if is_next and is_free else {}
            return booking.model_copy(update=changes | {"continues": rest.whole_id})

        return list(map(join, bookings))

    def _turnaround(self, station: str) -> timedelta:
        slew_s = longest_slew_s(self._stations[station].rotator)
        return timedelta(seconds=round(self._setup_s + slew_s + 1))

    def _rest(self, contact: Contact, fixed: Sequence[Booking]) -> Contact:
        same_pass = (
            booking
            for booking in fixed
            if booking.station == contact.station
            and (booking.contact_id == contact.id or overlaps(contact, booking))
        )
        earlier = max(same_pass, key=lambda booking: booking.end, default=None)
        if not earlier or not (earlier.is_open_ended or contact.duration_s > ENDLESS_S):
            return contact
        aos = max(contact.aos, earlier.end + self._turnaround(contact.station))
        # With nothing left to book it becomes empty, and is passed over.
        rest = contact.model_copy(
            update={
                "id": f"{contact.id}+{earlier.end:%Y%m%dT%H%M%S}",
                "aos": min(aos, contact.los),
                "aos_azimuth_deg": earlier.end_azimuth_deg,
            }
        )
        self._rests[rest.id], self._ids[contact.id] = _Rest(contact.id, earlier), rest.id
        return rest
