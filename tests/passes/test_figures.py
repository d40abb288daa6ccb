"""Each figure of a contact, against an outside authority."""

from datetime import timedelta

import ephem
import numpy as np
import pytest
from skyfield.api import wgs84

from groundlink.elements import nearest, read_elements
from groundlink.elements.writing import tle_lines
from groundlink.orbit.earth import inertial_velocity_km_s, ut1_minus_utc_s
from groundlink.orbit.fleet import Fleet
from groundlink.orbit.revolutions import orbit_numbers
from groundlink.orbit.sun import sun_direction_teme
from groundlink.passes import find_contacts, find_passes
from groundlink.passes.figures import figures_by_aos
from groundlink.passes.track import track_figures
from groundlink.satellite import Satellite, Transponder
from tests.support.brute_force import Scan
from tests.support.random_orbits import KINDS, random_orbit
from tests.support.reference import Reference, skyfield_time, utc
from tests.support.samples import COMPASS, COMPASS_LINES, REPEATER, TARTU, changed, compass_contacts

DAY = timedelta(days=1)


def at_100_mhz(elements, start, end):
    satellite = Satellite(elements=elements, transponders=(Transponder(downlink_hz=100e6),))
    return find_contacts([satellite], [TARTU], utc(start), utc(end))[0]


def check_gpredict(contact, day, times, angles_deg, doppler_hz, loss_db, range_km):
    for found, published in zip((contact.aos, contact.los), times, strict=True):
        assert abs(found - utc(f"{day}T{published}")) < timedelta(seconds=30)
    found_deg = contact.aos_azimuth_deg, contact.los_azimuth_deg, contact.max_elevation_deg
    assert found_deg == pytest.approx(angles_deg, abs=0.5)
    assert (contact.aos_downlink_doppler_hz, contact.los_downlink_doppler_hz) == pytest.approx(
        doppler_hz, abs=10
    )
    assert (contact.aos_downlink_loss_db, contact.min_downlink_loss_db) == pytest.approx(
        loss_db, abs=0.5
    )
    assert (contact.aos_range_km, contact.min_range_km) == pytest.approx(range_km, abs=20)
    assert contact.sunlit_fraction == 1


def test_gpredicts_published_pass_of_compass_1():
    (contact,) = at_100_mhz(COMPASS, "2013-04-12T11:00", "2013-04-12T12:00")
    published = (6.18, 286.10, 6.33), (1491, -1466), (141.61, 139.47), (2875, 2257)
    check_gpredict(contact, "2013-04-12", ("11:22:33", "11:30:23"), *published)
    assert (contact.aos_delay_ms, contact.min_delay_ms) == pytest.approx((9.59, 7.53), abs=0.5)


def test_gpredicts_published_passes_of_the_iss_and_two_synchronous_satellites(data):
    sets = read_elements(data / "historic/sets.tle").sets
    iss = next(one for one in nearest(sets, utc("2013-04-25")) if one.norad_id == 25544)
    (contact,) = at_100_mhz(iss, "2013-04-25T11:00", "2013-04-25T12:00")
    published = (188.90, 96.66, 7.41), (1648, -1653), (139.75, 136.81), (2331, 1662)
    check_gpredict(contact, "2013-04-25", ("11:27:27", "11:35:13"), *published)
    may = {one.norad_id: one for one in nearest(sets, utc("2013-05-07"))}
    window = "2013-04-27T06:16", "2013-04-27T13:35"
    (xtar,) = at_100_mhz(may[28542], *window)
    assert (xtar.aos, xtar.los) == tuple(map(utc, window))
    found = xtar.max_elevation_deg, xtar.aos_downlink_loss_db, xtar.aos_delay_ms
    assert found == pytest.approx((23.80, 164.26, 130.70), abs=0.5)
    assert (xtar.min_range_km, xtar.max_range_km) == pytest.approx((39_182, 39_182), abs=20)
    assert at_100_mhz(may[8747], *window) == []


def test_from_the_pole_every_orbit_has_a_pass_with_the_next_number():
    contacts = compass_contacts(changed(TARTU, latitude_deg=90), hours=240)
    assert len(contacts) == 149
    assert [one.orbit_number for one in contacts] == list(range(26_935, 26_935 + 149))


def number_at(elements, time_s):
    fleet, only, time_s = Fleet([elements]), np.zeros(np.size(time_s), int), np.atleast_1d(time_s)
    return orbit_numbers(fleet, only, time_s, *fleet.states(only, time_s))


