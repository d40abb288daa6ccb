"""Seeded orbits and sites, with limits that only just let a pass through."""

from datetime import timedelta

import numpy as np

from groundlink.passes import find_passes
from groundlink.station import Station
from tests.support.brute_force import Scan, check_against_scan
from tests.support.samples import COMPASS, changed

KINDS = ("low", "circular", "oval", "medium", "molniya", "e08", "synchronous", "stationary")


def random_orbit(kind, rng):
    uniform = rng.uniform
    motion, eccentricity = {
        "low": (uniform(11, 16.2), uniform(0, 0.02)),
        "circular": (uniform(11, 16.2), 0.0),
        "oval": (uniform(3, 14), uniform(0.02, 0.55)),
        "medium": (uniform(1.5, 11), uniform(0, 0.02)),
        "molniya": (2.006, uniform(0.6, 0.74)),
        "e08": (uniform(0.6, 1.25), uniform(0.78, 0.82)),
        "synchronous": (uniform(0.97, 1.03), uniform(0, 0.3)),
        "stationary": (1.0027, uniform(0, 0.001)),
    }[kind]
    axis_km = (398_600.8 / (motion * 2 * np.pi / 86_400) ** 2) ** (1 / 3)
    inclinations = {"molniya": [63.4], "stationary": [0, uniform(0, 0.1), uniform(0, 15)]}
    return changed(
        COMPASS,
        mean_motion_rev_day=motion,
        eccentricity=min(eccentricity, 1 - 6560 / axis_km),
        inclination_deg=rng.choice(inclinations.get(kind, [0, 90, *uniform(0, 179, 6)])),
        raan_deg=uniform(0, 360),
        arg_of_perigee_deg=uniform(0, 360),
        mean_anomaly_deg=uniform(0, 360),
        bstar_per_er=uniform(-1e-4, 3e-4),
    )


def check_random_case(kind, seed):
    """Returns the number of passes that were checked."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    elements = random_orbit(kind, rng)
    station = Station(
        latitude_deg=rng.choice([90, -90, 0, *rng.uniform(-90, 90, 7)]),
        longitude_deg=rng.choice([180, *rng.uniform(-180, 180, 7)]),
        altitude_m=rng.uniform(-400, 5000),
    )
    is_low = elements.mean_motion_rev_day > 6
    start = COMPASS.epoch + timedelta(days=rng.uniform(-2, 2))
    end = start + timedelta(hours=rng.choice([rng.uniform(0.01, 1), *[12 if is_low else 36] * 4]))
    scan = Scan(elements, station, start.timestamp(), end.timestamp(), 2 if is_low else 6)
    if scan.failed:
        return 0
    limits_deg = [0.0, rng.uniform(-10, 45), rng.uniform(-60, -10)]
    turns = [index for index in scan.turns() if -15 < scan.elevation_deg[index] < 89.9]
    for index in rng.permutation(turns)[:3].astype(int):
        limits_deg += [scan.elevation_deg[index] + side for side in (-0.01, 0.01)]
    checked = 0
    for limit_deg in limits_deg:
        passes = find_passes(
            [elements], [changed(station, min_elevation_deg=limit_deg)], start, end
        )
        assert not passes.failures
        check_against_scan(scan, passes, limit_deg)
        checked += len(passes)
    return checked
