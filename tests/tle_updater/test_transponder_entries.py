"""The entries of transponder files: whose they are, their modes, and those that are left out."""

import json

import pytest

from groundlink.files.source import Source
from tests.support.harness import write_config
from tests.support.samples import COMPASS, changed
from tests.tle_updater.machine import LISTED, NUMBER, OTHER, csv, file_feed
from tle_updater.transponders import parse_transponders
from tle_updater.transponders.satellite_names import NameIndex, written_subject

FEEDS = file_feed("sets") + file_feed("links", "transponders")
CATALOGUE = {
    1: "TEVEL2-3",
    2: "STARLINK-1001",
    3: "SAMSAT-IONOSPHERE (RS7*)",
    4: "TWIN (ALPHA)",
    5: "H-2A R/B (ALOS)",
    6: "GEOSCAN 1 (RS92S1)",
    7: "MOVE-II",
    8: "HADES (SO-115)",
    9: "NOAA 19 [+]",
    10: "CAS-2T & KS-1Q",
    11: "SO-125",
    12: "ISS DEB",
    7530: "OSCAR 7",
    25544: "ISS (ZARYA)",
    43017: "RADFXSAT (FOX-1B)",
    44909: "RS-44 & BREEZE-KM R/B",
    49044: "ISS (NAUKA)",
}


@pytest.mark.parametrize(
    ("written", "number"),
    [
        ("rs 44", 44909),
        ("RS\N{EN DASH}44", 44909),
        ("KS-1Q", 10),
        ("AO-07", 7530),
        ("OSCAR 7 (AO-7)", 7530),
        ("AO-91", 43017),
        ("AO-91/Fox-1B", 43017),
        ("HADES-ICM (SO-125)", 11),
        ("ISS", 25544),
        ("ARISS", 25544),
        ("ISS APRS", 25544),
        ("25544", 25544),
        ("Tevel 2-3", 1),
        ("Move 2", 7),
        ("NOAA-19", 9),
        ("Mine", 6),
        ("TEVEL-23", None),
        ("TEVEL-2", None),
        ("STARLINK-101", None),
        ("RS-7", None),
        ("RS-4", None),
        ("TWIN (BETA)", None),
        ("HADES (SO-121)", None),
        ("ALOS", None),
        ("GEOSCAN", None),
        ("AO-92", None),
    ],
)
def test_a_name_in_doppler_sqf_finds_its_satellite_and_no_other(written, number):
    found = NameIndex(CATALOGUE, {6: "Mine"}).satellites(written_subject(written))
    assert found == ({number} if number else set())


def names(machine, number=NUMBER):
    return [link.name for link in machine.updater.satellites([number])[0].transponders]


def test_a_name_that_fits_two_satellites_serves_neither_until_it_is_settled(machine):
    first = changed(COMPASS, name="TWIN (ALPHA)")
    machine.write("sets", first)
    machine.write("links", text="TWIN,437100,0,FM,FM,NOR,0,0,Beacon")
    machine.start(FEEDS)
    assert names(machine) == ["Beacon"]
    machine.updater.add([changed(OTHER, name="TWIN (BETA)")])
    assert NUMBER in machine.updater.roll()
    assert names(machine) == names(machine, 40001) == []
    assert "line 1: 'TWIN': the name fits 2 satellites" in machine.alarms()[0]
    machine.start(f"{FEEDS}{LISTED}name = 'Twin'")
    assert (names(machine), machine.alarms()) == (["Beacon"], [])


@pytest.mark.parametrize(
    ("name", "mode", "width_khz", "invert", "expected"),
    [
        ("SSB Only Transpoder", "FM", 95, False, ("USB", "USB", 95)),
        ("Transpoder", "FM", 30, True, ("USB", "LSB", 30)),
        ("Mode H/U - Linear Transponder", "FM", 15, False, ("USB", "USB", 15)),
        ("Linear Transponder", "FM", 0, True, ("USB", "LSB", 30)),
        ("Mode B", None, 50, True, ("USB", "LSB", 50)),
        ("Transponder", "AFSK", 30, False, ("USB", "USB", 30)),
        ("CW Only Transpoder", "CW", 35, False, ("CW", "CW", 35)),
        ("Mode V/U - FM Transponder", "FM", 25, False, ("FM", "FM", 0)),
        ("Voice", "FM", 12, False, ("FM", "FM", 0)),
        ("VDES", "GMSK", 150, False, ("FM", "FM", 0)),
        ("Uplink and downlink", "FM", 0, True, ("FM", "FM", 0)),
    ],
)
def test_a_linear_transponder_gets_a_sideband_and_an_fm_one_no_passband(
    name, mode, width_khz, invert, expected
):
    row = {"norad_cat_id": 1, "description": name, "mode": mode, "uplink_mode": mode}
    trsp = f"[{name}]\nMODE={mode or ''}\nINVERT={invert}\n"
    for link, low_hz in (("down", 435_000_000), ("up", 145_900_000)):
        high_hz = low_hz + width_khz * 1000
        row |= {f"{link}link_low": low_hz, f"{link}link_high": high_hz, "invert": invert}
        trsp += f"{link}_LOW={low_hz}\n{link}_HIGH={high_hz}\n"
    for text in (json.dumps([row]), trsp):
        ((_, found),) = parse_transponders(Source("1.trsp", text.encode())).transponders
        assert (found.downlink_mode, found.uplink_mode, found.passband_hz / 1000) == expected


