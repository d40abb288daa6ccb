"""Reads the transmitters of SatNOGS DB."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

from groundlink.errors import InputError, quoted
from groundlink.files.numbers import parse_catalogue_number
from groundlink.files.source import Source
from tle_updater.transponders.entries import (
    FLAGS,
    Entry,
    InactiveEntryError,
    Listing,
    UnusedEntryError,
    flag_field,
    number_field,
    rejected,
    text_field,
)
from tle_updater.transponders.links import make_transponder


def satnogs_entries(source: Source) -> Iterator[Entry]:
    """Yield an entry for each transmitter, and another for the satellite that it follows."""
    rows = []
    for position, row in enumerate(_json_rows(source), 1):
        if not isinstance(row, dict):
            yield rejected(None, f"item {position}", "", UnusedEntryError("it is no transmitter"))
        elif not row.get("norad_cat_id") and not row.get("norad_follow_id"):
            label = text_field(row, "description") or f"item {position}"
            yield rejected(None, label, "", UnusedEntryError("it has no norad_cat_id"))
        else:
            rows.append(row)
    # A part of a name chooses the first that it fits, and two-way ones are the likeliest wish.
    rows.sort(key=lambda row: not (row.get("uplink_low") and row.get("downlink_low")))
    # A temporary number follows a catalogued object. That object's own entries come first.
    for key in ("norad_cat_id", "norad_follow_id"):
        for row in rows:
            if row.get(key) and (key == "norad_cat_id" or row[key] != row.get("norad_cat_id")):
                number = text_field(row, key)
                label = f"{number} {text_field(row, 'description')}"
                yield Entry(None, label, _number_subject(number), partial(_listing, row, key))


def _listing(row: dict[str, Any], number_key: str) -> Listing:
    status = text_field(row, "status")
    if status.lower() in ("inactive", "invalid", "future"):
        raise InactiveEntryError(f"its status is {status.lower()}")
    if not FLAGS.get(text_field(row, "alive").lower(), True):
        raise InactiveEntryError("it is marked as not alive")
    if status.lower() not in ("", "active"):
        raise InputError(f"status is {quoted(status)}, not active, inactive or invalid")
    # The drift is in parts per billion.
    down_hz, up_hz = (
        [
            number_field(row, f"{link}_{edge}") * (1 + number_field(row, f"{link}_drift") / 1e9)
            for edge in ("low", "high")
        ]
        for link in ("downlink", "uplink")
    )
    if not any((*down_hz, *up_hz)):
        raise UnusedEntryError("it has no frequency")
    signals = text_field(row, "mode"), text_field(row, "uplink_mode")
    name, inverting = text_field(row, "description"), flag_field(row, "invert")
    transponder = make_transponder(name, down_hz, up_hz, signals, inverting)
    return Listing(
        str(parse_catalogue_number(text_field(row, number_key))),
        transponder.model_copy(update={"id": text_field(row, "uuid")}),
        signal=signals[0],
        service=text_field(row, "service"),
        is_unconfirmed=FLAGS.get(text_field(row, "unconfirmed").lower(), False),
        is_inherited=number_key == "norad_follow_id",
    )


def _number_subject(text: str) -> str:
    """Return the catalogue number, or else a subject that no satellite has."""
    try:
        return str(parse_catalogue_number(text))
    except InputError:
        return f"number {text}"


def _json_rows(source: Source) -> list[object]:
    """Return the items of a list or of a page of one, or else a single transmitter."""
    try:
        found = json.loads(source.text())
    except (ValueError, RecursionError) as error:
        raise source.error(
            "the JSON is broken or cut short", getattr(error, "lineno", None), "Download it again."
        ) from None
    if isinstance(found, dict):
        found = found["results"] if isinstance(found.get("results"), list) else [found]
    return list(found)
