"""An operator's commands to one station's controller."""

from typing import Literal, Self

from pydantic import Field, model_validator

from groundlink.messages.commands import Command
from groundlink.satellite import Satellite, Transponder


class StationCommand(Command):
    SERVICE = "antenna-controller"
    PER_STATION = True

    station: str


class Stop(StationCommand):
    """Halt the rotator. Nothing moves it again, also after a restart, until `Release`."""

    TYPE = "stop"
    IS_ALWAYS_OBEYED = True


class Release(StationCommand):
    TYPE = "release"


class Engage(StationCommand):
    """Whether the devices are commanded at all. Disengaged, tracking only computes."""

    TYPE = "engage"

    on: bool = True


class Track(StationCommand):
    """Whether bookings are followed."""

    TYPE = "track"

    on: bool = True


class Point(StationCommand):
    """In the rotator's own coordinates. It switches tracking off."""

    TYPE = "point"

    azimuth_deg: float
    elevation_deg: float


class Park(StationCommand):
    """It switches tracking off."""

    TYPE = "park"


class TrackNow(StationCommand):
    """Fly this satellite's current or next pass, ahead of the schedule.

    The number is enough for a satellite that the station has a booking for.
    """

    TYPE = "track-now"

    norad_id: int | None = None
    satellite: Satellite | None = None
    # The satellite is tle-updater's, so its later elements or its removal change the pass.
    follows_updates: bool | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if self.norad_id is None and self.satellite is None:
            raise ValueError("give norad_id or satellite")
        return self


class SetSite(StationCommand):
    """Move the station or change its mask. What is left out stays as it is."""

    TYPE = "set-site"

    latitude_deg: float | None = None
    longitude_deg: float | None = None
    altitude_m: float | None = None
    min_elevation_deg: float | None = None
    horizon_deg: tuple[tuple[float, float], ...] | None = Field(None, max_length=3600)
    # Start again from what the configuration says.
    reset: bool = False


class Tune(StationCommand):
    """What is left out stays as it is. The last four need a pass."""

    TYPE = "tune"

    correction: Literal["both", "downlink", "uplink"] | None = None
    follow_dial: bool | None = None
    locked: bool | None = None
    transponder: Transponder | None = None
    passband_position_hz: float | None = Field(None, ge=-1e9, le=1e9)
    downlink_offset_hz: float | None = Field(None, ge=-1e6, le=1e6)
    uplink_offset_hz: float | None = Field(None, ge=-1e6, le=1e6)
