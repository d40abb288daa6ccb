"""A clock that moves only when a test moves it, and the hardest pass to tune."""

from datetime import timedelta

from skyfield.api import wgs84

from groundlink.clock import Clock
from groundlink.elements.writing import tle_lines
from groundlink.messages.state import booking_for
from groundlink.passes import find_contacts
from groundlink.satellite import Satellite
from groundlink.station import Station
from tests.support.reference import Reference, skyfield_time
from tests.support.samples import COMPASS, changed


class HandClock(Clock):
    def __init__(self, time_s):
        self.time_s = time_s

    def now_s(self):
        return self.time_s


def overhead_booking():
    """Through the zenith at about 400 km: the booking, the site and the element lines."""
    elements = changed(COMPASS, mean_motion_rev_day=15.56, eccentricity=0.0001)
    lines, peak = tle_lines(elements), COMPASS.epoch + timedelta(seconds=100)
    latitude, longitude = wgs84.latlon_of(
        Reference(lines).satellite.at(skyfield_time(peak.timestamp()))
    )
    site = Station(latitude_deg=latitude.degrees, longitude_deg=longitude.degrees)
    satellite, margin = Satellite(elements=elements), timedelta(minutes=10)
    (contact,), _ = find_contacts([satellite], [site], peak - margin, peak + margin)
    return booking_for(contact, satellite), site, lines
