import gzip
import json
import re
from datetime import timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec

from groundlink.elements import nearest, newest, parse_elements, read_elements
from groundlink.elements.tle_lines import checksum
from groundlink.elements.writing import ElementFormat, tle_lines, write_elements
from groundlink.errors import InputError
from groundlink.files.source import Source
from groundlink.orbit.fleet import sgp4_record
from tests.support.reference import utc
from tests.support.samples import COMPASS, COMPASS_LINES, COMPASS_TEXT, changed

ONE, TWO = COMPASS_LINES
BEFORE, AFTER = (changed(COMPASS, norad_id=number, name=f"N{number}") for number in (1, 2))
THREE = [BEFORE, COMPASS, AFTER]


def read(text):
    return parse_elements(Source("f", text.encode() if isinstance(text, str) else text))


def summed(line):
    return line[:68] + str(checksum(line))


def between_good_ones(text):
    before, after = (write_elements([one], ElementFormat.TLE) for one in (BEFORE, AFTER))
    return read(before + text + "\n" + after)


def test_every_real_file_loads_whole(data):
    paths = sorted([*(data / "formats").iterdir(), *(data / "catalog").iterdir()])
    assert len(paths) > 20
    for path in paths:
        text = path.read_text()
        pattern = (
            r'(?m)^2 [ \dA-Z][ \d]{3}\d +\d|"tle2"|<EPOCH>|^EPOCH +=|"EPOCH":|,\d{4}-\d\d-\d\dT'
        )
        expected = len(re.findall(pattern, text))
        found = read_elements(path)
        assert (len(found.sets), found.problems) == (expected, []), path.name


def test_five_formats_of_one_group_give_the_same_sets(data):
    tle, *others = (
        read_elements(data / f"formats/celestrak-stations-2020-12.{kind}").sets
        for kind in ("tle", "csv", "json", "xml", "kvn")
    )
    assert all(sets == others[0] for sets in others)
    assert [tle_lines(one) for one in tle] == [tle_lines(one) for one in others[0]]


def test_real_sets_give_sgp4s_own_orbit_and_are_written_as_celestrak_wrote_them(data):
    path = data / "catalog/weather-2026-08-22.tle"
    lines = path.read_text().splitlines()
    for index, elements in enumerate(read_elements(path).sets):
        pair = tuple(lines[3 * index + 1 : 3 * index + 3])
        assert tle_lines(elements) == pair
        ours, theirs = (
            one.sgp4(2_461_276.5, 0.25)[1]
            for one in (sgp4_record(elements), Satrec.twoline2rv(*pair))
        )
        assert ours == pytest.approx(theirs, abs=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        f"0 COMPASS-1\r\n{ONE}\r\n{TWO}\r\n\x1a",
        f"COMPASS-1   \r{ONE}  \r{TWO}",
        f"\ufeffCOMPASS-1\n\n  {ONE}\n\n  {TWO}\n\n",
        f"# mine\nCOMPASS-1\n{ONE[:68]}\n{TWO[:68]}",
        re.sub(" +", " ", COMPASS_TEXT),
        re.sub(" +", "\t", COMPASS_TEXT),
        COMPASS_TEXT.replace(" ", "\xa0"),
        f"COMPASS-1\n{ONE.replace('-', chr(0x2212))}\n{TWO}",
        "".join(f"> {line}\n" for line in COMPASS_TEXT.splitlines()),
        "".join(f'"{line}"\n' for line in COMPASS_TEXT.splitlines()),
        "KEY:\n1 AAAAAU 00  0  0 BBBBB.BBBBBBBB  .CCCCCCCC  00000-0  00000-0 0  DDDZ\n"
        f"2 AAAAA EEE.EEEE FFF.FFFF GGGGGGG HHH.HHHH III.IIII JJ.JJJJJJJJKKKKKZ\n{COMPASS_TEXT}/EX",
        COMPASS_TEXT.encode("utf-16"),
        COMPASS_TEXT.encode("utf-16-be"),
        json.dumps([{"tle0": "0 COMPASS-1", "tle1": ONE, "tle2": TWO, "norad_cat_id": 32787}]),
        json.dumps(
            {"next": None, "results": [{"tle0": "COMPASS-1", "tle1": ONE, "tle2": TWO}], "n": 1}
        ),
        json.dumps(
            {k: str(v) for k, v in COMPASS.model_dump(mode="json").items()}
            | {"x": [{}, {"a": "}{"}]}
        ),
        write_elements([COMPASS], ElementFormat.OMM_CSV).replace(",", ";").replace(".", ","),
        "Elements\n\n" + write_elements([COMPASS], ElementFormat.OMM_CSV).replace(",", "\t"),
        "\n" + write_elements([COMPASS], ElementFormat.OMM_XML).replace("<EPOCH>", "<EPOCH>\n "),
        write_elements([COMPASS], ElementFormat.OMM_XML)
        .replace("UTF-8", "UTF-16")
        .encode("utf-16"),
        write_elements([COMPASS], ElementFormat.OMM_CSV).replace("26935", '"26,935"'),
        write_elements([COMPASS], ElementFormat.OMM_JSON).replace("32787", "32787.0"),
    ],
    ids=range(22),
)
def test_a_set_as_people_save_it_reads_as_the_clean_one(text):
    found = read(text)
    assert (found.sets, found.problems) == ([COMPASS], [])


