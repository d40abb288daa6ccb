import json

import pytest

from groundlink.errors import InputError
from groundlink.files.source import Source
from groundlink.messages import Alarm, SatelliteState
from groundlink.satellite import Transponder
from tests.support.feed_server import FeedServer
from tests.support.samples import COMPASS, COMPASS_TEXT, changed
from tle_updater.transponders import parse_transponders, subjects

LINEAR = Transponder(
    name="Linear",
    downlink_hz=435_850_000,
    uplink_hz=145_950_000,
    downlink_mode="USB",
    uplink_mode="LSB",
    passband_hz=100_000,
    inverting=True,
)
SATNOGS = [
    {
        "norad_cat_id": 32787,
        "description": "Beacon",
        "downlink_low": 437_000_000,
        "downlink_drift": -1000,
        "mode": "GMSK9k6",
    },
    {
        "norad_cat_id": 32787,
        "description": "Dead",
        "downlink_low": 437_000_000,
        "status": "inactive",
    },
    {"norad_cat_id": None, "description": "Nobody's", "downlink_low": 437_000_000},
    {
        "norad_cat_id": 32787,
        "description": "Linear",
        "mode": "USB",
        "uplink_mode": None,
        "invert": True,
    }
    | {
        "downlink_low": 435_800_000,
        "downlink_high": 435_900_000,
        "uplink_low": 145_900_000,
        "uplink_high": 146_000_000,
    },
]
TRSP = "[Linear]\nUP_LOW=145900000\nUP_HIGH=146000000\nDOWN_LOW=435800000\nDOWN_HIGH=435900000\n"
TRSP += "MODE=USB\nINVERT=true\n"


def read(text, name="32787.trsp", encoding="utf-8"):
    return parse_transponders(Source(name, text.encode(encoding)))


def test_satnogs_gives_the_living_with_their_drift_and_two_way_ones_first():
    beacon = Transponder(name="Beacon", downlink_hz=436_999_563, downlink_mode="FM")
    assert read(json.dumps(SATNOGS)).transponders == [("32787", LINEAR), ("32787", beacon)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_trsp_may_repeat_names_and_a_bad_group_is_named(encoding):
    found = read((TRSP * 2 + "[Bad]\nDOWN_LOW=437.5\n").replace("\n", "\r\n"), encoding=encoding)
    assert found.transponders == [("32787", LINEAR)] * 2
    assert [problem.line for problem in found.problems] == [15]


def test_doppler_sqf_goes_by_name_and_its_remark_gives_the_tone():
    text = "; comment,a,b,c,d,e\nAO-07,435850,145950,USB,LSB,REV,0,0,Linear\n"
    text += "SO-50,436795.5,145850,FM,FM,NOR,0,0,tone 67.0Hz\n"
    (first_name, first), (_, second) = read(text, "Doppler.sqf").transponders
    assert first == changed(LINEAR, passband_hz=30_000)
    assert (second.downlink_hz, second.tone_hz, second.passband_hz) == (436_795_500, 67, 0)
    assert first_name in subjects(changed(COMPASS, name="OSCAR 7 (AO-7)"))
    assert first_name not in subjects(changed(COMPASS, name="AO-70"))


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("<html>", "f", "no transponders"),
        ('[{"a"', "f", "JSON is broken"),
        (TRSP, "x.trsp", "NUMBER.trsp"),
    ],
)
def test_what_is_not_transponders_is_refused(text, name, cause):
    with pytest.raises(InputError, match=cause):
        read(text, name)


def test_the_real_files(data):
    for path, least in (
        ("satnogs-transmitters-2026-08-08.json", 2800),
        ("satnogs-transmitters-2020.json", 700),
        ("doppler-2026.sqf", 400),
        ("doppler-small.sqf", 12),
    ):
        found = parse_transponders(Source.open(data / "radio" / path))
        assert len(found.transponders) >= least and len(found.problems) <= 0.02 * least + 1, path
        so_50 = [one for subject, one in found.transponders if subject in ("27607", "name SO50")]
        assert so_50[0].uplink_hz == 145_850_000 and so_50[0].downlink_hz == pytest.approx(
            436_795_000, abs=5000
        )


