"""Each station's own frame: east, north and up, from its place on the ellipsoid."""

from collections.abc import Sequence

import numpy as np

from groundlink.orbit.earth import from_geodetic
from groundlink.orbit.vectors import Floats, Ints
from groundlink.station import Station


class Sites:
    def __init__(self, stations: Sequence[Station]) -> None:
        lat_deg, lon_deg, height_km = np.array(
            [(s.latitude_deg, s.longitude_deg, s.altitude_m / 1000) for s in stations]
        ).T
        lat, lon = np.radians(lat_deg), np.radians(lon_deg)
        east = [-np.sin(lon), np.cos(lon), np.zeros_like(lon)]
        north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
        up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        self.position_km = from_geodetic(lat_deg, lon_deg, height_km)
        self.axes: Floats = np.array([east, north, up])

    def rotate(self, station: Ints, *vectors: Floats) -> list[Floats]:
        """Earth-fixed vectors (3, N) in the axes of `station[i]`."""
        axes = self.axes.astype(vectors[0].dtype)
        if axes.shape[2] == 1:
            return [np.einsum("ij,jn->in", axes[:, :, 0], vector) for vector in vectors]
        axes = _each(axes, station)
        return [np.einsum("ijn,jn->in", axes, vector) for vector in vectors]

    def offset_km(self, station: Ints, position_km: Floats) -> Floats:
        """From each station to an Earth-fixed position, in Earth-fixed axes."""
        own_km = self.position_km.astype(position_km.dtype)
        return position_km - (own_km if own_km.shape[1] == 1 else _each(own_km, station))


def _each(values: Floats, station: Ints) -> Floats:
    # Clipping skips a bounds check that would double the cost.
    return values.take(station, axis=-1, mode="clip")


def azimuth_deg(local: Floats) -> Floats:
    """Clockwise from north, 0 to 360."""
    from_south_rad: Floats = np.arctan2(-local[0], -local[1])
    return 180 + np.degrees(from_south_rad)


def elevation_deg(local: Floats) -> Floats:
    level: Floats = np.sqrt(local[0] * local[0] + local[1] * local[1])
    up: Floats = local[2]
    return np.degrees(np.arctan2(up, level))


def direction(azimuth_deg: Floats, elevation_deg: Floats) -> Floats:
    """The unit vector of a pair of angles; an elevation past 90 looks over the top."""
    az, el = np.radians(azimuth_deg), np.radians(elevation_deg)
    return np.array([np.cos(el) * np.sin(az), np.cos(el) * np.cos(az), np.sin(el)])