@pytest.mark.parametrize(
    ("field", "number"), [("T0000", 270_000), ("Z9999", 339_999), (" 4859", 4859), ("00005", 5)]
)
def test_catalogue_fields(field, number):
    text = "\n".join(summed(line.replace("32787", field)) for line in COMPASS_LINES)
    for form in (text, re.sub(" +", " ", text)):
        assert read(form).sets[0].norad_id == number


def test_a_prelaunch_set_and_day_366_of_a_common_year():
    one = summed(ONE.replace("32787U", "70335C").replace("13110.14342084", "19366.82137887"))
    (found,) = read(f"{one}\n{summed(TWO.replace('32787', '70335'))}").sets
    assert (found.norad_id, found.classification, found.name) == (70335, "C", "")
    assert found.epoch.replace(microsecond=0) == utc("2020-01-01T19:42:47")


@pytest.mark.parametrize(
    "epoch",
    [
        "2013-04-20T03:26:31.5",
        "2013-04-20 03:26:31.5",
        "2013-04-20T03:26:31.500Z",
        "2013-110T03:26:31.5",
        "2013/04/20 03:26:31.5+00:00",
    ],
)
def test_omm_epochs_keep_their_time_of_day(epoch):
    text = json.dumps(COMPASS.model_dump(mode="json") | {"EPOCH": epoch})
    assert read(text).sets[0].epoch == utc("2013-04-20T03:26:31.5")


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (f"{ONE}\n{TWO.replace('97.7577', '97.7578')}", 4, "checksum 1 but adds up to 2"),
        (
            f"{ONE.replace('13110', '1311O')}\n{TWO}",
            4,
            "the epoch in column 19 reads '1311O.14342084'",
        ),
        (f"{ONE}\n{TWO.replace('170.2', '17.2')}", 4, "line 2 has 68 characters instead of 69"),
        (f"{ONE}\n{TWO.replace('14.852', '14.82')}", 4, "line 2 is one character short"),
        (f"{ONE}\n{TWO[:40]}", 4, "line 2 has 40 characters"),
        (f"NAME\n{ONE}", 5, "line 2 is missing"),
        (f"NAME\n{TWO}", 5, "line 1 is missing"),
        (
            f"{ONE}\n{summed(TWO.replace('32787', '32788'))}",
            4,
            "line 1 is for 32787 but line 2 is for 32788",
        ),
        (
            "\n".join(summed(one.replace("32787", "I0000")) for one in COMPASS_LINES),
            4,
            "nor Alpha-5",
        ),
        (f"{summed(ONE.replace('13110', '13400'))}\n{TWO}", 4, "day 400"),
        (f"{ONE}\n{summed(TWO.replace(' 97.7577', '197.7577'))}", 4, "INCLINATION is '197.7577'"),
        (f"{summed(ONE.replace('-3 0 ', '-3 4 '))}\n{TWO}", 4, "SGP4-XP"),
        (re.sub(" +", " ", f"{ONE[:68]}\n{TWO[:68]}"), 4, "checksum"),
    ],
    ids=range(13),
)
def test_a_damaged_tle_is_named_by_line_and_cause_and_the_rest_load(text, line, cause):
    found = between_good_ones(text)
    (problem,) = found.problems
    assert (found.sets, problem.line) == ([BEFORE, AFTER], line)
    assert cause in problem.cause


