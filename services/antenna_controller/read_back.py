"""Tells an operator's turn of the VFO from a radio that reads back late, or rounds."""

import math
from collections import deque

# A radio may round what it is sent by this much, whatever its configured step.
ROUNDING_HZ = 100
# Some synthesisers step by a fraction of a hertz, which leaves no common divisor to find.
_UNEVEN_STEP_HZ = 25
_LARGEST_STEP_HZ = 25_000
# Every usual step divides this: 10 Hz, 5, 6.25, 9, 12.5, 20 and 25 kHz among them.
_MULTIPLE_OF_STEPS_HZ = 900_000
# A command that has not shown in this time never will.
_LONGEST_LAG_S = 15.0


class ReadBack:
    """Matches the readings of one VFO with the commands that have not yet shown in them.

    A change that such a command explains is the radio's own, however late it comes.
    """

    def __init__(self, configured_step_hz: int) -> None:
        self._configured_step_hz = configured_step_hz
        self._pending: deque[tuple[float, int]] = deque()
        self._explained_hz: deque[int] = deque(maxlen=8)
        self.shown_hz: int | None = None
        # Until a command has shown, nothing is known of what the readings mean.
        self._has_obeyed = False

    @property
    def step_hz(self) -> int:
        """The largest tuning step that the recent readings allow."""
        return self._step_hz() if len(set(self._explained_hz)) > 2 else self._configured_step_hz

    def restart(self) -> None:
        """Take no change for a turn until the radio has again been seen to obey."""
        self.shown_hz, self._has_obeyed = None, False

    def sent(self, frequency_hz: int, now_s: float) -> None:
        while self._pending and abs(now_s - self._pending[0][0]) > _LONGEST_LAG_S:
            self._pending.popleft()
        self._pending.append((now_s, frequency_hz))

    def turn_hz(self, reading_hz: int, follows_command: bool = False) -> int:
        """Take in a reading, and return how far something other than a command has moved it."""
        before_hz, self.shown_hz = self.shown_hz, reading_hz
        pending_hz = [frequency_hz for _, frequency_hz in self._pending]
        if reading_hz == before_hz and pending_hz[:1] != [reading_hz]:
            return 0
        matches = self._matches(reading_hz, ROUNDING_HZ if follows_command else _UNEVEN_STEP_HZ)
        if not matches:
            return reading_hz - before_hz if self._has_obeyed and before_hz is not None else 0
        if before_hz is None:
            # A first reading may be older than every command, and only happen to be near one.
            self._has_obeyed |= follows_command and abs(pending_hz[-1] - reading_hz) < ROUNDING_HZ
            return 0
        # Commands show in their order. One that is only near may have yet to show.
        shown = matches[0] + (pending_hz[matches[0]] == reading_hz)
        if follows_command and reading_hz == pending_hz[-1] and len(matches) == len(pending_hz):
            shown = len(pending_hz)
        for _ in range(shown):
            self._pending.popleft()
        if reading_hz != before_hz:
            self._explained_hz.append(reading_hz)
        self._has_obeyed = True
        return 0

    def is_expected(self, reading_hz: int) -> bool:
        """Return whether a reading is the last one, or is what a pending command would give."""
        return reading_hz == self.shown_hz or bool(self._matches(reading_hz, _UNEVEN_STEP_HZ))

    def _matches(self, reading_hz: int, near_hz: int) -> list[int]:
        """The places of the pending commands that could have given this reading."""
        near_hz = max(near_hz, self._step_hz(reading_hz))
        return [
            place for place, (_, hz) in enumerate(self._pending) if abs(hz - reading_hz) < near_hz
        ]

    def _step_hz(self, *more_hz: int) -> int:
        step_hz = min(
            math.gcd(_MULTIPLE_OF_STEPS_HZ, *self._explained_hz, *more_hz), _LARGEST_STEP_HZ
        )
        return max(step_hz, self._configured_step_hz)
