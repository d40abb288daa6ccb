"""What the service keeps over a restart, beside its own published programmes."""

import json
from collections.abc import Iterable, Sequence
from typing import TypeVar

from groundlink.imaging import ControlPeriod, FrameKey, Image, Operation, Take, Target, TargetStatus
from groundlink.runtime.store import Store

L = TypeVar("L", ControlPeriod, Operation)

TABLES = """
    CREATE TABLE targets (id TEXT PRIMARY KEY, target TEXT, end_s REAL);
    CREATE TABLE delivered (
        target_id TEXT, latitude_deg REAL, longitude_deg REAL, time_s REAL,
        PRIMARY KEY (target_id, latitude_deg, longitude_deg));
    CREATE TABLE lists (name TEXT PRIMARY KEY, items TEXT);
    CREATE TABLE settled (norad_id INT PRIMARY KEY, until_s REAL)
"""
# Set where a delivery was counted long after its time: the clock may have been wrong.
ASSUMED_COLUMN = "ALTER TABLE delivered ADD COLUMN is_assumed INT DEFAULT 0"
_KEPT_S = 14 * 86_400
# The service counts deliveries at least every hour.
_ASSUMED_AFTER_S = 2 * 3600
_SET_BACK_S = 60


class Records:
    def __init__(self, store: Store) -> None:
        self._execute = store.execute

    def targets(self) -> list[Target]:
        rows = self._execute("SELECT target FROM targets ORDER BY rowid")
        return [Target.model_validate_json(text) for (text,) in rows]

    def add(self, targets: Iterable[Target]) -> None:
        sql = """INSERT INTO targets VALUES (?, ?, ?)
            ON CONFLICT (id) DO UPDATE SET target = excluded.target"""
        for one in targets:
            self._execute(sql, one.id, one.model_dump_json(), one.end and one.end.timestamp())

    def remove(self, target_ids: Iterable[str]) -> None:
        for target_id in target_ids:
            self._execute("DELETE FROM targets WHERE id = ?", target_id)
            self._execute("DELETE FROM delivered WHERE target_id = ?", target_id)

    def prune(self, statuses: Iterable[TargetStatus], now_s: float) -> None:
        """Targets go two weeks after they were delivered whole, or after their window closed."""
        whole, before_s = {one.id for one in statuses if one.delivered >= 1}, now_s - _KEPT_S
        sql = "SELECT target_id FROM delivered GROUP BY target_id HAVING max(time_s) < ?"
        self.remove(whole & {key for (key,) in self._execute(sql, before_s)})
        self.remove(
            key for (key,) in self._execute("SELECT id FROM targets WHERE end_s < ?", before_s)
        )

    def delivered(self) -> set[FrameKey]:
        return set(self._execute("SELECT target_id, latitude_deg, longitude_deg FROM delivered"))

    def settle(self, norad_id: int, images: Iterable[Image], until_s: float) -> None:
        """Count as delivered what the programme has sent since the last call."""
        rows = self._execute("SELECT until_s FROM settled WHERE norad_id = ?", norad_id)
        since_s = rows[0][0] if rows else 0.0
        sql = "REPLACE INTO delivered SELECT id, ?, ?, ?, ? FROM targets WHERE id = ?"
        is_assumed = until_s - since_s > _ASSUMED_AFTER_S
        for take, link in ((image.take, image.downlink) for image in images):
            if take and link and since_s < link.end_s <= until_s:
                self._execute(
                    sql,
                    take.latitude_deg,
                    take.longitude_deg,
                    link.end_s,
                    is_assumed,
                    take.target_id,
                )
        self._execute("REPLACE INTO settled VALUES (?, ?)", norad_id, max(since_s, until_s))

    def set_back(self, now_s: float) -> None:
        """Take back the deliveries that were counted only because the clock had jumped ahead."""
        later_s = now_s + _SET_BACK_S
        self._execute("DELETE FROM delivered WHERE is_assumed AND time_s > ?", later_s)
        self._execute("UPDATE settled SET until_s = ? WHERE until_s > ?", now_s, later_s)

    def lose(self, take: Take) -> None:
        sql = "DELETE FROM delivered WHERE (target_id, latitude_deg, longitude_deg) = (?, ?, ?)"
        self._execute(sql, *take.key)

    def listed(self, kind: type[L]) -> list[L]:
        rows = self._execute("SELECT items FROM lists WHERE name = ?", kind.__name__)
        return [kind.model_validate(one) for (items,) in rows for one in json.loads(items)]

    def replace(self, kind: type[L], items: Sequence[L]) -> None:
        text = json.dumps([one.model_dump(mode="json") for one in items])
        self._execute("REPLACE INTO lists VALUES (?, ?)", kind.__name__, text)
