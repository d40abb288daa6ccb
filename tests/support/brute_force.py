"""Finds passes the slow, obvious way: plain SGP4 at every step, with Skyfield's Earth."""

import numpy as np
from sgp4 import omm
from sgp4.api import Satrec
from skyfield.api import wgs84
from skyfield.sgp4lib import theta_GMST1982

from tests.support.reference import skyfield_time


class Scan:
    def __init__(self, elements, station, start_s, end_s, step_s=1.0):
        self.record = Satrec()
        epoch = f"{elements.epoch:%Y-%m-%dT%H:%M:%S.%f}"
        omm.initialize(self.record, elements.model_dump() | {"EPOCH": epoch, "NORAD_CAT_ID": 1})
        self.site = wgs84.latlon(station.latitude_deg, station.longitude_deg, station.altitude_m)
        self.ut1_s = float(skyfield_time((start_s + end_s) / 2).dut1)
        self.time_s = np.linspace(start_s, end_s, int((end_s - start_s) / step_s) + 2)
        self.azimuth_deg, self.elevation_deg, self.range_km = self.at(self.time_s)

    def at(self, time_s):
        days = np.atleast_1d(time_s) / 86_400
        errors, teme_km, _ = self.record.sgp4_array(np.full(len(days), 2_440_587.5), days)
        self.failed = errors.any()
        whole = np.floor(days)
        angle, _ = theta_GMST1982(2_440_587.5 + whole, days - whole + self.ut1_s / 86_400)
        turned = (teme_km[:, 0] + 1j * teme_km[:, 1]) * np.exp(-1j * angle)
        x, y, z = (
            np.array([turned.real, turned.imag, teme_km[:, 2]]) - self.site.itrs_xyz.km[:, None]
        )
        level = (x + 1j * y) * np.exp(-1j * self.site.longitude.radians)
        tilted = (level.real + 1j * z) * np.exp(-1j * self.site.latitude.radians)
        east, north, up = level.imag, tilted.imag, tilted.real
        across = np.hypot(east, north)
        return (
            np.degrees(np.arctan2(east, north)) % 360,
            np.degrees(np.arctan2(up, across)),
            np.hypot(across, up),
        )

    def turns(self):
        """The index of every peak and dip."""
        return np.flatnonzero(np.diff(np.sign(np.diff(self.elevation_deg)))) + 1

    def peak_deg(self, from_s, to_s):
        time_s = np.linspace(from_s, to_s, 2 + int((to_s - from_s) / 5))
        for _ in range(4):
            elevation_deg = self.at(time_s)[1]
            top = elevation_deg.argmax()
            time_s = np.linspace(time_s[max(top - 1, 0)], time_s[min(top + 1, len(time_s) - 1)], 41)
        return elevation_deg.max()


def check_against_scan(scan, passes, limit_deg):
    """`limit_deg` is a number or a function of azimuth."""
    limit = limit_deg if callable(limit_deg) else lambda _: limit_deg
    margin_deg = scan.elevation_deg - limit(scan.azimuth_deg)
    aos_s, los_s = passes.aos_s, passes.los_s
    assert (aos_s <= passes.tca_s + 1e-6).all() and (passes.tca_s <= los_s + 1e-6).all()
    assert (los_s[:-1] < aos_s[1:]).all(), "passes overlap"

    def within(slack_s):
        begun = np.searchsorted(aos_s - slack_s, scan.time_s, "right")
        return begun > np.searchsorted(los_s + slack_s, scan.time_s, "left")

    assert not (margin_deg[~within(0.1)] > 0.005).any(), "a pass is missed"
    assert not (margin_deg[within(-0.1)] < -0.005).any(), "a pass is invented"
    for index in range(len(passes)):
        for edge_s, is_cut, window_s, azimuth_deg in (
            (
                aos_s[index],
                passes.cut_at_start[index],
                scan.time_s[0],
                passes.aos_azimuth_deg[index],
            ),
            (
                los_s[index],
                passes.cut_at_end[index],
                scan.time_s[-1],
                passes.los_azimuth_deg[index],
            ),
        ):
            azimuths_deg, elevations_deg, _ = scan.at(edge_s + np.linspace(-0.1, 0.1, 9))
            near_deg = elevations_deg - limit(azimuths_deg)
            if is_cut:
                assert abs(edge_s - window_s) < 1e-3, "a pass is cut in the middle of the window"
            else:
                assert near_deg.min() < 0.005 and near_deg.max() > -0.005, "an edge is off"
            across_deg = abs((azimuth_deg - azimuths_deg[4] + 180) % 360 - 180)
            assert across_deg * np.cos(np.radians(elevations_deg[4])) < 0.005
        peak_deg = passes.max_elevation_deg[index]
        assert abs(peak_deg - scan.peak_deg(aos_s[index], los_s[index])) < 0.01, "the peak is off"
        assert abs(peak_deg - scan.at(passes.tca_s[index])[1][0]) < 0.01, "TCA is off"
