"""A satellite: its orbit, its radio links and how much it matters."""

from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from groundlink.elements.model import ElementSet, NoradId
from groundlink.elements.validity import valid_index
from groundlink.model import Model
from groundlink.transponder_choice import find_transponder

FrequencyHz = Annotated[float, Field(ge=100_000, le=1e12)]
Strategy = Literal["time", "longest", "quality", "tasks"]
_Mode = Annotated[str, Field(pattern=r"^[A-Za-z0-9-]{1,12}$")]


class Transponder(Model):
    """Frequencies are those at the satellite; for a linear transponder, its passband's centre.

    Modes are Hamlib's names: FM, USB, CW, ...
    """

    name: str = ""
    downlink_hz: FrequencyHz | None = None
    uplink_hz: FrequencyHz | None = None
    downlink_mode: _Mode | None = None
    uplink_mode: _Mode | None = None
    # Above zero for a linear transponder.
    passband_hz: float = Field(0.0, ge=0, le=1e10)
    inverting: bool = False
    tone_hz: float | None = Field(None, ge=30, le=300)
    downlink_loss_db: float = 0.0
    uplink_loss_db: float = 0.0
    # SatNOGS's uuid, which outlasts changes to the name and the frequencies.
    id: str = Field("", exclude_if=lambda text: not text)
    # The name that it was listed under, if others share that and `name` has been made longer.
    shared_name: str | None = Field(None, exclude_if=lambda name: name is None)

    @model_validator(mode="after")
    def _has_a_link(self) -> Self:
        if self.downlink_hz is None and self.uplink_hz is None:
            raise ValueError("a transponder needs downlink_hz, uplink_hz or both")
        return self

    @property
    def listed_name(self) -> str:
        """The name that its feed or the configuration gives it, which others may share."""
        return self.name if self.shared_name is None else self.shared_name


class Goal(Model):
    """What the scheduler should seek for a satellite."""

    strategy: Strategy = "time"
    contacts_per_day: int | None = Field(None, ge=1, le=1000)
    interval_h: float | None = Field(None, ge=0.1, le=24 * 14)
    only_sunlit: bool = False
    only_daytime: bool = False
    # Several stations may listen at once.
    simultaneous: bool = False


class Satellite(Model):
    # The set that is valid now.
    elements: ElementSet
    # The first transponder is the one that passes are tuned for.
    transponders: tuple[Transponder, ...] = ()
    priority: float = Field(1.0, ge=0, le=1e6)
    goal: Goal = Goal()
    # The numbers that it was followed under before it was identified. Their bookings are its own.
    formerly: tuple[NoradId, ...] = ()
    # The sets that take over from `elements`, each at its epoch, in order of epoch.
    later_elements: tuple[ElementSet, ...] = Field((), exclude_if=lambda sets: not sets)

    @model_validator(mode="after")
    def _later_elements_follow(self) -> Self:
        for before, after in pairwise(self.element_sets):
            if after.norad_id != before.norad_id or after.epoch <= before.epoch:
                raise ValueError("later_elements must be this satellite's, with rising epochs")
        return self

    @property
    def element_sets(self) -> tuple[ElementSet, ...]:
        """The set that is valid now, and then the later ones."""
        return (self.elements, *self.later_elements)

    def elements_at(self, time: datetime) -> ElementSet:
        """Return the set that is valid at a time. At a contact's TCA, the contact came from it."""
        sets = self.element_sets
        return sets[valid_index(sets, time)]

    @property
    def norad_id(self) -> int:
        return self.elements.norad_id

    @property
    def transponder(self) -> Transponder | None:
        return self.transponders[0] if self.transponders else None

    def find_transponder(self, name: str) -> Transponder | None:
        """Return the transponder with this name, part of a name, id or frequency, in any case."""
        return find_transponder(self.transponders, name)
