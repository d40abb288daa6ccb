"""State messages: each is the whole current value for one satellite, station or booking."""

from datetime import datetime, timedelta
from typing import Self

from pydantic import Field, model_validator

from groundlink.elements.model import ElementSet
from groundlink.messages.envelope import State
from groundlink.model import Model, UtcTime
from groundlink.orders import Closure
from groundlink.passes.contact import Contact
from groundlink.passes.finder import MAX_WINDOW_DAYS
from groundlink.satellite import Satellite, Transponder
from groundlink.station import Station


class _OfSatellite(State):
    satellite: Satellite

    @property
    def key(self) -> str:
        return str(self.satellite.norad_id)

    def subject(self) -> tuple[int | None, str | None]:
        return self.satellite.norad_id, None


class _OfStation(State):
    station: Station

    @property
    def key(self) -> str:
        return self.station.name

    def subject(self) -> tuple[int | None, str | None]:
        return None, self.station.name


class SatelliteState(_OfSatellite):
    TYPE = "satellite"
    TOPIC = "satellites"


class StationState(_OfStation):
    TYPE = "station"
    TOPIC = "stations"


class Contacts(_OfSatellite):
    """A satellite's coming contacts at every station, in order of AOS."""

    TYPE = "contacts"
    TOPIC = "contacts"

    contacts: tuple[Contact, ...]
    # The stations and the time that were searched. Of any other, the message says nothing.
    stations: tuple[str, ...] | None = None
    window: tuple[UtcTime, UtcTime] | None = None

    def covers(self, station: str, time: datetime) -> bool:
        """Whether the search is known to have included a station at a time."""
        start, end = self.window or (time, time)
        return station in (self.stations or ()) and start <= time < end


class Booking(Model):
    """All that is needed to track one contact. Its id is the contact's, unless it continues one."""

    id: str
    norad_id: int
    name: str
    station: str
    start: UtcTime
    end: UtcTime
    priority: float
    max_elevation_deg: float
    start_azimuth_deg: float
    end_azimuth_deg: float
    elements: ElementSet
    transponder: Transponder | None = None
    # The seconds of it that are meant for each task.
    tasks_s: dict[str, float] = Field(default_factory=dict)
    # The predicted rise and set, if the booking is widened because they are uncertain.
    aos: UtcTime | None = None
    los: UtcTime | None = None
    # It ends only because the planning horizon does, so another booking will continue it.
    is_open_ended: bool = False
    # The id of the contact, if this booking continues an earlier one of the same contact.
    continues: str | None = None

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if not timedelta(0) < self.end - self.start <= timedelta(days=MAX_WINDOW_DAYS):
            raise ValueError(f"end must come after start, by at most {MAX_WINDOW_DAYS} days")
        return self

    @property
    def duration_s(self) -> float:
        return (self.end - self.start).total_seconds()

    @property
    def contact_id(self) -> str:
        return self.continues or self.id

    def overlaps(self, other: "Booking") -> bool:
        return self.start < other.end and other.start < self.end


class Interlock(Model):
    """The stop and the disengagement that hold a station's antenna still.

    Each has a revision that rises when it changes, so the newest of several copies can be told.
    """

    # Why the rotator is stopped; empty while it is not.
    stopped: str = ""
    stop_revision: int = 0
    # An operator has disengaged the station.
    is_disengaged: bool = False
    engage_revision: int = 0

    def merged(self, other: "Interlock") -> "Interlock":
        """The newer stop and the newer disengagement of the two. Of equals, the one that holds."""
        stop = max(self, other, key=lambda copy: (copy.stop_revision, bool(copy.stopped)))
        engage = max(self, other, key=lambda copy: (copy.engage_revision, copy.is_disengaged))
        return stop.model_copy(
            update=engage.model_dump(include={"is_disengaged", "engage_revision"})
        )


class Schedule(_OfStation):
    """A station's bookings, in order of start."""

    TYPE = "schedule"
    TOPIC = "schedule"

    bookings: tuple[Booking, ...]
    # Why each of the station's other coming contacts is not booked, by contact id.
    left_out: dict[str, str] = Field(default_factory=dict)
    # The ids of its contacts that an operator has pinned.
    pinned: tuple[str, ...] = ()
    closures: tuple[Closure, ...] = ()
    # The closures that came as commands. A controller keeps them until they are listed as lifted.
    sent_closures: tuple[Closure, ...] = ()
    lifted_closures: tuple[Closure, ...] = ()
    # The newest that the station has reported, for a controller that has lost its store.
    interlock: Interlock | None = None
    # The end of the last booking that the station has reported on, for the same purpose.
    reported_until: UtcTime | None = None
    # The scheduler has not yet heard everything. A controller then keeps the bookings that it
    # holds, except those of the contacts and satellites that are listed as withdrawn.
    is_provisional: bool = False
    withdrawn_contacts: tuple[str, ...] = ()
    withdrawn_satellites: tuple[int, ...] = ()


class Plan(State):
    """How good the whole network's schedule is, and what became of requests and bookings."""

    TYPE = "plan"
    TOPIC = "schedule"

    value: float
    bound: float
    gap: float
    unmet: tuple[str, ...] = ()
    tasks_done_s: dict[str, float] = Field(default_factory=dict)
    # Done, partial, missed or cancelled, for the latest bookings that have ended.
    outcomes: dict[str, str] = Field(default_factory=dict)

    @property
    def key(self) -> str:
        return "network"


class RadioCurve(Model):
    """What one radio's dial must read at each step. A link that it does not serve is empty."""

    radio: str
    downlink_hz: tuple[int, ...] = ()
    uplink_hz: tuple[int, ...] = ()


class Tuning(State):
    """A booking's whole frequency curve: point i is at `start` + i * `step_s`."""

    TYPE = "tuning"
    TOPIC = "tuning"

    booking_id: str
    norad_id: int
    station: str
    start: UtcTime
    end: UtcTime
    step_s: float = Field(gt=0)
    # The source of the modes and the tone.
    transponder: Transponder
    radios: tuple[RadioCurve, ...]
    # A hash of the booking and station that it was computed for, which shows when it is outdated.
    inputs: str = ""

    @property
    def key(self) -> str:
        return self.booking_id


def booking_for(contact: Contact, satellite: Satellite) -> Booking:
    return Booking(
        id=contact.id,
        norad_id=contact.norad_id,
        name=contact.name,
        station=contact.station,
        start=contact.aos,
        end=contact.los,
        priority=satellite.priority,
        max_elevation_deg=contact.max_elevation_deg,
        start_azimuth_deg=contact.aos_azimuth_deg,
        end_azimuth_deg=contact.los_azimuth_deg,
        elements=satellite.elements_at(contact.tca),
        transponder=satellite.transponder,
    )
