"""What the scheduler keeps: operators' orders, and each booking until well after its end."""

import time
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from groundlink.messages import Booking, PassReport
from groundlink.orders import Closure, Task
from groundlink.runtime.store import Store

TABLES = """
    CREATE TABLE bookings (
        id TEXT PRIMARY KEY, end_s REAL, booked_s REAL, booked_wall_s REAL, outcome TEXT,
        share REAL, booking TEXT);
    CREATE TABLE marks (id TEXT PRIMARY KEY, is_pinned INT, end_s REAL);
    CREATE TABLE closures (station TEXT, end_s REAL, closure TEXT, UNIQUE (closure));
    CREATE TABLE tasks (id TEXT PRIMARY KEY, task TEXT)
"""

LIFTED_TABLES = "CREATE TABLE lifted_closures (station TEXT, end_s REAL, closure TEXT UNIQUE)"

# A booking that was made in good time stays once its start is this near.
FIRM_FROM = timedelta(minutes=3)
# A cut-off station's report may still come later, and then it counts.
_REPORT_WITHIN_S = 3600
_MEMORY_S = 90 * 86_400
# A report on a pass that ends further ahead than this was made by a wrong clock.
CLOCK_SLACK_S = 10.0


class Record(NamedTuple):
    booking: Booking
    # In mission time, and in real time.
    booked_s: float
    booked_wall_s: float
    # Empty until it has ended; `share` is then how much of it was flown.
    outcome: str
    share: float

    def is_firm(self, now: datetime) -> bool:
        # One made late may rest on part of the picture, while the services were still starting.
        return self.booked_s < (self.booking.start - FIRM_FROM).timestamp() <= now.timestamp()