GOOD_ROW = {"norad_cat_id": NUMBER, "description": "Good", "downlink_low": 437_000_000}
GOOD_TRSP, GOOD_SQF = "[Good]\nDOWN_LOW=437000000\n", "COMPASS-1,437000,0,FM,FM,NOR,0,0,Good\n"


@pytest.mark.parametrize(
    ("text", "reason", "is_damage"),
    [
        (json.dumps([GOOD_ROW, GOOD_ROW | {"status": "inactive"}]), "status is inactive", False),
        (json.dumps([GOOD_ROW, GOOD_ROW | {"alive": False}]), "not alive", False),
        (json.dumps([GOOD_ROW, GOOD_ROW | {"downlink_low": None}]), "no frequency", False),
        (json.dumps([GOOD_ROW, GOOD_ROW | {"norad_cat_id": None}]), "no norad_cat_id", False),
        (json.dumps([None, GOOD_ROW]), "'item 1': it is no transmitter", False),
        (GOOD_TRSP + "[Bare]\nMODE=FM", "line 3: 'Bare': it has no frequency", True),
        (GOOD_TRSP + "DOWN_LOW=145800000\nUP_LOW=145200000", "already has DOWN_LOW", True),
        (GOOD_TRSP + "UP_LOW 145200000", "line 3: 'UP_LOW 145200000'", True),
        ("DOWN_LOW=145800000\n" + GOOD_TRSP, "no [name] stands above it", True),
        (GOOD_TRSP + "COLOUR=red", "'COLOUR=red'", False),
        (GOOD_SQF + "COMPASS-1,437405", "line 2: 'COMPASS-1': the line lacks", True),
        (GOOD_SQF + "COMPASS-1 437405 0 FM FM NOR", "separated by commas", True),
        (GOOD_SQF + ",437405,0,FM,FM,NOR", "the line lacks one of name", True),
        (GOOD_SQF + ";437405;0;FM;FM;NOR", "the line lacks one of name", True),
        (GOOD_SQF + "COMPASS-1,soon", "has no frequency", False),
        (GOOD_SQF + "NOBODY,437405,0,FM,FM,NOR", "'NOBODY': no known satellite", False),
    ],
)
def test_each_entry_that_is_left_out_is_named(machine, text, reason, is_damage):
    machine.write("sets", COMPASS, OTHER)
    machine.write(f"links/{NUMBER}.txt", text=text)
    machine.start(FEEDS + LISTED)
    assignment = machine.updater.assignment()
    ((_, given),) = assignment.left_out(assignment.feeds[0])
    assert reason in given
    (good,) = machine.updater.satellites([NUMBER])[0].transponders
    assert (good.name, good.downlink_hz, good.uplink_hz) == ("Good", 437e6, None)
    assert bool(machine.alarms()) == (is_damage and "one of name" not in reason)
    machine.start(FEEDS + "[[satellites]]\nnorad_id = 40001")
    assert not machine.alarms()


def test_a_trsp_with_no_good_group_is_an_alarm_only_while_its_satellite_is_followed(machine):
    machine.write("sets", COMPASS, OTHER)
    machine.write("links/40001.trsp", text="[Bad]\nDOWN_LOW=437.5\n[Worse]\nDOWN_LOW=x")
    machine.start(FEEDS + LISTED)
    assert not machine.alarms()
    assert len(machine.updater.assignment().left_out_of(40001)) == 2
    machine.start(FEEDS)
    assert "'Bad'" in machine.alarms()[0]


def test_the_last_transmitter_of_a_file_can_become_inactive(machine):
    machine.write("sets", COMPASS)
    machine.write("links", text=json.dumps([GOOD_ROW]))
    machine.start(FEEDS)
    machine.write("links", text=json.dumps([GOOD_ROW | {"status": "inactive"}]))
    machine.run(1)
    assert names(machine) == []


def test_the_commands_say_what_is_left_out(cli, tmp_path):
    (tmp_path / "sets").write_text(csv(COMPASS))
    strangers = "".join(f"NOBODY-{n},437405,0,FM,FM,NOR\n" for n in range(20))
    (tmp_path / "links").write_text(GOOD_SQF * 2 + "COMPASS-1,437405\n" + strangers)
    config = "--config", write_config(tmp_path, FEEDS)
    assert "Left out: 18 more" in cli("feeds", "fetch", *config).err
    listing = cli("feeds", "transponders", "--satellite", NUMBER, "--format", "json", *config)
    assert [link["name"] for link in json.loads(listing.out)] == ["Good"]
    assert "line 2: 'COMPASS-1': it repeats an earlier entry" in listing.err
    assert "line 3: 'COMPASS-1': the line lacks" in listing.err
    assert "20 names of no known satellite" in listing.err
    status = cli("feeds", "status", "--left-out", *config)
    assert "the line lacks" in status.out and status.err.count("Left out") == 21
