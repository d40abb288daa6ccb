"""All satellites at once: who they are, where they are, and how a station sees them."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from groundlink.errors import InputError
from groundlink.files.columns import Columns, records
from groundlink.messages import Contacts, SatelliteState
from groundlink.model import Model, UtcTime
from groundlink.orbit.earth import to_geodetic
from groundlink.orbit.fleet import Fleet
from groundlink.orbit.refraction import apparent_elevation_deg
from groundlink.orbit.sites import Sites, azimuth_deg, elevation_deg
from groundlink.orbit.sun import sun_direction, sunlight_margin_km
from groundlink.orbit.vectors import Floats, dot, norm
from groundlink.passes.horizon import Horizon
from groundlink.satellite import Strategy
from groundlink.station import Station
from operator_console.world import World

MOST_POINTS = 200_000


class Listed(Model):
    norad_id: int
    name: str
    object_id: str
    epoch: UtcTime
    priority: float
    strategy: Strategy


class Seen(Model):
    """A figure is null where SGP4 fails, or no station was named."""

    norad_id: int
    latitude_deg: float | None
    longitude_deg: float | None
    height_km: float | None
    sunlit: bool
    azimuth_deg: float | None = None
    elevation_deg: float | None = None
    range_km: float | None = None
    range_rate_km_s: float | None = None
    # Above the station's mask.
    in_view: bool = False
    next_aos: UtcTime | None = None


class Positions(Model):
    """For each satellite, its longitudes and latitudes in turn. Null where SGP4 fails."""

    start: UtcTime
    step_s: float
    places_deg: dict[int, list[float] | None]


class _Followed(NamedTuple):
    listed: list[Listed]
    numbers: list[int]
    fleet: Fleet
    # The sets that take over later, and the index of each one's satellite.
    later: Fleet
    later_owners: list[int]


def _followed(world: World) -> _Followed:
    satellites = [one.satellite for one in world.all(SatelliteState)]
    listed = [
        Listed(
            **{name: getattr(one.elements, name) for name in ("norad_id", "object_id", "epoch")},
            name=one.elements.label,
            priority=one.priority,
            strategy=one.goal.strategy,
        )
        for one in satellites
    ]
    fleet = Fleet([one.elements for one in satellites])
    later = Fleet([elements for satellite in satellites for elements in satellite.later_elements])
    owners = [index for index, satellite in enumerate(satellites) for _ in satellite.later_elements]
    return _Followed(listed, [one.norad_id for one in listed], fleet, later, owners)


def listed(world: World) -> list[Listed]:
    return world.derived(_followed, SatelliteState).listed


def _states(followed: _Followed, time_s: Floats) -> tuple[Floats, Floats]:
    errors, position_km, velocity_km_s = followed.fleet.grid(time_s)
    if followed.later_owners:
        later_errors, later_km, later_km_s = followed.later.grid(time_s)
        for index, owner in enumerate(followed.later_owners):
            is_valid = time_s >= followed.later.sets[index].epoch.timestamp()
            errors[owner, is_valid] = later_errors[index, is_valid]
            position_km[:, owner, is_valid] = later_km[:, index, is_valid]
            velocity_km_s[:, owner, is_valid] = later_km_s[:, index, is_valid]
    return np.where(errors == 0, position_km, np.nan), velocity_km_s


def positions(world: World, start: datetime, step_s: float, count: int) -> Positions:
    followed = world.derived(_followed, SatelliteState)
    numbers = followed.numbers
    if count * len(numbers) > MOST_POINTS:
        cause = f"that makes {count * len(numbers):,} points, and the limit is {MOST_POINTS:,}"
        raise InputError(cause, remedy="Lower count.")
    places_deg: dict[int, list[float] | None] = {}
    if numbers:
        position_km, _ = _states(followed, start.timestamp() + step_s * np.arange(count))
        north, east, _ = to_geodetic(position_km)
        rows = np.stack([east, north], axis=-1).reshape(len(numbers), -1).round(3)
        is_sound = np.isfinite(rows).all(axis=1)
        places_deg = {
            number: row if sound else None
            for number, row, sound in zip(numbers, rows.tolist(), is_sound, strict=True)
        }
    return Positions(start=start, step_s=step_s, places_deg=places_deg)


def sky(world: World, time: datetime, station: Station | None) -> list[Seen]:
    followed = world.derived(_followed, SatelliteState)
    numbers = followed.numbers
    if not numbers:
        return []
    time_s = np.array([time.timestamp()])
    position_km, velocity_km_s = (one[:, :, 0] for one in _states(followed, time_s))
    place = to_geodetic(position_km)
    columns = {
        "norad_id": np.array(numbers),
        **dict(zip(("latitude_deg", "longitude_deg", "height_km"), place, strict=True)),
        "sunlit": sunlight_margin_km(position_km, sun_direction(time_s)) > 0,
        **(_from_station(station, position_km, velocity_km_s) if station else {}),
    }
    return [
        Seen(**row, next_aos=_next_aos(world, row["norad_id"], station, time))
        for row in records(columns)
    ]


def _from_station(station: Station, position_km: Floats, velocity_km_s: Floats) -> Columns:
    sites, only = Sites([station]), np.zeros(1, np.intp)
    local_km, local_km_s = sites.rotate(only, sites.offset_km(only, position_km), velocity_km_s)
    across_deg, up_deg, range_km = azimuth_deg(local_km), elevation_deg(local_km), norm(local_km)
    up_deg = apparent_elevation_deg(up_deg) if station.refraction else up_deg
    return {
        "azimuth_deg": across_deg,
        "elevation_deg": up_deg,
        "range_km": range_km,
        "range_rate_km_s": dot(local_km, local_km_s) / range_km,
        "in_view": up_deg > Horizon(station).limit_deg(across_deg),
    }


def _next_aos(
    world: World, norad_id: int, station: Station | None, time: datetime
) -> datetime | None:
    state = world.get(Contacts, norad_id)
    if not state or not station:
        return None
    return next((c.aos for c in state.contacts if c.station == station.name and c.aos > time), None)
