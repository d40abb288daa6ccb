"""Which of a satellite's element sets is valid at a time.

CelesTrak fits a supplemental set from its epoch forward, so a set is valid from its epoch until
the next one's. The first set also serves for any time before its epoch.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta

from groundlink.elements.model import ElementSet
from groundlink.times import as_utc

_STALE = timedelta(days=7)
_SOON = timedelta(days=1)


def valid_index(sets: Sequence[ElementSet], time: datetime) -> int:
    """Return the index of the set that is valid at a time, among sets in order of epoch."""
    return max(bisect_right(sets, as_utc(time), key=lambda elements: elements.epoch) - 1, 0)


def valid_from(sets: Iterable[ElementSet], time: datetime) -> list[list[ElementSet]]:
    """Return, for each satellite, the set that is valid at a time and then its later ones.

    Satellites are in order of first appearance. Of two sets with one epoch the first counts.
    """
    by_satellite: dict[int | str, dict[datetime, ElementSet]] = {}
    for elements in sets:
        by_epoch = by_satellite.setdefault(elements.norad_id or elements.name, {})
        by_epoch.setdefault(elements.epoch, elements)
    time, found = as_utc(time), []
    for by_epoch in by_satellite.values():
        ordered = [by_epoch[epoch] for epoch in sorted(by_epoch)]
        first, *later = ordered[valid_index(ordered, time) :]
        # Across a gap in an archive, the set that ends the gap is much the better one.
        ends_gap = later and time - first.epoch > _STALE and later[0].epoch - time < _SOON
        found.append(later if ends_gap else [first, *later])
    return found
