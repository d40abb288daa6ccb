"""Shapes for the world map, as lists of (longitude, latitude), cut at the 180th meridian."""

from collections.abc import Iterable
from datetime import datetime

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from groundlink.elements import ElementSet
from groundlink.errors import InputError
from groundlink.geo.regions import polygons_of
from groundlink.geo.sphere import cap, track_lines
from groundlink.model import Model, UtcTime
from groundlink.orbit.earth import RADIUS_KM, footprint_km, to_geodetic
from groundlink.orbit.sun import SUNRISE_ELEVATION_DEG, sun_direction
from groundlink.orbit.vectors import Floats
from groundlink.radar.orbit import Orbit
from groundlink.satellite import Satellite

Line = list[list[float]]
_POINTS_AN_ORBIT = 150


class Traces(Model):
    norad_id: int
    place_deg: tuple[float, float]
    footprint: list[Line]
    # A third of an orbit back, and one and a quarter ahead.
    behind: list[Line]
    ahead: list[Line]


class Globe(Model):
    time: UtcTime
    sun_deg: tuple[float, float]
    night: list[Line]
    satellites: list[Traces]


def rings(area: BaseGeometry) -> list[Line]:
    every = shapely.get_rings(polygons_of(area)) if not area.is_empty else ()
    return [shapely.get_coordinates(ring).round(3).tolist() for ring in every]


def ground_track(orbit: Orbit, start_s: float, end_s: float) -> list[Line]:
    def place_deg(time_s: Floats) -> Floats:
        return np.array(to_geodetic(orbit.states(time_s)[0])[1::-1])

    time_s = orbit.grid_s(start_s, end_s, orbit.period_s / _POINTS_AN_ORBIT)
    return [line.round(3).tolist() for line in track_lines(place_deg, time_s)]


def globe(time: datetime, sets: Iterable[ElementSet | Satellite]) -> Globe:
    """A satellite that SGP4 cannot follow is left off."""
    time_s, traces = time.timestamp(), []
    x, y, z = sun_direction(np.array(time_s))
    east_deg, north_deg = float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arcsin(z)))
    for given in sets:
        elements = given.elements_at(time) if isinstance(given, Satellite) else given
        try:
            traces.append(_traces(Orbit(elements, time_s, time_s)))
        except InputError:
            continue
    return Globe(
        time=time,
        sun_deg=(round(east_deg, 3), round(north_deg, 3)),
        night=rings(cap(-north_deg, east_deg + 180, 90 + SUNRISE_ELEVATION_DEG, rows=181)),
        satellites=traces,
    )


def _traces(orbit: Orbit) -> Traces:
    time_s = orbit.start_s
    north_deg, east_deg, height_km = to_geodetic(orbit.states(np.array([time_s]))[0][:, 0])
    radius_deg = np.degrees(footprint_km(height_km) / 2 / RADIUS_KM)
    return Traces(
        norad_id=orbit.elements.norad_id,
        place_deg=(round(float(east_deg), 3), round(float(north_deg), 3)),
        footprint=rings(cap(float(north_deg), float(east_deg), float(radius_deg))),
        behind=ground_track(orbit, time_s - orbit.period_s / 3, time_s),
        ahead=ground_track(orbit, time_s, time_s + 1.25 * orbit.period_s),
    )
