"""The [[stations]] sections: a station, and how its controller reaches its devices."""

from typing import Annotated, Literal

from pydantic import Field

from groundlink.model import Model
from groundlink.station import Radio, Rotator, Station

_Port = Annotated[int, Field(ge=1, le=65_535)]
_Cycle = Annotated[float, Field(ge=0.1, le=60)]


class SimulatedLink(Model):
    driver: Literal["simulated"]


class RotctldLink(Model):
    driver: Literal["rotctld"]
    host: str = "127.0.0.1"
    port: _Port = 4533
    timeout_s: float = Field(2.0, ge=0.1, le=60)


class RigctldLink(Model):
    driver: Literal["rigctld"]
    host: str = "127.0.0.1"
    port: _Port = 4532
    timeout_s: float = Field(2.0, ge=0.1, le=60)


RotatorLink = Annotated[SimulatedLink | RotctldLink, Field(discriminator="driver")]
RadioLink = Annotated[SimulatedLink | RigctldLink, Field(discriminator="driver")]


class RotatorConfig(Rotator):
    links: tuple[RotatorLink, ...] = Field(min_length=1)
    cycle_s: _Cycle = 0.5
    tolerance_deg: float = Field(0.5, ge=0, le=45)


class RadioConfig(Radio):
    links: tuple[RadioLink, ...] = Field(min_length=1)
    cycle_s: _Cycle = 0.2


class StationConfig(Station):
    rotator: RotatorConfig | None = None
    radios: tuple[RadioConfig, ...] = ()

    def public(self) -> Station:
        """Without the addresses of its devices, which only the controller may use."""
        return Station.model_validate(self.model_dump())
