"""Conditions that need a person. Each is announced once, also across restarts."""

from collections.abc import Iterable

import structlog

from groundlink.messages import Alarm
from groundlink.runtime.outbox import Outbox
from groundlink.runtime.store import Store

log = structlog.get_logger()

MIGRATIONS = ("CREATE TABLE alarms (key TEXT PRIMARY KEY, alarm TEXT)",)


class Alarms:
    def __init__(self, store: Store, outbox: Outbox) -> None:
        self._store, self._outbox = store, outbox
        store.migrate("alarms", MIGRATIONS)
        self._load()
        store.after_rollback.append(self._invalidate)

    def _load(self) -> None:
        rows = self._store.execute("SELECT key, alarm FROM alarms")
        # Replaced whole, never changed, because the heartbeat reads it from another thread.
        self.active = {key: Alarm.model_validate_json(alarm) for key, alarm in rows}
        self._stale = False

    def _invalidate(self) -> None:
        self._stale = True

    def update(self, prefix: str, alarms: Iterable[Alarm]) -> None:
        """Make these the active alarms among those whose key starts with the prefix."""
        if self._stale:
            self._load()
        wanted = {alarm.key: alarm for alarm in alarms}
        others = {key: one for key, one in self.active.items() if not key.startswith(prefix)}
        raised = [alarm for key, alarm in wanted.items() if self.active.get(key) != alarm]
        ended = [one for key, one in self.active.items() if key not in wanted and key not in others]
        if not raised and not ended:
            return
        with self._store.transaction():
            for alarm in raised:
                self._store.execute(
                    "REPLACE INTO alarms VALUES (?, ?)", alarm.key, alarm.model_dump_json()
                )
                self._outbox.put_event(alarm)
                getattr(log, alarm.severity)("alarm", key=alarm.key, text=alarm.text)
            for alarm in ended:
                self._store.execute("DELETE FROM alarms WHERE key = ?", alarm.key)
                self._outbox.put_event(alarm.model_copy(update={"active": False}))
                log.info("alarm cleared", key=alarm.key)
            self.active = others | wanted
