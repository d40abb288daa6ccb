"""What happens along each pass: range, range rate, sunlight and the orbit number."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from groundlink.orbit.fleet import Fleet, fastest_rates_rad_s
from groundlink.orbit.revolutions import orbit_numbers
from groundlink.orbit.sites import Sites
from groundlink.orbit.sun import SUNRISE_ELEVATION_DEG, sun_direction, sunlight_margin_km
from groundlink.orbit.vectors import Floats, Ints, dot, ramps
from groundlink.parallel import parallel_map
from groundlink.passes.result import Passes

_CELL_ARC_RAD = np.radians(7)
_LONGEST_CELL_S = 300.0
_BATCH_CELLS = 40_000


def pass_geometry(passes: Passes, workers: int | None = None) -> dict[str, Floats]:
    """One array for each figure, in the order of the passes."""
    cell_s = np.minimum(_CELL_ARC_RAD / fastest_rates_rad_s(passes.sets)[0], _LONGEST_CELL_S)
    cells = np.ceil((passes.los_s - passes.aos_s) / cell_s[passes.satellite]).astype(int).clip(1)
    cuts = np.flatnonzero(np.diff(np.cumsum(cells) // _BATCH_CELLS)) + 1
    edges = [0, *cuts.tolist(), len(passes)]
    sites = Sites(passes.stations)
    batches = [slice(low, high) for low, high in pairwise(edges)]
    parts = list(
        parallel_map(lambda one: _measure(passes, one, cells[one], sites), batches, workers)
    )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _measure(whole: Passes, batch: slice, cells: Ints, sites: Sites) -> dict[str, Floats]:
    passes = whole.take(batch)
    used, satellite = np.unique(passes.satellite, return_inverse=True)
    fleet, passes = (
        Fleet([whole.sets[i] for i in used.tolist()]),
        replace(passes, satellite=satellite),
    )
    owner, place = ramps(cells + 1)
    first = np.flatnonzero(place == 0)
    last = first + cells
    cell_s = ((passes.los_s - passes.aos_s) / cells)[owner]
    time_s = passes.aos_s[owner] + place * cell_s
    position_km, velocity_km_s = fleet.states(satellite[owner], time_s)
    offset_km = sites.offset_km(passes.station[owner], position_km)
    square_km2, closing_km2_s = dot(offset_km, offset_km), dot(offset_km, velocity_km_s)
    in_cell = place < cells[owner]

    # Range turns where its rate changes sign; its square is close to a cubic there.
    turn = np.flatnonzero(in_cell[:-1] & (closing_km2_s[:-1] * closing_km2_s[1:] < 0))
    slope_0, slope_1 = (2 * closing_km2_s[end] * cell_s[turn] for end in (turn, turn + 1))
    at, rise = slope_0 / (slope_0 - slope_1), square_km2[turn + 1] - square_km2[turn]
    cubic = slope_0 + slope_1 - 2 * rise
    extreme_km2 = square_km2.copy()
    extreme_km2[turn] += at * (slope_0 + at * (rise - slope_0 - cubic + at * cubic))

    margin_km = sunlight_margin_km(position_km, sun_direction(time_s))
    before_km, after_km = margin_km, np.roll(margin_km, -1)
    lit = (before_km.clip(0) + after_km.clip(0)) / (np.abs(before_km) + np.abs(after_km))
    sun_height = dot(sites.axes[2].take(passes.station, axis=1), sun_direction(passes.tca_s))

    range_km = np.sqrt(square_km2)
    at_aos = position_km.take(first, axis=1), velocity_km_s.take(first, axis=1)
    return {
        "orbit_number": orbit_numbers(fleet, satellite, passes.aos_s, *at_aos).astype(float),
        "sunlit_fraction": np.add.reduceat(np.where(in_cell, lit, 0), first) / cells,
        "station_daylight": sun_height > np.sin(np.radians(SUNRISE_ELEVATION_DEG)),
        "aos_range_km": range_km[first],
        "los_range_km": range_km[last],
        "min_range_km": np.sqrt(np.fmin.reduceat(np.fmin(square_km2, extreme_km2), first)),
        "max_range_km": np.sqrt(np.fmax.reduceat(np.fmax(square_km2, extreme_km2), first)),
        "aos_range_rate_km_s": closing_km2_s[first] / range_km[first],
        "los_range_rate_km_s": closing_km2_s[last] / range_km[last],
    }
