"""The whole configuration, and its small sections."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from groundlink.bands import is_heard
from groundlink.clock import Clock, SimulatedClock
from groundlink.config.attitude import AttitudeConfig
from groundlink.config.broker import BrokerConfig
from groundlink.config.console import ConsoleConfig
from groundlink.config.devices import StationConfig
from groundlink.config.feeds import Feed
from groundlink.config.values import LocalPath
from groundlink.elements.model import ElementSet, NoradId
from groundlink.model import Model, UtcTime
from groundlink.orders import Closure, Task
from groundlink.satellite import Goal, Satellite, Transponder
from groundlink.transponder_choice import as_listed, find_transponder, with_distinct_names

_PREFIX = r"^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*$"


class ClockConfig(Model):
    """A simulated clock, for rehearsals."""

    start: UtcTime
    speed: float = Field(1.0, gt=0, le=100_000)
    anchor: UtcTime | None = None


class MonitoringConfig(Model):
    host: str = "127.0.0.1"
    # Unset, each service has its own default. 0 takes any free port.
    port: int | None = Field(None, ge=0, le=65_535)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    heartbeat_s: float = Field(5.0, ge=0.1, le=600)


class ElementsConfig(Model):
    stale_after_days: float = Field(7.0, gt=0)
    # Unset: follow the [[satellites]] if there are any, and else everything in the feeds.
    follow_all: bool | None = None


class SchedulingConfig(Model):
    horizon_h: float = Field(24.0, ge=1, le=24 * 14)
    setup_s: float = Field(30.0, ge=0, le=3600)
    # Unset, only whole passes are booked.
    trim_to_s: float | None = Field(None, ge=1, le=86_400)
    time_limit_s: float = Field(10.0, ge=0, le=3600)
    silent_after_s: float = Field(300.0, ge=1)
    closures: tuple[Closure, ...] = ()
    tasks: tuple[Task, ...] = ()


class CalculatorConfig(Model):
    # Several contact-calculators then share the satellites.
    replicas: bool = False


class HummingbirdConfig(Model):
    prefix: str = Field("hbird", pattern=_PREFIX)
    # Hummingbird's id for each satellite and station. By default ours is used.
    satellite_ids: dict[NoradId, str] = Field(default_factory=dict)
    station_ids: dict[str, str] = Field(default_factory=dict)


class RadarConfig(Model):
    norad_id: NoradId
    spacecraft: LocalPath
    # The stations that can receive its images; by default any at which it is booked.
    stations: tuple[str, ...] = ()


class ImagingConfig(Model):
    horizon_h: float = Field(24.0, ge=1, le=24 * 14)
    firm_s: float = Field(1800.0, ge=0, le=7 * 86_400)
    time_limit_s: float = Field(20.0, ge=0, le=3600)
    satellites: tuple[RadarConfig, ...] = ()

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.firm_s >= self.horizon_h * 3600:
            raise ValueError("firm_s covers the whole horizon. Shorten it, or raise horizon_h")
        return self


class SatelliteConfig(Model):
    norad_id: NoradId
    name: str = Field("", max_length=200)
    priority: float = Field(1.0, ge=0, le=1e6)
    goal: Goal = Goal()
    transponders: tuple[Transponder, ...] = ()
    # The name, part of the name, id or frequency of the one to tune. By default the first.
    transponder: str = ""


class Config(Model):
    data_dir: LocalPath = Field(Path("groundlink-data"), validate_default=True)
    topic_prefix: str = Field("groundlink", pattern=_PREFIX)
    broker: BrokerConfig | None = None
    clock: ClockConfig | None = None
    monitoring: MonitoringConfig = MonitoringConfig()
    console: ConsoleConfig = ConsoleConfig()
    elements: ElementsConfig = ElementsConfig()
    scheduling: SchedulingConfig = SchedulingConfig()
    calculator: CalculatorConfig = CalculatorConfig()
    hummingbird: HummingbirdConfig | None = None
    imaging: ImagingConfig = ImagingConfig()
    attitude: AttitudeConfig = AttitudeConfig()
    feeds: tuple[Feed, ...] = ()
    satellites: tuple[SatelliteConfig, ...] = ()
    stations: tuple[StationConfig, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for section, keys in (
            ("stations", [station.name for station in self.stations]),
            ("satellites", [str(satellite.norad_id) for satellite in self.satellites]),
            ("imaging.satellites", [str(one.norad_id) for one in self.imaging.satellites]),
            ("attitude.satellites", [str(one.norad_id) for one in self.attitude.satellites]),
            ("scheduling.tasks", [task.id for task in self.scheduling.tasks]),
        ):
            for key, count in Counter(keys).items():
                if count > 1:
                    raise ValueError(f"{section}: {key} is listed {count} times. Keep one")
        if self.broker and self.clock and not self.clock.anchor:
            raise ValueError(
                "clock.anchor is missing, so each process would keep its own time. "
                "Set it to the real time at which the clock reads clock.start"
            )
        return self

    def make_clock(self) -> Clock:
        clock = self.clock
        return SimulatedClock(clock.start, clock.speed, clock.anchor) if clock else Clock()

    @property
    def follows_all(self) -> bool:
        return not self.satellites if self.elements.follow_all is None else self.elements.follow_all

    def satellite(
        self,
        elements: ElementSet,
        from_feeds: Sequence[Transponder] = (),
        later_elements: Sequence[ElementSet] = (),
        chosen: Transponder | None = None,
    ) -> Satellite:
        """Return the satellite of these elements, with whatever [[satellites]] says of it.

        The chosen transponder comes first, then the satellite's own, then those from feeds that a
        configured station can hear, and then the rest. `chosen` is the one that the entry's
        `transponder` stands for, if the caller knows that already.
        """
        listed = next((one for one in self.satellites if one.norad_id == elements.norad_id), None)
        heard_first = sorted(from_feeds, key=lambda link: not self._is_heard(link))
        if listed is None:
            return Satellite(
                elements=elements,
                transponders=tuple(with_distinct_names((), heard_first)),
                later_elements=tuple(later_elements),
            )
        named, *later = (
            given.model_copy(update={"name": listed.name or given.name})
            for given in (elements, *later_elements)
        )
        transponders = with_distinct_names(listed.transponders, heard_first)
        if listed.transponder and not chosen:
            chosen = find_transponder(transponders, listed.transponder)
        if chosen:
            first = as_listed(chosen)
            transponders.sort(key=lambda transponder: as_listed(transponder) != first)
        return Satellite(
            elements=named,
            priority=listed.priority,
            goal=listed.goal,
            transponders=tuple(transponders),
            later_elements=tuple(later),
        )

    def _is_heard(self, transponder: Transponder) -> bool:
        return any(is_heard(transponder, station) for station in self.stations)
