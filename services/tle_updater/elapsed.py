"""A count of seconds that never runs faster than real time, whatever the wall clock does.

The providers' rules are kept on this count. It starts at the wall clock's reading, and carries on
across restarts and reboots.
"""

from typing import NamedTuple


class Uptime(NamedTuple):
    # Empty where the system has none.
    boot_id: str
    monotonic_s: float
    # Unix time, if a time server vouches for it.
    synchronised_s: float | None = None


class Elapsed(NamedTuple):
    """The count at one moment, with what the machine's clocks read then."""

    count_s: float
    wall_s: float
    boot_id: str
    monotonic_s: float
    # How many reboots the count has seen.
    boots: int = 0
    # The count less Unix time when a time server last vouched for that, and in which boot.
    true_offset_s: float | None = None
    true_offset_boot_id: str = ""


def advanced(last: Elapsed | None, wall_s: float, uptime: Uptime | None) -> Elapsed:
    """Return the count now. With no `uptime`, the wall clock's steps forward are believed."""
    boot_id, monotonic_s, true_s = uptime or Uptime("", 0.0)
    last = last or Elapsed(wall_s, wall_s, boot_id, monotonic_s)
    by_wall_s, boots = max(wall_s - last.wall_s, 0.0), last.boots
    if uptime is None:
        passed_s = by_wall_s
    elif boot_id == last.boot_id and monotonic_s >= last.monotonic_s:
        passed_s = monotonic_s - last.monotonic_s
    else:
        # Only the uptime is sure to have passed, and not even that if the store has been moved.
        passed_s, boots = min(monotonic_s, by_wall_s), boots + 1
    count_s, offset_s = last.count_s + passed_s, last.true_offset_s
    offset_boot_id = last.true_offset_boot_id
    if true_s is not None:
        if offset_s is not None and offset_boot_id != boot_id:
            # Two true readings in different boots show how long the machine was off.
            count_s = max(count_s, true_s + offset_s)
        offset_s, offset_boot_id = count_s - true_s, boot_id
    return Elapsed(count_s, wall_s, boot_id, monotonic_s, boots, offset_s, offset_boot_id)
