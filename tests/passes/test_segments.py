"""Passes of a satellite with several element sets, against those of each set alone."""

import json
from datetime import timedelta
from itertools import pairwise
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from antenna_controller import control_cli
from groundlink.elements.writing import ElementFormat, write_elements
from groundlink.messages import SatelliteState
from groundlink.messages.state import booking_for
from groundlink.orbit.mean import at_epoch
from groundlink.passes import find_contacts
from groundlink.satellite import Satellite
from groundlink.times import iso, parse_time
from operator_console.views import fleet, globe
from operator_console.views import satellite as view
from tests.support.harness import write_config
from tests.support.samples import COMPASS, TARTU, changed

START, DAY = COMPASS.epoch, timedelta(days=1)


def segment(epoch, early_s=0.0, base=COMPASS):
    """The same orbit at another epoch, some seconds early. Like CelesTrak's, it is orbit 1."""
    moved = at_epoch(base, epoch)
    anomaly_deg = moved.mean_anomaly_deg + early_s * moved.mean_motion_rev_day / 240
    return changed(moved, mean_anomaly_deg=anomaly_deg % 360, rev_at_epoch=1)


def contacts_of(first, *later, days=1, station=TARTU):
    satellite = Satellite(elements=first, later_elements=later)
    contacts, failures = find_contacts([satellite], [station], START, START + days * DAY)
    assert not failures
    return satellite, contacts


def check_sources(satellite, contacts):
    for contact in contacts:
        elements = satellite.elements_at(contact.tca)
        assert contact.element_age_days == pytest.approx(elements.age_days(contact.aos), abs=1e-3)
        assert booking_for(contact, satellite).elements == elements
        assert contact.aos <= contact.tca <= contact.los
    assert len({contact.id for contact in contacts}) == len(contacts)
    assert all(before.los < after.aos for before, after in pairwise(contacts))


SEGMENTS = [segment(START + index * DAY / 4, 20 * (index % 3)) for index in range(80)]


def test_each_pass_is_that_of_the_set_valid_at_its_tca():
    satellite, contacts = contacts_of(*SEGMENTS, days=20)
    check_sources(satellite, contacts)
    expected = [
        contact.aos.timestamp()
        for elements in SEGMENTS
        for contact in contacts_of(elements, days=20)[1]
        if satellite.elements_at(contact.tca) == elements
    ]
    assert [contact.aos.timestamp() for contact in contacts] == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("early_s", [-1000, -300, -4, 0, 4, 300, 1000])
def test_a_boundary_anywhere_near_a_pass_neither_loses_nor_doubles_it(early_s):
    _, alone = contacts_of(COMPASS)
    highest = max(alone[1:], key=lambda contact: contact.max_elevation_deg)
    for offset_s in (-600, -500, -150, -2, -0.0004, 0, 0.0004, 2, 150, 500, 600):
        later = segment(highest.tca + timedelta(seconds=offset_s), early_s)
        satellite, contacts = contacts_of(COMPASS, later)
        check_sources(satellite, contacts)
        (near,) = [c for c in contacts if abs(c.tca - highest.tca) < timedelta(minutes=40)]
        assert near.duration_s > 0.9 * highest.duration_s


@pytest.mark.parametrize(("motion_rev_day", "eccentricity"), [(1.00273, 0.0002), (2.006, 0.72)])
def test_a_long_pass_is_not_split(motion_rev_day, eccentricity):
    high = changed(
        COMPASS,
        mean_motion_rev_day=motion_rev_day,
        eccentricity=eccentricity,
        inclination_deg=63.4 if eccentricity > 0.5 else 0.5,
        arg_of_perigee_deg=270,
        bstar_per_er=0,
    )
    sites = (changed(TARTU, longitude_deg=east) for east in range(-180, 180, 60))
    station = next(site for site in sites if contacts_of(high, station=site)[1])
    later = [segment(START + index * DAY / 2, base=high) for index in range(1, 40)]
    satellite, contacts = contacts_of(high, *later, days=20, station=station)
    check_sources(satellite, contacts)
    alone = contacts_of(high, days=20, station=station)[1]
    assert [c.duration_s for c in contacts] == pytest.approx(
        [c.duration_s for c in alone], rel=0.02
    )


def test_a_set_that_fails_only_outside_its_validity_is_no_failure():
    dragging = changed(COMPASS, bstar_per_er=0.5, mean_motion_rev_day=15.8)
    assert find_contacts([Satellite(elements=dragging)], [TARTU], START, START + 6 * DAY)[1]
    _, contacts = contacts_of(dragging, segment(START + DAY / 24), days=6)
    assert contacts[-1].aos > START + 5 * DAY


