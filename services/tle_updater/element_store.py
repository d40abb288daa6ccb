"""Stores element sets with the file or feed that brought each, their history and withdrawals."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from math import isclose

from groundlink.elements import ElementSet
from groundlink.runtime.store import Store
from tle_updater.choice import COMMAND, StoredSet

_COLUMNS = ", ".join(StoredSet._fields)
# A catalogue dates a set at an ascending node, which may be up to an orbit ahead. Unlike a
# segment of a series, such a set is at once better than the one before it.
_LONE_SET_LEAD_S = 2 * 3600.0
# How far a TLE's rounding may move each value.
_ROUNDING = {
    "mean_motion_rev_day": 1e-8,
    "eccentricity": 1e-7,
    "inclination_deg": 1e-4,
    "raan_deg": 1e-4,
    "arg_of_perigee_deg": 1e-4,
    "mean_anomaly_deg": 1e-4,
}


def is_same_set(first: ElementSet, second: ElementSet) -> bool:
    """Whether two sets differ only in their names and in how their formats round."""
    return (
        abs((first.epoch - second.epoch).total_seconds()) <= 0.001
        and isclose(first.bstar_per_er, second.bstar_per_er, rel_tol=1e-4, abs_tol=1e-13)
        and all(abs(getattr(first, k) - getattr(second, k)) <= gap for k, gap in _ROUNDING.items())
    )


def epoch_key_s(elements: ElementSet) -> float:
    """Return the epoch to the millisecond, because TLE and OMM differ in its microseconds."""
    return round(elements.epoch.timestamp(), 3)


class ElementStore:
    """The SQL for element sets. `Catalog` chooses among them."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def every(self) -> dict[int, list[StoredSet]]:
        found = defaultdict(list)
        for row in map(StoredSet._make, self._store.execute(f"SELECT {_COLUMNS} FROM sets")):
            found[row.norad_id].append(row)
        return found

    def of(self, norad_id: int) -> list[StoredSet]:
        sql = f"SELECT {_COLUMNS} FROM sets WHERE norad_id = ?"
        return list(map(StoredSet._make, self._store.execute(sql, norad_id)))

    def elements(self, stored: StoredSet) -> ElementSet:
        ((text,),) = self._store.execute("SELECT elements FROM sets WHERE row = ?", stored.row)
        return ElementSet.model_validate_json(text)

    def put(
        self, elements: ElementSet, feed: str, origin: str, now_s: float, is_lone: bool
    ) -> bool:
        """Store a set as one that its origin holds, and say whether anything changed."""
        number, epoch_s, text = elements.norad_id, epoch_key_s(elements), elements.model_dump_json()
        valid_from_s = epoch_s - _LONE_SET_LEAD_S * is_lone
        is_news = not elements.launch or self._is_news(number, origin, text)
        sql = "SELECT coalesce(max(arrival), 0) + 1 FROM sets WHERE norad_id = ?"
        arrival = self._store.execute(sql, number)[0][0] if is_news else 0
        is_withdrawn = any(is_same_set(elements, other) for _, other in self.withdrawn(number))
        sql = """INSERT INTO sets VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, 0, ?, ?)
            ON CONFLICT DO UPDATE SET name = excluded.name, feed = excluded.feed,
                valid_from_s = excluded.valid_from_s, is_prelaunch = excluded.is_prelaunch,
                arrival = iif(excluded.is_prelaunch, max(arrival, excluded.arrival), arrival),
                dropped_s = NULL, is_removed = 0, is_withdrawn = excluded.is_withdrawn,
                elements = excluded.elements
            WHERE elements != excluded.elements OR feed != excluded.feed
                OR valid_from_s != excluded.valid_from_s OR dropped_s IS NOT NULL OR is_removed
                OR (excluded.is_prelaunch AND excluded.arrival)
            RETURNING 1"""
        row = number, elements.name, feed, origin, epoch_s, valid_from_s, arrival
        flags = bool(elements.launch), epoch_s > now_s, is_withdrawn
        return bool(self._store.execute(sql, *row, *flags, text))

    def _is_news(self, norad_id: int, origin: str, text: str) -> bool:
        """A feed that is only read again must not undo a slip."""
        sql = """INSERT INTO announced VALUES (?, ?, ?) ON CONFLICT DO UPDATE
            SET elements = excluded.elements WHERE excluded.elements != elements RETURNING 1"""
        return origin == COMMAND or bool(self._store.execute(sql, norad_id, origin, text))

    def held_by(self, origin: str) -> dict[tuple[int, float], int]:
        """Return the row of each set that an origin holds, by satellite and epoch."""
        sql = """SELECT norad_id, epoch_s, row FROM sets
            WHERE origin = ? AND dropped_s IS NULL AND NOT is_removed"""
        return {(number, epoch_s): row for number, epoch_s, row in self._store.execute(sql, origin)}

    def mark_dropped(self, rows: Iterable[int], now_s: float) -> None:
        for row in rows:
            self._store.execute("UPDATE sets SET dropped_s = ? WHERE row = ?", now_s, row)

    def delete(self, rows: Iterable[StoredSet]) -> None:
        for stored in rows:
            self._store.execute("DELETE FROM sets WHERE row = ?", stored.row)

    def origins(self, feed: str) -> set[str]:
        sql = "SELECT DISTINCT origin FROM sets WHERE feed = ?"
        return {origin for (origin,) in self._store.execute(sql, feed)}

    def assign(self, origin: str, feed: str) -> None:
        """Say which feed an origin belongs to. With an empty one it is due to be removed."""
        sql = "UPDATE sets SET feed = ? WHERE origin = ? AND NOT is_removed"
        self._store.execute(sql, feed, origin)

    def unassign(self, origin: str, norad_ids: Iterable[int]) -> None:
        """Make an origin's sets of these satellites due to be removed."""
        sql = "UPDATE sets SET feed = '' WHERE norad_id = ? AND origin = ?"
        for number in norad_ids:
            self._store.execute(sql, number, origin)

    def remove_other_feeds(self, feeds: Collection[str]) -> set[int]:
        """Mark the sets of every other feed as removed, and return their satellites."""
        sql = "UPDATE sets SET is_removed = 1 WHERE feed = ? AND NOT is_removed RETURNING norad_id"
        stored = {feed for (feed,) in self._store.execute("SELECT DISTINCT feed FROM sets")}
        gone = stored - {COMMAND, *feeds}
        return {number for feed in gone for (number,) in self._store.execute(sql, feed)}

    def restore_feed(self, feed: str) -> set[int]:
        """Take back the removal of a feed's sets, and return their satellites."""
        sql = "UPDATE sets SET is_removed = 0 WHERE feed = ? AND is_removed RETURNING norad_id"
        return {number for (number,) in self._store.execute(sql, feed)}

    def withdrawn(self, norad_id: int) -> list[tuple[int, ElementSet]]:
        """Return a satellite's withdrawn sets, each after its position, the last withdrawn last."""
        sql = "SELECT position, elements FROM withdrawn WHERE norad_id = ? ORDER BY position"
        rows = self._store.execute(sql, norad_id)
        return [(position, ElementSet.model_validate_json(text)) for position, text in rows]

    def set_withdrawn(self, elements: ElementSet, is_withdrawn: bool) -> None:
        number = elements.norad_id
        for position, other in self.withdrawn(number):
            if is_same_set(elements, other):
                self._store.execute("DELETE FROM withdrawn WHERE position = ?", position)
        if is_withdrawn:
            sql = "INSERT INTO withdrawn VALUES (NULL, ?, ?)"
            self._store.execute(sql, number, elements.model_dump_json())
        for stored in self.of(number):
            if is_same_set(elements, self.elements(stored)):
                sql = "UPDATE sets SET is_withdrawn = ? WHERE row = ?"
                self._store.execute(sql, is_withdrawn, stored.row)

    def add_history(self, sets: Sequence[ElementSet], origin: str) -> None:
        sql = """INSERT INTO history VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
            SET elements = excluded.elements
            WHERE excluded.origin = origin AND excluded.elements != elements"""
        for elements in sets:
            row = elements.norad_id, epoch_key_s(elements), origin, elements.model_dump_json()
            self._store.execute(sql, *row)

    def history(self, norad_id: int) -> list[ElementSet]:
        sql = "SELECT elements FROM history WHERE norad_id = ? ORDER BY epoch_s"
        rows = self._store.execute(sql, norad_id)
        return [ElementSet.model_validate_json(text) for (text,) in rows]
