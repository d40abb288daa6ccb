"""Which transponder is tuned: by default, by choice, and after a feed has changed."""

import json

import pytest

from groundlink.bands import common_link
from groundlink.messages import Follow
from groundlink.satellite import Satellite, Transponder
from groundlink.station import Station
from groundlink.transponder_choice import with_distinct_names
from tests.support.samples import COMPASS, TARTU_TOML
from tests.tle_updater.machine import LISTED, NUMBER, file_feed
from tle_updater.alarms import transponder_alarms
from tle_updater.following import follow

FEEDS = file_feed("sets") + file_feed("links", "transponders")


def row(name, megahertz, **fields):
    return {"norad_cat_id": NUMBER, "description": name, "downlink_low": megahertz * 1e6} | fields


LRPT = [row("LRPT", mhz, uuid=f"id{mhz}") for mhz in (137.9125, 137.9, 137.1)]


def start(machine, rows, more=""):
    machine.write("sets", COMPASS)
    machine.write("links", text=json.dumps(rows))
    machine.start(FEEDS + more)
    return satellite(machine)


def refresh(machine, rows):
    machine.write("links", text=json.dumps(rows))
    machine.run(1)
    return satellite(machine)


def satellite(machine):
    return machine.updater.satellites([NUMBER])[0]


def alarms(machine):
    updater = machine.updater
    wanted = updater.entry(NUMBER).transponder
    return [alarm.text for alarm in transponder_alarms(updater, satellite(machine), wanted)]


def real_satellites(machine, data, transponders):
    groups = [data / "catalog" / f"{group}-2026-08-22.tle" for group in ("amateur", "weather")]
    machine.clock.time_s = 1_787_400_000
    machine.start("".join(map(file_feed, groups)) + file_feed(data / transponders, "transponders"))
    found = machine.updater.satellites(machine.updater.followed())
    return {satellite.norad_id: satellite for satellite in found}


@pytest.mark.parametrize(
    ("wanted", "megahertz"),
    [
        ("LRPT", 137.9125),
        ("lrpt (137.100 mhz)", 137.1),
        ("LRPT 137.1", 137.1),
        ("137.900", 137.9),
        ("137,9 MHz", 137.9),
        ("137.912", 137.9125),
        ("137100 kHz", 137.1),
        ("137900000", 137.9),
        ("id137.1", 137.1),
    ],
)
def test_namesakes_are_chosen_by_longer_name_frequency_or_id(machine, wanted, megahertz):
    found = start(machine, LRPT, f"{LISTED}transponder = '{wanted}'")
    assert found.transponder.downlink_hz == megahertz * 1e6
    assert not alarms(machine)


def test_a_frequency_that_none_is_on_raises_an_alarm(machine):
    start(machine, LRPT, f"{LISTED}transponder = '137.5'")
    assert "has no transponder '137.5'" in alarms(machine)[0]


def test_names_grow_only_as_far_as_needed_and_the_configuration_keeps_its_own():
    link = {"name": "B", "downlink_hz": 145.95e6, "uplink_hz": 432.15e6, "downlink_mode": "USB"}
    changes = [
        {"downlink_hz": 29.45e6},
        {"uplink_mode": "CW"},
        {"uplink_hz": 432.1e6},
        {"tone_hz": 67},
        {"tone_hz": 88.5},
        {"tone_hz": 88.5, "id": "a repeat"},
    ]
    own = [Transponder(name="B", downlink_hz=1e8)]
    named = with_distinct_names(own, [Transponder(**link | change) for change in changes])
    assert [transponder.name for transponder in named] == [
        "B",
        "B (29.450 MHz)",
        "B (145.950 MHz, USB/CW)",
        "B (145.950 MHz, up 432.100 MHz)",
        "B (145.950 MHz) #1",
        "B (145.950 MHz) #2",
    ]
    found = Satellite(elements=COMPASS, transponders=tuple(named))
    assert [found.find_transponder(transponder.name) for transponder in named] == named


@pytest.mark.parametrize(
    ("wanted", "rows", "expected_hz"),
    [
        ("LRPT", LRPT[::-1], 137_912_500),
        ("LRPT (137.900 MHz)", [LRPT[1]], 137_900_000),
        ("LRPT (137.900 MHz)", [LRPT[0], LRPT[1] | {"downlink_drift": 90_000}], 137_912_411),
        ("137.1", [LRPT[0], row("Pictures", 137.3, uuid="id137.1"), row("LRPT", 137.1)], 137.3e6),
    ],
)
def test_a_choice_stays_on_its_transponder_over_a_refresh(machine, wanted, rows, expected_hz):
    start(machine, LRPT, f"{LISTED}transponder = '{wanted}'")
    assert refresh(machine, rows).transponder.downlink_hz == expected_hz
    machine.start()
    assert satellite(machine).transponder.downlink_hz == expected_hz
    assert not alarms(machine)


