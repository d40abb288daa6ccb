"""Step 1: propagate on a coarse grid, and keep the steps in which a station may see something."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundlink.elements.model import ElementSet
from groundlink.orbit.earth import SPIN_RAD_S, inertial_velocity_km_s
from groundlink.orbit.fleet import FAILURE_CAUSES, Fleet, fastest_rates_rad_s
from groundlink.orbit.sites import Sites
from groundlink.orbit.vectors import Bools, Floats, Ints, angle_rad, cross, dot, norm

# Covers what SGP4 does between grid points beyond the smooth motion that they show.
SLACK_KM = 40.0

_STEPS_S = np.array([60, 90, 120, 180, 240, 360, 480, 600, 900, 1200, 1440, 1800])
_COARSE_ARC_RAD = np.radians(98)
_FINE_ARC_RAD = np.radians(7)
_UNPHYSICAL = "SGP4 no longer gives a physical orbit (it has decayed, or its elements are too old)"


def step_s(sets: Sequence[ElementSet], lowest_limit_deg: float) -> Ints:
    """A step within which the elevation turns at most once wherever that matters.

    Near the horizon and above it, a low round orbit has one peak a revolution, so four steps a
    revolution will do. Other orbits loop and linger, and get steps of a few degrees.
    """
    in_space_rad_s, over_ground_rad_s = fastest_rates_rad_s(sets)
    is_simple = np.array([one.mean_motion_rev_day > 11 and one.eccentricity < 0.02 for one in sets])
    coarse_s, fine_s = _COARSE_ARC_RAD / in_space_rad_s, _FINE_ARC_RAD / over_ground_rad_s
    longest_s = np.where(is_simple & (lowest_limit_deg > -10), coarse_s, fine_s)
    steps_s: Ints = _STEPS_S[np.maximum(np.searchsorted(_STEPS_S, longest_s, "right") - 1, 0)]
    return steps_s


@dataclass(frozen=True)
class Grid:
    """Earth-fixed states (3, S, T). Satellite s is valid at its first `valid[s]` times.

    Single precision, a metre or so, is ample for telling which side of the limit a point is on,
    and halves the work of each station.
    """

    time_s: Floats
    position_km: Floats
    velocity_km_s: Floats
    valid: Ints
    causes: dict[int, str]


def propagate(fleet: Fleet, time_s: Floats) -> Grid:
    errors, position_km, velocity_km_s = fleet.grid(time_s)
    last = len(time_s) - 1
    suspect = errors.any(axis=1)
    for ends in ([0, 1], [last - 1, last]):
        suspect |= _unphysical(time_s[ends], position_km[:, :, ends], velocity_km_s[:, :, ends])[
            :, 0
        ]
    valid, causes = np.full(len(errors), len(time_s)), {}
    for index in np.flatnonzero(suspect).tolist():
        failed = errors[index] != 0
        odd = _unphysical(time_s, position_km[:, index], velocity_km_s[:, index])
        failed[:-1] |= odd & ~failed[1:]
        valid[index] = first = failed.argmax()
        causes[index] = FAILURE_CAUSES.get(int(errors[index, first]), _UNPHYSICAL)
        position_km[:, index, first:] = np.nan
    states = position_km.astype(np.float32), velocity_km_s.astype(np.float32)
    return Grid(time_s, *states, valid, causes)


def _unphysical(time_s: Floats, position_km: Floats, velocity_km_s: Floats) -> Bools:
    """Long after a decay SGP4 stops reporting errors, but its path no longer fits its speed."""
    momentum = cross(position_km, inertial_velocity_km_s(position_km, velocity_km_s))
    rate_rad_s = norm(momentum) / dot(position_km, position_km)
    steps_s = np.diff(time_s)
    expected_rad = (rate_rad_s[..., 1:] + rate_rad_s[..., :-1]) / 2 * steps_s
    x, y, z = position_km[..., 1:]
    cos, sin = np.cos(SPIN_RAD_S * steps_s), np.sin(SPIN_RAD_S * steps_s)
    unspun_km = np.array([cos * x - sin * y, sin * x + cos * y, z])
    moved_rad = angle_rad(position_km[..., :-1], unspun_km)
    return ~(np.abs(moved_rad - expected_rad) < 0.05 * expected_rad + 1e-4)


def candidates(grid: Grid, sites: Sites, limit_deg: Floats) -> tuple[Ints, Ints, Ints]:
    """The satellite, station and step of each step that may hold a pass, in that order.

    Height above a station's horizon plane is close to a sine wave. In a step it stays under the
    control points of its cubic, and a pass needs it above a floor.
    """
    _, satellites, times = grid.position_km.shape
    position_km = grid.position_km.reshape(3, -1)
    lead_km = grid.velocity_km_s.reshape(3, -1) * float(np.diff(grid.time_s).max() / 3)
    radius_km = np.sqrt(dot(position_km, position_km)).reshape(satellites, times)
    lowest_km, highest_km = np.fmin.reduce(radius_km, axis=1), np.fmax.reduce(radius_km, axis=1)
    # In a window shorter than a step or two, the grid may not show the extremes of the radius.
    drift_km = np.abs(dot(position_km, lead_km)).reshape(satellites, times) / radius_km
    spread_km = 3 * np.fmax.reduce(drift_km, axis=1) + SLACK_KM
    possible = np.empty((satellites, len(limit_deg), times - 1), bool)
    for station, limit in enumerate(np.radians(limit_deg)):
        up = sites.axes[2, :, station]
        site_km = float(up @ sites.position_km[:, station])
        orbit_km = lowest_km - spread_km if limit > 0 else highest_km + spread_km
        slant_km = np.sqrt(np.maximum(orbit_km**2 - (site_km * np.cos(limit)) ** 2, 0))
        floor_km = site_km + (slant_km - site_km * np.sin(limit)) * np.sin(limit) - SLACK_KM
        up = up.astype(np.float32)
        height_km = np.einsum("i,in->n", up, position_km).reshape(satellites, times)
        climb_km = np.einsum("i,in->n", up, lead_km).reshape(satellites, times)
        ceiling_km = np.maximum(
            (height_km + np.maximum(climb_km, 0))[:, :-1],
            (height_km - np.minimum(climb_km, 0))[:, 1:],
        )
        np.greater(ceiling_km, floor_km.astype(np.float32)[:, None], out=possible[:, station])
    pair, step = np.divmod(np.flatnonzero(possible), times - 1)
    satellite, station_index = np.divmod(pair, len(limit_deg))
    return satellite, station_index, step
