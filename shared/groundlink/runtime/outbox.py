"""What a service must publish. It is stored first, and leaves only on the broker's receipt."""

import hashlib
import itertools
import json
import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TypeVar, cast

import structlog

from groundlink.bus.bus import Bus, encode_within_limit, headers_of
from groundlink.bus.dispatch import TryLater
from groundlink.bus.transport import BusError
from groundlink.clock import wall_s
from groundlink.messages import Body, Digest, MalformedMessage, Message, State, decode
from groundlink.messages.envelope import BODY_TYPES
from groundlink.runtime.inbox import MEMORY_S
from groundlink.runtime.store import DamagedStore, Store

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
    # With its headers beside it, a large message need not be parsed to be sent.
    "ALTER TABLE owned ADD COLUMN headers TEXT",
)
_BATCH = 50
_STEP_MS = 1000
# No clock gives a revision beyond this, and JSON readers could not hold one.
_LARGEST_REVISION = 2**52
_BATCH_BYTES = 1_000_000


class Outbox:
    def __init__(self, store: Store, bus: Bus) -> None:
        self._store, self._bus = store, bus
        self._wake, self._stopping = threading.Event(), False
        self._rounds = itertools.count(1)
        store.migrate("outbox", MIGRATIONS)
        store.after_commit.append(self.wake)

    def wake(self) -> None:
        self._wake.set()

    def put_event(self, event: Body) -> None:
        with self._store.transaction():
            message = encode_within_limit(self._bus.wrap(event))
            self._store.execute("INSERT INTO events (message) VALUES (?)", message)

    def put_state(self, state: State, above: int = 0) -> bool:
        """Give the state a new revision and queue it, unless it is unchanged.

        `above` is a revision that it has had elsewhere, and that this one must outrank.
        """
        text = state.model_dump_json(exclude={"revision"}).encode()
        digest = hashlib.sha256(text).digest()
        with self._store.transaction():
            sql = "SELECT revision, digest FROM owned WHERE type = ? AND key = ?"
            last, last_digest = next(
                iter(self._store.execute(sql, state.TYPE, state.key)), (0, b"")
            )
            if digest == last_digest and last >= above:
                return False
            # Led by real time, revisions keep rising even when the store has been lost.
            revision, now_ms = max(last, above) + 1, round(wall_s() * 1000)
            if revision > now_ms + _STEP_MS:
                # The clock is behind. Counting by ones, a restored store would give a second
                # value a revision that readers already hold.
                revision += int.from_bytes(digest[:4]) % _STEP_MS
            revision = max(revision, now_ms)
            message = self._bus.wrap(state.model_copy(update={"revision": revision}))
            data = encode_within_limit(message, b'{"revision":%d,%b' % (revision, text[1:]))
            removed_s = self._bus.clock.now_s() if state.removed else None
            self._store.execute(
                "REPLACE INTO owned VALUES (?, ?, ?, ?, ?, 1, ?, ?)",
                *(
                    state.TYPE,
                    state.key,
                    revision,
                    digest,
                    removed_s,
                    data,
                    json.dumps(headers_of(message)),
                ),
            )
        return True

    def keys(self, state_type: type[State]) -> list[str]:
        """The keys of the states that this service has published and not removed."""
        sql = "SELECT key FROM owned WHERE type = ? AND removed_s IS NULL ORDER BY key"
        return [key for (key,) in self._store.execute(sql, state_type.TYPE)]

    def revision(self, state_type: type[State], key: str) -> int:
        sql = "SELECT revision FROM owned WHERE type = ? AND key = ?"
        return int(next(iter(self._store.execute(sql, state_type.TYPE, key)), (0,))[0])

    def get(self, state_type: type[S], key: str) -> S | None:
        sql = "SELECT message FROM owned WHERE type = ? AND key = ? AND removed_s IS NULL"
        rows = self._store.execute(sql, state_type.TYPE, key)
        return cast(S, _decoded(rows[0][0]).body) if rows else None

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

    def resend(self, kind: str, least_revisions: Mapping[str, int]) -> None:
        """Send these keys again, with a higher revision where a reader holds one beyond ours."""
        with self._store.transaction():
            for key, least in least_revisions.items():
                sql = "UPDATE owned SET unsent = unsent + 1 WHERE type = ? AND key = ?"
                self._store.execute(sql, kind, key)
                sql = "SELECT message FROM owned WHERE type = ? AND key = ? AND revision < ?"
                if least < _LARGEST_REVISION:
                    for (stored,) in self._store.execute(sql, kind, key, max(least, 0)):
                        self.put_state(cast(State, _decoded(stored).body), above=least)

    def digest(
        self,
        state_type: type[State],
        is_complete: bool = True,
        awaited: Iterable[str] = (),
        owner: str = "",
    ) -> Digest:
        """The keys and revisions of one type of this service's state. See `Digest`."""
        sql = "SELECT key, revision FROM owned WHERE type = ? AND removed_s IS NULL"
        revisions = dict(self._store.execute(sql, state_type.TYPE))
        return Digest(
            type=state_type.TYPE,
            owner=owner or self._bus.source,
            revisions=revisions,
            awaited=tuple(sorted(set(awaited) - revisions.keys())),
            is_complete=is_complete,
        )

    def backlog(self) -> int:
        sql = "SELECT (SELECT count(*) FROM events) + (SELECT count(*) FROM owned WHERE unsent > 0)"
        return int(self._store.execute(sql)[0][0])

    def prune(self, now_s: float | None = None) -> None:
        sql = "DELETE FROM owned WHERE removed_s < ? AND unsent = 0"
        self._store.execute(sql, (self._bus.clock.now_s() if now_s is None else now_s) - MEMORY_S)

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
            except DamagedStore as error:
                self._store.damage = error.cause
            if last_round:
                return

    def stop(self) -> None:
        self._stopping = True
        self.wake()

    def _send_some(self) -> bool:
        # An event that is only in memory waits, or a restart would make a second one with another
        # id. Alarms cannot wait, since they tell of that very fault.
        sql = """SELECT * FROM events WHERE ? OR CAST(message AS TEXT) LIKE '{"type":"alarm"%'
            ORDER BY position LIMIT ?"""
        events = self._store.execute(sql, not self._store.disk_fault, _BATCH)
        for position, message in events:
            self._publish(message)
            self._store.execute("DELETE FROM events WHERE position = ?", position)
        # The latest change goes first, so that it does not wait behind a long refresh. Now and
        # then the oldest do, or states that keep changing would shut them out.
        order = "ASC" if next(self._rounds) % 8 == 0 else "DESC"
        sql = f"""SELECT type, key, revision, unsent FROM owned INDEXED BY owned_unsent
            WHERE unsent > 0 ORDER BY revision {order} LIMIT ?"""
        states, size = [], 0
        for row in self._store.execute(sql, _BATCH):
            states.append(row)
            size += self._publish_state(*row[:2])
            if size > _BATCH_BYTES:
                break
        if states:
            # A state that changed or was asked for again meanwhile stays queued.
            sql = "UPDATE owned SET unsent = 0 WHERE (type, key, revision, unsent) = (?, ?, ?, ?)"
            with self._store.transaction():
                for sent in states:
                    self._store.execute(sql, *sent)
        return bool(events or states)

    def _publish_state(self, kind: str, key: str) -> int:
        """Returns its size."""
        sql = "SELECT message, headers FROM owned WHERE type = ? AND key = ?"
        for message, headers in self._store.execute(sql, kind, key):
            if headers:
                fields = _stored_headers(kind, headers)
                self._bus.publish_encoded(BODY_TYPES[kind].TOPIC, message, fields)
            else:
                self._publish(message)
            return len(message)
        return 0

    def _publish(self, stored: bytes) -> None:
        message = _decoded(stored)
        self._bus.publish(message)
        log.debug("message published", message_id=message.id, message_type=message.type)


def _stored_headers(kind: str, text: str) -> dict[str, str]:
    with suppress(ValueError):
        headers: dict[str, str] = json.loads(text)
        if kind in BODY_TYPES and headers.get("type") == kind:
            return headers
    raise DamagedStore("a stored message's headers are damaged")


def _decoded(stored: bytes) -> Message[Body]:
    try:
        if message := decode(stored):
            return message
    except MalformedMessage as error:
        raise DamagedStore(f"a stored message is damaged: {error}") from None
    raise DamagedStore("a stored message has an unknown type")
