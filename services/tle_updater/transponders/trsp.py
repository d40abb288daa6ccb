"""Reads Gpredict's NUMBER.trsp."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import PurePath

from groundlink.errors import InputError
from groundlink.files.source import Source
from tle_updater.transponders.entries import (
    Entry,
    Listing,
    UnusedEntryError,
    flag_field,
    number_field,
    rejected,
    text_field,
)
from tle_updater.transponders.links import make_transponder

FREQUENCY_KEY = re.compile(r"(?im)^[ \t]*(?:UP|DOWN)_(?:LOW|HIGH)")
_KEYS = ("DOWN_LOW", "DOWN_HIGH", "UP_LOW", "UP_HIGH", "MODE", "INVERT", "BAUD")
# A name may hold brackets. One that is not closed still begins a group.
_HEADING = re.compile(r"\[(?P<name>.*)\]\s*(?:[#;].*)?|\[(?P<open>.*)")


def trsp_number(source: Source) -> str:
    """Return the catalogue number in a file's name, or an empty string if it has none."""
    # Notepad saves 25544.trsp as 25544.trsp.txt.
    number = PurePath(source.name).name.partition(".")[0]
    return str(int(number)) if number.isdecimal() else ""


def trsp_entries(source: Source) -> Iterator[Entry]:
    """Yield an entry for each group, and for each line that belongs to none."""
    if not (number := trsp_number(source)):
        raise source.error("does not say which satellite it is for", remedy="Name it NUMBER.trsp.")
    entries: list[Entry] = []
    keys: dict[str, str] | None = None
    for at, line in enumerate(map(str.strip, source.text().split("\n")), 1):
        written, equals, rest = line.partition("=")
        # People who edit the file add comments and quotes, which no value holds otherwise.
        key, value = written.strip().upper(), re.split(r"[#;]", rest)[0].strip(" \t\"'")
        if not line or line.startswith(("#", ";")):
            continue
        if heading := _HEADING.fullmatch(line):
            name, keys = heading["name"] or heading["open"] or "", {}
            entries.append(Entry(at, name, number, partial(_listing, number, name, keys)))
        elif not equals or key not in _KEYS:
            kind = InputError if re.match(r"UP|DOWN|MODE|INV", key) else UnusedEntryError
            cause = f"the line is neither a [name] nor KEY=value with one of {', '.join(_KEYS)}"
            entries.append(rejected(at, line, number, kind(cause)))
        elif keys is None or keys.get(key, value) != value:
            # The keys that follow are this nameless entry's, and must not alter the last one.
            cause = "no [name] stands above it" if keys is None else f"its group already has {key}"
            entries.append(rejected(at, line, number, InputError(cause)))
            keys = {}
        else:
            keys[key] = value
    yield from entries


def _listing(number: str, name: str, keys: dict[str, str]) -> Listing:
    down_hz, up_hz = (
        [number_field(keys, f"{link}_{edge}") for edge in ("LOW", "HIGH")]
        for link in ("DOWN", "UP")
    )
    if not any((*down_hz, *up_hz)):
        raise InputError("it has no frequency in DOWN_LOW or UP_LOW")
    signal, inverting = text_field(keys, "MODE"), flag_field(keys, "INVERT")
    return Listing(number, make_transponder(name, down_hz, up_hz, (signal, ""), inverting), signal)
