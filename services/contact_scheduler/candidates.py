"""Turns contacts into slots: which may be booked at all, and what each is worth."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from contact_scheduler.bands import common_link
from contact_scheduler.continuing import ENDLESS_S
from contact_scheduler.problem import Slot
from contact_scheduler.reach import is_in_reach
from contact_scheduler.widening import margin_s, spans_s
from groundlink.errors import InputError
from groundlink.messages import Booking, Contacts
from groundlink.orbit.look import look
from groundlink.orders import Task
from groundlink.passes import Contact
from groundlink.passes.horizon import Horizon
from groundlink.satellite import Goal, Satellite, Transponder
from groundlink.station import Station
from groundlink.times import from_unix

# In weighted seconds, before the priority.
_BEST_QUALITY, _QUOTA_BONUS, _RELAY_FACTOR = 600.0, 3600.0, 10.0
# A station that is out of service keeps only the passes that no other can take, in case it returns.
# So does one whose rotator cannot reach the satellite, in case its beam is wider than configured.
_OUT_OF_SERVICE_FACTOR = 1e-3


class Candidates:
    """`excluded` says why a contact has no slot. A pin overrides the satellite's own goal."""

    def __init__(
        self,
        states: Sequence[Contacts],
        stations: Mapping[str, Station],
        tasks: Sequence[Task],
        barred: Mapping[str, str],
        pinned: Collection[str],
        now_s: float,
        out_of_service: Collection[str] = (),
    ) -> None:
        self.slots: list[Slot] = []
        self.excluded: dict[str, str] = {}
        self.contacts: dict[str, tuple[Contact, Satellite, Transponder | None]] = {}
        self._stations, self._out_of_service = stations, out_of_service
        self._last_resorts: set[str] = set()
        self._skylines = {name: Horizon(station) for name, station in stations.items()}
        passing = (
            s.satellite.priority
            for s in states
            if any(c.duration_s < ENDLESS_S for c in s.contacts)
        )
        self._top_priority = max(passing, default=0.0)
        for state in states:
            satellite, own = state.satellite, list[Slot]()
            wanted = [task.direction for task in tasks if task.norad_id == satellite.norad_id]
            links = {
                name: common_link(satellite, station, wanted) for name, station in stations.items()
            }
            coming = [
                c
                for c in state.contacts
                if c.station in stations
                and c.los > c.aos
                and c.los.timestamp() + margin_s(c) > now_s
            ]
            widened_s = spans_s(state.contacts)
            nearest_km = min((one.min_range_km for one in coming), default=0.0)
            for contact in coming:
                transponder, directions = links[contact.station]
                self.contacts[contact.id] = contact, satellite, transponder
                reason = (
                    barred.get(contact.id)
                    or barred.get(contact.station)
                    or ("" if directions else "no common band")
                )
                if not reason and contact.id not in pinned:
                    reason = _against_the_goal(contact, satellite)
                if reason:
                    self.excluded[contact.id] = reason
                else:
                    slot = self._slot(contact, satellite, directions, nearest_km)
                    if span_s := widened_s.get(contact.id):
                        slot = slot._replace(start_s=span_s[0], end_s=span_s[1])
                    own.append(slot)
            self.slots += own
            if satellite.goal.strategy == "longest":
                self.slots += self._handovers(own)

    def _slot(
        self, contact: Contact, satellite: Satellite, directions: tuple[str, ...], nearest_km: float
    ) -> Slot:
        value = satellite.priority * _worth(contact, satellite.goal, nearest_km)
        if contact.duration_s > ENDLESS_S and satellite.priority <= self._top_priority:
            # A satellite that never sets would otherwise shut out all its equals for good.
            value *= 1e-4
        is_reached = is_in_reach(contact, satellite, self._stations[contact.station])
        if contact.station in self._out_of_service or not is_reached:
            self._last_resorts.add(contact.id)
            value, directions = value * _OUT_OF_SERVICE_FACTOR, ()
        azimuths_deg = contact.aos_azimuth_deg, contact.los_azimuth_deg
        rise_deg, set_deg = (
            self._skylines[contact.station].limit_deg(np.array(azimuths_deg)).tolist()
        )
        times_s = contact.aos.timestamp(), contact.los.timestamp()
        angles_deg = (azimuths_deg[0], rise_deg), (azimuths_deg[1], set_deg)
        return Slot(
            contact.id,
            contact.norad_id,
            contact.station,
            *times_s,
            value,
            satellite.priority,
            *angles_deg,
            directions,
        )

    def _handovers(self, slots: Sequence[Slot]) -> list[Slot]:
        """The rest of each pass, from the moment at which another station loses the satellite."""
        cuts = (
            self.cut(later, earlier.end_s, later.end_s)
            for later in slots
            for earlier in slots
            if later.start_s <= earlier.end_s < later.end_s and later.station != earlier.station
        )
        return [slot._replace(is_handover=True) for slot in cuts if slot]

    def cut(self, slot: Slot, start_s: float, end_s: float) -> Slot | None:
        """A part of a slot, with its own angles and its share of the value."""
        contact, satellite, _ = self.contacts[slot.id]
        # In the margins of a widened booking the antenna waits at the horizon.
        ends_s = np.clip([start_s, end_s], contact.aos.timestamp(), contact.los.timestamp())
        if margin_s(contact) and ends_s[0] == ends_s[1]:
            return None
        try:
            seen = look(satellite.elements_at(contact.tca), self._stations[slot.station], ends_s)
        except InputError:
            return None
        start_deg, end_deg = zip(
            seen.azimuth_deg.tolist(), seen.elevation_deg.tolist(), strict=True
        )
        value = slot.value * (end_s - start_s) / slot.duration_s
        if satellite.goal.strategy == "longest" and slot.id not in self._last_resorts:
            value = satellite.priority * _RELAY_FACTOR * (end_s - start_s)
        return slot._replace(
            start_s=start_s, end_s=end_s, value=value, start_deg=start_deg, end_deg=end_deg
        )

    def booking(self, slot: Slot, tasks_s: dict[str, float]) -> Booking:
        contact, satellite, transponder = self.contacts[slot.id]
        holds_peak = slot.start_s <= contact.tca.timestamp() <= slot.end_s
        return Booking(
            **contact.model_dump(include={"id", "norad_id", "name", "station"}),
            start=from_unix(slot.start_s),
            end=from_unix(slot.end_s),
            priority=satellite.priority,
            max_elevation_deg=contact.max_elevation_deg
            if holds_peak
            else round(max(slot.start_deg[1], slot.end_deg[1]), 3),
            start_azimuth_deg=slot.start_deg[0],
            end_azimuth_deg=slot.end_deg[0],
            elements=satellite.elements_at(contact.tca),
            transponder=transponder,
            tasks_s={name: round(seconds, 3) for name, seconds in tasks_s.items()},
            aos=contact.aos if margin_s(contact) else None,
            los=contact.los if margin_s(contact) else None,
            is_open_ended=contact.cut_at_end and slot.end_s >= contact.los.timestamp(),
        )


def _against_the_goal(contact: Contact, satellite: Satellite) -> str:
    if not satellite.priority:
        return "its priority is 0"
    if satellite.goal.only_sunlit and contact.sunlit_fraction < 0.99:
        return "in eclipse"
    return "at night" if satellite.goal.only_daytime and not contact.station_daylight else ""


def _worth(contact: Contact, goal: Goal, nearest_km: float) -> float:
    worth = contact.duration_s
    if goal.strategy == "tasks":
        # A small cost, so that no contact is booked which no task needs.
        return -1e-3 * contact.duration_s
    if goal.strategy == "longest":
        worth *= _RELAY_FACTOR
    elif goal.strategy == "quality":
        # In proportion to the power received, and a third less in shadow.
        worth = (
            _BEST_QUALITY
            * (nearest_km / max(contact.min_range_km, 1e-3)) ** 2
            * (2 + contact.sunlit_fraction)
            / 3
        )
    if goal.interval_h:
        place = contact.aos.timestamp() / (goal.interval_h * 3600) % 1
        return worth + _QUOTA_BONUS * (2 - 2 * abs(place - 0.5))
    return worth + (_QUOTA_BONUS if goal.contacts_per_day else 0)
