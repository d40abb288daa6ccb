"""The record of what was asked and when, which makes the providers' rules outlast a restart."""

import json
from dataclasses import asdict

from groundlink.runtime.store import Store
from tle_updater.elapsed import Elapsed
from tle_updater.rules import Request, Standing


class Ledger:
    def __init__(self, store: Store) -> None:
        self._store = store

    def standing(self, key: str) -> Standing:
        """Of a query, or of a whole provider."""
        rows = self._store.execute("SELECT standing FROM standings WHERE key = ?", key)
        return Standing(**json.loads(rows[0][0])) if rows else Standing()

    def put(self, key: str, standing: Standing) -> None:
        self._store.execute(
            "REPLACE INTO standings VALUES (?, ?)", key, json.dumps(asdict(standing))
        )

    def keys(self) -> list[str]:
        return [key for (key,) in self._store.execute("SELECT key FROM standings")]

    def elapsed(self) -> Elapsed | None:
        rows = self._store.execute("SELECT value FROM notes WHERE key = 'elapsed'")
        return Elapsed(*json.loads(rows[0][0])) if rows else None

    def put_elapsed(self, elapsed: Elapsed) -> None:
        self._store.execute("REPLACE INTO notes VALUES ('elapsed', ?)", json.dumps(elapsed))
        # Times from before the count began are the wall clock's, which may have been ahead.
        sql = "UPDATE requests SET time_s = ? WHERE time_s > ?"
        self._store.execute(sql, elapsed.count_s, elapsed.count_s)

    def feeds_read(self) -> dict[str, str]:
        """Return each download whose whole contents are stored, and its address's fingerprint."""
        return dict(self._store.execute("SELECT feed, fingerprint FROM feeds_read"))

    def put_feed_read(self, key: str, fingerprint: str) -> None:
        self._store.execute("REPLACE INTO feeds_read VALUES (?, ?)", key, fingerprint)

    def was_whole(self) -> bool:
        """Whether the store has ever held the contents of every configured feed."""
        return bool(self._store.execute("SELECT 1 FROM notes WHERE key = 'whole'"))

    def put_whole(self) -> None:
        self._store.execute("REPLACE INTO notes VALUES ('whole', '')")

    def requests(self, provider: str, now_s: float) -> list[Request]:
        """Those of the last day."""
        sql = "SELECT time_s, status, size_bytes FROM requests WHERE provider = ? AND time_s > ?"
        return [Request(*row) for row in self._store.execute(sql, provider, now_s - 86_400)]

    def add_request(self, provider: str, request: Request) -> None:
        self._store.execute("INSERT INTO requests VALUES (?, ?, ?, ?)", provider, *request)
        self._store.execute("DELETE FROM requests WHERE time_s < ?", request.time_s - 86_400)
