"""Things that happened. Each is delivered at least once, always with the same id."""

from typing import Literal

from groundlink.messages.envelope import Body
from groundlink.model import Model, UtcTime


class PassEvent(Body):
    TOPIC = "events"

    booking_id: str
    norad_id: int
    name: str
    station: str


class Aos(PassEvent):
    TYPE = "aos"

    # The booking's start, or later if the controller came to it in mid-pass.
    at: UtcTime


class Los(PassEvent):
    TYPE = "los"

    at: UtcTime


class ErrorFigures(Model):
    """How far what was read back from one device lay from the truth."""

    device: str
    quantity: Literal["pointing", "downlink", "uplink"]
    unit: Literal["deg", "Hz"]
    samples: int
    rms: float | None
    max: float | None
    # The time for which the device answered, and a rotator had the satellite in its beam.
    on_target_s: float


class PassReport(PassEvent):
    TYPE = "pass-report"

    start: UtcTime
    end: UtcTime
    outcome: Literal["done", "partial", "missed", "cancelled"]
    reason: str = ""
    # The time for which a controller was flying the booking.
    flown_s: float
    errors: tuple[ErrorFigures, ...] = ()


class Alarm(Body):
    """Sent when a condition that needs a person begins, and with `active` off when it ends."""

    TYPE = "alarm"
    TOPIC = "events"

    key: str
    text: str
    severity: Literal["warning", "error"] = "warning"
    active: bool = True
    norad_id: int | None = None
    station: str | None = None
    # It tells of something that happened, so it has no end: it stands until it is acknowledged.
    is_momentary: bool = False