class Records:
    def __init__(self, store: Store) -> None:
        self._store = store

    def bookings(self, since_s: float) -> list[Record]:
        """Those that end after a time, and any that served a task."""
        sql = """SELECT booking, booked_s, booked_wall_s, outcome, share FROM bookings
            WHERE end_s > ? OR json_extract(booking, '$.tasks_s') != '{}' ORDER BY end_s"""
        return [
            Record(Booking.model_validate_json(text), *rest)
            for text, *rest in self._store.execute(sql, since_s)
        ]

    def replace_coming(
        self, bookings: Sequence[Booking], untouched: Iterable[str], now_s: float
    ) -> None:
        """Those of `untouched` stations stay. One that is withdrawn under way ends as cancelled."""
        wanted, silent = {booking.id for booking in bookings}, set(untouched)
        for record in self.bookings(now_s):
            old = record.booking
            if (
                old.id in wanted
                or record.outcome
                or old.station in silent
                or old.end.timestamp() <= now_s
            ):
                continue
            if old.start.timestamp() <= now_s:
                self.settle(old.id, "cancelled", 0)
            else:
                self._store.execute("DELETE FROM bookings WHERE id = ?", old.id)
        # A clock in the past books again what has been tracked, and that must keep its result.
        sql = """INSERT INTO bookings VALUES (?, ?, ?, ?, '', 1, ?) ON CONFLICT DO UPDATE SET
            end_s = excluded.end_s, booking = excluded.booking, outcome = '', share = 1
            WHERE (booking != excluded.booking OR outcome = 'cancelled')
            AND (outcome NOT IN ('done', 'partial') OR excluded.end_s > end_s + 600)"""
        for one in bookings:
            self._store.execute(
                sql, one.id, one.end.timestamp(), now_s, time.time(), one.model_dump_json()
            )

    def make_firm(self, booking: Booking, is_exclusive: bool, now_s: float) -> None:
        """Record a booking that a controller has in hand, in place of any that it shuts out."""
        for other in (record.booking for record in self.bookings(now_s) if not record.outcome):
            if is_exclusive and other.station == booking.station and other.overlaps(booking):
                self.rewrite(other.id, None)
        booked_s = min((booking.start - FIRM_FROM).timestamp() - 1, now_s)
        self._store.execute(
            "REPLACE INTO bookings VALUES (?, ?, ?, 0, '', 1, ?)",
            *(booking.id, booking.end.timestamp(), booked_s, booking.model_dump_json()),
        )

    def bookings_of(self, norad_id: int) -> list[Booking]:
        sql = "SELECT booking FROM bookings WHERE json_extract(booking, '$.norad_id') = ?"
        return [Booking.model_validate_json(text) for (text,) in self._store.execute(sql, norad_id)]

    def rewrite(self, booking_id: str, booking: Booking | None) -> None:
        """Put another booking in its place, with its standing; or with None forget it."""
        if booking is None:
            self._store.execute("DELETE FROM bookings WHERE id = ?", booking_id)
        else:
            sql = "UPDATE OR REPLACE bookings SET id = ?, booking = ? WHERE id = ?"
            self._store.execute(sql, booking.id, booking.model_dump_json(), booking_id)

    def settle(self, booking_id: str, outcome: str, share: float) -> None:
        self._store.execute(
            "UPDATE bookings SET outcome = ?, share = ? WHERE id = ?", outcome, share, booking_id
        )

    def take_report(self, report: PassReport) -> None:
        """Record how a booking went. A second report on it can only improve on the first."""
        served_s = min((one.on_target_s for one in report.errors), default=report.flown_s)
        whole_s = max((report.end - report.start).total_seconds(), 1e-3)
        share = 1 if report.outcome == "done" else min(served_s / whole_s, 1)
        sql = """UPDATE bookings SET outcome = ?, share = ? WHERE id = ?
            AND (outcome NOT IN ('done', 'partial') OR share < ?)"""
        self._store.execute(sql, report.outcome, share, report.booking_id, share)

    def outcomes(self) -> dict[str, str]:
        return dict(
            self._store.execute(
                "SELECT id, outcome FROM bookings WHERE outcome != '' ORDER BY end_s DESC LIMIT 200"
            )
        )

    def mark(self, contact_id: str, is_pinned: bool | None, end_s: float) -> None:
        """Pin a contact, forbid it, or with None do neither."""
        self._store.execute("DELETE FROM marks WHERE id = ?", contact_id)
        if is_pinned is not None:
            self._store.execute("INSERT INTO marks VALUES (?, ?, ?)", contact_id, is_pinned, end_s)

    def marks_of(self, norad_id: int) -> dict[str, float]:
        """When each of a satellite's pinned or forbidden contacts ends."""
        sql = "SELECT id, end_s FROM marks WHERE id LIKE ?"
        return dict(self._store.execute(sql, f"{norad_id}-%"))

    def move_mark(self, contact_id: str, new_id: str, end_s: float) -> None:
        """It keeps its place in the order of pins."""
        sql = "UPDATE OR REPLACE marks SET id = ?, end_s = ? WHERE id = ?"
        self._store.execute(sql, new_id, end_s, contact_id)

    def marked(self, is_pinned: bool, now_s: float = 0.0) -> list[str]:
        """The contacts that are pinned, or else forbidden, at a time. Oldest first."""
        sql = "SELECT id FROM marks WHERE is_pinned = ? AND end_s > ? ORDER BY rowid"
        return [name for (name,) in self._store.execute(sql, is_pinned, now_s - 86_400)]

    def closures(self) -> list[Closure]:
        return [
            Closure.model_validate_json(text)
            for (text,) in self._store.execute("SELECT closure FROM closures")
        ]

    def lifted_closures(self) -> list[Closure]:
        """Those that an operator has lifted. A controller keeps them until it is told so."""
        rows = self._store.execute("SELECT closure FROM lifted_closures")
        return [Closure.model_validate_json(text) for (text,) in rows]

    def close(self, closure: Closure) -> None:
        sql = "DELETE FROM lifted_closures WHERE closure = ?"
        self._store.execute(sql, closure.model_dump_json())
        self._store.execute(
            "REPLACE INTO closures VALUES (?, ?, ?)",
            closure.station,
            closure.end.timestamp(),
            closure.model_dump_json(),
        )

    def open(self, station: str) -> int:
        sql = "REPLACE INTO lifted_closures SELECT * FROM closures WHERE station = ?"
        self._store.execute(sql, station)
        return len(
            self._store.execute("DELETE FROM closures WHERE station = ? RETURNING 1", station)
        )

    def tasks(self) -> list[Task]:
        return [
            Task.model_validate_json(text)
            for (text,) in self._store.execute("SELECT task FROM tasks ORDER BY id")
        ]

    def add_task(self, task: Task) -> None:
        self._store.execute("INSERT INTO tasks VALUES (?, ?)", task.id, task.model_dump_json())

    def move_tasks(self, norad_id: int, new_norad_id: int) -> None:
        sql = """UPDATE tasks SET task = json_set(task, '$.norad_id', ?)
            WHERE json_extract(task, '$.norad_id') = ?"""
        self._store.execute(sql, new_norad_id, norad_id)

    def remove_task(self, task_id: str) -> bool:
        # Otherwise a later task of the same name would start with this one's progress.
        sql = """UPDATE bookings SET booking = json_set(booking, '$.tasks_s', json((
            SELECT json_group_object(key, value) FROM json_each(booking, '$.tasks_s')
            WHERE key != ?)))
            WHERE json_extract(booking, '$.tasks_s') != '{}'"""
        was_there = bool(self._store.execute("DELETE FROM tasks WHERE id = ? RETURNING 1", task_id))
        if was_there:
            self._store.execute(sql, task_id)
        return was_there

    def prune(self, now_s: float) -> None:
        """Delete what ended long before a time that has surely come."""
        self._store.execute("DELETE FROM bookings WHERE end_s < ?", now_s - _MEMORY_S)
        for table in ("marks", "closures", "lifted_closures"):
            self._store.execute(f"DELETE FROM {table} WHERE end_s < ?", now_s - 86_400)

    def tidy(self, now_s: float) -> bool:
        """Give up bookings that were never reported, and undo what a clock that was ahead did.

        Returns whether an outcome has changed.
        """
        sql = (
            "UPDATE bookings SET booked_s = min(booked_s, ?), booked_wall_s = min(booked_wall_s, ?)"
        )
        late = "WHERE booked_s > ? + 1 OR booked_wall_s > ? + 1"
        self._store.execute(f"{sql} {late}", *(now_s, time.time()) * 2)
        sql = """UPDATE bookings SET outcome = '', share = 1
            WHERE outcome = 'missed' AND end_s > ? RETURNING 1"""
        revived = self._store.execute(sql, now_s + CLOCK_SLACK_S)
        sql = """UPDATE bookings SET outcome = 'missed', share = 0
            WHERE outcome = '' AND end_s < ? RETURNING 1"""
        return bool(self._store.execute(sql, now_s - _REPORT_WITHIN_S) or revived)