def test_no_single_slip_in_a_tle_gives_a_wrong_orbit():
    def orbit(elements):
        return changed(elements, object_id="", element_set_no=0, classification="U", name="")

    for index, line in enumerate(COMPASS_LINES):
        slips = {
            line[:at] + new + line[at + cut :]
            for at in range(69)
            for new in ["", *"019 -O."]
            for cut in (0, 1)
        }
        for slipped in slips:
            lines = list(COMPASS_LINES)
            lines[index] = slipped
            found = between_good_ones("\n".join(lines))
            assert (found.sets[0], found.sets[-1].epoch) == (BEFORE, AFTER.epoch)
            if len(found.sets) == 2:
                assert found.problems, slipped
            else:
                assert orbit(found.sets[1]) == orbit(COMPASS), slipped


OMM_FORMATS = [form for form in ElementFormat if form != ElementFormat.TLE]


@pytest.mark.parametrize("form", OMM_FORMATS)
@pytest.mark.parametrize(
    ("good", "bad", "cause"),
    [
        ("14.5", "1A.5", "MEAN_MOTION is '1A.5'|JSON is broken"),
        ("14.5", "NaN", "MEAN_MOTION is 'NaN'|MEAN_MOTION is 'nan'"),
        ("14.5", "-14.5", "should be greater than 0"),
        ("32787", "1234567890", "up to nine digits"),
        ("2001-02-03", "2001-02-30", "not a time"),
    ],
)
def test_a_damaged_omm_is_named_by_line_and_cause_and_the_rest_load(form, good, bad, cause):
    middle = changed(COMPASS, mean_motion_rev_day=14.5, epoch=utc("2001-02-03"))
    text = write_elements([BEFORE, middle, AFTER], form)
    found = read(text.replace(good, bad))
    (problem,) = found.problems
    assert found.sets == [BEFORE, AFTER] and re.search(cause, problem.cause)
    assert (
        0 <= text[: text.index(good)].count("\n") + 1 - problem.line < (25 if "kvn" in form else 1)
    )


