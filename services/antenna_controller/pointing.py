"""Where the rotator should be at each moment of a pass, in its own coordinates."""

from dataclasses import dataclass

import numpy as np

from groundlink.orbit.look import Look
from groundlink.orbit.vectors import Floats
from groundlink.station import Rotator


@dataclass(frozen=True)
class Path:
    time_s: Floats
    azimuth_deg: Floats
    elevation_deg: Floats

    def at(self, time_s: float) -> tuple[float, float]:
        """Before the path it is the first point, and after it the last."""
        return (
            float(np.interp(time_s, self.time_s, self.azimuth_deg)),
            float(np.interp(time_s, self.time_s, self.elevation_deg)),
        )


def plan_path(sky: Look, rotator: Rotator, from_azimuth_deg: float | None = None) -> Path:
    """Follow the satellite on the turn of the azimuth range that holds most of the pass."""
    low_deg, high_deg = rotator.azimuth_range_deg
    unwrapped_deg = np.unwrap(sky.azimuth_deg, period=360)
    near_deg = (low_deg + high_deg) / 2 if from_azimuth_deg is None else from_azimuth_deg
    azimuth_deg = min(
        (unwrapped_deg + 360 * turn for turn in range(-3, 3)),
        key=lambda deg: (np.sum((deg < low_deg) | (deg > high_deg)), abs(deg[0] - near_deg)),
    )
    # What does not fit is reached the other way round, or waited for at the stop.
    under = np.ceil((low_deg - azimuth_deg) / 360).clip(0)
    over = np.ceil((azimuth_deg - high_deg) / 360).clip(0)
    turned_deg = azimuth_deg + 360 * (under - over)
    fits = (turned_deg >= low_deg) & (turned_deg <= high_deg)
    return Path(
        sky.time_s,
        np.where(fits, turned_deg, azimuth_deg.clip(low_deg, high_deg)),
        sky.elevation_deg.clip(*rotator.elevation_range_deg),
    )
