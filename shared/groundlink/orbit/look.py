"""One satellite as one station sees it."""

from dataclasses import dataclass

import numpy as np

from groundlink.elements.model import ElementSet
from groundlink.errors import InputError
from groundlink.orbit.fleet import FAILURE_CAUSES, Fleet
from groundlink.orbit.refraction import apparent_elevation_deg
from groundlink.orbit.sites import Sites, azimuth_deg, elevation_deg
from groundlink.orbit.vectors import Floats, dot, norm
from groundlink.station import Station
from groundlink.times import from_unix, iso


@dataclass(frozen=True)
class Look:
    time_s: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    range_km: Floats
    range_rate_km_s: Floats
    position_earth_fixed_km: Floats


def look(elements: ElementSet, station: Station, time_s: Floats) -> Look:
    """Raises InputError where SGP4 fails, so that no NaN ever reaches a device."""
    errors, position_km, velocity_km_s = Fleet([elements]).grid(time_s)
    bad = np.flatnonzero((errors[0] != 0) | ~np.isfinite(position_km[0, 0]))
    if len(bad):
        cause = FAILURE_CAUSES.get(int(errors[0, bad[0]]), "SGP4 gives no position")
        when = iso(from_unix(time_s[bad[0]]))
        raise InputError(
            f"satellite {elements.norad_id} cannot be propagated to {when}: {cause}",
            remedy="Use newer elements.",
        )
    sites, only = Sites([station]), np.zeros(1, np.intp)
    local_km, local_km_s = sites.rotate(
        only, sites.offset_km(only, position_km[:, 0]), velocity_km_s[:, 0]
    )
    range_km, elevation = norm(local_km), elevation_deg(local_km)
    return Look(
        time_s=time_s,
        azimuth_deg=azimuth_deg(local_km),
        elevation_deg=apparent_elevation_deg(elevation) if station.refraction else elevation,
        range_km=range_km,
        range_rate_km_s=dot(local_km, local_km_s) / range_km,
        position_earth_fixed_km=position_km[:, 0],
    )
