"""The one clock that services are given: real, or simulated from a start at a speed."""

import time
from datetime import UTC, datetime, timedelta

from groundlink.times import UNIX_EPOCH


def wall_time() -> datetime:
    """Real time, for what the outside world measures: feed limits, deadlines and expiry."""
    return datetime.now(UTC)


class Clock:
    """Mission time. This one is the machine's own."""

    @property
    def speed(self) -> float:
        """Mission seconds for each real second."""
        return 1.0

    def now_s(self) -> float:
        """Mission time as Unix seconds."""
        return time.time()

    def now(self) -> datetime:
        return UNIX_EPOCH + timedelta(seconds=self.now_s())


class SimulatedClock(Clock):
    """Reads `start` at the real time `anchor`, so processes that share both agree."""

    def __init__(self, start: datetime, speed: float = 1.0, anchor: datetime | None = None) -> None:
        elapsed_s = (wall_time() - anchor).total_seconds() if anchor else 0.0
        self._base = (start.timestamp() + elapsed_s * speed, time.monotonic(), speed)

    @property
    def speed(self) -> float:
        return self._base[2]

    def now_s(self) -> float:
        start_s, since_s, speed = self._base
        return start_s + (time.monotonic() - since_s) * speed

    def set(self, now: datetime, speed: float) -> None:
        """Jump to a time and run on from there. Only this process sees the change."""
        self._base = (now.timestamp(), time.monotonic(), speed)
