"""What a service has received: others' state, and the ids of what it has already handled."""

import hashlib
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from groundlink.clock import Clock
from groundlink.messages import Command, Message, Reply, State
from groundlink.runtime.store import Store

S = TypeVar("S", bound=State)

# Longer than the broker keeps a message for an absent subscriber.
MEMORY_S = 15 * 86_400
# A program that numbers its commands from 1 at each start sends the same one again, and means it.
_RETRY_WITHIN_S = 600

MIGRATIONS = (
    """
    CREATE TABLE received (
        type TEXT, key TEXT, revision INT, body TEXT, dropped_s REAL, PRIMARY KEY (type, key));
    CREATE TABLE handled (id TEXT PRIMARY KEY, reply TEXT, time_s REAL)
    """,
    "CREATE TABLE owners (type TEXT, key TEXT, owner TEXT, PRIMARY KEY (type, key))",
)


class Mirror(Mapping[str, S], Generic[S]):
    """The newest state for each key, kept on disk. Removed keys are absent."""

    def __init__(self, store: Store, state_type: type[S], clock: Clock | None = None) -> None:
        self._store, self._type, self._clock = store, state_type, clock or Clock()
        self._cache: dict[str, S] | None = None
        # Since the service started, it has held all that a complete digest listed.
        self.is_informed = False
        # The keys that exist by the owner's last digest, though it has no value for them yet.
        self.awaited: tuple[str, ...] = ()
        store.after_rollback.append(self._invalidate)

    def _invalidate(self) -> None:
        self._cache = None

    @property
    def _states(self) -> dict[str, S]:
        if self._cache is None:
            sql = "SELECT key, body FROM received WHERE type = ? AND body IS NOT NULL"
            states = {}
            for key, body in self._store.execute(sql, self._type.TYPE):
                try:
                    states[key] = self._type.model_validate_json(body)
                except ValidationError:
                    self._delete(key)  # it is damaged, and its owner will send it again
            self._cache = states
        return self._cache

    def __getitem__(self, key: str) -> S:
        return self._states[key]

    def __iter__(self) -> Iterator[str]:
        # Sorted, so that results never depend on the order in which messages came.
        return iter(sorted(self._states))

    def __len__(self) -> int:
        return len(self._states)

    def offer(self, state: S, owner: str = "") -> bool:
        """Keep the state if it is the newest so far, and say whether it was."""
        states = self._states
        if state.revision <= self.last_revision(state.key):
            return False
        self._store.execute(
            "REPLACE INTO received VALUES (?, ?, ?, ?, NULL)",
            *(state.TYPE, state.key, state.revision, state.model_dump_json()),
        )
        if owner and state.key not in states:
            self.set_owner(state.key, owner)
        states[state.key] = state
        if state.removed:
            self.drop(state.key)
        return True

    def last_revision(self, key: str) -> int:
        """The revision of the key, or of its removal; -1 if nothing is known of it."""
        sql = "SELECT revision FROM received WHERE type = ? AND key = ?"
        return int(next(iter(self._store.execute(sql, self._type.TYPE, key)), (-1,))[0])

    def owners(self) -> dict[str, str]:
        """Who publishes each key, where that is known."""
        sql = "SELECT key, owner FROM owners WHERE type = ?"
        return dict(self._store.execute(sql, self._type.TYPE))

    def set_owner(self, key: str, owner: str) -> None:
        self._store.execute("REPLACE INTO owners VALUES (?, ?, ?)", self._type.TYPE, key, owner)

    def drop(self, key: str) -> None:
        """Let go of a key. Its revision stays a while, so a late copy cannot bring it back."""
        sql = "UPDATE received SET body = NULL, dropped_s = ? WHERE type = ? AND key = ?"
        self._store.execute(sql, self._clock.now_s(), self._type.TYPE, key)
        self._store.execute("DELETE FROM owners WHERE type = ? AND key = ?", self._type.TYPE, key)
        self._states.pop(key, None)

    def _delete(self, key: str) -> None:
        self._store.execute("DELETE FROM received WHERE type = ? AND key = ?", self._type.TYPE, key)


def fingerprint(message: Message[Any]) -> str:
    """What a repeat has in common with a message: its sender, its id and its content."""
    text = f"{message.source}\n{message.id}\n{message.type}\n{message.body.model_dump_json()}"
    return hashlib.sha256(text.encode()).hexdigest()


class Inbox:
    """The events and commands that have been handled, so that a repeat of one does nothing."""

    def __init__(self, store: Store, clock: Clock | None = None) -> None:
        self._store, self._clock = store, clock or Clock()
        store.migrate("inbox", MIGRATIONS)

    def earlier_reply(self, message_id: str) -> str | None:
        """None for a new message; for a repeat, the reply that it got, which may be empty."""
        rows = self._store.execute("SELECT reply FROM handled WHERE id = ?", message_id)
        return rows[0][0] if rows else None

    def remember(self, message_id: str, reply: str = "") -> None:
        self._store.execute(
            "REPLACE INTO handled VALUES (?, ?, ?)", message_id, reply, self._clock.now_s()
        )

    def reply_to_repeat(self, command: Message[Command]) -> Reply | None:
        """The first reply, if the command has been carried out before."""
        sql = "SELECT reply FROM handled WHERE id = ? OR (id = ? AND abs(time_s - ?) < ?)"
        within_s = _RETRY_WITHIN_S * max(self._clock.speed, 1)
        rows = self._store.execute(sql, *_command_keys(command), self._clock.now_s(), within_s)
        return Reply.model_validate_json(rows[0][0]) if rows else None

    def remember_command(self, command: Message[Command], reply: Reply) -> None:
        for key in _command_keys(command):
            self.remember(key, reply.model_dump_json())

    def prune(self, now_s: float | None = None) -> None:
        before_s = (self._clock.now_s() if now_s is None else now_s) - MEMORY_S
        self._store.execute("DELETE FROM handled WHERE time_s < ?", before_s)
        self._store.execute("DELETE FROM received WHERE dropped_s < ?", before_s)


def _command_keys(command: Message[Command]) -> tuple[str, str]:
    """One key for the very same message, and one for a retry that has a new time."""
    key = fingerprint(command)
    return f"{key} {command.time.timestamp()}", key