def test_a_choice_without_an_id_stays_when_a_namesake_comes(machine):
    start(machine, [row("TLM", 437.1)], f"{LISTED}transponder = 'TLM'")
    found = refresh(machine, [row("TLM", 435.5), row("TLM", 437.101)])
    assert found.transponder.name == "TLM (437.101 MHz)"


def test_a_chosen_transponder_that_goes_raises_an_alarm_until_it_returns_or_is_replaced(machine):
    start(machine, LRPT)
    _, reply = follow(machine.updater, Follow(satellite=str(NUMBER), transponder="LRPT"))
    assert reply.endswith("Its chosen transponder is 'LRPT (137.9125 MHz)'.")
    refresh(machine, LRPT[1:])
    assert alarms(machine) == [
        "COMPASS-1 (32787) no longer has the chosen transponder 'LRPT (137.9125 MHz)'. "
        "'LRPT (137.900 MHz)' is tuned until you choose again."
    ]
    assert refresh(machine, LRPT[::-1]).transponder.downlink_hz == 137_912_500
    assert not alarms(machine)
    refresh(machine, LRPT[1:])
    follow(machine.updater, Follow(satellite=str(NUMBER), transponder="LRPT"))
    assert not alarms(machine)


def test_an_edit_to_the_choice_wins(machine):
    start(machine, LRPT, f"{LISTED}transponder = 'LRPT'")
    machine.start(f"{FEEDS}{LISTED}transponder = '137.1'")
    assert satellite(machine).transponder.downlink_hz == 137.1e6


METEOR = [
    row("Uplink", 0, uplink_low=145.9e6),
    row("406 MHz relay", 1544.5, uplink_low=406.05e6),
    row("Telemetry", 2200),
    row("HRPT", 1700),
    row("Pictures", 137.9, mode="LRPT"),
]
OWN = "transponders = [{ name = 'Mine', downlink_hz = 8e9 }]\n"


@pytest.mark.parametrize(
    ("more", "names"),
    [
        ("", ["Pictures", "HRPT", "Telemetry", "406 MHz relay", "Uplink"]),
        (f"{TARTU_TOML}bands = ['L']", ["HRPT"]),
        (LISTED + OWN, ["Mine", "Pictures"]),
        (f"{LISTED}{OWN}transponder = 'relay'", ["406 MHz relay", "Mine", "Pictures"]),
    ],
)
def test_the_choice_and_own_transponders_come_before_what_is_wanted_and_heard(machine, more, names):
    found = start(machine, METEOR, more)
    assert [transponder.name for transponder in found.transponders][: len(names)] == names


def test_the_defaults_of_the_real_amateur_and_weather_groups(machine, data):
    found = real_satellites(machine, data, "radio/satnogs-transmitters-2026-08-08.json")
    expected_mhz = {
        57166: 137.9,  # METEOR-M2 3's LRPT
        59051: 137.9,
        40069: 137.1,
        38771: 1701.3,  # METOP-B's AHRPT
        51850: 1694.1,  # GOES 18's HRIT
        60133: 1694.1,
        43013: 7812,  # NOAA 20's direct broadcast
        25544: 437.8,  # the ISS's repeater
        7530: 145.95,  # AO-7's mode B
        44909: 435.64,
        61781: 435.4,
        60209: 435.8,
    }
    tuned_mhz = {number: found[number].transponder.downlink_hz / 1e6 for number in expected_mhz}
    assert tuned_mhz == pytest.approx(expected_mhz, abs=0.005)
    assert found[32785].transponder.uplink_hz is None, "not CO-65's L-band digipeater"
    l_band = Station(name="Dish", latitude_deg=0, longitude_deg=0, bands=("L",))
    assert common_link(found[57166], l_band)[0].name == "HRPT"


@pytest.mark.parametrize(
    "path",
    [
        "radio/satnogs-transmitters-2026-08-08.json",
        "radio/satnogs-transmitters-2020.json",
        "radio/doppler-2026.sqf",
        "gpredict/user-a/trsp",
    ],
)
def test_every_real_transponder_can_be_chosen_and_no_linear_one_is_fm(machine, data, path):
    pairs = [
        (found, transponder)
        for found in real_satellites(machine, data, path).values()
        for transponder in found.transponders
    ]
    assert len(pairs) > 40
    for found, transponder in pairs:
        assert found.find_transponder(transponder.name) == transponder
        modes = transponder.downlink_mode, transponder.uplink_mode
        assert not transponder.passband_hz or set(modes) <= {"USB", "LSB", "CW"}
