"""Reads transponders from SatNOGS DB, Gpredict's .trsp and SatPC32's Doppler.sqf."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import PurePath
from typing import Any

from pydantic import ValidationError

from groundlink.elements import ElementSet
from groundlink.elements.record import RecordError
from groundlink.errors import InputError, quoted
from groundlink.files.key_file import read_key_file
from groundlink.files.numbers import parse_catalogue_number, parse_number
from groundlink.files.source import Source
from groundlink.satellite import Transponder

# What a radio must be set to for each kind of signal. For any other its mode is left alone.
_MODES = (
    (r"CW", "CW"),
    (r"LSB", "LSB"),
    (r"USB|SSB|[BQ]?PSK", "USB"),
    (r"N?FM|A?FSK|G[FM]SK|MSK|PKT|SSTV|APT|DUV", "FM"),
)
_TONE_WORD = r"(?<![a-z])(?:CTCSS|PL|(?:sub)?tone)(?![a-z])"
_TONE_HZ = r"(?<!\d)(?<!\d[.,])(\d{2,3}(?:[.,]\d0?)?)(?![.,]?\d| ?[kMG]Hz)"
_NAMED_TONE = re.compile(
    rf"{_TONE_WORD}\D{{0,3}}{_TONE_HZ}|{_TONE_HZ} ?(?:Hz ?)?{_TONE_WORD}", re.I
)
# Shifts and bandwidths are in hertz too, but only tones are written with a decimal.
_BARE_TONE = re.compile(rf"{_TONE_HZ}(?<=[.,]\d) ?Hz", re.I)
_FLAGS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}
# SatPC32 gives only the centre of a linear transponder. Few amateur ones are narrower than this.
_ASSUMED_PASSBAND_HZ = 30_000.0

# The line, what to call it in a message, its subject as far as that can be told even if it is
# damaged, and what gives its subject and the transponder.
_Entry = tuple[int | None, str, str, Callable[[], tuple[str, Transponder]]]


@dataclass(frozen=True)
class TransponderFile:
    """Each with its subject: a catalogue number, or a name as `subjects` spells it."""

    transponders: list[tuple[str, Transponder]]
    problems: list[InputError]


def subjects(elements: ElementSet) -> list[str]:
    """What a file may call a satellite: `OSCAR 7 (AO-7)` is also 7530 and AO-07."""
    return [str(elements.norad_id), *name_subjects(elements.name)]


@lru_cache(maxsize=50_000)
def name_subjects(name: str) -> tuple[str, ...]:
    """Return the subjects of a satellite's whole name, and of each part of it in brackets."""
    return tuple(filter(None, map(_folded, [name, *re.split(r"[][()]", name)])))


def _folded(name: str) -> str:
    letters = re.sub(r"[\W_]+|(?<![1-9])0+(?=\d)", "", name.upper())
    return f"name {letters}" if letters else ""


def parse_transponders(source: Source) -> TransponderFile:
    text = source.text().strip()
    is_json = re.match(r'\[\s*[{\]]|\{\s*"', text)
    is_trsp = re.search(r"(?im)^[ \t]*(UP|DOWN)_LOW\s*=", text)
    read = _satnogs if is_json else _trsp if is_trsp else _sqf
    found, problems = [], list(source.warnings)
    for line, label, subject, build in read(source):
        try:
            found.append(build())
        except ValidationError as error:
            first = error.errors()[0]
            rule = first["msg"].removeprefix("Input ").removeprefix("Value error, ")
            cause = " ".join([*map(str, first["loc"]), rule])
            problems.append(RecordError(source.error(f"{quoted(label)}: {cause}", line), subject))
        except InputError as error:
            problem = source.error(f"{quoted(label)}: {error.cause}", line)
            problems.append(RecordError(problem, subject))
    if not found:
        remedy = "Give SatNOGS DB's transmitters, a .trsp or a Doppler.sqf."
        if len(problems) > len(source.warnings):
            raise source.error(problems[-1].cause, problems[-1].line, remedy)
        cause = f"holds no transponders; it begins {quoted(text)}" if text else "is empty"
        raise source.error(cause, remedy=remedy)
    return TransponderFile(found, problems)


