"""Everything that travels on the bus."""

from groundlink.messages.commands import Command, RefreshFeeds, Reply, Republish, ResumeFeeds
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
    Telemetry,
)

__all__ = [
    "Alarm",
    "Angles",
    "Aos",
    "Body",
    "Booking",
    "Command",
    "Contacts",
    "ErrorFigures",
    "Heartbeat",
    "LinkStatus",
    "Los",
    "MalformedMessage",
    "Message",
    "PassEvent",
    "PassReport",
    "RadioCurve",
    "RadioTelemetry",
    "RefreshFeeds",
    "Reply",
    "Republish",
    "ResumeFeeds",
    "RotatorTelemetry",
    "SatelliteState",
    "Schedule",
    "State",
    "StationState",
    "Telemetry",
    "Tuning",
    "decode",
]
