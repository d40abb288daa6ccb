"""Writes events as iCalendar."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import quote

from icalendar import Event

from groundlink import __version__
from groundlink.clock import wall_time
from groundlink.files.csv_text import one_line


class Entry(NamedTuple):
    """A calendar that imports the same id again moves the event, and adds no second one."""

    id: str
    start: datetime
    end: datetime
    summary: str
    location: str
    details: list[str]


def calendar_bytes(entries: Iterable[Entry]) -> Iterator[bytes]:
    yield f"BEGIN:VCALENDAR\r\nVERSION:2.0\r\nPRODID:-//Groundlink//{__version__}//EN\r\n".encode()
    stamp = wall_time()
    for entry in entries:
        event, start = Event(), entry.start.replace(microsecond=0)
        event.add("uid", f"{quote(entry.id, safe='')}@groundlink")
        event.add("dtstamp", stamp)
        event.add("dtstart", start)
        # The format has whole seconds, and an event must end after it starts.
        event.add("dtend", max(entry.end, start + timedelta(seconds=1)))
        event.add("summary", one_line(entry.summary))
        event.add("location", one_line(entry.location))
        event.add("description", "\n".join(map(one_line, entry.details)))
        yield event.to_ical()
    yield b"END:VCALENDAR\r\n"
