"""Raises the alarms that any service can have: for its disk, its store and its own failures."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from math import inf

from groundlink.bus.dispatch import TryLater
from groundlink.messages import Alarm
from groundlink.runtime.alarms import Alarms
from groundlink.runtime.store import Store, damaged_copies, disk_space_bytes, is_damage

PREFIX = "service/"
# A failure that has not come again for this long is over.
_FAILURE_LASTS_S = 600.0
_LOW_BYTES, _LOW_SHARE = 200_000_000, 0.05


class FaultWatch:
    """Works out one service's alarms under `service/` from what is wrong at the moment."""

    def __init__(self, store: Store, alarms: Alarms, service: str, own_name: str) -> None:
        self._store, self._alarms, self._own_name = store, alarms, own_name
        self._who = f"{service} on {socket.gethostname()}"
        self._failures: dict[str, tuple[float, str]] = {}

    def note_failure(self, error: Exception) -> None:
        """Take note of an error that a job let out."""
        if is_damage(error):
            self._store.damage = str(error)
        elif not isinstance(error, TryLater):
            cause = f"{type(error).__name__}: {error}"[:300]
            self._note("job", f"A job of {self._who} has failed with {cause}. See its log.")

    def note_dead_letter(self, description: str) -> None:
        self._note("message", f"{self._who} could not handle a message from {description[:300]}.")

    def update_alarms(self) -> None:
        self._alarms.update(
            PREFIX,
            [
                Alarm(key=f"{PREFIX}{self._own_name}/{kind}", text=text, severity="error")
                for kind, text in self._faults()
            ]
            + list(self._low_space()),
        )

    def _note(self, kind: str, text: str) -> None:
        # The first text stays, so that a stream of failures makes one alarm.
        failed_s, first = self._failures.get(kind, (-inf, ""))
        is_standing = time.monotonic() - failed_s < _FAILURE_LASTS_S
        self._failures[kind] = time.monotonic(), first if is_standing else text

    def _faults(self) -> Iterator[tuple[str, str]]:
        path = self._store.path
        if fault := self._store.disk_fault:
            yield (
                "disk",
                f"{self._who} cannot write to {path.parent}: {fault}. It carries on in memory, "
                "and a restart would lose what has changed since.",
            )
        if damaged := damaged_copies(path):
            yield (
                "damaged",
                f"The store of {self._who} was damaged, so it has started a new one. Send it any "
                f"lost commands again, then remove {damaged[0]} to end this alarm.",
            )
        for kind, (failed_s, text) in self._failures.items():
            if time.monotonic() - failed_s < _FAILURE_LASTS_S:
                yield kind, text

    def _low_space(self) -> Iterator[Alarm]:
        with suppress(OSError):
            free_bytes, whole_bytes = disk_space_bytes(self._store.path.parent)
            limit_bytes = min(_LOW_BYTES, _LOW_SHARE * whole_bytes)
            if free_bytes < limit_bytes and not self._store.disk_fault:
                text = f"The disk of {self._who} has under {limit_bytes / 1e6:.3g} MB free."
                yield Alarm(key=f"{PREFIX}{self._own_name}/space", text=text)
