"""The [[stations]] sections: a station, and how its controller reaches its devices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from groundlink.config.fixed_antenna import FixedAntenna
from groundlink.model import Model
from groundlink.station import Radio, Rotator, Station

_Port = Annotated[int, Field(ge=1, le=65_535)]
_Timeout = Annotated[float, Field(ge=0.05, le=60)]
_Baud = Annotated[int, Field(ge=150, le=1_000_000)]
AzimuthScale = Literal["plain", "from-south", "compass", "signed"]


class SimulatedLink(Model):
    driver: Literal["simulated"]


class RotctldLink(Model):
    driver: Literal["rotctld"]
    host: str = "127.0.0.1"
    port: _Port = 4533
    azimuth_scale: AzimuthScale = "plain"
    timeout_s: _Timeout = 2.0


class RigctldLink(Model):
    driver: Literal["rigctld"]
    host: str = "127.0.0.1"
    port: _Port = 4532
    timeout_s: _Timeout = 2.0


class SdrLink(Model):
    """gqrx and SDR++ speak a small part of rigctld's protocol."""

    driver: Literal["gqrx", "sdrpp"]
    host: str = "127.0.0.1"
    port: _Port | None = None
    timeout_s: _Timeout = 2.0

    @property
    def tcp_port(self) -> int:
        return self.port or (7356 if self.driver == "gqrx" else 4532)


class SerialRotatorLink(Model):
    # A device, or a pyserial URL such as socket://host:4001.
    port: str = Field(min_length=1)
    baud: _Baud = 9600
    azimuth_scale: AzimuthScale = "plain"
    timeout_s: _Timeout = 1.0


class Gs232Link(SerialRotatorLink):
    driver: Literal["gs232"]


class EasyCommLink(SerialRotatorLink):
    driver: Literal["easycomm"]
    baud: _Baud = 19_200


class Rot2ProgLink(SerialRotatorLink):
    driver: Literal["rot2prog"]
    baud: _Baud = 600
    timeout_s: _Timeout = 1.5


class CivLink(Model):
    driver: Literal["civ"]
    port: str = Field(min_length=1)
    model: Literal["IC-9700", "IC-9100", "IC-910"]
    baud: _Baud = 19_200
    # By default the model's own.
    address: int | None = Field(None, ge=1, le=0xDF)
    timeout_s: _Timeout = 0.5


RotatorLink = Annotated[
    SimulatedLink | RotctldLink | Gs232Link | EasyCommLink | Rot2ProgLink,
    Field(discriminator="driver"),
]
RadioLink = Annotated[
    SimulatedLink | RigctldLink | SdrLink | CivLink, Field(discriminator="driver")
]

_GS232_AZIMUTHS_DEG = {"plain": (0, 450), "from-south": (-180, 270), "compass": (-720, 720)}


class RotatorConfig(Rotator):
    links: tuple[RotatorLink, ...] = Field(min_length=1)
    cycle_s: float = Field(0.5, ge=0.1, le=60)
    tolerance_deg: float = Field(0.5, ge=0, le=45)
    stall_s: float = Field(10.0, ge=1, le=600)
    # The largest move that the controller ignores. Unset, it may be anything up to 10°.
    dead_band_deg: float | None = Field(None, ge=0, le=45)
    # Off, the position is never asked for, and is reckoned from the commands and speeds.
    readback: bool = True

    @model_validator(mode="after")
    def _within_the_protocol(self) -> Self:
        for link in self.links:
            if link.driver == "rot2prog" and not (
                self.readback
                and self.azimuth_range_deg[0] >= -360
                and self.azimuth_range_deg[1] < 640
            ):
                raise ValueError("Rot2Prog needs readback, and has azimuths of -360 to 639")
            if link.driver == "gs232":
                if link.azimuth_scale == "signed":
                    raise ValueError("GS-232 has no negative numbers. Choose another azimuth_scale")
                (low, high), (least, most) = (
                    self.azimuth_range_deg,
                    _GS232_AZIMUTHS_DEG[link.azimuth_scale],
                )
                if low < least or high > most or self.elevation_range_deg[0] < 0:
                    raise ValueError(
                        f"GS-232 with the {link.azimuth_scale} scale has azimuths of {least} to "
                        f"{most}, and no negative elevation. Change the ranges or azimuth_scale"
                    )
        return self


class RadioConfig(Radio):
    links: tuple[RadioLink, ...] = Field(min_length=1)
    cycle_s: float = Field(0.2, ge=0.02, le=60)
    step_hz: int = Field(1, ge=1, le=100_000)
    # Whether a half-duplex radio keeps its uplink on a second VFO.
    split: bool = True
    record: bool = False
    record_above_deg: float = Field(-90.0, ge=-90, lt=90)

    @model_validator(mode="after")
    def _sdr_only_receives(self) -> Self:
        sdrs = [link for link in self.links if isinstance(link, SdrLink)]
        if sdrs and self.transmits:
            raise ValueError('gqrx and SDR++ cannot transmit. Set role = "receive"')
        if self.record and not sdrs:
            raise ValueError("only gqrx and SDR++ can record. Use their driver, or remove record")
        return self


class TuningConfig(Model):
    correction: Literal["both", "downlink", "uplink"] = "both"
    follow_dial: bool = True
    locked: bool = True


class StationConfig(Station):
    rotator: RotatorConfig | None = None
    radios: tuple[RadioConfig, ...] = ()
    tuning: TuningConfig = TuningConfig()
    # An operator's switch overrides it until it is edited.
    engaged: bool = True
    fixed_antenna: FixedAntenna | None = None

    @model_validator(mode="after")
    def _mask_by_the_beam(self) -> Self:
        if self.fixed_antenna:
            if self.rotator:
                raise ValueError("a station has a rotator or a fixed_antenna. Remove one")
            # The model is frozen, and this is its last step of construction.
            object.__setattr__(self, "horizon_deg", self.fixed_antenna.mask_deg(self.horizon_deg))
        return self

    def public(self) -> Station:
        """Without the addresses of its devices, which only the controller may use."""
        return Station.model_validate(self.model_dump())
