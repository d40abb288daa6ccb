"""Step 2: turn the steps that may hold a pass into exact passes.

A step holds at most one turn of the elevation. So its start, its turn and its end bound pieces in
which the elevation only rises or only falls, and each piece crosses the limit at most once.
"""

import numpy as np

from groundlink.orbit.earth import acceleration_km_s2
from groundlink.orbit.fleet import Fleet
from groundlink.orbit.sites import Sites, azimuth_deg, elevation_deg
from groundlink.orbit.vectors import Bools, Floats, Ints, norm
from groundlink.passes.curves import Motion, Quintic, Residual, clearance, climb
from groundlink.passes.result import PassColumns
from groundlink.passes.roots import Brackets, exact_roots, rough_roots
from groundlink.passes.scan import SLACK_KM, Grid, candidates


class _Steps:
    """The candidate steps, ordered by satellite, station and time."""

    def __init__(self, fleet: Fleet, grid: Grid, sites: Sites, limit_deg: Floats) -> None:
        self.fleet, self.sites = fleet, sites
        self.satellite, self.station, self.step = candidates(grid, sites, limit_deg)
        self.start_s = grid.time_s[self.step]
        self.length_s = np.diff(grid.time_s)[self.step]
        self.sin_limit = np.sin(np.radians(limit_deg))[self.station]
        node = self.satellite * len(grid.time_s) + self.step
        states = grid.position_km.reshape(3, -1), grid.velocity_km_s.reshape(3, -1)
        self.first, self.last = (
            self._local(self.station, *(state.take(end, axis=1) for state in states))
            for end in (node, node + 1)
        )
        self.curve = Quintic.through(self.first, self.last, self.length_s.astype(np.float32))

    def _local(self, station: Ints, position_km: Floats, velocity_km_s: Floats) -> Motion:
        offset_km = self.sites.offset_km(station, position_km)
        pull_km_s2 = acceleration_km_s2(position_km, velocity_km_s)
        return Motion(*self.sites.rotate(station, offset_km, velocity_km_s, pull_km_s2))

    def polish(
        self, residual: Residual, which: Ints, brackets: Brackets, guess_s: Floats
    ) -> tuple[Floats, Floats]:
        def sgp4(open_: Ints, time_s: Floats) -> Motion:
            own = which[open_]
            states = self.fleet.states(self.satellite[own], self.start_s[own] + time_s)
            return self._local(self.station[own], *states)

        return exact_roots(residual, sgp4, brackets, guess_s)


