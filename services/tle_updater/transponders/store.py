"""Keeps the transponders of each file, the entries left out, and the users' choices."""

from collections.abc import Collection, Mapping, Sequence

from groundlink.model import Model
from groundlink.runtime.store import Store
from groundlink.satellite import Transponder
from tle_updater.transponders.entries import Listing
from tle_updater.transponders.reading import TransponderFile
from tle_updater.transponders.satellite_names import NAMED

_DETAILS = "signal, service, is_unconfirmed, is_inherited, place"


class Chosen(Model):
    """The transponder that a satellite's `transponder` setting was last found to mean."""

    # The settings that it holds for. Any edit to them ends it.
    settings: str
    transponder: Transponder


class TransponderStore:
    def __init__(self, store: Store) -> None:
        self._store = store

    def put_file(self, feed: str, origin: str, found: TransponderFile) -> None:
        """Store what a file or reply holds, in place of what it held before."""
        self._forget(feed, origin)
        for listing in found.listings:
            self._store.execute(
                f"INSERT INTO transponders (feed, origin, subject, transponder, {_DETAILS})"
                " VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                *(feed, origin, listing.subject, listing.transponder.model_dump_json()),
                *(getattr(listing, detail) for detail in _DETAILS.split(", ")),
            )
        for entry in found.unused:
            row = feed, origin, entry.subject, str(entry)
            self._store.execute("INSERT INTO unused_transponders VALUES (?, ?, ?, ?)", *row)

    def _forget(self, feed: str, origin: str) -> None:
        for table in ("transponders", "unused_transponders"):
            self._store.execute(f"DELETE FROM {table} WHERE feed = ? AND origin = ?", feed, origin)

    def keep_origins(self, feed: str, origins: Collection[str]) -> bool:
        """Forget the entries of a feed's other files, and say whether there were any."""
        sql = """SELECT origin FROM transponders WHERE feed = ?
            UNION SELECT origin FROM unused_transponders WHERE feed = ?"""
        gone = [name for (name,) in self._store.execute(sql, feed, feed) if name not in origins]
        for origin in gone:
            self._forget(feed, origin)
        return bool(gone)

    def has_feed(self, feed: str) -> bool:
        return bool(self._store.execute("SELECT 1 FROM transponders WHERE feed = ? LIMIT 1", feed))

    def listings(self, feeds: Sequence[str], subjects: Sequence[str]) -> list[list[Listing]]:
        """Return each feed's listings under any of these subjects, in the files' order."""
        marks = ",".join("?" * len(subjects))
        sql = f"""SELECT feed, subject, transponder, {_DETAILS} FROM transponders
            WHERE subject IN ({marks}) ORDER BY origin, rowid"""
        rows = self._store.execute(sql, *subjects) if feeds else []
        return [
            [
                Listing(subject, Transponder.model_validate_json(text), *details)
                for feed, subject, text, *details in rows
                if feed == wanted
            ]
            for wanted in feeds
        ]

    def named(self) -> list[tuple[str, str, str]]:
        """Return the feed, subject and place of each listing that goes by a satellite's name."""
        sql = "SELECT feed, subject, place FROM transponders WHERE subject GLOB ? ORDER BY rowid"
        return self._store.execute(sql, f"{NAMED}*")

    def unused(self, feed: str) -> list[tuple[str, str]]:
        """Return the subject of each sound entry that gives no transponder, and the reason."""
        sql = "SELECT subject, reason FROM unused_transponders WHERE feed = ? ORDER BY rowid"
        return self._store.execute(sql, feed)

    def chosen(self, norad_id: int) -> Chosen | None:
        sql = "SELECT chosen FROM chosen_transponders WHERE norad_id = ?"
        rows = self._store.execute(sql, norad_id)
        return Chosen.model_validate_json(rows[0][0]) if rows else None

    def forget_chosen(self, norad_id: int) -> None:
        self._store.execute("DELETE FROM chosen_transponders WHERE norad_id = ?", norad_id)

    def keep_chosen(self, by_number: Mapping[int, Chosen]) -> None:
        """Store these choices, and forget all others."""
        rows = {(number, chosen.model_dump_json()) for number, chosen in by_number.items()}
        if rows != set(self._store.execute("SELECT norad_id, chosen FROM chosen_transponders")):
            self._store.execute("DELETE FROM chosen_transponders")
            for row in rows:
                self._store.execute("INSERT INTO chosen_transponders VALUES (?, ?)", *row)
