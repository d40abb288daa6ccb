"""A station's skyline: the least apparent elevation at each azimuth."""

import numpy as np

from groundlink.orbit.vectors import Floats
from groundlink.station import Station


class Horizon:
    def __init__(self, station: Station) -> None:
        self._floor_deg = station.min_elevation_deg
        # A stable sort keeps the two corners of a vertical edge in the order given.
        corners = sorted(station.horizon_deg, key=lambda corner: corner[0]) or [(0.0, -90.0)]
        azimuth_deg, elevation_deg = np.array(corners).T
        # Several turns, so that any span near 0..360 is one slice.
        self._azimuth_deg = np.concatenate([azimuth_deg + turn for turn in (-360, 0, 360, 720)])
        self._elevation_deg = np.tile(elevation_deg, 4)
        self.lowest_deg = max(float(elevation_deg.min()), self._floor_deg)
        self.is_flat = bool(elevation_deg.max() <= self.lowest_deg)

    def limit_deg(self, azimuth_deg: Floats) -> Floats:
        skyline_deg: Floats = np.interp(azimuth_deg, self._azimuth_deg, self._elevation_deg)
        return np.maximum(skyline_deg, self._floor_deg)

    def bounds_deg(self, from_deg: Floats, to_deg: Floats) -> tuple[Floats, Floats]:
        """The least and greatest limit on the shorter way between two azimuths."""
        turn_deg = (to_deg - from_deg + 180) % 360 - 180
        left_deg, right_deg = from_deg + np.minimum(turn_deg, 0), from_deg + np.maximum(turn_deg, 0)
        ends_deg = np.array([self.limit_deg(left_deg), self.limit_deg(right_deg)])
        least_deg, greatest_deg = ends_deg.min(axis=0), ends_deg.max(axis=0)
        first = np.searchsorted(self._azimuth_deg, left_deg, "left")
        beyond = np.searchsorted(self._azimuth_deg, right_deg, "right")
        spans = np.flatnonzero(beyond > first)
        for offset in range(int((beyond - first).max(initial=0))):
            spans = spans[first[spans] + offset < beyond[spans]]
            corner_deg = np.maximum(self._elevation_deg[first[spans] + offset], self._floor_deg)
            least_deg[spans] = np.minimum(least_deg[spans], corner_deg)
            greatest_deg[spans] = np.maximum(greatest_deg[spans], corner_deg)
        return least_deg, greatest_deg
