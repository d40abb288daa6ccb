"""A ground station: where it is, what it can see, and what its equipment can do."""

from typing import Annotated, Literal, Self
from unicodedata import category

from pydantic import AfterValidator, Field, field_validator, model_validator

from groundlink.model import Model


def _printable(name: str) -> str:
    if name != name.strip() or any(category(c) in ("Cc", "Cs", "Zl", "Zp") for c in name):
        raise ValueError("must have no control characters, and no spaces at its ends")
    return name


Name = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_printable)]
_Elevation = Annotated[float, Field(ge=-90, lt=90)]
_Bearing = Annotated[float, Field(ge=0, le=360)]
_Offset = Annotated[float, Field(ge=-180, le=180)]
_Speed = Annotated[float, Field(ge=0.01, le=360)]


class KeepOut(Model):
    """The antenna may not point lower than this, clockwise between two compass bearings."""

    azimuth_deg: tuple[_Bearing, _Bearing] = (0.0, 360.0)
    min_elevation_deg: float = Field(ge=-90, le=85)


class Rotator(Model):
    """A rotator's mechanics, in its own coordinates."""

    azimuth_range_deg: tuple[float, float] = (0.0, 360.0)
    elevation_range_deg: tuple[float, float] = (0.0, 90.0)
    azimuth_speed_deg_s: _Speed = 6.0
    elevation_speed_deg_s: _Speed = 2.7
    beamwidth_deg: float = Field(10.0, gt=0, le=360)
    # Added to the true direction to give the rotator's own reading.
    azimuth_offset_deg: _Offset = 0.0
    elevation_offset_deg: float = Field(0.0, ge=-45, le=45)
    keep_out: tuple[KeepOut, ...] = ()
    park_deg: tuple[float, float] | None = None
    lead_time_s: float = Field(120.0, ge=0, le=3600)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        (az_low, az_high), (el_low, el_high) = self.azimuth_range_deg, self.elevation_range_deg
        if not -720 <= az_low < az_high <= 720:
            fixed = ". An antenna that does not turn is a fixed_antenna" * (az_low == az_high)
            raise ValueError(
                f"azimuth_range_deg must be [least, greatest], within -720 to 720{fixed}"
            )
        if not -90 <= el_low <= el_high <= 180:
            raise ValueError("elevation_range_deg must be [least, greatest], within -90 to 180")
        if self.park_deg and self.clamp(*self.park_deg) != self.park_deg:
            raise ValueError("park_deg must lie within azimuth_range_deg and elevation_range_deg")
        for zone in self.keep_out:
            if zone.min_elevation_deg + self.elevation_offset_deg + 1 > el_high or el_low > 90:
                raise ValueError("keep_out is higher than it can climb. Narrow azimuth_range_deg")
        return self

    @property
    def is_azimuth_only(self) -> bool:
        return self.elevation_range_deg[0] == self.elevation_range_deg[1]

    def clamp(self, azimuth_deg: float, elevation_deg: float) -> tuple[float, float]:
        """The nearest position within the limits."""
        (az_low, az_high), (el_low, el_high) = self.azimuth_range_deg, self.elevation_range_deg
        return min(max(azimuth_deg, az_low), az_high), min(max(elevation_deg, el_low), el_high)


class Radio(Model):
    """A radio's part in a pass. It is tuned to the frequency on the air less the oscillator."""

    name: Name = "radio"
    role: Literal["receive", "transmit", "half-duplex", "full-duplex"] = "receive"
    downlink_lo_hz: float = Field(0.0, ge=-1e12, le=1e12)
    uplink_lo_hz: float = Field(0.0, ge=-1e12, le=1e12)

    @property
    def receives(self) -> bool:
        return self.role != "transmit"

    @property
    def transmits(self) -> bool:
        return self.role != "receive"


class Station(Model):
    name: Name = "site"
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: float = Field(ge=-180, le=360)
    altitude_m: float = Field(0.0, ge=-500, le=50_000)
    min_elevation_deg: _Elevation = 0.0
    # (azimuth, elevation) corners of the skyline, joined by straight lines.
    horizon_deg: tuple[tuple[_Bearing, _Elevation], ...] = Field((), max_length=3600)
    refraction: bool = False
    # None at all means any. Unless it is given, it transmits in the bands that it receives in.
    bands: tuple[str, ...] = ()
    uplink_bands: tuple[str, ...] | None = None
    channels: int = Field(1, ge=1, le=100)
    downlink_loss_db: float = 0.0
    uplink_loss_db: float = 0.0
    rotator: Rotator | None = None
    radios: tuple[Radio, ...] = ()

    @model_validator(mode="after")
    def _one_antenna_one_satellite(self) -> Self:
        if self.channels > 1 and (self.rotator or self.radios):
            raise ValueError("devices follow one satellite at a time. Make each antenna a station")
        return self

    @field_validator("radios")
    @classmethod
    def _distinct(cls, radios: tuple[Radio, ...]) -> tuple[Radio, ...]:
        if len({radio.name for radio in radios}) < len(radios):
            raise ValueError("each radio of a station needs its own name")
        return radios
