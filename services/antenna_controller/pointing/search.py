"""The cheapest path of one axis with a speed limit, by dynamic programming on a grid."""

import math
from collections.abc import Callable

import numpy as np

from groundlink.orbit.vectors import Floats

_MOST_CELLS = 1500
# Costs are asked for in blocks of steps that fit the processor's cache.
_BLOCK_STEPS = 24


class Axis:
    """Grid positions from one limit to the other. A step's travel is a whole number of cells."""

    def __init__(
        self, range_deg: tuple[float, float], travel_deg: float, coarsest_deg: float
    ) -> None:
        self.range_deg, self.travel_deg = range_deg, travel_deg
        span_deg = range_deg[1] - range_deg[0]
        cell_deg = travel_deg / math.ceil(travel_deg / coarsest_deg)
        cells = min(math.ceil(span_deg / cell_deg), _MOST_CELLS)
        self.grid_deg: Floats = np.linspace(*range_deg, cells + 1)
        self.cell_deg = span_deg / cells if cells else cell_deg
        self._reach = min(int(travel_deg / self.cell_deg + 1e-9), cells)

    def costs_to_go(self, shape: tuple[int, ...], costs_of: Callable[[slice], Floats]) -> Floats:
        """The least total from each cell to the end. `shape` is (steps, ...), without the cells."""
        reach, cells = self._reach, len(self.grid_deg)
        totals = np.full((*shape, cells + 2 * reach), np.inf)
        for first in range(0, len(totals), _BLOCK_STEPS):
            steps = slice(first, first + _BLOCK_STEPS)
            totals[steps, ..., reach : reach + cells] = costs_of(steps)
        # The padding keeps the rows of a step apart, so they can be handled as one.
        rows = totals.reshape(len(totals), -1)
        # The least of each window comes from halves of it, so its width costs only a logarithm.
        following = least = np.empty(rows.shape[1])
        stages, covered = [], 1
        while covered < 2 * reach + 1:
            shift = min(covered, 2 * reach + 1 - covered)
            stages.append((least[:-shift], least[shift:], np.empty(len(least) - shift)))
            least, covered = stages[-1][2], covered + shift
        for row, earlier in zip(rows[:0:-1], rows[-2::-1, reach : reach + len(least)], strict=True):
            following[:] = row
            for left, right, out in stages:
                np.minimum(left, right, out=out)
            earlier += least
        return totals[..., reach : reach + cells]

    def walk(self, totals: Floats, first_costs: Floats) -> Floats:
        """The best positions through (steps, cells) of costs to go."""
        cell, cells = int((totals[0] + first_costs).argmin()), list[int]()
        for row in totals:
            if cells:
                low = max(cell - self._reach, 0)
                cell = low + int(row[low : cell + self._reach + 1].argmin())
            cells.append(cell)
        return self.grid_deg[cells]

    def polished(self, coarse_deg: Floats, ideal_deg: Floats) -> Floats:
        """Off the grid and onto the ideal wherever that is near, still within the speed."""
        ideal_deg = ideal_deg.clip(*self.range_deg)
        wanted_deg = np.where(
            np.abs(ideal_deg - coarse_deg) <= self.cell_deg, ideal_deg, coarse_deg
        )
        low_deg, high_deg = within_speed(
            np.minimum(wanted_deg, coarse_deg), np.maximum(wanted_deg, coarse_deg), self.travel_deg
        )
        path_deg = [float(wanted_deg[0].clip(low_deg[0], high_deg[0]))]
        for wanted, low, high in zip(
            *(one[1:].tolist() for one in (wanted_deg, low_deg, high_deg)), strict=True
        ):
            last = path_deg[-1]
            path_deg.append(
                min(max(wanted, low, last - self.travel_deg), high, last + self.travel_deg)
            )
        return np.array(path_deg)


def within_speed(low_deg: Floats, high_deg: Floats, travel_deg: float) -> tuple[Floats, Floats]:
    """Tighten bounds so that an axis which keeps to them is never caught out by the next ones."""
    ramp_deg = travel_deg * np.arange(len(low_deg))

    def spread(floor_deg: Floats) -> Floats:
        after = np.maximum.accumulate(floor_deg + ramp_deg) - ramp_deg
        before = np.maximum.accumulate((floor_deg - ramp_deg)[::-1])[::-1] + ramp_deg
        highest: Floats = np.maximum(after, before)
        return highest

    return spread(low_deg), -spread(-high_deg)
