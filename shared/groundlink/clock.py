"""The one clock that services are given: real, or simulated from a start at a speed."""

import ctypes
import sys
import threading
import time
from datetime import datetime, timedelta
from functools import cache

from groundlink.times import UNIX_EPOCH

# A step of the machine's clock that is larger than this must last a while before it is believed.
_SMALL_STEP_S = 2.0
_DOUBT_S = 20.0
# From adjtimex(2): the result while the clock is not synchronised, and room for a struct timex.
_TIME_ERROR, _TIMEX_BYTES = 5, 512


class SteadyTime:
    """The machine's time, less any step that is soon undone.

    One bad answer from a time server would otherwise end a pass, and report the next ones missed.
    """

    def __init__(self) -> None:
        self._offset_s = time.time() - time.monotonic()
        # The offset that is in doubt, and since when.
        self._doubt: tuple[float, float] | None = None
        self._lock = threading.Lock()
        self.steps_taken = 0

    def now_s(self) -> float:
        with self._lock:
            ticks_s = time.monotonic()
            offset_s = time.time() - ticks_s
            if abs(offset_s - self._offset_s) <= _SMALL_STEP_S:
                self._offset_s, self._doubt = offset_s, None
            elif not self._doubt or abs(offset_s - self._doubt[0]) > _SMALL_STEP_S:
                self._doubt = offset_s, ticks_s
            elif ticks_s - self._doubt[1] > _DOUBT_S:
                self._offset_s, self._doubt = offset_s, None
                self.steps_taken += 1
            return ticks_s + self._offset_s


STEADY = SteadyTime()


def wall_s() -> float:
    """Real time, for what the outside world measures: feed limits, deadlines and expiry."""
    return STEADY.now_s()


def wall_time() -> datetime:
    return UNIX_EPOCH + timedelta(seconds=wall_s())


def is_kernel_synchronised() -> bool:
    """Whether the kernel says that a time server keeps its clock. A zeroed request only reads."""
    if sys.platform != "linux":
        return False
    return bool(0 <= _libc().adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR)


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


class Clock:
    """Mission time. This one is the machine's own."""

    @property
    def speed(self) -> float:
        """Mission seconds for each real second."""
        return 1.0

    def now_s(self) -> float:
        """Mission time as Unix seconds."""
        return wall_s()

    def now(self) -> datetime:
        return UNIX_EPOCH + timedelta(seconds=self.now_s())

    def is_vouched_for(self) -> bool:
        """Whether it reads the same as a kernel clock that a time server keeps."""
        return abs(self.now_s() - time.time()) < _SMALL_STEP_S and is_kernel_synchronised()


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