def _mode(name: object) -> str | None:
    return next(
        (mode for start, mode in _MODES if re.match(start, str(name).strip().upper())), None
    )


def _tone_hz(name: str) -> float | None:
    found = (*_NAMED_TONE.finditer(name), *_BARE_TONE.finditer(name))
    tones_hz = (float((one[1] or one[2]).replace(",", ".")) for one in found)
    return next((hz for hz in tones_hz if 60 <= hz <= 260), None)


def _text(fields: Mapping[str, object], key: str) -> str:
    return "" if fields.get(key) is None else str(fields[key]).strip()


def _number(fields: Mapping[str, object], key: str, mark: str = ".") -> float:
    """0 if it is absent."""
    text = _text(fields, key)
    try:
        value = parse_number(text or "0", mark)
    except InputError as error:
        raise InputError(f"in {key}, {error.cause}") from None
    if abs(value) > 1e12:
        raise InputError(f"{key} is {quoted(text)}, which is too large")
    return value


def _flag(fields: Mapping[str, object], key: str) -> bool:
    text = _text(fields, key) or "false"
    if text.lower() not in _FLAGS:
        raise InputError(f"{key} is {quoted(text)}, not true or false")
    return _FLAGS[text.lower()]


def _transponder(
    name: str,
    down_hz: list[float],
    up_hz: list[float],
    modes: tuple[object, object],
    inverting: bool,
    width_hz: float = 0,
) -> Transponder:
    """Each link is its edges, its one frequency, or nothing."""
    down_hz, up_hz = ([hz for hz in edges if hz] for edges in (down_hz, up_hz))
    if down_hz and up_hz:
        width_hz = width_hz or min(max(edges) - min(edges) for edges in (down_hz, up_hz))
    inverting = inverting and width_hz > 0
    down_mode, up_mode = map(_mode, modes)
    if not modes[1]:
        up_mode = (
            {"USB": "LSB", "LSB": "USB"}.get(down_mode or "", down_mode) if inverting else down_mode
        )
    return Transponder(
        name=name,
        downlink_hz=round(sum(down_hz) / len(down_hz)) if down_hz else None,
        uplink_hz=round(sum(up_hz) / len(up_hz)) if up_hz else None,
        downlink_mode=down_mode if down_hz else None,
        uplink_mode=up_mode if up_hz else None,
        passband_hz=round(width_hz),
        inverting=inverting,
        tone_hz=_tone_hz(name) if up_hz else None,
    )


def _satnogs(source: Source) -> Iterator[_Entry]:
    def build(row: dict[str, Any], number: str) -> tuple[str, Transponder]:
        if (status := _text(row, "status")).lower() not in ("", "active"):
            raise InputError(f"status is {quoted(status)}, not active, inactive or invalid")
        # The drift is in parts per billion.
        down_hz, up_hz = (
            [
                _number(row, f"{link}_{edge}") * (1 + _number(row, f"{link}_drift") / 1e9)
                for edge in ("low", "high")
            ]
            for link in ("downlink", "uplink")
        )
        modes = row.get("mode"), row.get("uplink_mode")
        return str(parse_catalogue_number(number)), _transponder(
            _text(row, "description"), down_hz, up_hz, modes, _flag(row, "invert")
        )

    rows = [
        row
        for row in _json_rows(source)
        if _text(row, "status").lower() not in ("inactive", "invalid", "future")
        and _FLAGS.get(_text(row, "alive").lower(), True)
        and (row.get("downlink_low") or row.get("uplink_low"))
    ]
    # The first one is tuned unless another is chosen, and two-way ones are the likeliest wish.
    rows.sort(key=lambda row: not (row.get("uplink_low") and row.get("downlink_low")))
    # A temporary number follows a catalogued object. That object's own entries come first.
    for key in ("norad_cat_id", "norad_follow_id"):
        for row in rows:
            if row.get(key) and (key == "norad_cat_id" or row[key] != row.get("norad_cat_id")):
                number = _text(row, key)
                label = f"{number} {_text(row, 'description')}"
                yield None, label, _number_subject(number), partial(build, row, number)