def test_feeds_bring_transponders_to_the_published_satellite(bench):
    (bench.folder / "sets").write_text(COMPASS_TEXT)
    with FeedServer() as server:
        server.reply(200, json.dumps(SATNOGS))
        text = "feeds = [{ type = 'file', path = 'sets' },"
        text += f" {{ type = 'satnogs', base_url = '{server.url}' }}]\n"

        def names(wish):
            bench.stop()
            bench.start(
                "tle-updater", f"{text}[[satellites]]\nnorad_id = 32787\ntransponder = '{wish}'"
            )
            return lambda wanted: bench.await_state(
                SatelliteState,
                "32787",
                lambda s: [t.name for t in s.satellite.transponders] == wanted,
            )

        assert names("beac")(["Beacon", "Linear"])
        assert names("linaer")(["Linear", "Beacon"])
        assert "Did you mean 'Linear'?" in bench.first(Alarm, key="transponder/32787/").text
        assert [request.path for request in server.requests] == [
            "/api/transmitters/?status=active&format=json"
        ]


def test_a_temporary_number_also_serves_the_object_that_it_follows_after_its_own():
    guest = SATNOGS[3] | {"norad_cat_id": 98000, "norad_follow_id": 32787}
    own = SATNOGS[0] | {"norad_follow_id": 32787}
    found = read(json.dumps([guest, own])).transponders
    assert [(subject, one.name) for subject, one in found] == [
        ("98000", "Linear"),
        ("32787", "Beacon"),
        ("32787", "Linear"),
    ]


@pytest.mark.parametrize(
    ("name", "tone_hz"),
    [
        ("FM 67.0 Hz", 67),
        ("Mode V/U FM 67.0 PL", 67),
        ("FM_tone 88,5Hz", 88.5),
        ("Voice (PL 88.5Hz)", 88.5),
        ("145.850 CTCSS: 141.3", 141.3),
        ("100 Hz tone", 100),
        ("CTCSS67", 67),
        ("Simplex 145", None),
        ("RTTY 170 Hz shift", None),
        ("1750 Hz tone", None),
        ("no tone 145.825", None),
        ("no tone, 145.9 MHz", None),
    ],
)
def test_a_tone_is_told_from_other_numbers_in_a_name(name, tone_hz):
    assert read(TRSP.replace("Linear", name)).transponders[0][1].tone_hz == tone_hz


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([SATNOGS[3] | {"norad_cat_id": 32787.0, "status": "Active ", "invert": "1"}]),
        json.dumps({"results": [SATNOGS[3], SATNOGS[0] | {"alive": "false"}]}),
        json.dumps(SATNOGS[3]),
        TRSP.replace("true", "1"),
        TRSP.replace("=USB", '="USB"').replace("true", "true  # checked"),
        TRSP.replace("INVERT=true", "Invert = TRUE").replace("\n", "\n  "),
    ],
)
def test_other_spellings_give_the_same_transponder(text):
    found = read(text, "32787.trsp.txt")
    assert (found.transponders, found.problems) == ([("32787", LINEAR)], [])


@pytest.mark.parametrize(
    "line",
    [
        "AO-7;435850,0;145950;USB;LSB;REV;0;0;Linear;;",
        "AO-7\t435.850\t145 950\tUSB\tLSB\tREV\t\t\tLinear",
        '"AO-7","435,850","145950","USB","LSB","REV","0","0","Linear"',
        '"AO-7,435850,145950,USB,LSB,REV,0,0,Linear";;',
    ],
)
def test_doppler_sqf_as_a_spreadsheet_saves_it(line):
    found = read(f'"; a remark";;\n;AO-7,1,2,FM,FM,NOR\n;;;;;;;;\n{line}\n', "Doppler.sqf")
    assert found.transponders == [("name AO7", changed(LINEAR, passband_hz=30_000))]
    assert not found.problems


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TRSP.replace("435800000", "inf"), "line 1: 'Linear': in DOWN_LOW, 'inf' is not a number"),
        (TRSP.replace("true", "maybe"), "INVERT is 'maybe'"),
        (json.dumps([SATNOGS[3] | {"uplink_low": 10**400}]), "in uplink_low"),
        (json.dumps([SATNOGS[3] | {"uplink_drift": 1e308}]), "too large"),
        (json.dumps([SATNOGS[3] | {"norad_cat_id": 1.5}]), "not a catalogue number"),
        (json.dumps([SATNOGS[3] | {"status": "aktiv"}]), "status is 'aktiv'"),
        ("A,1e308,0,FM,FM,NOR", "too large"),
        ("A,435.85,0,FM,FM,NOR", "must be in kHz"),
        ("A,435850,145950,USB,LSB,INV", "not NOR or REV"),
        ("A,435850,0,FM", "the line lacks"),
    ],
)
def test_a_bad_value_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
