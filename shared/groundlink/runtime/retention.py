"""The time by which old records are deleted. A clock that jumps ahead does not move it."""

import time
from math import inf

from groundlink.clock import Clock, SimulatedClock
from groundlink.runtime.store import Store

MIGRATIONS = ("CREATE TABLE retention (id INT PRIMARY KEY, time_s REAL, surely_s REAL)",)

_JUMP_S = 600.0
_SAVE_EVERY_S = 60.0
_TRUSTED_AFTER_S = 86_400.0


class RetentionClock:
    """Follows mission time at up to twice its speed, and takes a jump once it has lasted a day.

    A wrong clock cannot be told from a long power cut, and deleting late does no harm.
    """

    def __init__(self, store: Store, clock: Clock) -> None:
        self._store, self._clock = store, clock
        store.migrate("retention", MIGRATIONS)
        self._last = time.monotonic(), clock.now_s()
        # A rehearsal in another year says nothing of the real time.
        self._row = 2 if isinstance(clock, SimulatedClock) else 1
        rows = store.execute("SELECT time_s, surely_s FROM retention WHERE id = ?", self._row)
        # The latest time that is believed to have come. It catches up after a power cut.
        self.latest_s: float = rows[0][0] if rows else clock.now_s()
        # The same, but never faster than time passes. A clock that reads less is behind.
        self.surely_s: float = rows[0][1] if rows else self.latest_s
        self._steady_s, self._saved_s = 0.0, -inf

    def now_s(self) -> float:
        """A time, in Unix seconds, that has surely come."""
        return min(self.latest_s, self._clock.now_s())

    def advance(self) -> None:
        """Take note of the clock. Call it every second or so."""
        (last_ticks_s, last_s), now_s = self._last, self._clock.now_s()
        self._last = time.monotonic(), now_s
        elapsed_s = (self._last[0] - last_ticks_s) * self._clock.speed
        has_jumped = abs(now_s - last_s - elapsed_s) > _JUMP_S
        self._steady_s = 0.0 if has_jumped else self._steady_s + elapsed_s
        is_corrected = now_s < self.latest_s and self._clock.is_vouched_for()
        if is_corrected or self._steady_s > _TRUSTED_AFTER_S:
            self.latest_s = self.surely_s = now_s
        self.latest_s = max(self.latest_s, min(self.latest_s + 2 * elapsed_s, now_s))
        self.surely_s = max(self.surely_s, min(self.surely_s + elapsed_s, now_s))
        if time.monotonic() - self._saved_s > _SAVE_EVERY_S:
            self._saved_s = time.monotonic()
            row = self._row, self.latest_s, self.surely_s
            self._store.execute("REPLACE INTO retention VALUES (?, ?, ?)", *row)
