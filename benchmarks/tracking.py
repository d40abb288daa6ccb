"""A whole pass in real time on ActiveMQ, rotctld and rigctld, checked against Skyfield.

Run from the project's root: python -m benchmarks.tracking. It takes about 15 minutes.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from groundlink.logs import silence_logs
from groundlink.messages import PassReport
from tests.support.programs import PASSWORD
from tests.support.reference import Reference, utc
from tests.support.samples import COMPASS_LINES, COMPASS_TEXT
from tests.support.tracked_pass import RealStation


def main():
    silence_logs()
    os.environ["GROUNDLINK_BROKER_PASSWORD"] = PASSWORD
    start_s = utc("2013-04-20T08:00").timestamp()
    aos_s, peak_s, los_s = Reference(COMPASS_LINES).passes(start_s, start_s + 3600)[0]
    with tempfile.TemporaryDirectory() as name:
        elements = Path(name, "compass.tle")
        elements.write_text(COMPASS_TEXT)
        with RealStation(Path(name), elements, COMPASS_LINES) as station:
            station.start(aos_s, lead_s=60, min_elevation_deg=0).wait_until(aos_s + 1)
            errors = np.array(station.errors(station.follow(los_s - 1)))
            report = station.heard.first(PassReport)
            peak_deg = station.reference.at(peak_s)[1]
    print(f"COMPASS-1, {los_s - aos_s:.0f} s, peak {peak_deg:.0f} deg: {report.outcome}")
    titles = "azimuth deg", "elevation deg", "downlink Hz", "uplink Hz"
    for title, column in zip(titles, errors.T, strict=True):
        rms = np.sqrt(np.mean(column**2))
        print(f"{title:14} RMS {rms:6.2f}  greatest {column.max():6.2f}  ({len(column)} readings)")


if __name__ == "__main__":
    main()
