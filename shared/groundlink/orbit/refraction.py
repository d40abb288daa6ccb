"""Bennett's refraction for air at 10 C and 1010 mbar, in both directions."""

import numpy as np

from groundlink.orbit.vectors import Floats

# The formula ends at an apparent -1 degree. Below, its last value holds, so elevation stays smooth.
_APPARENT_DEG = np.concatenate([np.arange(-1, 10, 0.02), np.arange(10, 90.1, 0.25)])
_LIFT_DEG = np.maximum(1 / 60 / np.tan(np.radians(_APPARENT_DEG + 7.31 / (_APPARENT_DEG + 4.4))), 0)


def apparent_elevation_deg(geometric_deg: Floats) -> Floats:
    return geometric_deg + np.interp(geometric_deg, _APPARENT_DEG - _LIFT_DEG, _LIFT_DEG)


def geometric_elevation_deg(apparent_deg: Floats) -> Floats:
    return apparent_deg - np.interp(apparent_deg, _APPARENT_DEG, _LIFT_DEG)
