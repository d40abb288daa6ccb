"""Skyfield, as the outside authority on where a satellite is."""

from datetime import UTC, datetime

import numpy as np
from skyfield.api import EarthSatellite, load, wgs84

TIMESCALE = load.timescale()
LIGHT_KM_S = 299_792.458


def skyfield_time(time_s):
    days, seconds = np.divmod(np.asarray(time_s, float), 86_400)
    return TIMESCALE.utc(1970, 1, 1 + days, 0, 0, seconds)


class Reference:
    def __init__(self, lines, latitude_deg=58.3, longitude_deg=26.73, altitude_m=59):
        self.satellite = EarthSatellite(*lines[-2:], ts=TIMESCALE)
        self.site = wgs84.latlon(latitude_deg, longitude_deg, altitude_m)

    def at(self, time_s):
        """Azimuth and elevation in degrees, range in km and range rate in km/s."""
        seen = (self.satellite - self.site).at(skyfield_time(time_s))
        elevation, azimuth, distance, _, _, rate = seen.frame_latlon_and_rates(self.site)
        return azimuth.degrees, elevation.degrees, distance.km, rate.km_per_s

    def downlink_hz(self, frequency_hz, time_s):
        return frequency_hz * (1 - self.at(time_s)[3] / LIGHT_KM_S)

    def uplink_hz(self, frequency_hz, time_s):
        return frequency_hz * (1 + self.at(time_s)[3] / LIGHT_KM_S)

    def passes(self, start_s, end_s, min_elevation_deg=0.0):
        """Rise, peak and set of each whole pass, in Unix seconds."""
        window = skyfield_time(start_s), skyfield_time(end_s)
        times, kinds = self.satellite.find_events(self.site, *window, min_elevation_deg)
        seconds = [time.utc_datetime().timestamp() for time in times]
        return [
            seconds[i : i + 3] for i in range(len(kinds)) if list(kinds[i : i + 3]) == [0, 1, 2]
        ]


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def turn_deg(a_deg, b_deg):
    return np.abs((np.asarray(a_deg) - b_deg + 180) % 360 - 180)
