"""The record of what was asked and when, which makes the providers' rules outlast a restart."""

import json
from dataclasses import asdict

from groundlink.runtime.store import Store
from tle_updater.rules import Request, Standing

TABLES = """
    CREATE TABLE standings (key TEXT PRIMARY KEY, standing TEXT);
    CREATE TABLE requests (provider TEXT, time_s REAL, status INT, size_bytes INT)
"""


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

    def requests(self, provider: str, now_s: float) -> list[Request]:
        """Those of the last day."""
        sql = "SELECT time_s, status, size_bytes FROM requests WHERE provider = ? AND time_s > ?"
        return [Request(*row) for row in self._store.execute(sql, provider, now_s - 86_400)]

    def add_request(self, provider: str, request: Request) -> None:
        self._store.execute("INSERT INTO requests VALUES (?, ?, ?, ?)", provider, *request)
        self._store.execute("DELETE FROM requests WHERE time_s < ?", request.time_s - 86_400)
