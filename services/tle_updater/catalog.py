"""Every satellite seen: its sets in use and to come, its former numbers and its transponders."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from groundlink.clock import Clock
from groundlink.elements import ElementSet
from groundlink.orbit.earth import DAY_S
from groundlink.runtime.store import Store
from tle_updater.choice import COMMAND, FURTHEST_EPOCH_DAYS, Choice, StoredSet, choose, retracted
from tle_updater.element_store import ElementStore, epoch_key_s
from tle_updater.transponders.store import TransponderStore

# Replaced sets that stay for a withdrawal to return to. The history keeps the others.
_MOST_REPLACED_SETS = 5


class Catalog:
    """Keeps each satellite's `Choice` in memory, so that periodic work reads no sets."""

    def __init__(self, store: Store, clock: Clock, wall_s: Callable[[], float]) -> None:
        self._store, self._clock, self._wall_s = store, clock, wall_s
        self.stored = ElementStore(store)
        self.transponders = TransponderStore(store)
        self._choices: dict[int, Choice] = {}
        self._changed: set[int] = set()
        self._is_loaded = False
        # The choices made since the last `roll`, which a rollback may have made wrong.
        self._recent: set[int] = set()
        self._doubtful: set[int] = set()
        store.after_rollback.append(lambda: self._doubtful.update(self._recent))

    def furthest_epoch_s(self) -> float:
        """Return the latest epoch that may be published. A simulated clock may be in the past."""
        return max(self._wall_s(), self._clock.now_s()) + FURTHEST_EPOCH_DAYS * DAY_S

    @property
    def choices(self) -> dict[int, Choice]:
        if self._is_loaded and not self._doubtful:
            return self._choices
        times_s = self._clock.now_s(), self.furthest_epoch_s()
        if not self._is_loaded:
            self._choices = {n: choose(rows, *times_s) for n, rows in self.stored.every().items()}
        # A copy, because a rollback on the outbox's thread may add to them.
        doubtful = set(self._doubtful)
        for number in doubtful:
            if rows := self.stored.of(number):
                self._choices[number] = choose(rows, *times_s)
            else:
                self._choices.pop(number, None)
        self._changed |= doubtful
        self._doubtful -= doubtful
        self._is_loaded = True
        return self._choices

    def take_changed(self) -> set[int]:
        """Return the satellites whose sets may have changed since the last call."""
        changed, self._changed = self._changed, set()
        return changed

    def choose_again(self, norad_ids: Collection[int]) -> None:
        """Bring these satellites' choices up to date, and forget the sets that cannot return."""
        self._recent.update(norad_ids)
        choices, now_s, furthest_s = self.choices, self._clock.now_s(), self.furthest_epoch_s()
        for number in norad_ids:
            rows = self.stored.of(number)
            forgotten = retracted(rows, now_s)
            rows = [row for row in rows if row not in forgotten]
            held = [row for row in rows if row.is_held]
            sent = [row.row for row in held if row.origin == COMMAND]
            if 0 < len(sent) < len(held):
                # A feed holds the satellite, which from now on comes and goes with that feed.
                self.stored.mark_dropped(sent, now_s)
                rows = [row._replace(dropped_s=now_s) if row.row in sent else row for row in rows]
            choices[number] = choice = choose(rows, now_s, furthest_s)
            self.stored.delete([*forgotten, *_surplus(rows, choice)])
            self._changed.add(number)

    def forget_retracted(self) -> None:
        """Forget the sets that were taken back while the clock was ahead, before a restart."""
        numbers = [
            number
            for number, choice in self.choices.items()
            if not all(row.is_held for row in choice.sets)
        ]
        self.choose_again(numbers)

    def roll(self) -> None:
        """Choose again wherever the clock has passed a set's epoch, forwards or backwards.

        Call it outside any transaction.
        """
        self._recent = set()
        now_s, furthest_s, due = self._clock.now_s(), self.furthest_epoch_s(), []
        redated: list[int] = []
        for number, choice in self.choices.items():
            if not choice.from_s <= now_s < choice.until_s or (
                choice.held_back and min(row.epoch_s for row in choice.held_back) <= furthest_s
            ):
                due.append(number)
            if choice.last_seen and (choice.last_seen.dropped_s or 0) > now_s + DAY_S:
                # It vanished while the clock was ahead, and would be booked until that date.
                redated.append(choice.last_seen.row)
                due.append(number)
        if due:
            with self._store.transaction():
                self.stored.mark_dropped(redated, now_s)
                self.choose_again(due)

    def put_listing(
        self,
        feed: str,
        origin: str,
        sets: Sequence[ElementSet],
        damaged: Collection[str],
        is_new_address: bool,
    ) -> None:
        """Store all that a file or reply holds, and note what it no longer holds.

        `damaged` are the numbers whose records could not be read. What a feed lacks at a new
        address has been removed by an edit; otherwise it has vanished.
        """
        now_s, held = self._clock.now_s(), self.stored.held_by(origin)
        by_satellite: dict[int, dict[float | None, ElementSet]] = defaultdict(dict)
        for elements in sets:
            # Of two sets with one epoch, or two pre-launch sets, the last counts.
            key = None if elements.launch else epoch_key_s(elements)
            by_satellite[elements.norad_id][key] = elements
        changed = set()
        for number, own in by_satellite.items():
            for elements in own.values():
                held.pop((number, epoch_key_s(elements)), None)
                if self.stored.put(elements, feed, origin, now_s, is_lone=len(own) == 1):
                    changed.add(number)
        dropped = {
            (number, row)
            for (number, _), row in held.items()
            if number in by_satellite or str(number) not in damaged
        }
        self.stored.mark_dropped((row for _, row in dropped), now_s)
        if is_new_address:
            self.stored.unassign(origin, {number for number, _ in dropped} - by_satellite.keys())
        self.choose_again(changed | {number for number, _ in dropped})

    def put_sent(self, elements: ElementSet, is_lone: bool) -> None:
        """Store a set that came in a command."""
        self.stored.put(elements, COMMAND, COMMAND, self._clock.now_s(), is_lone)
        self.stored.add_history([elements], COMMAND)
        self.choose_again([elements.norad_id])

    def is_fed(self, norad_id: int) -> bool:
        """Whether a configured file or feed holds the satellite."""
        return any(row.origin != COMMAND and row.is_held for row in self.stored.of(norad_id))

    def sets(self, norad_id: int, time_s: float | None = None) -> list[ElementSet]:
        """Return the set that is valid now, or at a time, and then the later ones."""
        choice = self.choices.get(norad_id)
        if choice and time_s is not None:
            furthest_s = max(self.furthest_epoch_s(), time_s + FURTHEST_EPOCH_DAYS * DAY_S)
            choice = choose(self.stored.of(norad_id), time_s, furthest_s)
        return list(map(self.stored.elements, choice.sets)) if choice else []

    def current(self, norad_ids: Iterable[int]) -> list[ElementSet]:
        """Return the set in use of each of these satellites that has one."""
        choices = filter(None, map(self.choices.get, norad_ids))
        return [self.stored.elements(choice.sets[0]) for choice in choices if choice.sets]

    def known(self) -> list[ElementSet]:
        """Return a set of every satellite, even one that is not in use, to look names up in."""
        return [
            self.stored.elements((choice.sets or self.stored.of(number))[0])
            for number, choice in self.choices.items()
        ]

    def history(self, norad_id: int) -> list[ElementSet]:
        return self.stored.history(norad_id)

    def succeed(self, former: int, norad_id: int) -> None:
        self._store.execute("UPDATE heirs SET norad_id = ? WHERE norad_id = ?", norad_id, former)
        self._store.execute("REPLACE INTO heirs VALUES (?, ?)", former, norad_id)
        self.release(norad_id)

    def release(self, former: int) -> list[int]:
        """Make a number its own satellite again. Returns the one that had taken its place."""
        sql = "DELETE FROM heirs WHERE former = ? RETURNING norad_id"
        return [number for (number,) in self._store.execute(sql, former)]

    def formers(self) -> dict[int, list[int]]:
        """The earlier numbers of each satellite that has any."""
        found: dict[int, list[int]] = {}
        for former, norad_id in self._store.execute("SELECT * FROM heirs ORDER BY former"):
            found.setdefault(norad_id, []).append(former)
        return found

    def put_bad_rows(self, feed: str, origin: str, rows: Iterable[tuple[str, str]]) -> None:
        """Store the subject and problem of each record that a file or reply could not give."""
        self._store.execute("DELETE FROM bad_rows WHERE feed = ? AND origin = ?", feed, origin)
        for row in rows:
            self._store.execute("INSERT INTO bad_rows VALUES (?, ?, ?, ?)", feed, origin, *row)

    def bad_rows(self, feed: str) -> list[tuple[str, str, str]]:
        """Return the origin, subject and problem of each."""
        sql = "SELECT origin, subject, problem FROM bad_rows WHERE feed = ? ORDER BY origin, rowid"
        return self._store.execute(sql, feed)


def _surplus(rows: Sequence[StoredSet], choice: Choice) -> list[StoredSet]:
    """Return the oldest of the sets that have been replaced."""
    needed = (*choice.sets, *choice.held_back, choice.last_seen)
    replaced = [
        row
        for row in rows
        if (not row.is_held or row.origin == COMMAND) and not row.is_withdrawn and row not in needed
    ]
    # Under a clock that is ahead every set looks replaced, so those sent ahead of time stay.
    replaced = [row for row in replaced if not (row.origin == COMMAND and row.was_ahead)]
    replaced.sort(key=lambda row: (row.is_prelaunch * row.arrival, row.epoch_s))
    return replaced[:-_MOST_REPLACED_SETS]
