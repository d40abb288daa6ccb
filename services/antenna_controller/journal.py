"""The bookings that a controller has taken on, so that each gets exactly one report."""

from antenna_controller.flight_log import FlightLog
from groundlink.messages import Booking
from groundlink.runtime.store import Store

TABLES = """CREATE TABLE journal (
    id TEXT PRIMARY KEY, station TEXT, end_s REAL, booking TEXT, log TEXT, reported INT)"""

_MEMORY_S = 7 * 86_400


class Journal:
    def __init__(self, store: Store, station: str) -> None:
        self._store, self._station = store, station

    def unreported(self) -> dict[str, tuple[Booking, FlightLog]]:
        sql = "SELECT id, booking, log FROM journal WHERE station = ? AND NOT reported"
        return {
            name: (Booking.model_validate_json(booking), FlightLog.model_validate_json(log))
            for name, booking, log in self._store.execute(sql, self._station)
        }

    def flown_out(self) -> dict[str, float]:
        """The end of each booking that was followed to its end and reported."""
        sql = "SELECT id, end_s FROM journal WHERE station = ? AND reported"
        return dict(self._store.execute(sql, self._station))

    def last_reported(self) -> tuple[Booking, FlightLog] | None:
        sql = """SELECT booking, log FROM journal WHERE station = ? AND reported
            ORDER BY rowid DESC LIMIT 1"""
        for booking, log in self._store.execute(sql, self._station):
            return Booking.model_validate_json(booking), FlightLog.model_validate_json(log)
        return None

    def save(self, booking: Booking, log: FlightLog, reported: bool = False) -> None:
        row = booking.end.timestamp(), booking.model_dump_json(), log.snapshot(), reported
        self._store.execute(
            "REPLACE INTO journal VALUES (?, ?, ?, ?, ?, ?)", booking.id, self._station, *row
        )

    def drop(self, booking_id: str) -> None:
        self._store.execute("DELETE FROM journal WHERE id = ?", booking_id)

    def prune(self, now_s: float) -> None:
        self._store.execute("DELETE FROM journal WHERE end_s < ?", now_s - _MEMORY_S)
