"""Reads SatPC32's Doppler.sqf."""

import csv
import re
from collections.abc import Iterator
from functools import partial

from groundlink.errors import InputError, quoted
from groundlink.files.source import Source
from tle_updater.transponders.entries import (
    Entry,
    Listing,
    UnusedEntryError,
    number_field,
    rejected,
)
from tle_updater.transponders.links import make_transponder, radio_mode
from tle_updater.transponders.satellite_names import NAMED, written_subject

# A semicolon before a frequency is a spreadsheet's separator, after an empty name.
_COMMENT = re.compile(r"""[\s"]*(?:#|;(?!\d{5}[\d.,]*;))""")
_KILOHERTZ = re.compile(r"[\d.]{5}")


def sqf_entries(source: Source) -> Iterator[Entry]:
    """Yield an entry for each line that is neither empty nor a comment."""
    for at, line in enumerate(source.text().split("\n"), 1):
        cells = _cells(line)
        if not any(cells[1:]):
            # A spreadsheet that expects another separator keeps the whole line in one cell.
            cells = _cells(cells[0])
        if _COMMENT.match(line) or not any(cells):
            continue
        if any(cells[5:]) or any(map(_KILOHERTZ.match, cells[1:3])):
            subject = written_subject(cells[0])
            yield Entry(at, cells[0] or line.strip(), subject, partial(_listing, subject, cells))
        elif spaced := re.match(r"(.+?)\s+\d{5}[\d.]*\s+\d", cells[0]):
            error = InputError("its values must be separated by commas")
            yield rejected(at, spaced[1], written_subject(spaced[1]), error)
        else:
            unused = UnusedEntryError("the line is no comment, and has no frequency in kHz")
            yield rejected(at, line.strip(), written_subject(cells[0]), unused)


def _listing(subject: str, cells: list[str]) -> Listing:
    if len(cells) < 6 or subject == NAMED:
        raise InputError("the line lacks one of name, two frequencies, two modes and NOR or REV")
    _, down_khz, up_khz, down_mode, up_mode, sense, *rest = cells
    # No link is under 1 MHz, so in 435,850 and 435.850 the mark groups thousands.
    down_hz, up_hz = (
        number_field({link: khz}, link, "." if "," in khz else ",") * 1000
        for link, khz in (("the downlink", down_khz), ("the uplink", up_khz))
    )
    if any(0 < hz < 1e6 for hz in (down_hz, up_hz)):
        raise InputError("the frequencies must be in kHz, such as 435850")
    # The two cells before the remark are the user's converters, which belong to a radio here.
    name = ", ".join(filter(None, rest[2:])) or down_mode
    is_linear = bool(down_hz and up_hz and down_hz != up_hz) and all(
        radio_mode(mode) in ("USB", "LSB", "CW") for mode in (down_mode, up_mode)
    )
    if is_linear and sense[:3].upper() not in ("NOR", "REV", ""):
        raise InputError(f"the sense is {quoted(sense)}, not NOR or REV")
    signals, inverting = (down_mode, up_mode), sense.upper().startswith("REV")
    transponder = make_transponder(name, [down_hz], [up_hz], signals, inverting, is_linear)
    return Listing(subject, transponder, down_mode)


def _cells(line: str) -> list[str]:
    """The first separator outside quotes is the line's own: a remark may hold any other."""
    line = line.strip(" ")[:10_000]
    separator = re.search(r"[,;\t]", re.sub(r'"[^"]*"', "", line))
    reader = csv.reader([line], delimiter=separator[0] if separator else ",", skipinitialspace=True)
    return [cell.strip() for cell in next(reader)] or [""]
