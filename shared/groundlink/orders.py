"""What operators ask of the scheduler beyond a satellite's standing goal."""

from math import inf
from typing import Literal, Self

from pydantic import Field, model_validator

from groundlink.elements.model import NoradId
from groundlink.model import Model, UtcTime
from groundlink.station import Name, Station


class Closure(Model):
    """A time in which a station is closed, or some of its channels are booked by others."""

    station: Name
    start: UtcTime
    end: UtcTime
    reason: str = Field("", max_length=200)
    channels: int | None = Field(None, ge=1, le=100)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must come after start")
        return self

    def shuts(self, station: Station) -> bool:
        """Whether the closure leaves this station no channel."""
        return self.station == station.name and (self.channels or inf) >= station.channels


class Task(Model):
    """So much link time by a deadline, over as many contacts as it takes."""

    id: Name
    norad_id: NoradId
    direction: Literal["downlink", "uplink"] = "downlink"
    seconds: float | None = Field(None, gt=0, le=1e7)
    megabytes: float | None = Field(None, gt=0, le=1e9)
    rate_mbit_s: float | None = Field(None, ge=1e-6)
    deadline: UtcTime
    # It uses only contacts that begin after these tasks are finished.
    after: tuple[Name, ...] = ()
    priority: float = Field(1.0, gt=0, le=1e6)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.seconds is None) == (self.megabytes is None) or (
            self.megabytes and not self.rate_mbit_s
        ):
            raise ValueError("a task needs seconds, or else megabytes with rate_mbit_s")
        return self

    @property
    def need_s(self) -> float:
        return self.seconds or (self.megabytes or 0) * 8 / (self.rate_mbit_s or 1)