@pytest.mark.parametrize("form", ElementFormat)
def test_a_file_cut_anywhere_gives_no_wrong_orbit(form):
    text = write_elements(THREE, form)
    for length in range(len(text) * 2 // 3, len(text)):
        found = read(text[:length])
        for elements, whole in zip(found.sets, THREE, strict=False):
            assert sgp4_record(elements).sgp4_tsince(1e4) == sgp4_record(whole).sgp4_tsince(1e4), (
                length
            )


@pytest.mark.parametrize(
    ("keyword", "value"), [("REF_FRAME", "EME2000"), ("MEAN_ELEMENT_THEORY", "SGP4-XP")]
)
def test_elements_of_another_theory_are_refused(keyword, value):
    with pytest.raises(InputError, match=f"{keyword} is '{value}'"):
        read(json.dumps(COMPASS.model_dump(mode="json") | {keyword: value}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("[]", "holds no element sets"),
        ("No GP data found", "it begins 'No GP data found'"),
        ("<!DOCTYPE html><html>Moved</html>", "is a web page"),
        (gzip.compress(b"x"), "gzip"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not a text file"),
        ("[" * 1_000_000, "nested deeper than the limit of 32"),
        ('{"a":' * 100_000, "nested deeper than the limit of 32"),
        ('{"a":' * 40 + "1" + "}" * 40, "nested deeper than the limit of 32"),
        ("<ndm>" + "<a>" * 100_000, "nested deeper than the limit of 32"),
        ('<!DOCTYPE ndm [<!ENTITY a "aaaa">]><ndm>&a;</ndm>', "entities, which are never expanded"),
        ('<!DOCTYPE ndm [<!ENTITY a SYSTEM "secret.txt">]><ndm>&a;</ndm>', "never expanded"),
        ("[" + "{},{x}," * 6000, "more than 10,000 damaged records"),
        ("OBJECT_NAME,MEAN_MOTION,X\n", "has no column EPOCH"),
    ],
    ids=range(14),
)
def test_what_is_not_elements_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(text)
    assert caught.value.source == "f" and caught.value.remedy


def test_a_file_over_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(200_000_001)
    with pytest.raises(InputError, match="larger than the limit of 200 MB"):
        read_elements(tmp_path / "huge")


@settings(max_examples=400)
@given(
    st.sampled_from(list(ElementFormat)),
    st.lists(st.tuples(st.integers(0, 3000), st.binary(max_size=4)), max_size=4),
)
def test_no_damage_gives_anything_but_sets_or_an_input_error(form, edits):
    data = write_elements(THREE, form).encode()
    for at, new in edits:
        data = data[: at % len(data)] + new + data[at % len(data) + 2 :]
    try:
        assert 1 <= len(read(data).sets) <= 3
    except InputError as error:
        assert error.source == "f"


def test_choosing_among_a_satellites_sets():
    old, new = (changed(COMPASS, epoch=COMPASS.epoch + timedelta(days=days)) for days in (-10, 10))
    assert newest([new, BEFORE, old, COMPASS]) == [new, BEFORE]
    assert nearest([new, old, COMPASS], COMPASS.epoch - timedelta(days=6)) == [old]


NAMES = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from(" ,\"'=<&0#1["), max_size=24
)


@settings(max_examples=200)
@given(
    st.sampled_from(OMM_FORMATS),
    NAMES,
    st.integers(1, 999_999_999),
    st.floats(0, 0.99),
    st.floats(-1, 1),
)
def test_omm_round_trips_exactly(form, name, number, eccentricity, drag):
    elements = changed(
        COMPASS, name=name.strip(), norad_id=number, eccentricity=eccentricity, bstar_per_er=drag
    )
    assert read(write_elements([elements, AFTER], form)).sets == [elements, AFTER]


@settings(max_examples=200)
@given(
    NAMES, st.integers(1, 339_999), st.floats(-360, 360), st.floats(-1, 1), st.integers(0, 10**14)
)
def test_tle_round_trips_to_its_own_precision(name, number, angle_deg, drag, microseconds):
    epoch = utc("1999-06-01") + timedelta(microseconds=microseconds)
    elements = changed(
        COMPASS,
        name=name.strip(),
        norad_id=number,
        raan_deg=angle_deg,
        bstar_per_er=drag,
        epoch=epoch,
    )
    text = write_elements([elements], ElementFormat.TLE)
    (found,) = read(text).sets
    assert (found.name, found.norad_id) == (elements.name, number)
    assert abs(found.epoch - epoch) <= timedelta(microseconds=432)
    assert abs((found.raan_deg - angle_deg + 180) % 360 - 180) < 5.1e-5
    assert found.bstar_per_er == pytest.approx(drag, rel=5e-5, abs=1e-14)
    assert Satrec.twoline2rv(*text.splitlines()[-2:]).bstar == pytest.approx(found.bstar_per_er)
    assert write_elements([found], ElementFormat.TLE) == text
