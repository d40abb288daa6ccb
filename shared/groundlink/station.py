"""A ground station: where it is, what it can see, and what its equipment can do."""

from itertools import combinations
from typing import Annotated, Literal, NamedTuple, Self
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


class Converter(Model):
    """A converter or transverter that is in line for one range of frequencies on the air."""

    range_hz: tuple[float, float]
    # Negative where the radio works above the signal, by the sum of the two.
    lo_hz: float = Field(ge=-1e12, le=1e12)
    link: Literal["both", "downlink", "uplink"] = "both"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low_hz, high_hz = self.range_hz
        if not 0 < low_hz < high_hz <= 1e12:
            raise ValueError("range_hz must be [least, greatest], in Hz on the air")
        if low_hz <= self.lo_hz <= high_hz:
            raise ValueError("lo_hz must lie below range_hz or above it")
        return self


class Conversion(NamedTuple):
    """How a frequency on the air and the radio's own frequency follow from each other."""

    lo_hz: float
    # -1 with the oscillator above the signal, which turns the spectrum round.
    sign: int = 1

    def radio_hz(self, on_air_hz: float) -> float:
        return self.sign * (on_air_hz - self.lo_hz)

    def on_air_hz(self, radio_hz: float) -> float:
        return self.lo_hz + self.sign * radio_hz


class Radio(Model):
    """A radio's part in a pass, and the converters between it and the antenna."""

    name: Name = "radio"
    role: Literal["receive", "transmit", "half-duplex", "full-duplex"] = "receive"
    downlink_lo_hz: float = Field(0.0, ge=-1e12, le=1e12)
    uplink_lo_hz: float = Field(0.0, ge=-1e12, le=1e12)
    # Within its range, a converter takes the place of the two oscillators above.
    converters: tuple[Converter, ...] = Field((), max_length=100)

    @field_validator("converters")
    @classmethod
    def _apart(cls, converters: tuple[Converter, ...]) -> tuple[Converter, ...]:
        for first, second in combinations(sorted(converters, key=lambda c: c.range_hz), 2):
            shares_link = {first.link, second.link} != {"downlink", "uplink"}
            if shares_link and second.range_hz[0] < first.range_hz[1]:
                raise ValueError(
                    f"two converters cover {second.range_hz[0] / 1e6:g} MHz. Narrow a range_hz, "
                    'or give one link = "downlink" and the other link = "uplink"'
                )
        return converters

    def conversion(
        self, link: Literal["downlink", "uplink"], nominal_hz: float | None
    ) -> Conversion | None:
        """Return the conversion for a transponder's link, or None if this radio cannot serve it."""
        if not nominal_hz or not (self.receives if link == "downlink" else self.transmits):
            return None
        for converter in self.converters:
            low_hz, high_hz = converter.range_hz
            if converter.link in ("both", link) and low_hz <= nominal_hz <= high_hz:
                return Conversion(converter.lo_hz, -1 if converter.lo_hz > high_hz else 1)
        lo_hz = self.downlink_lo_hz if link == "downlink" else self.uplink_lo_hz
        # These have no range, so a satellite below one is taken to be on another band.
        return Conversion(lo_hz) if nominal_hz > lo_hz else None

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
