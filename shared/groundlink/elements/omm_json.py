"""Finds the records in JSON: OMM from CelesTrak or Space-Track, and SatNOGS DB's TLE lists."""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from groundlink.elements.omm_fields import omm_record
from groundlink.elements.record import Record
from groundlink.elements.tle_lines import parse_tle

MAX_NESTING = 32

_BETWEEN = re.compile(r"[\s,\[\]]*")
# Strings are matched so that the brackets inside them are not counted.
_TOKENS = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}]')
_NEXT_RECORD = re.compile(r"\}\s*,?\s*(?=\{)")
_PAGED = re.compile(r'\s*\{[^{\[]*"(?:results|data|member)"\s*:\s*\[')


def json_records(text: str) -> Iterator[Record]:
    """Records are decoded one by one, so each has a line and damage stays within it."""
    paged = _PAGED.match(text)
    at, counted, line = paged.end() if paged else 0, 0, 1
    decoder = json.JSONDecoder()
    while True:
        gap = _BETWEEN.match(text, at)
        assert gap is not None
        if gap.group().count("[") > MAX_NESTING:
            raise ValueError(f"is nested deeper than the limit of {MAX_NESTING} levels")
        at = gap.end()
        line, counted = line + text.count("\n", counted, at), at
        if paged and "]" in gap.group():
            return
        if at == len(text):
            if "]" not in gap.group() and not text.lstrip().startswith("{"):
                yield Record.damaged(line, "", "the file is cut short: its closing ] is missing")
            return
        following = _NEXT_RECORD.search(text, at)
        # Decoding a slice keeps the cost of each error from growing with the file.
        end = following.end() if following else len(text)
        try:
            try:
                value, length = decoder.raw_decode(text[at:end])
            except json.JSONDecodeError as error:
                if not following or (error.pos < end - at and "string" not in error.msg):
                    raise
                # The brace that seemed to end the record was inside it.
                value, length = decoder.raw_decode(text[at : end + 100_000])
        except RecursionError:
            raise ValueError(f"is nested deeper than the limit of {MAX_NESTING} levels") from None
        except ValueError as error:
            cause = getattr(error, "msg", "a number is too long").removesuffix(" at")
            yield Record.damaged(line, "", f"the JSON is broken or cut short: {cause.lower()}")
            if not following:
                return
            at = end
            continue
        _check_nesting(text[at : at + length])
        at += length
        yield _record(line, value)


def _check_nesting(text: str) -> None:
    if text.count("{") + text.count("[") <= MAX_NESTING:
        return
    depth = 0
    for token in _TOKENS.findall(text):
        depth += (token in "[{") - (token in "]}")
        if depth > MAX_NESTING:
            raise ValueError(f"is nested deeper than the limit of {MAX_NESTING} levels")


def _record(line: int, value: Any) -> Record:
    if not isinstance(value, dict):
        return Record.damaged(line, "", "the item is not a JSON object")
    fields = {key.upper(): item for key, item in value.items()}
    if "MEAN_MOTION" not in fields:
        for keys in (("TLE0", "TLE1", "TLE2"), ("TLE_LINE0", "TLE_LINE1", "TLE_LINE2")):
            if keys[1] in fields:
                name, line_1, line_2 = (str(fields.get(key) or "").strip() for key in keys)
                name = name.removeprefix("0 ")
                label = f"{line_1[2:7].strip()} {name}".strip()
                return Record(line, label, partial(parse_tle, line_1, line_2, name))
    return omm_record(line, fields)
