"""What the commands on passes share: which satellites, from where, and when."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from groundlink.cli.inputs import blaming, load_elements, option_time, select, warn_all
from groundlink.cli.output import warn
from groundlink.elements import ElementSet
from groundlink.elements.validity import valid_from
from groundlink.errors import InputError, quoted, suggest
from groundlink.files.csv_text import name_key
from groundlink.files.source import Source
from groundlink.passes import Passes
from groundlink.passes.finder import check_window
from groundlink.passes.segments import find_segmented_passes
from groundlink.satellite import Transponder
from groundlink.sites import checked_station, parse_horizon, parse_site, read_stations
from groundlink.station import Station

if TYPE_CHECKING:
    from groundlink.config import Config

_OLD = timedelta(days=30)


def warn_if_old(sets: list[ElementSet], start: datetime) -> None:
    if old := [one for one in sets if abs(one.epoch - start) > _OLD]:
        more = f" and {len(old) - 1} more" if len(old) > 1 else ""
        warn(
            f"the elements of {old[0].label}{more} are over {_OLD.days} days from the start "
            f"(epoch {old[0].epoch:%Y-%m-%d}), so their passes may be far off"
        )


@dataclass(frozen=True)
class Scene:
    # Each satellite's set that is valid at the start.
    sets: list[ElementSet]
    # One for each set.
    transponders: list[Transponder | None]
    stations: list[Station]
    start: datetime
    end: datetime
    # For each set, those that take over from it.
    later_sets: list[list[ElementSet]] = field(default_factory=list)

    def find(self) -> Passes:
        """Warns of satellites that fail, unless all do: `refuse_if_all_failed` tells of that."""
        passes, _ = find_segmented_passes(self._every_set(), self.stations, self.start, self.end)
        if not len(passes):
            self.refuse_if_all_failed(passes)
        if len(passes.failures) < len(self.sets):
            warn_all(passes.failures)
        warn_if_old(self.sets, self.start)
        return passes

    def transponders_of(self, passes: Passes) -> list[Transponder | None]:
        """Return a transponder for each of `passes.sets`."""
        return [self.transponders[index] for index in self._owners(passes)]

    def by_satellite(self, passes: Passes) -> Passes:
        """Return the passes with each satellite's sets taken as one, for a timeline's rows."""
        owners = np.array(self._owners(passes), np.intp)
        return replace(passes, satellite=owners[passes.satellite], sets=self.sets)

    def _every_set(self) -> list[tuple[ElementSet, ...]]:
        later_sets = self.later_sets or [[] for _ in self.sets]
        return [(first, *later) for first, later in zip(self.sets, later_sets, strict=True)]

    def _owners(self, passes: Passes) -> list[int]:
        indexes = {
            id(elements): index for index, own in enumerate(self._every_set()) for elements in own
        }
        return [indexes[id(elements)] for elements in passes.sets]

    def refuse_if_all_failed(self, passes: Passes) -> None:
        if len(passes.failures) == len(self.sets):
            warn_all(passes.failures[:-1])
            raise InputError(
                str(passes.failures[-1]), remedy="Use newer elements or an earlier window."
            )

    def only_one(self) -> None:
        if len(self.sets) > 1:
            raise InputError(
                f"there are {len(self.sets)} satellites", remedy="Name one with --satellite."
            )
        if len(self.stations) > 1:
            raise InputError(
                f"there are {len(self.stations)} stations", remedy="Name one with --station."
            )


@dataclass(frozen=True)
class Place:
    """The options that say where."""

    site: str | None = None
    stations: Path | None = None
    config: Path | None = None
    names: list[str] | None = None
    min_elevation_deg: float | None = None
    horizon: str | None = None
    refraction: bool = False

    def load(self, encoding: str | None) -> tuple[list[Station], "Config | None"]:
        if sum(one is not None for one in (self.site, self.stations, self.config)) != 1:
            remedy = "Give one of --site=LAT,LON[,ALT_M], --stations FILE and --config FILE."
            raise InputError("it is not clear where the station is", remedy=remedy)
        settings = None
        if self.config:
            # Slow to import, and most runs have no configuration.
            from groundlink.config import load_config

            settings = load_config(self.config)
            found = [station.public() for station in settings.stations]
            if not found:
                raise InputError("has no stations", source=str(self.config), remedy="Add one.")
        elif self.stations:
            source = Source.open(self.stations, encoding)
            found = read_stations(source)
            warn_all(source.warnings)
        else:
            found = [parse_site(self.site or "")]
        return [self._adjusted(one) for one in _named(found, self.names)], settings

    def _adjusted(self, station: Station) -> Station:
        def changed(**fields: Any) -> Station:
            return checked_station(**dict(station) | fields)

        if self.min_elevation_deg is not None:
            with blaming("--min-elevation"):
                station = changed(min_elevation_deg=self.min_elevation_deg)
        if self.horizon:
            with blaming("--horizon"):
                station = changed(horizon_deg=parse_horizon(self.horizon))
        return changed(refraction=True) if self.refraction else station


def _named(stations: list[Station], names: list[str] | None) -> list[Station]:
    by_name = {name_key(station.name): station for station in stations}
    for name in names or ():
        if name_key(name) not in by_name:
            remedy = suggest(name, (station.name for station in stations))
            raise InputError(
                f"there is no station {quoted(name)}", source="--station", remedy=remedy
            )
    wanted = {name_key(name) for name in names or by_name}
    return [station for station in stations if name_key(station.name) in wanted]


def load_scene(
    elements: str | None,
    satellites: list[str] | None,
    place: Place,
    start: str,
    hours: float,
    downlink_hz: float | None = None,
    uplink_hz: float | None = None,
    encoding: str | None = None,
) -> Scene:
    if elements is None:
        raise InputError("the elements are missing", remedy="Give --elements FILE.")
    with blaming("--hours"):
        check_window(hours * 3600)
    begins = option_time(start, "--start")
    given = _frequencies(downlink_hz=downlink_hz, uplink_hz=uplink_hz)
    stations, config = place.load(encoding)
    valid = valid_from(select(load_elements(elements, encoding), satellites), begins)
    sets, later_sets = [own[0] for own in valid], [own[1:] for own in valid]
    transponders = [Transponder.model_validate(given) if given else None] * len(sets)
    for index, one in enumerate(sets if config else ()):
        assert config is not None
        satellite = config.satellite(one, later_elements=later_sets[index])
        sets[index], later_sets[index] = satellite.elements, list(satellite.later_elements)
        if satellite.transponder:
            transponders[index] = satellite.transponder.model_copy(update=given)
    return Scene(sets, transponders, stations, begins, begins + timedelta(hours=hours), later_sets)


def _frequencies(**options: float | None) -> dict[str, float]:
    given = {name: hz for name, hz in options.items() if hz is not None}
    for name, hz in given.items():
        if not 1e5 <= hz <= 1e12:
            raise InputError(
                f"{hz:g} Hz is not between 100 kHz and 1 THz",
                source=f"--{name.replace('_', '-')}",
                remedy="Give hertz: 437.275 MHz is 437275000 or 437.275e6.",
            )
    return given
