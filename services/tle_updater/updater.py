"""Files what the feeds and the operators bring, and says which satellites are published."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from groundlink.clock import Clock, wall_s
from groundlink.config import Config
from groundlink.config.schema import SatelliteConfig
from groundlink.elements import ElementSet
from groundlink.errors import InputError, quoted
from groundlink.orbit.earth import DAY_S
from groundlink.runtime.store import Store
from groundlink.satellite import Satellite
from tle_updater import wishes
from tle_updater.catalog import Catalog
from tle_updater.choice import COMMAND, Choice
from tle_updater.elapsed import Uptime
from tle_updater.feed_problems import FeedProblems
from tle_updater.fetching import Fetcher
from tle_updater.filing import file_contents, forget_other_files
from tle_updater.queries import Query
from tle_updater.rules import Outcome, Standing, fingerprint
from tle_updater.schema import MIGRATIONS
from tle_updater.transponders.assignment import Assignment
from tle_updater.vetting import fault_of
from tle_updater.wishes import Wished

__all__ = ["MIGRATIONS", "Updater"]

# However old its elements, a satellite that has vanished from its feed stays for this long.
_VANISHED_GRACE_S = DAY_S


class Updater:
    """`fetch` may run on any thread, one call a lane; the rest belongs to one thread.

    Without `uptime`, the providers' rules are kept by `wall_s` alone.
    """

    def __init__(
        self,
        config: Config,
        store: Store,
        clock: Clock,
        wall_s: Callable[[], float] = wall_s,
        uptime: Callable[[], Uptime] | None = None,
    ) -> None:
        self.catalog, self._configured = Catalog(store, clock, wall_s), config
        self._store, self._clock, self._fetcher = store, clock, Fetcher(store, wall_s, uptime)
        self._cached: Wished | None = Wished(config, wishes.stored_wishes(store, config))
        self._was_whole = self._fetcher.ledger.was_whole()
        self._is_removal_due = True
        self._expired: set[int] = set()
        # The files that each folder held when it was last compared with the store.
        self._origins: dict[str, set[str]] = {}
        # The names in Doppler.sqf that stood for each satellite when that was last looked at.
        self._assigned_names: dict[int, list[str]] = {}
        store.after_rollback.append(self._invalidate)

    def _invalidate(self) -> None:
        self._cached, self._is_removal_due, self._origins = None, True, {}

    @property
    def _wished(self) -> Wished:
        if self._cached is None:
            stored = wishes.stored_wishes(self._store, self._configured)
            self._cached = Wished(self._configured, stored)
        return self._cached

    @property
    def config(self) -> Config:
        return self._wished.config

    @property
    def queries(self) -> list[Query]:
        return self._wished.queries

    @property
    def listed(self) -> set[int]:
        """The satellites that the configuration or an operator has named."""
        return self._wished.listed

    @property
    def has_read_every_feed(self) -> bool:
        """Whether every configured element feed has been read: in this run, if it is a file."""
        read = self._fetcher.ledger.feeds_read()
        return all(
            query.key in read or self._fetcher.standing(query).succeeded_s is not None
            for query in self._wished.element_feeds
        )

    @property
    def has_tried_every_feed(self) -> bool:
        standings = map(self._fetcher.standing, self._wished.element_feeds)
        return all(state.succeeded_s or state.failures or state.halted for state in standings)

    def assignment(self) -> Assignment:
        """Return the stored transponders as they are matched to the satellites now."""
        return Assignment(self.catalog, self._wished)

    def _remember_transponder_choices(self) -> None:
        are_feeds_read = all(
            self.catalog.transponders.has_feed(query.key) or state.succeeded_s or state.failures
            for query in self.queries
            if query.brings == "transponders"
            for state in [self._fetcher.standing(query)]
        )
        self.assignment().remember_choices(are_feeds_read)

    def apply_configuration(self) -> None:
        """Store what an edit has ended, so that editing it back revives nothing."""
        with self._store.transaction():
            wishes.keep_wishes(self._store, self._wished.wishes)
            self._fetcher.apply_configuration(self.queries)
            self.catalog.forget_retracted()
            for query in self.queries:
                # A download that is configured again may not be asked for hours.
                if query.provider != "file":
                    self.catalog.choose_again(self.catalog.stored.restore_feed(query.key))
            self._remember_transponder_choices()
            self._is_removal_due = True

    def label(self, norad_id: int) -> str:
        """Return the satellite's name and number, for a sentence."""
        choice = self.catalog.choices.get(norad_id)
        name = self._wished.names.get(norad_id) or (choice.name if choice else "")
        return f"{name} ({norad_id})" if name else f"satellite {norad_id}"

    def known(self) -> list[ElementSet]:
        """Return sets to look a name up in: the feed's name, or the one in the configuration."""
        named = (satellite.elements for satellite in self.satellites(self.listed))
        return [*self.catalog.known(), *named]

    def follows(self, norad_id: int) -> bool:
        wished = self._wished
        return norad_id in wished.listed or (
            wished.config.follows_all and norad_id not in wished.dropped
        )

    def entry(self, norad_id: int) -> SatelliteConfig:
        """How a satellite is followed, or was last."""
        if wish := self._wished.wishes.get(norad_id):
            return wish.entry
        return wishes.listed_entry(self._configured, norad_id) or SatelliteConfig(norad_id=norad_id)

    def wish(
        self, entry: SatelliteConfig, is_followed: bool = True, is_sought: bool = False
    ) -> None:
        """Raises InputError if the feeds could not ask for that many satellites."""
        earlier = self._wished.wishes.get(entry.norad_id)
        wish = wishes.Wish(
            entry=entry,
            listed=wishes.listed_entry(self._configured, entry.norad_id),
            is_followed=is_followed,
            is_sought=is_sought or bool(earlier and earlier.is_sought),
        )
        self._keep_wishes(self._wished.wishes | {entry.norad_id: wish})

    def _keep_wishes(self, by_number: dict[int, wishes.Wish]) -> None:
        with self._store.transaction():
            before, self._cached = self.queries, Wished(self._configured, by_number)
            if self.queries == before:
                wishes.keep_wishes(self._store, by_number)
                self._remember_transponder_choices()
            else:
                self.apply_configuration()

    def expiry_s(self, norad_id: int, choice: Choice) -> float | None:
        """Return when a satellite that has vanished from its feed is dropped, if it ever is."""
        if not choice.last_seen or norad_id in self.listed:
            return None
        epoch_s = (choice.sets or [choice.last_seen])[-1].epoch_s
        stale_s = epoch_s + self._configured.elements.stale_after_days * DAY_S
        return max(stale_s, (choice.last_seen.dropped_s or 0) + _VANISHED_GRACE_S)

    def _is_expired(self, norad_id: int, choice: Choice, now_s: float) -> bool:
        expiry_s = self.expiry_s(norad_id, choice)
        return self._was_whole and expiry_s is not None and expiry_s <= now_s

    def followed(self, norad_ids: Iterable[int] | None = None) -> dict[int, Choice]:
        """Return the followed satellites that have not gone with their feed: all, or of these."""
        choices, wished, now_s = self.catalog.choices, self._wished, self._clock.now_s()
        follows_all = wished.config.follows_all
        if norad_ids is None:
            norad_ids = choices if follows_all else wished.listed
        return {
            number: choice
            for number in norad_ids
            if (choice := choices.get(number))
            and (
                number in wished.listed
                or (
                    follows_all
                    and number not in wished.dropped
                    and choice.supply != "removed"
                    and not (choice.last_seen and self._is_expired(number, choice, now_s))
                )
            )
        }

    def followed_epochs_s(self) -> dict[int, float]:
        """Return the epoch of the set in use of each followed satellite that has one."""
        return {n: choice.sets[0].epoch_s for n, choice in self.followed().items() if choice.sets}

    def satellites(self, norad_ids: Iterable[int], time_s: float | None = None) -> list[Satellite]:
        """Return the satellites that have a set to use, as of now or of another time.

        They have the transponders of the feeds that are still configured.
        """
        assignment, formers, found = self.assignment(), self.catalog.formers(), []
        for elements, *later in filter(None, (self.catalog.sets(n, time_s) for n in norad_ids)):
            satellite = assignment.satellite(elements, later)
            if formerly := [n for n in formers.get(elements.norad_id, ()) if not self.follows(n)]:
                satellite = satellite.model_copy(update={"formerly": tuple(formerly)})
            found.append(satellite)
        return found

    def standings(self) -> list[tuple[Query, Standing]]:
        """Return how each query has fared, with the problems of followed satellites' records."""
        problems = FeedProblems(
            self.catalog, self.followed(), self.follows, self.listed, self.assignment()
        )
        found = []
        for query in self.queries:
            standing = self._fetcher.standing(query)
            problem = standing.problem or problems.of(query)
            found.append((query, replace(standing, problem=problem)))
        return found

    def standing(self, query: Query) -> Standing:
        return next(standing for other, standing in self.standings() if other.key == query.key)

    def due_s(self, query: Query) -> float | None:
        return self._fetcher.due_s(query)

    def hold_reason(self, query: Query) -> str:
        return self._fetcher.hold_reason(query)

    def next_query(
        self, busy_lanes: Collection[str] = (), skip: Collection[str] = ()
    ) -> Query | None:
        """A query that may go now. It is noted as asked, so a crash cannot make it go twice."""
        return self._fetcher.next_query(
            [q for q in self.queries if q.lane not in busy_lanes and q.key not in skip]
        )

    def fetch(self, query: Query) -> Outcome:
        return self._fetcher.fetch(query)

    def file(self, query: Query, outcome: Outcome) -> set[int]:
        """Store an outcome. Returns the satellites that may have changed, come or gone."""
        with self._store.transaction():
            last_read = self._fetcher.ledger.feeds_read().get(query.key)
            is_new_address = last_read not in (None, fingerprint(query))
            file_contents(self.catalog, query, outcome, self.follows, is_new_address)
            self._is_removal_due |= bool(outcome.sets)
            origins, has_lost_transponders = outcome.origins, False
            if (
                origins is not None
                and not outcome.failed
                and origins != self._origins.get(query.key)
            ):
                self._origins[query.key], self._is_removal_due = origins, True
                has_lost_transponders = forget_other_files(self.catalog, query, origins)
            self._fetcher.record(query, outcome)
            self._remove_unconfigured()
            if outcome.transponders or outcome.sets or outcome.failed:
                self._remember_transponder_choices()
        retuned = self.followed() if outcome.transponders or has_lost_transponders else ()
        return self.catalog.take_changed().union(retuned)

    def _remove_unconfigured(self) -> None:
        """Remove the sets of files and feeds that are gone, once the others have had their turn."""
        if not self._was_whole:
            read = self._fetcher.ledger.feeds_read()
            downloads = (query for query in self._wished.element_feeds if query.provider != "file")
            if not self.has_read_every_feed or any(query.key not in read for query in downloads):
                return
        if not self._is_removal_due or not self.has_tried_every_feed:
            return
        self._fetcher.ledger.put_whole()
        self._was_whole, self._is_removal_due = True, False
        removed = self.catalog.stored.remove_other_feeds([query.key for query in self.queries])
        self.catalog.choose_again(removed)
        wished = self._wished.wishes
        if ended := {n for n in removed.intersection(wished) if self._goes_with_feed(wished[n])}:
            self._keep_wishes({n: wish for n, wish in wished.items() if n not in ended})

    def _goes_with_feed(self, wish: wishes.Wish) -> bool:
        """Whether a `follow` ends because the satellite's only feed has been removed."""
        number = wish.entry.norad_id
        return (
            wish.is_followed
            and not wish.listed
            and not (wish.is_sought and wishes.asked_by_number(self._configured))
            and self.catalog.choices[number].supply == "removed"
            # An operator's own sets and adoptions are not the feed's to take away.
            and all(row.origin != COMMAND for row in self.catalog.stored.of(number))
            and number not in self.catalog.formers()
        )

    def roll(self) -> set[int]:
        """Follow the clock. Returns the satellites that may have changed, come or gone."""
        self.catalog.roll()
        if self._is_removal_due:
            with self._store.transaction():
                self._remove_unconfigured()
        now_s, before = self._clock.now_s(), self._expired
        self._expired = {
            number
            for number, choice in self.catalog.choices.items()
            if choice.last_seen and self._is_expired(number, choice, now_s)
        }
        return self.catalog.take_changed() | (before ^ self._expired) | self._take_renamed()

    def _take_renamed(self) -> set[int]:
        """Return the satellites that have won or lost a name in Doppler.sqf, as others came."""
        before, names = self._assigned_names, self.assignment().names
        self._assigned_names = names
        return {number for number in {*before, *names} if before.get(number) != names.get(number)}

    def add(self, sets: Iterable[ElementSet], follow: bool = False) -> set[int]:
        """Store sets from a command. Returns the satellites that changed; raises InputError."""
        given, changed = list(sets), set()
        counts = Counter(elements.norad_id for elements in given)
        before = {number: self.catalog.sets(number) for number in counts}
        for elements in given:
            number, fault = elements.norad_id, fault_of(elements)
            if not fault and not self.follows(number):
                if follow:
                    self.wish(self.entry(number))
                    changed.add(number)
                else:
                    fault = "its satellite is not under [[satellites]], or has been unfollowed"
            if fault:
                raise InputError(f"set {quoted(elements.label)} cannot be used: {fault}")
            # A bare pair of lines must not cost the satellite its name.
            if not elements.name and (choice := self.catalog.choices.get(number)):
                elements = elements.model_copy(update={"name": choice.name})
            self.catalog.put_sent(elements, is_lone=counts[number] == 1)
        return changed | {
            number for number in counts if self.catalog.sets(number) != before[number]
        }

    def hurry(self) -> None:
        """Read every feed as soon as its rules allow."""
        self._fetcher.hurry(self.queries)

    def resume(self) -> int:
        """Lift every halt, and say how many queries that frees."""
        return self._fetcher.resume(self.queries)
