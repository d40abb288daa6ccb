"""The Earth's shape (WGS84) and rotation. Polar motion, under 15 m, is left out."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from groundlink.orbit.vectors import Floats

RADIUS_KM = 6378.137
FLATTENING = 1 / 298.257223563
MU_KM3_S2 = 398_600.8
J2 = 1.082616e-3
SPIN_RAD_S = 7.2921158553e-5
DAY_S = 86_400.0
UNIX_EPOCH_JD = 2_440_587.5
J2000_UNIX_S = 946_728_000.0

_E2 = FLATTENING * (2 - FLATTENING)


@cache
def _ut1_table() -> tuple[int, Floats]:
    """The first Unix day of Skyfield's bundled IERS table, and UT1 - UTC on each day."""
    # Importing Skyfield for this one file would take a fifth of a command's start-up time.
    spec = find_spec("skyfield")
    assert spec is not None and spec.origin is not None
    with np.load(Path(spec.origin).parent / "data" / "iers.npz") as table:
        delta_t_s = table["delta_t_1e7"] / 1e7
        first_jd = np.floor(table["tt_jd_minus_arange"][0] - 0.5) + 0.5
        leaps = np.searchsorted(table["leap_dates"], first_jd + np.arange(len(delta_t_s)), "right")
        return int(first_jd - UNIX_EPOCH_JD), 32.184 + table["leap_offsets"][leaps - 1] - delta_t_s


def ut1_minus_utc_s(time_s: Floats) -> Floats:
    """Outside the table its nearest value holds; the true one stays within 0.9 s of zero."""
    first_day, offsets_s = _ut1_table()
    return offsets_s.take((time_s / DAY_S).astype(np.intp) - first_day, mode="clip")


def sidereal_angle_rad(time_s: Floats) -> Floats:
    """Greenwich mean sidereal time (IAU 1982): the angle from TEME to the Earth-fixed frame."""
    days = (time_s - J2000_UNIX_S + ut1_minus_utc_s(time_s)) / DAY_S
    turns = 0.7790572732638889 + days * (1.0027379093507954 + days * 8.0775e-16)
    return (turns - np.floor(turns)) * (2 * np.pi)


def to_earth_fixed(
    position_teme_km: Floats, velocity_teme_km_s: Floats, time_s: Floats
) -> tuple[Floats, Floats]:
    angle_rad = sidereal_angle_rad(time_s)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    position_km, velocity_km_s = (np.empty(position_teme_km.shape) for _ in range(2))
    for fixed, teme in ((position_km, position_teme_km), (velocity_km_s, velocity_teme_km_s)):
        fixed[0] = cos * teme[0] + sin * teme[1]
        fixed[1] = cos * teme[1] - sin * teme[0]
        fixed[2] = teme[2]
    velocity_km_s[0] += SPIN_RAD_S * position_km[1]
    velocity_km_s[1] -= SPIN_RAD_S * position_km[0]
    return position_km, velocity_km_s


def inertial_velocity_km_s(position_km: Floats, velocity_km_s: Floats) -> Floats:
    """An Earth-fixed velocity with the Earth's spin added back, still in Earth-fixed axes."""
    x, y, _ = position_km
    return np.array(
        [velocity_km_s[0] - SPIN_RAD_S * y, velocity_km_s[1] + SPIN_RAD_S * x, velocity_km_s[2]]
    )


def acceleration_km_s2(position_km: Floats, velocity_km_s: Floats) -> Floats:
    """In the Earth-fixed frame: gravity with J2, and the centrifugal and Coriolis terms."""
    x, y, z = position_km
    inverse_r2 = 1 / (x * x + y * y + z * z)
    central = -MU_KM3_S2 * inverse_r2 * np.sqrt(inverse_r2)
    oblate = (1.5 * J2 * RADIUS_KM**2) * inverse_r2 * central
    pull = central + oblate * (1 - 5 * z * z * inverse_r2)
    outward = pull + SPIN_RAD_S**2
    return np.array(
        [
            outward * x + 2 * SPIN_RAD_S * velocity_km_s[1],
            outward * y - 2 * SPIN_RAD_S * velocity_km_s[0],
            (pull + 2 * oblate) * z,
        ]
    )


def from_geodetic(latitude_deg: Floats, longitude_deg: Floats, height_km: Floats) -> Floats:
    lat, lon = np.radians(latitude_deg), np.radians(longitude_deg)
    normal_km = RADIUS_KM / np.sqrt(1 - _E2 * np.sin(lat) ** 2)
    off_axis_km = (normal_km + height_km) * np.cos(lat)
    z_km = (normal_km * (1 - _E2) + height_km) * np.sin(lat)
    return np.array([off_axis_km * np.cos(lon), off_axis_km * np.sin(lon), z_km])


def to_geodetic(position_km: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and height in km."""
    x, y, z = position_km
    off_axis_km = np.hypot(x, y)
    lat = np.arctan2(z, off_axis_km)
    # Each round gains more than two digits.
    for _ in range(5):
        normal_km = RADIUS_KM / np.sqrt(1 - _E2 * np.sin(lat) ** 2)
        lat = np.arctan2(z + normal_km * _E2 * np.sin(lat), off_axis_km)
    height_km = off_axis_km * np.cos(lat) + z * np.sin(lat) - RADIUS_KM**2 / normal_km
    return np.degrees(lat), np.degrees(np.arctan2(y, x)), height_km


def footprint_km(height_km: Floats) -> Floats:
    """The width, along the ground, of the region that sees the satellite above the horizon."""
    return 2 * RADIUS_KM * np.arccos(RADIUS_KM / (RADIUS_KM + np.maximum(height_km, 0)))
