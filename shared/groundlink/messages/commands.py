"""Requests to services, and their replies."""

from typing import ClassVar, Literal

from pydantic import Field

from groundlink.elements.model import ElementSet, NoradId
from groundlink.messages.envelope import Body
from groundlink.model import UtcTime
from groundlink.satellite import Strategy, Transponder


class Republish(Body):
    """Asks whoever owns state of these types to send all of it again, and a heartbeat."""

    TYPE = "republish"
    TOPIC = "requests"
    LIFETIME_S = 30.0

    types: tuple[str, ...]
    # Only these keys, each with the least revision that the reader can accept for it.
    least_revisions: dict[str, int] | None = None


class Command(Body):
    """A request to one service's queue. Unless it is a stop, it cannot act after its deadline."""

    SERVICE: ClassVar[str]
    PER_STATION: ClassVar[bool] = False
    # It is safe to obey, so it is obeyed when late, repeated or badly formed. It never expires.
    IS_ALWAYS_OBEYED: ClassVar[bool] = False
    LIFETIME_S = 60.0

    @property
    def queue(self) -> str:
        return command_queue(self.SERVICE, self.subject()[1] if self.PER_STATION else None)


def command_queue(service: str, station: str | None = None) -> str:
    if station is None:
        return f"commands.{service}"
    # To ActiveMQ a dot, comma, star or > in a name is a separator, a list or a wildcard.
    plain = "".join(
        chr(byte)
        if chr(byte).isascii() and (chr(byte).isalnum() or byte in b"-_")
        else f"%{byte:02X}"
        for byte in station.encode()
    )
    return f"commands.{service}.{plain}"


class Reply(Body):
    TYPE = "reply"
    LIFETIME_S = 60.0

    status: Literal["done", "refused"]
    # What was done, or why not.
    text: str = ""
    # With `refused`: the command is in force, but the device has not confirmed it.
    is_unconfirmed: bool = False


class RefreshFeeds(Command):
    """Read every feed now, as far as its provider's rules allow."""

    TYPE = "refresh-feeds"
    SERVICE = "tle-updater"


class AddElements(Command):
    """Offer element sets, as a feed would. Each is valid from its epoch until the next one's."""

    TYPE = "add-elements"
    SERVICE = "tle-updater"

    sets: tuple[ElementSet, ...] = Field(min_length=1)
    # Also follow their satellites. Otherwise a set of one that is not followed is refused.
    follow: bool = False


class WithdrawElements(Command):
    """Stop using an element set, whichever feed brings it again. The previous one comes back."""

    TYPE = "withdraw-elements"
    SERVICE = "tle-updater"

    # Its number, or a name or designator that a feed has brought.
    satellite: str = Field(min_length=1, max_length=200)
    # The set's epoch, to the second. By default the set in use, or with `undo` the last withdrawn.
    epoch: UtcTime | None = None
    # Let a withdrawn set be used again.
    undo: bool = False


class PublishElements(Command):
    """Follow a satellite on a pre-launch or fitted set. Refused if the set would not be used."""

    TYPE = "publish-elements"
    SERVICE = "tle-updater"

    elements: ElementSet
    # What is left out stays as it is.
    priority: float | None = Field(None, ge=0, le=1e6)
    transponders: tuple[Transponder, ...] | None = None


class SlipLaunch(Command):
    """Move every pre-launch set of one launch to a new time of lift-off, later or earlier."""

    TYPE = "slip-launch"
    SERVICE = "tle-updater"

    launch: UtcTime
    # Any satellite on it. It may be left out while only one launch is followed.
    satellite: str | None = Field(None, min_length=1, max_length=200)


class Adopt(Command):
    """A followed satellite has turned out to be this object, which takes its place."""

    TYPE = "adopt"
    SERVICE = "tle-updater"

    # The number or name that it has been followed under.
    satellite: str = Field(min_length=1, max_length=200)
    norad_id: NoradId
    # The object's set, for when no feed has brought it.
    elements: ElementSet | None = None


class Follow(Command):
    """Follow a satellite, or change how. What is left out stays as it is."""

    TYPE = "follow"
    SERVICE = "tle-updater"

    # Its number, or a name or designator that a feed has brought.
    satellite: str = Field(min_length=1, max_length=200)
    priority: float | None = Field(None, ge=0, le=1e6)
    strategy: Strategy | None = None
    # Its own, which come before those of the feeds.
    transponders: tuple[Transponder, ...] | None = None
    # The name, or part of it, of the one to tune.
    transponder: str | None = None


class Unfollow(Command):
    TYPE = "unfollow"
    SERVICE = "tle-updater"

    norad_id: NoradId


class ResumeFeeds(Command):
    """A person has looked at why feeds were halted, and lets them run again."""

    TYPE = "resume-feeds"
    SERVICE = "tle-updater"
