"""Everything that travels on the bus."""

from groundlink.messages.commands import Command, RefreshFeeds, Reply, Republish, ResumeFeeds
from groundlink.messages.control import Engage, Park, Point, Release, Stop, Track, TrackNow, Tune
from groundlink.messages.envelope import Body, MalformedMessage, Message, State, decode
from groundlink.messages.events import Alarm, Aos, ErrorFigures, Los, PassEvent, PassReport
from groundlink.messages.state import (
    Booking,
    Contacts,
    RadioCurve,
    SatelliteState,
    Schedule,
    StationState,
    Tuning,
)
from groundlink.messages.status import (
    Angles,
    Heartbeat,
    LinkStatus,
    RadioTelemetry,
    RotatorTelemetry,
    Switches,
    Telemetry,
    TunerTelemetry,
)

__all__ = [
    "Alarm",
    "Angles",
    "Aos",
    "Body",
    "Booking",
    "Command",
    "Contacts",
    "Engage",
    "ErrorFigures",
    "Heartbeat",
    "LinkStatus",
    "Los",
    "MalformedMessage",
    "Message",
    "Park",
    "PassEvent",
    "PassReport",
    "Point",
    "RadioCurve",
    "RadioTelemetry",
    "RefreshFeeds",
    "Release",
    "Reply",
    "Republish",
    "ResumeFeeds",
    "RotatorTelemetry",
    "SatelliteState",
    "Schedule",
    "State",
    "StationState",
    "Stop",
    "Switches",
    "Telemetry",
    "Track",
    "TrackNow",
    "Tune",
    "TunerTelemetry",
    "Tuning",
    "decode",
]
