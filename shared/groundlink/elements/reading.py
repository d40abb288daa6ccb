"""Reads an element file of any format, which is found by content."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from groundlink.elements.model import ElementSet
from groundlink.elements.omm_json import json_records
from groundlink.elements.omm_kvn import kvn_records
from groundlink.elements.omm_table import table_records
from groundlink.elements.record import Record, RecordError
from groundlink.elements.selecting import number_in
from groundlink.elements.tle_text import tle_records
from groundlink.errors import InputError, quoted
from groundlink.files.source import Source
from groundlink.files.workbook import is_workbook

MAX_DAMAGED = 10_000

_FORMATS = "Give TLE, 3LE, OMM (JSON, CSV, XML or KVN) or SatNOGS JSON."
_AGAIN = "Download the elements again."


@dataclass(frozen=True)
class ElementFile:
    """The sets that were read, in file order, and a problem for each record that was not."""

    sets: list[ElementSet]
    problems: list[InputError]


def read_elements(path: str | Path, encoding: str | None = None) -> ElementFile:
    """Read a file, or standard input for `-`. Raises InputError if it holds no usable set."""
    return parse_elements(Source.open(path, encoding))


def parse_elements(source: Source) -> ElementFile:
    sets: list[ElementSet] = []
    damaged: list[InputError] = []
    text = "" if is_workbook(source) else source.text()
    try:
        for record in _records(source, text):
            try:
                sets.append(record.read())
            except ValueError as error:
                subject = f"set {quoted(record.label)} cannot be used: " if record.label else ""
                number = number_in(record.label.partition(" ")[0])
                problem = source.error(f"{subject}{error}", record.line)
                damaged.append(RecordError(problem, str(number or "")))
            if len(damaged) > MAX_DAMAGED:
                raise ValueError(f"has more than {MAX_DAMAGED:,} damaged records")
    except InputError:
        raise
    except ValueError as error:
        raise source.error(str(error), remedy=_FORMATS) from None
    if sets:
        return ElementFile(sets, [*source.warnings, *damaged])
    if damaged:
        raise source.error(damaged[0].cause, damaged[0].line, _AGAIN)
    start = text.strip().partition("\n")[0]
    found = f"holds no element sets; it begins {quoted(start)}" if start else "is empty"
    raise source.error(found, remedy=_FORMATS)


def _records(source: Source, text: str) -> Iterator[Record]:
    head = text[:20_000].lstrip()
    if re.match(r"(?is)(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body)", head):
        raise source.error("is a web page, not elements", remedy="Save the raw data instead.")
    if re.match(r'\[\s*([\[{\]]|$)|\{\s*["}]', head):
        return json_records(text)
    if re.match(r"<(\?xml|!DOCTYPE|!--|(\w+:)?(ndm|omm)\b)", head):
        # Only XML needs the parser, which is slow to import.
        from groundlink.elements.omm_xml import xml_records

        return xml_records(text)
    if re.search(r"(?im)^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head):
        return kvn_records(text)
    if is_workbook(source) or re.search(r'(?im)(^|[,;\t|])[" ]*MEAN.?MOTION[" ]*[,;\t|]', head):
        return table_records(source)
    return tle_records(text)
