"""Passes as columns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Self

import numpy as np

from groundlink.elements.model import ElementSet
from groundlink.orbit.vectors import Bools, Floats, Ints
from groundlink.station import Station
from groundlink.times import iso


@dataclass(frozen=True)
class Failure:
    """A satellite that SGP4 cannot follow from `time` on. Its passes before then are kept."""

    elements: ElementSet
    time: datetime
    cause: str

    def __str__(self) -> str:
        name = f" ({self.elements.name})" if self.elements.name else ""
        number = self.elements.norad_id
        return f"satellite {number}{name} cannot be propagated to {iso(self.time)}: {self.cause}"


@dataclass(frozen=True)
class PassColumns:
    """Item i of each array belongs to pass i. Times are Unix seconds."""

    satellite: Ints
    station: Ints
    aos_s: Floats
    tca_s: Floats
    los_s: Floats
    max_elevation_deg: Floats
    aos_azimuth_deg: Floats
    los_azimuth_deg: Floats
    cut_at_start: Bools
    cut_at_end: Bools

    def __len__(self) -> int:
        return len(self.satellite)

    def take(self, index: Ints | slice) -> "PassColumns":
        return PassColumns(*(getattr(self, field.name)[index] for field in fields(PassColumns)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> "PassColumns":
        kinds = [np.intp] * 2 + [np.float64] * 6 + [np.bool_] * 2
        return PassColumns(
            *(
                np.concatenate([np.zeros(0, kind), *(getattr(part, field.name) for part in parts)])
                for field, kind in zip(fields(PassColumns), kinds, strict=True)
            )
        )


@dataclass(frozen=True)
class Passes(PassColumns):
    """`satellite` indexes `sets`, and `station` indexes `stations`.

    Each satellite's passes stand together, ordered by station and time.
    """

    sets: Sequence[ElementSet]
    stations: Sequence[Station]
    failures: list[Failure]
