"""Orbit numbers, which rise at the ascending node."""

import numpy as np

from groundlink.orbit.earth import inertial_velocity_km_s
from groundlink.orbit.fleet import Fleet
from groundlink.orbit.vectors import Floats, Ints, cross, norm

# Most epochs are put on the node, and rounding leaves half of them a hair before it.
# On either side their number is that of the orbit which starts there; in sets from before 2018,
# of the orbit which ends there.
_ON_THE_NODE_TURNS = 0.005 / 360
_YEAR_2018_S = 1_514_764_800


def orbit_numbers(
    fleet: Fleet, satellite: Ints, time_s: Floats, position_km: Floats, velocity_km_s: Floats
) -> Ints:
    """The number of the orbit that each Earth-fixed state belongs to."""
    if not len(satellite):
        return np.zeros(0, np.int64)
    used, last, index = np.unique(satellite[::-1], return_index=True, return_inverse=True)
    rows = [
        _secular(fleet, one, until_s)
        for one, until_s in zip(used.tolist(), time_s[::-1][last].tolist(), strict=True)
    ]
    table = np.array(rows).T
    number, epoch_s, phase_rad, rate_rad_min, drag_rad_min2 = table[:5].take(index[::-1], axis=1)
    at_epoch = _turns(table[2], table[5:8], table[8:11])[index[::-1]]
    minutes = (time_s - epoch_s) / 60
    mean_rad = phase_rad + minutes * (rate_rad_min + minutes * drag_rad_min2)
    now = _turns(mean_rad, position_km, inertial_velocity_km_s(position_km, velocity_km_s))
    at_epoch = at_epoch + np.where(epoch_s < _YEAR_2018_S, -1, 1) * _ON_THE_NODE_TURNS
    counted: Ints = (number + np.floor(now) - np.floor(at_epoch)).astype(int)
    return counted


def _secular(fleet: Fleet, index: int, until_s: float) -> tuple[float, ...]:
    record, elements = fleet.records[index], fleet.sets[index]
    epoch_s = elements.epoch.timestamp()
    _, position_km, velocity_km_s = record.sgp4_tsince(0.0)
    motion_rad_min, minutes = record.nm, (until_s - epoch_s) / 60 or 1.0
    record.sgp4_tsince(minutes)
    drag = (record.nm - motion_rad_min) / (2 * minutes)
    phase_rad, rate_rad_min = record.mo + record.argpo, record.mdot + record.argpdot
    return (
        elements.rev_at_epoch,
        epoch_s,
        phase_rad,
        rate_rad_min,
        drag,
        *position_km,
        *velocity_km_s,
    )


def _turns(mean_rad: Floats, position_km: Floats, velocity_km_s: Floats) -> Floats:
    """The true angle from the node, in turns; the mean angle supplies the whole turns."""
    x, y, z = position_km
    normal = cross(position_km, velocity_km_s)
    true: Floats = np.arctan2(z * norm(normal), y * normal[0] - x * normal[1]) / (2 * np.pi)
    return true + np.round(mean_rad / (2 * np.pi) - true)
