"""The finder against brute force."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from skyfield.api import wgs84

from groundlink.elements import read_elements
from groundlink.elements.tle_lines import checksum, parse_tle
from groundlink.errors import InputError
from groundlink.passes import find_passes
from groundlink.station import Station
from tests.support.brute_force import Scan, check_against_scan
from tests.support.random_orbits import KINDS, check_random_case, random_orbit
from tests.support.reference import Reference, skyfield_time, utc
from tests.support.samples import COMPASS, COMPASS_LINES, TARTU, changed

START, DAY = COMPASS.epoch, timedelta(days=1)
STATIONARY = changed(COMPASS, mean_motion_rev_day=1.00273, inclination_deg=0, eccentricity=0)


@pytest.mark.parametrize("kind", KINDS)
def test_no_pass_is_missed_or_invented_on_any_orbit(kind):
    assert sum(check_random_case(kind, seed) for seed in range(8)) > 10


def test_the_scan_itself_agrees_with_skyfield():
    scan = Scan(COMPASS, TARTU, START.timestamp(), START.timestamp() + 86_400, 600)
    azimuth_deg, elevation_deg, range_km, _ = Reference(COMPASS_LINES).at(scan.time_s)
    assert scan.elevation_deg == pytest.approx(elevation_deg, abs=1e-4)
    assert scan.azimuth_deg == pytest.approx(azimuth_deg, abs=1e-3)
    assert scan.range_km == pytest.approx(range_km, abs=0.002)


def test_the_passes_on_which_other_finders_failed(data):
    for case in json.loads((data / "hard-passes.json").read_text()):
        # One report's set was renumbered by hand, which left its checksums wrong.
        elements = parse_tle(
            *(case[key][:68] + str(checksum(case[key])) for key in ("line1", "line2"))
        )
        site = Station(
            latitude_deg=case["lat"], longitude_deg=case["lon"], altitude_m=case["alt_m"]
        )
        start, end = (datetime.fromisoformat(case[key]) for key in ("start", "end"))
        passes = find_passes(
            [elements], [changed(site, min_elevation_deg=case["min_el"])], start, end
        )
        expected = case["expected_passes"] or []
        assert (len(passes), bool(passes.failures)) == (len(expected), "sgp4_error" in case), case
        for index, one in enumerate(expected):
            rise_s, set_s = (
                utc(one[a] or case[b]).timestamp() for a, b in (("rise", "start"), ("set", "end"))
            )
            assert (passes.aos_s[index], passes.los_s[index]) == pytest.approx(
                (rise_s, set_s), abs=0.1
            )
            assert passes.max_elevation_deg[index] == pytest.approx(one["max_el"], abs=0.01)
            assert (passes.cut_at_start[index], passes.cut_at_end[index]) == (
                not one["rise"],
                not one["set"],
            )


def test_real_satellites_of_every_kind_in_one_call(data):
    sets = read_elements(data / "catalog/active-2026-08-22.tle").sets
    sets = sets[::500] + [one for one in sets if one.mean_motion_rev_day < 11][::40]
    start = utc("2026-08-22T12:00")
    passes = find_passes(sets, [TARTU], start, start + DAY)
    assert len(passes) > 150
    for index, elements in enumerate(sets):
        scan = Scan(elements, TARTU, start.timestamp(), (start + DAY).timestamp(), 10)
        check_against_scan(scan, passes.take(np.flatnonzero(passes.satellite == index)), 0)


def test_a_pass_straight_overhead_peaks_at_ninety():
    time_s = START.timestamp() + 1000
    point = Reference(COMPASS_LINES).satellite.at(skyfield_time(time_s))
    latitude, longitude = wgs84.latlon_of(point)
    below = Station(
        latitude_deg=latitude.degrees, longitude_deg=longitude.degrees, min_elevation_deg=89.9
    )
    passes = find_passes([COMPASS], [below], START, START + DAY)
    assert passes.max_elevation_deg == pytest.approx([90], abs=0.001)
    assert passes.tca_s == pytest.approx([time_s], abs=0.01)


def test_batches_stations_and_workers_change_nothing(monkeypatch):
    monkeypatch.setattr("groundlink.passes.finder._BATCH_POINTS", 400)
    rng = np.random.default_rng(1)
    sets = [random_orbit(kind, rng) for kind in KINDS * 3]
    stations = [
        TARTU,
        changed(TARTU, latitude_deg=-30, min_elevation_deg=-3, refraction=True),
        changed(TARTU, longitude_deg=-170, horizon_deg=((0, 5), (180, 20))),
    ]
    together = find_passes(sets, stations, START, START + DAY)
    together = together.take(np.argsort(together.satellite, kind="stable"))
    alone = [find_passes([one], [site], START, START + DAY) for one in sets for site in stations]
    for name in ("aos_s", "los_s", "max_elevation_deg"):
        expected = np.concatenate([getattr(part, name) for part in alone])
        assert getattr(together, name) == pytest.approx(expected, abs=0.02)


def test_a_pass_at_an_edge_of_the_window_is_cut_and_flagged():
    aos_s, peak_s, los_s = Reference(COMPASS_LINES).passes(
        START.timestamp(), START.timestamp() + 86_400
    )[2]
    for from_s, to_s in (
        (aos_s - 60, peak_s - 30),
        (peak_s + 30, los_s + 60),
        (peak_s - 1, peak_s + 1),
    ):
        window = (
            START + timedelta(seconds=time_s - START.timestamp()) for time_s in (from_s, to_s)
        )
        passes = find_passes([COMPASS], [TARTU], *window)
        assert (*passes.cut_at_start, *passes.cut_at_end) == (from_s > aos_s, to_s < los_s)
        expected = max(aos_s, from_s), np.clip(peak_s, from_s, to_s), min(los_s, to_s)
        assert (*passes.aos_s, *passes.tca_s, *passes.los_s) == pytest.approx(expected, abs=0.5)


def test_a_stationary_satellite_is_one_contact_or_none():
    sites = [changed(TARTU, longitude_deg=longitude_deg) for longitude_deg in (170, -10)]
    passes = find_passes([STATIONARY], sites, START, START + 30 * DAY)
    assert len(passes) == 1 and passes.cut_at_start[0] and passes.cut_at_end[0]
    assert passes.los_s - passes.aos_s == pytest.approx([30 * 86_400])


@pytest.mark.parametrize("seed", range(6))
def test_any_skyline_cuts_passes_as_the_scan_does(seed):
    rng = np.random.default_rng(seed)
    azimuths_deg = np.sort(rng.uniform(0, 360, rng.choice([2, 12, 200])))
    heights_deg = rng.uniform(-2, 40, len(azimuths_deg))
    corners = rng.permutation(np.c_[azimuths_deg, heights_deg]).tolist()
    station = changed(TARTU, horizon_deg=corners, min_elevation_deg=rng.choice([-5, 8]))
    elements = random_orbit("molniya", rng) if seed % 3 == 2 else COMPASS
    passes = find_passes([elements], [station], START, START + DAY)
    assert len(passes)

    def limit_deg(azimuth_deg):
        skyline_deg = np.interp(azimuth_deg, azimuths_deg, heights_deg, period=360)
        return np.maximum(skyline_deg, station.min_elevation_deg)

    check_against_scan(
        Scan(elements, station, START.timestamp(), START.timestamp() + 86_400, 0.5),
        passes,
        limit_deg,
    )


def test_a_mast_a_tenth_of_a_degree_wide_splits_a_pass():
    mast = changed(TARTU, horizon_deg=((100, 0), (100, 80), (100.1, 80), (100.1, 0)))
    passes = find_passes([COMPASS], [mast], utc("2013-04-20T06:50"), utc("2013-04-20T07:20"))
    assert (passes.los_azimuth_deg[0], passes.aos_azimuth_deg[1]) == pytest.approx(
        (100, 100.1), abs=0.01
    )


@pytest.mark.parametrize("limit_deg", [0, 5])
def test_refraction_is_skyfields(limit_deg):
    station, reference = changed(TARTU, min_elevation_deg=limit_deg), Reference(COMPASS_LINES)
    plain, bent = (
        find_passes([COMPASS], [changed(station, refraction=on)], START, START + DAY / 3)
        for on in (False, True)
    )
    assert (bent.aos_s < plain.aos_s - 1).all()
    for time_s, expected_deg in (
        (bent.aos_s, [limit_deg] * len(bent)),
        (bent.tca_s, bent.max_elevation_deg),
    ):
        seen = (reference.satellite - reference.site).at(skyfield_time(time_s))
        assert seen.altaz("standard", 1010)[0].degrees == pytest.approx(expected_deg, abs=0.002)


def test_a_satellite_that_decays_keeps_its_earlier_passes_and_the_others_go_on():
    falling = changed(COMPASS, norad_id=5, mean_motion_rev_day=16.2, bstar_per_er=0.005)
    passes = find_passes([falling, COMPASS], [TARTU], START, START + 20 * DAY)
    (failure,) = passes.failures
    assert "satellite 5 (COMPASS-1) cannot be propagated" in str(failure)
    own = passes.take(np.flatnonzero(passes.satellite == 0))
    assert len(own) and own.los_s.max() <= failure.time.timestamp()
    assert (passes.satellite == 1).sum() == len(
        find_passes([COMPASS], [TARTU], START, START + 20 * DAY)
    )
    # Long after, SGP4 reports no error but gives nonsense, which must not become passes.
    for days in np.geomspace(20, 4000, 40):
        late = find_passes([falling], [TARTU], START + days * DAY, START + (days + 1) * DAY)
        assert late.failures and not len(late)


@pytest.mark.parametrize(
    ("days", "cause"), [(0, "empty"), (-1, "empty"), (367, "limit of 366 days")]
)
def test_a_bad_window_is_refused(days, cause):
    with pytest.raises(InputError, match=cause):
        find_passes([COMPASS], [TARTU], START, START + days * DAY)