def _number_subject(text: str) -> str:
    """Return the catalogue number, or else a subject that no satellite has."""
    try:
        return str(parse_catalogue_number(text))
    except InputError:
        return f"number {text}"


def _json_rows(source: Source) -> list[dict[str, Any]]:
    """Of a list, of a page of one, or of a single transmitter."""
    try:
        found = json.loads(source.text())
    except (ValueError, RecursionError) as error:
        raise source.error(
            "the JSON is broken or cut short", getattr(error, "lineno", None), "Download it again."
        ) from None
    if isinstance(found, dict):
        found = found["results"] if isinstance(found.get("results"), list) else [found]
    return [row for row in found if isinstance(row, dict)]


def _trsp(source: Source) -> Iterator[_Entry]:
    def build(name: str, keys: dict[str, str]) -> tuple[str, Transponder]:
        down_hz, up_hz = (
            [_number(keys, f"{link}_{edge}") for edge in ("LOW", "HIGH")] for link in ("DOWN", "UP")
        )
        return str(int(number)), _transponder(
            name, down_hz, up_hz, (keys.get("MODE"), None), _flag(keys, "INVERT")
        )

    # Notepad saves 25544.trsp as 25544.trsp.txt.
    number = PurePath(source.name).name.partition(".")[0]
    if not number.isdecimal():
        raise source.error("does not say which satellite it is for", remedy="Name it NUMBER.trsp.")
    for line, name, written in read_key_file(source):
        keys = {key.upper(): value for key, value in written.items()}
        if keys.keys() & {"DOWN_LOW", "UP_LOW"}:
            yield line, name, str(int(number)), partial(build, name, keys)


def _sqf(source: Source) -> Iterator[_Entry]:
    def build(cells: list[str]) -> tuple[str, Transponder]:
        if len(cells) < 6:
            raise InputError(
                "the line lacks one of name, two frequencies, two modes and NOR or REV"
            )
        satellite, down_khz, up_khz, down_mode, up_mode, sense, *rest = cells
        # No link is under 1 MHz, so in 435,850 and 435.850 the mark groups thousands.
        down_hz, up_hz = (
            _number({link: khz}, link, "." if "," in khz else ",") * 1000
            for link, khz in (("the downlink", down_khz), ("the uplink", up_khz))
        )
        if any(0 < hz < 1e6 for hz in (down_hz, up_hz)):
            raise InputError("the frequencies must be in kHz, such as 435850")
        # The two cells before the remark are the user's converters, which belong to a radio here.
        name = ", ".join(filter(None, rest[2:])) or down_mode
        is_linear = (
            down_hz
            and up_hz
            and all(_mode(one) in ("USB", "LSB", "CW") for one in (down_mode, up_mode))
        )
        if is_linear and sense[:3].upper() not in ("NOR", "REV", ""):
            raise InputError(f"the sense is {quoted(sense)}, not NOR or REV")
        return _folded(satellite), _transponder(
            name,
            [down_hz],
            [up_hz],
            (down_mode, up_mode),
            sense.upper().startswith("REV"),
            _ASSUMED_PASSBAND_HZ if is_linear else 0,
        )

    for at, line in enumerate(source.text().split("\n"), 1):
        cells = _cells(line)
        if not any(cells[1:]):
            # A spreadsheet that expects another separator keeps the whole line in one cell.
            cells = _cells(cells[0])
        is_data = any(cells[5:]) or (len(cells) > 2 and re.fullmatch(r"[\d.]{5,}", cells[1]))
        if is_data and cells[0] and not cells[0].startswith(";"):
            yield at, cells[0], _folded(cells[0]), partial(build, cells)


def _cells(line: str) -> list[str]:
    """The first separator outside quotes is the line's own: a remark may hold any other."""
    line = line.strip(" ")[:10_000]
    separator = re.search(r"[,;\t]", re.sub(r'"[^"]*"', "", line))
    reader = csv.reader([line], delimiter=separator[0] if separator else ",", skipinitialspace=True)
    return [cell.strip() for cell in next(reader)] or [""]
