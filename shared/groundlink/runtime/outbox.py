"""What a service must publish. It is stored first, and leaves only on the broker's receipt."""

import hashlib
import threading
import time
from typing import TypeVar, cast

import structlog

from groundlink.bus.bus import Bus, encode_within_limit
from groundlink.bus.dispatch import TryLater
from groundlink.bus.transport import BusError
from groundlink.messages import Body, State, decode
from groundlink.runtime.inbox import MEMORY_S
from groundlink.runtime.store import Store

log = structlog.get_logger()

S = TypeVar("S", bound=State)

# State is one row a key, so a long outage queues only the latest of each.
MIGRATIONS = (
    """
    CREATE TABLE owned (
        type TEXT, key TEXT, revision INT, digest BLOB, removed_s REAL, unsent INT, message BLOB,
        PRIMARY KEY (type, key));
    CREATE INDEX owned_unsent ON owned (unsent) WHERE unsent > 0;
    CREATE TABLE events (position INTEGER PRIMARY KEY AUTOINCREMENT, message BLOB)
    """,
)
_BATCH = 50


class Outbox:
    def __init__(self, store: Store, bus: Bus) -> None:
        self._store, self._bus = store, bus
        self._wake, self._stopping = threading.Event(), False
        store.migrate("outbox", MIGRATIONS)
        store.after_commit.append(self.wake)

    def wake(self) -> None:
        self._wake.set()

    def put_event(self, event: Body) -> None:
        with self._store.transaction():
            message = encode_within_limit(self._bus.wrap(event))
            self._store.execute("INSERT INTO events (message) VALUES (?)", message)

    def put_state(self, state: State) -> bool:
        """Give the state a new revision and queue it, unless it is unchanged."""
        digest = hashlib.sha256(state.model_dump_json(exclude={"revision"}).encode()).digest()
        with self._store.transaction():
            sql = "SELECT revision, digest FROM owned WHERE type = ? AND key = ?"
            last, last_digest = next(
                iter(self._store.execute(sql, state.TYPE, state.key)), (0, b"")
            )
            if digest == last_digest:
                return False
            # Led by real time, revisions keep rising even when the store has been lost.
            revision = max(last + 1, round(time.time() * 1000))
            message = self._bus.wrap(state.model_copy(update={"revision": revision}))
            removed_s = time.time() if state.removed else None
            self._store.execute(
                "REPLACE INTO owned VALUES (?, ?, ?, ?, ?, 1, ?)",
                *(state.TYPE, state.key, revision, digest, removed_s, encode_within_limit(message)),
            )
        return True

    def keys(self, state_type: type[State]) -> list[str]:
        """The keys of the states that this service has published and not removed."""
        sql = "SELECT key FROM owned WHERE type = ? AND removed_s IS NULL ORDER BY key"
        return [key for (key,) in self._store.execute(sql, state_type.TYPE)]

    def get(self, state_type: type[S], key: str) -> S | None:
        sql = "SELECT message FROM owned WHERE type = ? AND key = ? AND removed_s IS NULL"
        rows = self._store.execute(sql, state_type.TYPE, key)
        message = decode(rows[0][0]) if rows else None
        return cast(S, message.body) if message else None

    def remove(self, state_type: type[State], key: str) -> None:
        """Tell every reader that the key is gone."""
        if last := self.get(state_type, key):
            self.put_state(last.model_copy(update={"removed": True}))

    def forget(self, state_type: type[State], key: str) -> None:
        """Drop a state without a word, because its readers let it lapse by themselves."""
        self._store.execute("DELETE FROM owned WHERE type = ? AND key = ?", state_type.TYPE, key)

    def republish(self, types: tuple[str, ...] | None = None) -> None:
        with self._store.transaction():
            for (own,) in self._store.execute("SELECT DISTINCT type FROM owned"):
                if types is None or own in types:
                    self._store.execute("UPDATE owned SET unsent = unsent + 1 WHERE type = ?", own)

    def backlog(self) -> int:
        sql = "SELECT (SELECT count(*) FROM events) + (SELECT count(*) FROM owned WHERE unsent > 0)"
        return int(self._store.execute(sql)[0][0])

    def prune(self) -> None:
        sql = "DELETE FROM owned WHERE removed_s < ? AND unsent = 0"
        self._store.execute(sql, time.time() - MEMORY_S)

    def run(self) -> None:
        """The sender's thread. After `stop` it makes one last round."""
        while True:
            self._wake.wait(1.0)
            self._wake.clear()
            last_round = self._stopping
            try:
                while self._bus.transport.connected.is_set() and self._send_some():
                    pass
            except (BusError, TryLater) as error:
                log.warning("publishing will be tried again", reason=str(error))
                time.sleep(0 if last_round else 0.5)
            if last_round:
                return

    def stop(self) -> None:
        self._stopping = True
        self.wake()

    def _send_some(self) -> bool:
        events = self._store.execute("SELECT * FROM events ORDER BY position LIMIT ?", _BATCH)
        for position, message in events:
            self._publish(message)
            self._store.execute("DELETE FROM events WHERE position = ?", position)
        sql = "SELECT type, key, revision, unsent, message FROM owned WHERE unsent > 0 LIMIT ?"
        states = self._store.execute(sql, _BATCH)
        for *_, message in states:
            self._publish(message)
        if states:
            # A state that changed or was asked for again meanwhile stays queued.
            sql = "UPDATE owned SET unsent = 0 WHERE (type, key, revision, unsent) = (?, ?, ?, ?)"
            with self._store.transaction():
                for *sent, _ in states:
                    self._store.execute(sql, *sent)
        return bool(events or states)

    def _publish(self, stored: bytes) -> None:
        message = decode(stored)
        assert message is not None
        self._bus.publish(message)
        log.debug("message published", message_id=message.id, message_type=message.type)
