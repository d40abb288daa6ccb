"""Reads what the machine knows of time apart from its wall clock."""

import ctypes
import sys
import time
from functools import cache
from pathlib import Path

from tle_updater.elapsed import Uptime

# From adjtimex(2): the result while the clock is not synchronised, and room for a struct timex.
_TIME_ERROR = 5
_TIMEX_BYTES = 512


def read_uptime() -> Uptime:
    return Uptime(_boot_id(), time.monotonic(), time.time() if _is_synchronised() else None)


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


def _is_synchronised() -> bool:
    """Whether the kernel says that a time server keeps its clock. A zeroed request only reads."""
    if sys.platform != "linux":
        return False
    return bool(0 <= _libc().adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR)


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)
