"""The Sun's direction, to about 0.01 degree, and the Earth's shadow."""

import numpy as np

from groundlink.orbit.earth import DAY_S, J2000_UNIX_S, RADIUS_KM, sidereal_angle_rad
from groundlink.orbit.vectors import Floats, dot

# The upper limb on the horizon, with refraction: the almanacs' sunrise.
SUNRISE_ELEVATION_DEG = -0.833


def sun_direction_teme(time_s: Floats) -> Floats:
    days = (time_s - J2000_UNIX_S) / DAY_S
    anomaly = np.radians(357.529 + 0.98560028 * days)
    centre_deg = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    longitude = np.radians(280.459 + 0.98564736 * days + centre_deg)
    tilt = np.radians(23.439 - 3.6e-7 * days)
    along = np.sin(longitude)
    return np.array([np.cos(longitude), np.cos(tilt) * along, np.sin(tilt) * along])


def sun_direction(time_s: Floats) -> Floats:
    """The Earth-fixed unit vector to the Sun."""
    x, y, z = sun_direction_teme(time_s)
    angle_rad = sidereal_angle_rad(time_s)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.array([cos * x + sin * y, cos * y - sin * x, z])


def sunlight_margin_km(position_km: Floats, sun: Floats) -> Floats:
    """Positive while the Sun's centre is above the limb of a spherical Earth; smooth in time."""
    to_limb_km: Floats = np.sqrt(np.maximum(dot(position_km, position_km) - RADIUS_KM**2, 0))
    return dot(position_km, sun) + to_limb_km
