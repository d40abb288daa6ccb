"""SGP4 for many satellites at once, with results in the Earth-fixed frame."""

from collections.abc import Sequence
from math import pi, radians

import numpy as np
from sgp4.api import WGS72, Satrec, SatrecArray

from groundlink.elements.model import ElementSet
from groundlink.orbit.earth import DAY_S, SPIN_RAD_S, UNIX_EPOCH_JD, to_earth_fixed
from groundlink.orbit.vectors import Floats, Ints

_SGP4_EPOCH_JD = 2_433_281.5
_DRAG = "drag has brought it down, or its elements are too old"
FAILURE_CAUSES = {
    1: f"its mean eccentricity has left the range 0 to 1 ({_DRAG})",
    2: "its mean motion has fallen below zero",
    3: "its perturbed eccentricity has left the range 0 to 1",
    4: f"its orbit has collapsed ({_DRAG})",
    6: "it has decayed",
}


def sgp4_record(elements: ElementSet) -> Satrec:
    record = Satrec()
    record.sgp4init(
        WGS72,
        "i",
        0,  # sgp4 refuses numbers above 339999, and the orbit does not depend on it
        elements.epoch.timestamp() / DAY_S + (UNIX_EPOCH_JD - _SGP4_EPOCH_JD),
        elements.bstar_per_er,
        0.0,  # SGP4 makes no use of the derivatives of mean motion
        0.0,
        elements.eccentricity,
        radians(elements.arg_of_perigee_deg),
        radians(elements.inclination_deg),
        radians(elements.mean_anomaly_deg),
        elements.mean_motion_rev_day * (pi / 720),
        radians(elements.raan_deg),
    )
    return record


def fastest_rates_rad_s(sets: Sequence[ElementSet]) -> tuple[Floats, Floats]:
    """How fast each satellite can move about the Earth's centre: in space, and over the ground."""
    motion_rad_s = np.array([one.mean_motion_rev_day for one in sets]) * (2 * pi / DAY_S)
    eccentricity = np.array([one.eccentricity for one in sets])
    along = np.cos(np.radians([one.inclination_deg for one in sets]))
    perigee_rad_s = motion_rad_s * (1 + eccentricity) ** 2 / (1 - eccentricity**2) ** 1.5
    square = perigee_rad_s**2 + SPIN_RAD_S**2 - 2 * perigee_rad_s * SPIN_RAD_S * along
    # Even a satellite that hangs still wanders once a day.
    return perigee_rad_s, np.sqrt(np.maximum(square, SPIN_RAD_S**2))


class Fleet:
    def __init__(self, sets: Sequence[ElementSet]) -> None:
        self.sets = sets
        self.records = [sgp4_record(elements) for elements in sets]

    def grid(self, time_s: Floats) -> tuple[Ints, Floats, Floats]:
        """Every satellite at every time: error codes (S, T), then km and km/s (3, S, T)."""
        errors, position_km, velocity_km_s = SatrecArray(self.records).sgp4(
            np.full(len(time_s), UNIX_EPOCH_JD), time_s / DAY_S
        )
        teme = position_km.transpose(2, 0, 1), velocity_km_s.transpose(2, 0, 1)
        return errors, *to_earth_fixed(*teme, time_s)

    def states(self, satellite: Ints, time_s: Floats) -> tuple[Floats, Floats]:
        """Satellite `satellite[i]` at `time_s[i]`: km and km/s (3, N), NaN where SGP4 fails.

        It is quickest when each satellite's times stand together.
        """
        count = len(time_s)
        whole_jd, days = np.full(count, UNIX_EPOCH_JD), time_s / DAY_S
        errors = np.empty(count, np.uint8)
        position_km, velocity_km_s = np.empty((count, 3)), np.empty((count, 3))
        starts = np.flatnonzero(np.diff(satellite, prepend=-1))
        edges, records = [*starts.tolist(), count], self.records
        for index, a, b in zip(satellite[starts].tolist(), edges, edges[1:], strict=False):
            # The public sgp4_array allocates on each call, which costs more than the orbit does.
            records[index]._sgp4(
                whole_jd[a:b], days[a:b], errors[a:b], position_km[a:b], velocity_km_s[a:b]
            )
        return to_earth_fixed(position_km.T, velocity_km_s.T, time_s)
