"""Reads what the machine knows of time apart from its wall clock."""

import time
from functools import cache
from pathlib import Path

from groundlink.clock import is_kernel_synchronised
from tle_updater.elapsed import Uptime


def read_uptime() -> Uptime:
    return Uptime(_boot_id(), time.monotonic(), time.time() if is_kernel_synchronised() else None)


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""
