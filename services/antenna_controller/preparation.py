"""Decides when a station must start to prepare for a booking."""

from collections.abc import Sequence

from antenna_controller.equipment import Equipment
from antenna_controller.pointing.limits import Position, longest_slew_time_s, slew_time_s
from antenna_controller.pointing.planner import plan_path
from antenna_controller.pointing.sky import Sky
from groundlink.errors import InputError
from groundlink.messages import Booking
from groundlink.station import Rotator

_RADIO_LEAD_S = 30.0
# For acceleration, the controller's lag, and a rotator that is slower in the cold.
_SLEW_FACTOR, _SLEW_MARGIN_S = 1.2, 5.0


class Preparation:
    """A booking is due `lead_time_s` before its start, or sooner if the slew takes longer."""

    def __init__(self, equipment: Equipment) -> None:
        self._equipment = equipment
        # By booking id: where its path begins, and how long before its start it became due.
        self._first_deg: dict[str, Position | None] = {}
        self._leads_s: dict[str, float] = {}

    def due(self, bookings: Sequence[Booking], now_s: float) -> list[Booking]:
        """The bookings that are over, under way, or to be prepared now."""
        rotator = self._equipment.config.rotator
        least_s = rotator.lead_time_s if rotator else _RADIO_LEAD_S
        most_s = max(least_s, _allowing_for(longest_slew_time_s(rotator))) if rotator else least_s
        near = [booking for booking in bookings if booking.start.timestamp() - most_s <= now_s]
        ids = {booking.id for booking in near}
        self._first_deg = {key: deg for key, deg in self._first_deg.items() if key in ids}
        self._leads_s = {key: lead_s for key, lead_s in self._leads_s.items() if key in ids}
        due = []
        for booking in near:
            left_s = booking.start.timestamp() - now_s
            # The slew gets shorter as the rotator turns, and the booking must stay due.
            lead_s = self._leads_s.get(booking.id, least_s)
            if rotator and left_s > lead_s:
                lead_s = max(lead_s, _allowing_for(self._slew_s(rotator, booking)))
            if left_s <= lead_s:
                self._leads_s[booking.id] = lead_s
                due.append(booking)
        return due

    def _slew_s(self, rotator: Rotator, booking: Booking) -> float:
        if booking.id not in self._first_deg:
            try:
                path = plan_path(Sky.of_booking(booking, self._equipment.config), rotator)
                self._first_deg[booking.id] = path.at(booking.start.timestamp())
            except InputError:
                self._first_deg[booking.id] = None  # its report will say why
        loop, first_deg = self._equipment.rotator, self._first_deg[booking.id]
        actual_deg = loop.actual_deg if loop else None
        return slew_time_s(rotator, actual_deg, first_deg) if actual_deg and first_deg else 0.0


def _allowing_for(slew_s: float) -> float:
    return _SLEW_FACTOR * slew_s + _SLEW_MARGIN_S
