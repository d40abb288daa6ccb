"""Reads one pair of TLE lines. Whatever could be a wrong orbit raises ValueError."""

import re
from datetime import UTC, datetime, timedelta
from itertools import accumulate

from groundlink.elements.alpha5 import decode_catalog_field
from groundlink.elements.model import ElementSet, checked
from groundlink.errors import quoted

_ANGLE = r"(?:  \d| \d\d|\d{3})\.\d{4}"
_POWER = r"[ +\-0]\d{5}[ +-]\d|\d{5}-\d\d| {8}| {7}0"
_GAP = ("the gap between two fields", 1, " ")
# (name, width, pattern), left to right from column 3.
_LINE_1 = (
    ("the catalogue number", 5, r".{5}"),
    ("the classification", 1, r"[A-Z ]"),
    _GAP,
    ("the launch designator", 8, r".{8}"),
    _GAP,
    ("the epoch", 14, r"[ \d]\d(?:  \d| \d\d|\d{3})\.\d{8}"),
    _GAP,
    ("the first derivative of mean motion", 10, r"[ +\-\d]\.\d{8}"),
    _GAP,
    ("the second derivative of mean motion", 8, _POWER),
    _GAP,
    ("the drag term", 8, _POWER),
    _GAP,
    ("the ephemeris type", 1, r"[ \d]"),
    _GAP,
    ("the set number", 4, r"[ \d]{4}"),
)
_LINE_2 = (
    ("the catalogue number", 5, r".{5}"),
    _GAP,
    ("the inclination", 8, _ANGLE),
    _GAP,
    ("the ascending node", 8, _ANGLE),
    _GAP,
    ("the eccentricity", 7, r"[ \d]{7}"),
    _GAP,
    ("the argument of perigee", 8, _ANGLE),
    _GAP,
    ("the mean anomaly", 8, _ANGLE),
    _GAP,
    ("the mean motion", 11, r"[ \d]\d\.\d{8}"),
    ("the revolution number", 5, r"[ \d]{5}"),
)
_LAYOUTS = {1: _LINE_1, 2: _LINE_2}
_COLUMNS = {
    number: re.compile(
        f"{number} " + "".join(" " if f is _GAP else f"({f[2]})" for f in layout) + r"(\d?)",
        re.ASCII,
    )
    for number, layout in _LAYOUTS.items()
}
_SQUEEZED_1 = re.compile(
    r"1 (\w?\d{1,5})([A-Z]?) (?:(\S{1,5} ?[A-Z]{0,3}) )?(\d{5}\.\d{8}) (\S+) (\S+) (\S+) (\d) (\d+)"
)
_SQUEEZED_2 = re.compile(r"2 (\w+) (\S+) (\S+) (\d{7}) (\S+) (\S+) (\d\d?\.\d{8}) ?(\d+)")
_CHECKSUM_VALUES = bytes(
    code - 48 if 48 <= code <= 57 else int(code == ord("-")) for code in range(256)
)


def checksum(line: str) -> int:
    """Digits count their value and minus signs one, over the first 68 columns."""
    return sum(line[:68].encode("ascii", "replace").translate(_CHECKSUM_VALUES)) % 10


def full_year(two_digits: int) -> int:
    return two_digits + (1900 if two_digits >= 57 else 2000)


