"""Tells whether a station's rotator can put its beam on a contact at all."""

import numpy as np

from groundlink.errors import InputError
from groundlink.orbit.look import look
from groundlink.passes import Contact
from groundlink.satellite import Satellite
from groundlink.station import Station

_SAMPLES = 61


def is_in_reach(contact: Contact, satellite: Satellite, station: Station) -> bool:
    """Whether the limits let the beam meet the satellite at any moment. Speeds are left aside."""
    if not (rotator := station.rotator):
        return True
    (left, right), (low, high) = rotator.azimuth_range_deg, rotator.elevation_range_deg
    half_deg, peak_deg = rotator.beamwidth_deg / 2, contact.max_elevation_deg
    if right - left >= 360 - half_deg and low <= peak_deg <= high:
        return True
    times_s = np.linspace(contact.aos.timestamp(), contact.los.timestamp(), _SAMPLES)
    try:
        seen = look(satellite.elements_at(contact.tca), station, times_s)
    except InputError:
        return True
    # Straight, and over the shoulder.
    for turn_deg, true_deg in ((0, seen.elevation_deg), (180, 180 - seen.elevation_deg)):
        from_middle_deg = (
            seen.azimuth_deg + turn_deg + rotator.azimuth_offset_deg - (left + right) / 2
        )
        beyond_deg = np.maximum(abs((from_middle_deg + 180) % 360 - 180) - (right - left) / 2, 0)
        wanted_deg = true_deg + rotator.elevation_offset_deg
        miss_deg = np.hypot(
            beyond_deg * np.cos(np.radians(true_deg)), wanted_deg - np.clip(wanted_deg, low, high)
        )
        if miss_deg.min() <= half_deg:
            return True
    return False