@pytest.mark.parametrize("kind", ["low", "oval", "molniya", "e08"])
def test_the_orbit_number_rises_exactly_at_each_ascending_node(kind):
    elements = changed(random_orbit(kind, np.random.default_rng(3)), inclination_deg=63)
    time_s = COMPASS.epoch.timestamp() + np.arange(-10 * 86_400, 10 * 86_400, 30.0)
    height_km = Fleet([elements]).grid(time_s)[1][2, 0]
    numbers = number_at(elements, time_s)
    assert (np.diff(numbers) == ((height_km[:-1] < 0) & (height_km[1:] >= 0))).all()
    assert numbers[len(numbers) // 2] == elements.rev_at_epoch


@pytest.mark.parametrize(
    ("from_node_deg", "next_number"), [(-2, 101), (-1e-4, 100), (1e-4, 100), (2, 100)]
)
def test_an_epoch_on_the_node_belongs_to_the_orbit_that_starts_there(from_node_deg, next_number):
    elements = changed(COMPASS, rev_at_epoch=100, arg_of_perigee_deg=0, mean_anomaly_deg=0)
    elements = changed(elements, epoch=utc("2026-08-22"))
    for _ in range(3):
        position_km, velocity_km_s = Fleet([elements]).states(
            np.zeros(1, int), np.array([elements.epoch.timestamp()])
        )
        speed_km_s = np.linalg.norm(inertial_velocity_km_s(position_km, velocity_km_s))
        past_deg = np.degrees(
            position_km[2, 0] / velocity_km_s[2, 0] * speed_km_s / np.linalg.norm(position_km)
        )
        elements = changed(
            elements, mean_anomaly_deg=elements.mean_anomaly_deg - past_deg + from_node_deg
        )
    assert number_at(elements, elements.epoch.timestamp() + 600) == [next_number]


def test_orbit_numbers_agree_with_each_satellites_next_set(data):
    july = {
        one.norad_id: one
        for one in read_elements(data / "formats/celestrak-active-2026-07-10.csv").sets
    }
    august = read_elements(data / "catalog/amateur-2026-08-22.tle").sets
    pairs = [(july[one.norad_id], one) for one in august if one.norad_id in july]
    # Six weeks on, a low satellite's place is a guess; these are high enough to be known.
    pairs = [(old, new) for old, new in pairs if 12 < new.mean_motion_rev_day < 15.1]
    sets = read_elements(data / "historic/sets.tle").sets
    pairs += [(COMPASS, sets[0]), (sets[1], sets[2]), (sets[8], sets[10]), (sets[11], sets[12])]
    assert len(pairs) > 30
    for old, new in pairs:
        quarter_on_s = new.epoch.timestamp() + 86_400 / new.mean_motion_rev_day / 8
        assert number_at(old, quarter_on_s) % 100_000 == number_at(new, quarter_on_s) % 100_000, (
            new.name
        )


@pytest.mark.parametrize("kind", KINDS)
def test_least_and_greatest_range_and_sunlight_on_any_orbit(kind):
    rng, checked = np.random.default_rng(5), 0
    while checked < 4:
        elements, start = random_orbit(kind, rng), utc("2013-04-20T00:00")
        # PyEphem cannot take an eccentricity of exactly zero.
        nearly = changed(elements, eccentricity=max(elements.eccentricity, 1e-6))
        body = ephem.readtle("x", *tle_lines(nearly))
        for one in find_contacts([Satellite(elements=elements)], [TARTU], start, start + DAY)[0]:
            scan = Scan(
                elements, TARTU, one.aos.timestamp(), one.los.timestamp(), one.duration_s / 3000
            )
            expected_km = [*scan.range_km[[0, -1]], scan.range_km.min(), scan.range_km.max()]
            found_km = one.aos_range_km, one.los_range_km, one.min_range_km, one.max_range_km
            assert found_km == pytest.approx(expected_km, abs=0.1)
            lit = []
            for time_s in scan.time_s[::10]:
                body.compute(time_s / 86_400 + 25_567.5)
                lit.append(not body.eclipsed)
            # PyEphem's shadow is the umbra, which is a few seconds shorter.
            assert one.sunlit_fraction == pytest.approx(
                np.mean(lit), abs=0.01 + 12 / one.duration_s
            )
            checked += 1


def test_daylight_and_shadow_are_pyephems():
    site, contacts = ephem.Observer(), compass_contacts(hours=72)
    site.lat, site.lon, site.pressure = "58.3", "26.73", 0
    for one in contacts:
        site.date = one.tca.replace(tzinfo=None)
        assert one.station_daylight == (np.degrees(ephem.Sun(site).alt) > -0.833)
    assert {one.station_daylight for one in contacts} == {True, False}
    assert any(0.1 < one.sunlit_fraction < 0.9 for one in contacts)


def test_the_sun_is_where_jpl_has_it():
    x, y, z = sun_direction_teme(np.array(utc("2017-05-07T12:45").timestamp()))
    assert np.degrees([np.arctan2(y, x), np.arcsin(z)]) == pytest.approx(
        [2.9789 * 15, 16.951], abs=0.02
    )


def test_ut1_is_skyfields_also_beside_a_leap_second():
    days = "1975-06-01", "2013-04-20", "2016-12-31T23:00", "2017-01-01T01:00", "2026-08-22"
    time_s = np.array([utc(day).timestamp() for day in days])
    assert ut1_minus_utc_s(time_s) == pytest.approx(skyfield_time(time_s).dut1, abs=0.004)


def test_link_figures_add_both_ends_own_losses():
    station = changed(TARTU, downlink_loss_db=1.5, uplink_loss_db=-12)
    transponder = changed(REPEATER, downlink_loss_db=2, uplink_loss_db=0.25)
    satellite = Satellite(elements=COMPASS, transponders=(transponder,))
    for one in find_contacts([satellite], [station], COMPASS.epoch, COMPASS.epoch + DAY)[0]:
        for place in ("aos", "los", "min", "max"):
            range_km = getattr(one, f"{place}_range_km")
            assert getattr(one, f"{place}_delay_ms") == pytest.approx(
                range_km / 299.792458, abs=0.001
            )
            for link, mhz, own_db in (("downlink", 437.275, 3.5), ("uplink", 145.9, -11.75)):
                expected_db = 32.448 + 20 * np.log10(mhz * range_km) + own_db
                assert getattr(one, f"{place}_{link}_loss_db") == pytest.approx(
                    expected_db, abs=0.01
                )
        time_s, reference = (
            np.array([one.aos.timestamp(), one.los.timestamp()]),
            Reference(COMPASS_LINES),
        )
        down_hz, up_hz = (
            reference.downlink_hz(437.275e6, time_s),
            reference.uplink_hz(145.9e6, time_s),
        )
        assert (one.aos_downlink_doppler_hz, one.los_downlink_doppler_hz) == pytest.approx(
            down_hz - 437.275e6, abs=0.2
        )
        assert (one.aos_uplink_doppler_hz, one.los_uplink_doppler_hz) == pytest.approx(
            up_hz - 145.9e6, abs=0.2
        )
        assert one.element_age_days == pytest.approx(COMPASS.age_days(one.aos), abs=0.001)


def test_a_track_is_skyfields_and_pyephems():
    time_s, reference = (
        COMPASS.epoch.timestamp() + np.arange(0, 6000, 97.0),
        Reference(COMPASS_LINES),
    )
    steps = track_figures(COMPASS, TARTU, time_s, REPEATER)
    point = wgs84.geographic_position_of(reference.satellite.at(skyfield_time(time_s)))
    names = (
        "azimuth_deg elevation_deg range_km range_rate_km_s latitude_deg longitude_deg height_km"
    )
    expected = (
        *reference.at(time_s),
        point.latitude.degrees,
        point.longitude.degrees,
        point.elevation.km,
    )
    for name, values in zip(names.split(), expected, strict=True):
        assert steps[name] == pytest.approx(values, abs=0.001), name
    # At the footprint's edge the line of sight touches the ground.
    touching_km = (6378.137 + steps["height_km"]) * np.cos(steps["footprint_km"] / 2 / 6378.137)
    assert touching_km == pytest.approx(6378.137)
    body = ephem.readtle("x", *COMPASS_LINES)
    lit = [body.compute(one / 86_400 + 25_567.5) or not body.eclipsed for one in time_s]
    assert steps["sunlit"].tolist() == lit and not all(lit)


def test_blocks_change_neither_order_nor_ids(monkeypatch):
    rng = np.random.default_rng(2)
    sets = [changed(random_orbit(kind, rng), norad_id=n) for n, kind in enumerate(KINDS, 1)]
    comb = changed(TARTU, horizon_deg=[(az, az % 20 * 3) for az in range(0, 360, 10)])
    passes = find_passes(sets, [comb], COMPASS.epoch, COMPASS.epoch + DAY)
    (whole,) = figures_by_aos(passes, [None] * len(sets))
    monkeypatch.setattr("groundlink.passes.figures._BLOCK_PASSES", 7)
    ids = np.concatenate(
        [block["id"] for block in figures_by_aos(passes, [None] * len(sets))]
    ).tolist()
    assert (
        ids == whole["id"].tolist() and len(set(ids)) == len(ids) and any("." in one for one in ids)
    )
    assert (np.diff(whole["aos"]) >= np.timedelta64(0)).all()