def test_later_sets_are_left_out_of_the_json_when_there_are_none():
    assert "later_elements" not in Satellite(elements=COMPASS).model_dump_json()
    with pytest.raises(ValidationError, match="rising epochs"):
        Satellite(elements=SEGMENTS[1], later_elements=SEGMENTS[:1])


def test_the_console_shows_the_set_that_is_valid_at_the_time():
    satellite = Satellite(elements=SEGMENTS[0], later_elements=SEGMENTS[1:])
    alone, time = Satellite(elements=SEGMENTS[8]), SEGMENTS[8].epoch + DAY / 24
    span = time, time + timedelta(minutes=10), 60
    assert view.figures(satellite, TARTU, time) == view.figures(alone, TARTU, time)
    assert view.steps(satellite, TARTU, *span) == view.steps(alone, TARTU, *span)
    last_step = view.steps(satellite, TARTU, START, time, 3600)[-1]
    assert last_step == view.steps(alone, TARTU, *span)[0]
    assert globe.globe(time, [satellite]) == globe.globe(time, [alone.elements])


def test_the_map_places_a_satellite_by_the_set_that_is_valid_at_the_time():
    def places_deg(satellite):
        world = SimpleNamespace(all=lambda _: [SatelliteState(satellite=satellite)])
        world.derived = lambda make, _: make(world)
        return fleet.positions(world, START + DAY / 8, 6 * 3600, 2).places_deg[COMPASS.norad_id]

    first, second = (places_deg(Satellite(elements=elements)) for elements in SEGMENTS[:2])
    both = Satellite(elements=SEGMENTS[0], later_elements=SEGMENTS[1:])
    assert places_deg(both) == first[:2] + second[2:] != first


def test_control_now_sends_the_valid_set_and_the_later_ones(cli, tmp_path, monkeypatch):
    sent = []
    monkeypatch.setattr(control_cli, "send_command", lambda _, command: sent.append(command))
    path = tmp_path / "segments.csv"
    path.write_text(write_elements(SEGMENTS, ElementFormat.OMM_CSV))
    text = f"[clock]\nstart = {iso(START + DAY * 1.1)}\n"
    config = write_config(tmp_path, text + "[[stations]]\nlatitude_deg = 1\nlongitude_deg = 2")
    cli("control", "now", "compass", "--elements", path, "--config", config)
    assert [elements.epoch for elements in sent[0].satellite.element_sets] == [
        elements.epoch for elements in SEGMENTS[4:]
    ]


def test_the_commands_on_files_use_each_set_in_turn(cli, tmp_path):
    def output(*words):
        result = cli(*words, "--format", "json")
        assert result.code == 0, result.err
        return json.loads(result.out)

    def check(times):
        assert [parse_time(time).timestamp() for time in times] == pytest.approx(aos_s, abs=0.05)

    path = tmp_path / "segments.csv"
    path.write_text(write_elements(SEGMENTS[::-1], ElementFormat.OMM_CSV))
    station = f"latitude_deg = {TARTU.latitude_deg}\nlongitude_deg = {TARTU.longitude_deg}\n"
    station += f"altitude_m = {TARTU.altitude_m}"
    text = f"[[feeds]]\ntype = 'file'\npath = 'segments.csv'\n[[stations]]\n{station}"
    config, elements = ("--config", write_config(tmp_path, text)), ("--elements", path)
    window = "--start", iso(START), "--hours", 72
    contacts = contacts_of(*SEGMENTS, days=3)[1]
    aos_s = [contact.aos.timestamp() for contact in contacts]
    plot = "--plot", tmp_path / "passes.png"
    check(row["aos"] for row in output("passes", *elements, *config, *window, *plot))
    check(row["aos"] for row in output("pointing", *elements, *config, *window))
    for source in (elements, ()):
        check(row["start"] for row in output("schedule", *source, *config, *window)["bookings"])
    before, after = max(pairwise(contacts), key=lambda pair: pair[1].aos - pair[0].los)
    steps = output("track", *elements, *config, "--start", iso(before.los + DAY / 1440))
    assert abs(parse_time(steps[0]["time"]) - after.aos) < timedelta(seconds=0.05)
    assert steps[0]["elevation_deg"] == pytest.approx(0, abs=0.01)
    fetched = cli("feeds", "fetch", *config, "--start", iso(START + DAY * 1.1))
    assert len(json.loads(fetched.out)) == 76
