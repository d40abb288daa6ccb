"""Finds the messages in OMM's `KEYWORD = value` notation."""

import re
from collections.abc import Iterator

from groundlink.elements.model import OMM_KEYWORDS
from groundlink.elements.omm_fields import omm_record
from groundlink.elements.record import Record

_UNITS = re.compile(r"\[[^\[\]]*\]$")
_ONCE = {*OMM_KEYWORDS.values(), "CCSDS_OMM_VERS"}


def kvn_records(text: str) -> Iterator[Record]:
    fields: dict[str, str] = {}
    start = 0
    for at, line in enumerate(text.split("\n"), 1):
        keyword, equals, value = (part.strip() for part in line.partition("="))
        keyword = keyword.upper()
        if not equals or keyword.startswith("COMMENT"):
            continue
        # A repeated keyword also starts a message, so a lost header cannot blend two orbits.
        if fields and (keyword == "CCSDS_OMM_VERS" or (keyword in _ONCE and keyword in fields)):
            yield omm_record(start, fields)
            fields = {}
        if not fields:
            start = at
        fields[keyword] = value if keyword == "OBJECT_NAME" else _UNITS.sub("", value)
    if fields:
        record = omm_record(start, fields)
        # In a whole message more follows the drag term, so here its digits may be missing.
        is_cut = text.rpartition("\n")[2].strip().upper().startswith("BSTAR")
        yield Record.damaged(start, record.label, "the file is cut short") if is_cut else record
