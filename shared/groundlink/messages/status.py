"""Expiring messages about this moment."""

from typing import Literal

from pydantic import Field

from groundlink.messages.envelope import Body
from groundlink.messages.events import Alarm
from groundlink.messages.state import Booking, Interlock
from groundlink.model import Model, UtcTime
from groundlink.orders import Closure
from groundlink.satellite import Transponder


class Angles(Model):
    azimuth_deg: float
    elevation_deg: float


class RotatorTelemetry(Model):
    """In the rotator's own coordinates. `error_deg` is from where it points to the satellite."""

    commanded: Angles | None = None
    actual: Angles | None = None
    error_deg: float | None = None
    # Where the plan has it now, also while it is disengaged.
    planned: Angles | None = None
    # The whole plan, roughly, as azimuths and elevations.
    path_deg: tuple[tuple[float, float], ...] = ()
    strategy: str | None = None
    lead_s: float | None = None
    # The rotator cannot be read, so `actual` is reckoned from its commands and speeds.
    is_dead_reckoned: bool = False
    # It is being moved with its controller's own buttons, and gets no command meanwhile.
    is_moved_by_hand: bool = False


class RadioTelemetry(Model):
    radio: str
    commanded_downlink_hz: int | None = None
    actual_downlink_hz: int | None = None
    commanded_uplink_hz: int | None = None
    actual_uplink_hz: int | None = None
    keyed: bool | None = None
    # The dial less what it should read, during a pass.
    downlink_error_hz: float | None = None
    uplink_error_hz: float | None = None


class TunerTelemetry(Model):
    correction: Literal["both", "downlink", "uplink"] = "both"
    follow_dial: bool = True
    locked: bool = True
    # At the satellite's downlink, from the centre of the passband.
    passband_position_hz: float = 0.0
    downlink_offset_hz: float = 0.0
    uplink_offset_hz: float = 0.0


class Switches(Model):
    engaged: bool = True
    tracking: bool = True
    # Why the rotator is stopped; empty while it is not.
    stopped: str = ""


class Telemetry(Body):
    TYPE = "telemetry"
    TOPIC = "telemetry"
    LIFETIME_S = 10.0

    station: str
    phase: Literal["idle", "preparing", "tracking"]
    booking_id: str | None = None
    norad_id: int | None = None
    satellite: Angles | None = None
    # The one that the radios follow in this pass.
    transponder: Transponder | None = None
    rotator: RotatorTelemetry | None = None
    radios: tuple[RadioTelemetry, ...] = ()
    tuner: TunerTelemetry | None = None
    switches: Switches = Switches()
    # The pass that an operator has asked for ahead of the schedule, until it is over.
    requested: Booking | None = None
    # A halt is due and has not reached the rotator, which may still be turning.
    is_halt_unconfirmed: bool = False
    # The closure that holds the antenna still now.
    closure: Closure | None = None


class LinkStatus(Model):
    """`off` is a link that is not in use; `failed` is one that was tried and did not work."""

    station: str
    device: str
    link: str
    state: Literal["up", "off", "failed"]
    detail: str = ""


class StationStatus(Model):
    """What the scheduler must know of a station, and can learn only from its controller."""

    station: str
    # Why it cannot track a pass now; empty if it can.
    out_of_service: str = ""
    interlock: Interlock = Interlock()
    # The scheduled bookings that are under way or being prepared.
    bookings: tuple[Booking, ...] = ()
    # The closures in the controller's own configuration, and those that it keeps from commands.
    configured_closures: tuple[Closure, ...] = ()
    sent_closures: tuple[Closure, ...] = ()


class Digest(Model):
    """The keys and revisions of one owner's state, by which readers find what they have lost."""

    type: str
    # The service's name, or more than that if several owners share the type.
    owner: str
    # By key. Revision 0 stands for a key that another replica publishes.
    revisions: dict[str, int] = Field(default_factory=dict)
    # Keys that exist, though the owner has no value for them yet.
    awaited: tuple[str, ...] = ()
    # The owner has heard everything, so its keys that are not listed here are gone.
    is_complete: bool = False
    # Keys that are gone, whoever owned them.
    retired: tuple[str, ...] = ()


class Heartbeat(Body):
    TYPE = "heartbeat"
    TOPIC = "heartbeats"
    LIFETIME_S = 30.0

    service: str
    instance: str
    host: str
    version: str
    # In real time.
    started: UtcTime
    period_s: float
    clock_speed: float
    stations: tuple[str, ...] = ()
    links: tuple[LinkStatus, ...] = ()
    alarm_count: int = 0
    # The most pressing ones, so that a late listener knows of them too.
    alarms: tuple[Alarm, ...] = ()
    # The keys of the active alarms for which `alarms` has no room.
    more_alarm_keys: tuple[str, ...] = ()
    station_statuses: tuple[StationStatus, ...] = ()
    # Only some heartbeats carry them.
    digests: tuple[Digest, ...] = ()
