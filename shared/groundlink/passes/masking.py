"""Step 3: cut passes where the skyline hides them.

Each pass is split into cells. A cell that lies wholly above or below the skyline is decided; any
other is halved, so a mast or a gap is found however narrow it is.
"""

from typing import NamedTuple

import numpy as np

from groundlink.orbit.fleet import Fleet
from groundlink.orbit.refraction import apparent_elevation_deg
from groundlink.orbit.sites import Sites, azimuth_deg, elevation_deg
from groundlink.orbit.vectors import Floats, Ints, ramps
from groundlink.passes.horizon import Horizon
from groundlink.passes.result import PassColumns
from groundlink.station import Station

_FIRST_CELL_S = 60.0
_LAST_CELL_S = 0.02
# A satellite that creeps along the skyline would otherwise be halved without end.
_UNDECIDABLE_DEG = 0.002


class _Cells(NamedTuple):
    """`start` and `end` are (3, N): time, azimuth and elevation."""

    owner: Ints
    start: Floats
    end: Floats

    def take(self, index: Ints) -> "_Cells":
        return _Cells(self.owner[index], self.start[:, index], self.end[:, index])


def masked(fleet: Fleet, station: Station, passes: PassColumns) -> PassColumns:
    """`passes` are one station's, above the lowest point of its skyline."""
    horizon, sites = Horizon(station), Sites([station])

    def sky(owner: Ints, time_s: Floats) -> Floats:
        position_km, _ = fleet.states(passes.satellite[owner], time_s)
        only = np.zeros(1, np.intp)
        (local_km,) = sites.rotate(only, sites.offset_km(only, position_km))
        elevation = elevation_deg(local_km)
        seen_deg = apparent_elevation_deg(elevation) if station.refraction else elevation
        return np.array([time_s, azimuth_deg(local_km), seen_deg])

    # The peak is a cell edge, so that elevation runs one way within a cell.
    from_s = np.stack([passes.aos_s, passes.tca_s], axis=1).ravel()
    length_s = np.stack([passes.tca_s, passes.los_s], axis=1).ravel() - from_s
    counts = np.ceil(length_s / _FIRST_CELL_S).astype(int).clip(1)
    half, place = ramps(counts + 1)
    edges = sky(half // 2, from_s[half] + length_s[half] * (place / counts[half]))
    inner = np.flatnonzero(place < counts[half])
    cells = _Cells(half[inner] // 2, edges[:, inner], edges[:, inner + 1])

    clear: list[_Cells] = []
    while len(cells.owner):
        (start_s, start_az, start_el), (end_s, end_az, end_el) = cells.start, cells.end
        least_deg, greatest_deg = horizon.bounds_deg(start_az, end_az)
        low_deg, high_deg = np.minimum(start_el, end_el), np.maximum(start_el, end_el)
        # No cell lies under the skyline's lowest point, whatever rounding says at AOS.
        above = (low_deg >= greatest_deg) | (greatest_deg <= horizon.lowest_deg)
        unsure = ~above & (high_deg > least_deg)
        doubt_deg = high_deg - low_deg + greatest_deg - least_deg
        last = (end_s - start_s < _LAST_CELL_S) | (doubt_deg < _UNDECIDABLE_DEG)
        above |= unsure & last & (low_deg + high_deg > least_deg + greatest_deg)
        clear.append(cells.take(np.flatnonzero(above)))
        owner, start, end = cells.take(np.flatnonzero(unsure & ~last))
        middle = sky(owner, (start[0] + end[0]) / 2)
        cells = _Cells(
            np.repeat(owner, 2),
            np.stack([start, middle], axis=2).reshape(3, -1),
            np.stack([middle, end], axis=2).reshape(3, -1),
        )
    found = _Cells(*(np.concatenate(parts, axis=-1) for parts in zip(*clear, strict=True)))
    return _joined(found.take(np.lexsort((found.end[0], found.start[0], found.owner))), passes)


def _joined(cells: _Cells, passes: PassColumns) -> PassColumns:
    owner, start, end = cells
    opens = np.ones(len(owner), bool)
    opens[1:] = (owner[1:] != owner[:-1]) | (start[0, 1:] - end[0, :-1] > _LAST_CELL_S / 4)
    first, last = np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))
    top = np.where(start[2] > end[2], start, end)
    peak = np.lexsort((-top[2], np.cumsum(opens)))[first]
    whole = passes.take(owner[first])
    return PassColumns(
        satellite=whole.satellite,
        station=whole.station,
        aos_s=start[0, first],
        tca_s=top[0, peak],
        los_s=end[0, last],
        max_elevation_deg=top[2, peak],
        aos_azimuth_deg=start[1, first],
        los_azimuth_deg=end[1, last],
        cut_at_start=whole.cut_at_start & (start[0, first] - whole.aos_s < 1e-3),
        cut_at_end=whole.cut_at_end & (whole.los_s - end[0, last] < 1e-3),
    )