def parse_tle(line_1: str, line_2: str, name: str = "") -> ElementSet:
    if not _COLUMNS[1].fullmatch(line_1):
        line_1, line_2 = _respaced(line_1, line_2)
    number, kind, launch, epoch, dot, ddot, drag, model, set_no, sum_1 = _fields(1, line_1)
    number_2, inclination, node, ecc, perigee, anomaly, motion, rev, sum_2 = _fields(2, line_2)
    if sum_1 and not sum_2:
        # A digit lost from the mean motion leaves a line that looks whole but for this.
        raise ValueError("line 2 is one character short")
    norad_id = decode_catalog_field(number)
    if number != number_2 and norad_id != decode_catalog_field(number_2):
        raise ValueError(f"line 1 is for {number.strip()} but line 2 is for {number_2.strip()}")
    return checked(
        {
            "OBJECT_NAME": name,
            "OBJECT_ID": _object_id(launch),
            "EPOCH": _epoch(epoch),
            "MEAN_MOTION": float(motion),
            "ECCENTRICITY": float("." + ecc.replace(" ", "0")),
            "INCLINATION": float(inclination),
            "RA_OF_ASC_NODE": float(node),
            "ARG_OF_PERICENTER": float(perigee),
            "MEAN_ANOMALY": float(anomaly),
            "EPHEMERIS_TYPE": int(model.replace(" ", "0")),
            "CLASSIFICATION_TYPE": kind.strip() or "U",
            "NORAD_CAT_ID": norad_id,
            "ELEMENT_SET_NO": int(set_no.replace(" ", "") or 0),
            "REV_AT_EPOCH": int(rev.replace(" ", "") or 0),
            "BSTAR": _power(drag),
            "MEAN_MOTION_DOT": float(dot),
            "MEAN_MOTION_DDOT": _power(ddot),
        }
    )


def _fields(number: int, line: str) -> tuple[str, ...]:
    match = _COLUMNS[number].fullmatch(line)
    if not match:
        raise ValueError(_fault(number, line))
    if len(line) == 69 and int(line[68]) != checksum(line):
        raise ValueError(
            f"line {number} ends in the checksum {line[68]} but adds up to {checksum(line)}"
        )
    return match.groups()


def _fault(number: int, line: str) -> str:
    layout = _LAYOUTS[number]
    length = f"line {number} has {len(line)} characters instead of 69"
    starts = accumulate((width for _, width, _ in layout), initial=2)
    for (name, width, pattern), start in zip(layout, starts, strict=False):
        text = line[start : start + width]
        if not re.fullmatch(pattern, text, re.ASCII):
            fault = f"{name} in column {start + 1} reads {quoted(text)}"
            return f"in line {number}, {fault}" if len(line) == 69 else f"{length}, and {fault}"
    return f"line {number} does not end in a checksum digit" if len(line) == 69 else length


def _respaced(line_1: str, line_2: str) -> tuple[str, str]:
    """Restore the columns of lines whose runs of spaces were squeezed by a mail or web page."""
    if "  " in line_1 + line_2 and "\t" not in line_1 + line_2:
        # Not squeezed but damaged; a lost zero would get past the checksum.
        return line_1, line_2
    first = _SQUEEZED_1.fullmatch(" ".join(line_1.split()))
    second = _SQUEEZED_2.fullmatch(" ".join(line_2.split()))
    if not first or not second:
        return line_1, line_2
    return (
        "1 {:>5}{:1} {:8} {} {:>10} {:>8} {:>8} {} {:>5}".format(*first.groups("")),
        "2 {:>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>6}".format(*second.groups()),
    )


def _epoch(field: str) -> datetime:
    day = int(field[2:5])
    if not 0 <= day <= 366:
        raise ValueError(f"the epoch names day {day} of the year")
    # Day 366 of a common year occurs, and means 1 January. The last digit is 864 microseconds.
    start = datetime(full_year(int(field[:2])), 1, 1, tzinfo=UTC)
    return start + timedelta(days=day - 1, microseconds=int(field[6:]) * 864)


def _power(field: str) -> float:
    """Read a number with an implied point and exponent: ` 19822-3` is 0.19822e-3."""
    if len(field.strip()) <= 1:
        return 0.0
    if field[5] == "-":
        return float(f".{field[:5]}e{field[5:]}")
    return float(f"{field[0].strip()}.{field[1:6]}e{field[6:].strip()}")


def _object_id(launch: str) -> str:
    if launch[:5].isascii() and launch[:5].isdigit():
        return f"{full_year(int(launch[:2]))}-{launch[2:5]}{launch[5:].strip()}"
    return launch.strip()