def passes_above(fleet: Fleet, grid: Grid, sites: Sites, limit_deg: Floats) -> PassColumns:
    """Every stretch above each station's constant geometric limit."""
    steps = _Steps(fleet, grid, sites, limit_deg)
    count = len(steps.step)
    turn_s, turn_km = _turns(steps)
    # The three corners of each step: (N, 3) once flattened to (3 N).
    corner_s = np.stack([np.zeros(count), turn_s, steps.length_s], axis=1).ravel()
    corner_km = np.stack([steps.first.position, turn_km, steps.last.position], axis=2).reshape(
        3, -1
    )
    range_km = norm(corner_km)
    above_km = corner_km[2] - np.repeat(steps.sin_limit, 3) * range_km
    visible = above_km > 0

    # A pass runs on from one step's last corner only into the next step of the same pair.
    joined = np.ones(3 * count + 1, bool)
    joined[::3] = False
    pair_step = (steps.satellite * len(limit_deg) + steps.station) * len(grid.time_s) + steps.step
    joined[3:-1:3] = np.diff(pair_step) == 1
    # Two steps work out the corner that they share apart, and must not differ by a rounding.
    shared = np.flatnonzero(joined[:-1:3]) * 3
    visible[shared] = visible[shared - 1]
    padded = np.concatenate([[False], visible, [False]])
    carried = joined & padded[:-1] & padded[1:]
    first, last = np.flatnonzero(visible & ~carried[:-1]), np.flatnonzero(visible & ~carried[1:])
    cut_start, cut_end = first % 3 == 0, last % 3 == 2

    # AOS and LOS side by side, so that each satellite's roots stay together.
    edge = np.stack([first, last], axis=1).ravel()
    edge_s, edge_km = corner_s[edge], corner_km.take(edge, axis=1)
    free = np.flatnonzero(~np.stack([cut_start, cut_end], axis=1).ravel())
    is_los: Bools = free % 2 == 1
    edge_s[free], edge_km[:, free] = _crossings(steps, edge[free], is_los, corner_s, above_km)
    edge_s += steps.start_s[edge // 3]

    peak = _highest(np.where(visible, corner_km[2] / range_km, -2.0), first)
    azimuth = azimuth_deg(edge_km)
    return PassColumns(
        satellite=steps.satellite[first // 3],
        station=steps.station[first // 3],
        aos_s=edge_s[0::2],
        tca_s=corner_s[peak] + steps.start_s[peak // 3],
        los_s=edge_s[1::2],
        max_elevation_deg=elevation_deg(corner_km.take(peak, axis=1)),
        aos_azimuth_deg=azimuth[0::2],
        los_azimuth_deg=azimuth[1::2],
        cut_at_start=cut_start,
        cut_at_end=cut_end,
    )


def _turns(steps: _Steps) -> tuple[Floats, Floats]:
    """Each step's peak or dip, where one could matter; otherwise its start stands in."""
    ends = steps.first, steps.last
    climb_0, climb_1 = (climb(end, steps.sin_limit)[0] for end in ends)
    both_visible = np.minimum(*(clearance(end, steps.sin_limit)[0] for end in ends)) > 0
    is_dip = (climb_0 < 0) & (climb_1 > 0) & both_visible
    which = np.flatnonzero(((climb_0 > 0) & (climb_1 <= 0)) | is_dip)
    length_s, sin_limit = steps.length_s[which], steps.sin_limit[which]
    brackets = Brackets(
        np.zeros(len(which)), length_s, np.where(is_dip[which], 1.0, -1.0), sin_limit
    )
    curve = steps.curve.take(which)
    # The vertical speed is nearly linear in time, and zero near the turn.
    up_0, up_1 = (end.velocity[2][which] for end in ends)
    share = np.clip(np.nan_to_num(up_0 / (up_0 - up_1), nan=0.5), 0.02, 0.98)
    guess_s = rough_roots(climb, curve, brackets, share * length_s)
    rough_km = clearance(curve.at(guess_s.astype(np.float32)), sin_limit)[0]
    near = np.flatnonzero((rough_km > -SLACK_KM) | is_dip[which])
    which = which[near]
    turn_s, turn_km = np.zeros(len(steps.step)), steps.first.position.astype(np.float64)
    turn_s[which], turn_km[:, which] = steps.polish(
        climb, which, brackets.take(near), guess_s[near]
    )
    return turn_s, turn_km


def _crossings(
    steps: _Steps, inner: Ints, is_los: Bools, corner_s: Floats, above_km: Floats
) -> tuple[Floats, Floats]:
    """The crossing between each visible corner `inner` and the hidden one beside it."""
    outer = inner + np.where(is_los, 1, -1)
    which, inner_s, outer_s = inner // 3, corner_s[inner], corner_s[outer]
    brackets = Brackets(
        np.minimum(inner_s, outer_s),
        np.maximum(inner_s, outer_s),
        np.where(is_los, -1.0, 1.0),
        steps.sin_limit[which],
    )
    share = np.nan_to_num(above_km[inner] / (above_km[inner] - above_km[outer]), nan=0.5)
    # Next to a peak the height falls off like a parabola, not a line.
    share = np.where((inner % 3 == 1) & (inner_s > 0), np.sqrt(share), share)
    guess_s: Floats = inner_s + share * (outer_s - inner_s)
    guess_s = rough_roots(clearance, steps.curve.take(which), brackets, guess_s)
    return steps.polish(clearance, which, brackets, np.clip(guess_s, *brackets[:2]))


def _highest(values: Floats, starts: Ints) -> Ints:
    """The index of the first greatest value from each start to the next."""
    if not len(starts):
        return starts
    tops = np.repeat(np.maximum.reduceat(values, starts), np.diff(starts, append=len(values)))
    hits: Ints = np.flatnonzero(values[starts[0] :] == tops) + starts[0]
    return hits[np.searchsorted(hits, starts)]
