"""Chooses, among a satellite's stored element sets, the one in use and those that follow it."""

from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple

from groundlink.orbit.earth import DAY_S

COMMAND = "command"
# A set dated further ahead is not published until the clock has come this near to it.
FURTHEST_EPOCH_DAYS = 30
# A set is far ahead if it follows both the present and the set before it by more than this.
_FAR_AHEAD_S = DAY_S


class StoredSet(NamedTuple):
    """What the choice needs to know of a stored set, without its orbit."""

    row: int
    norad_id: int
    name: str
    feed: str
    origin: str
    epoch_s: float
    valid_from_s: float
    # Rises with each set that is stored for the satellite.
    arrival: int
    is_prelaunch: bool
    # Its epoch had not come when it arrived.
    was_ahead: bool
    # When its file or feed was first read without it.
    dropped_s: float | None
    # Its file or feed is no longer configured.
    is_removed: bool
    is_withdrawn: bool

    @property
    def is_held(self) -> bool:
        """Whether a configured file or feed still holds it, or else the operator who sent it."""
        return self.dropped_s is None and not self.is_removed


class Choice(NamedTuple):
    name: str
    # The set in use, and then the later ones. Empty if none can be used.
    sets: tuple[StoredSet, ...]
    # Whether a file, feed or operator still supplies the satellite.
    supply: Literal["supplied", "vanished", "removed"]
    # The last set that its feed held, if it has vanished from that feed.
    last_seen: StoredSet | None
    far_ahead: StoredSet | None
    held_back: tuple[StoredSet, ...]
    # The choice must be made again outside this span of time.
    from_s: float
    until_s: float


def choose(stored: Sequence[StoredSet], now_s: float, furthest_s: float) -> Choice:
    """Choose among one satellite's sets. Those with an epoch after `furthest_s` are held back."""
    live = [row for row in stored if not row.is_removed]
    fed = [row for row in live if row.origin != COMMAND]
    supply: Literal["supplied", "vanished", "removed"] = "removed"
    last_seen = None
    if any(row.dropped_s is None for row in live):
        supply = "supplied"
    elif fed:
        supply, last_seen = "vanished", max(fed, key=lambda row: row.dropped_s or 0)
    usable = [row for row in stored if not row.is_withdrawn]
    current = [row for row in usable if not row.is_removed]
    # A removed feed's sets serve only while there is nothing else.
    if supply != "removed" and any(row.epoch_s <= furthest_s for row in current):
        usable = current
    held_back = tuple(row for row in usable if row.epoch_s > furthest_s)
    timeline, changes_s = _timeline([row for row in usable if row.epoch_s <= furthest_s], now_s)
    first = max((at for at, row in enumerate(timeline) if row.valid_from_s <= now_s), default=0)
    sets = tuple(timeline[first:])
    changes_s += [row.valid_from_s for row in timeline]
    far_ahead, before_s = None, -inf
    for row in timeline:
        if not row.is_prelaunch and row.epoch_s - before_s > _FAR_AHEAD_S:
            changes_s.append(row.epoch_s - _FAR_AHEAD_S)
            if not far_ahead and row.epoch_s - _FAR_AHEAD_S > now_s:
                far_ahead = row
        before_s = row.epoch_s
    return Choice(
        (sets or stored)[0].name,
        sets,
        supply,
        last_seen,
        far_ahead,
        held_back,
        max((time_s for time_s in changes_s if time_s <= now_s), default=-inf),
        min((time_s for time_s in changes_s if time_s > now_s), default=inf),
    )


def _timeline(usable: Sequence[StoredSet], now_s: float) -> tuple[list[StoredSet], list[float]]:
    """Return one set for each epoch, in order, and the times at which that list would change."""
    by_epoch: dict[float, StoredSet] = {}
    # At one epoch the first to arrive stays, so two feeds that round differently do not take turns.
    for row in sorted(usable, key=lambda row: (row.epoch_s, row.arrival)):
        if not row.is_prelaunch:
            by_epoch.setdefault(row.epoch_s, row)
    announced = [row for row in usable if row.is_prelaunch]
    if not announced:
        return list(by_epoch.values()), []
    # The last announcement wins whatever its epoch, since a launch can be brought forward.
    prelaunch = max(announced, key=lambda row: row.arrival)
    after = [
        row
        for row in by_epoch.values()
        if (row.epoch_s, -row.arrival) > (prelaunch.epoch_s, -prelaunch.arrival)
    ]
    if not after:
        return [prelaunch], []
    # A measured orbit replaces an announced one at once, unless it is dated far ahead.
    near_s = after[0].epoch_s - _FAR_AHEAD_S
    return (after if near_s <= max(now_s, prelaunch.epoch_s) else [prelaunch, *after]), [near_s]


def retracted(stored: Sequence[StoredSet], now_s: float) -> list[StoredSet]:
    """Return the sets that must be forgotten, because their file or feed has taken them back.

    A set that was only replaced by a newer one is not among them.
    """
    first_held_s: dict[str, float] = {}
    for row in stored:
        if row.is_held and not row.is_prelaunch:
            first_held_s[row.origin] = min(row.epoch_s, first_held_s.get(row.origin, inf))

    def is_retracted(row: StoredSet) -> bool:
        is_ahead = row.epoch_s > now_s
        if row.origin == COMMAND or row.is_held:
            return False
        if row.is_removed:
            # A series of segments stays, as the last elements of a listed satellite.
            is_lone = row.valid_from_s < row.epoch_s and not row.is_prelaunch
            return row.was_ahead and is_ahead and is_lone
        if first_held_s.get(row.origin, inf) < row.epoch_s:
            return row.was_ahead or is_ahead
        return row.was_ahead and row.valid_from_s > now_s and not row.is_prelaunch

    found = [row for row in stored if is_retracted(row)]
    if found:
        others_s = [row.epoch_s for row in stored if row not in found and not row.is_withdrawn]
        earliest = min(found, key=lambda row: row.epoch_s)
        # Nothing is nearer the present, and it may only seem ahead because the clock is behind.
        if earliest.epoch_s < min(others_s, default=inf):
            found.remove(earliest)
    return found
