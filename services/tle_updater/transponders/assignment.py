"""Gives each satellite its transponders, and accounts for the entries that none is given."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

from groundlink.config.schema import SatelliteConfig
from groundlink.elements import ElementSet
from groundlink.errors import quoted, suggest
from groundlink.satellite import Satellite, Transponder
from groundlink.transponder_choice import as_listed, find_transponder, with_distinct_names
from tle_updater.catalog import Catalog
from tle_updater.transponders.entries import Listing
from tle_updater.transponders.matching import successor
from tle_updater.transponders.ranking import by_preference
from tle_updater.transponders.satellite_names import NAMED, NameIndex, name_index
from tle_updater.transponders.store import Chosen
from tle_updater.wishes import Wished


class Assignment:
    """The stored transponders, matched to the satellites. Make a new one after any change."""

    def __init__(self, catalog: Catalog, wished: Wished) -> None:
        self._catalog, self._store, self._wished = catalog, catalog.transponders, wished
        self._config = wished.config
        self.feeds = [query.key for query in wished.queries if query.brings == "transponders"]

    @cached_property
    def _entries(self) -> dict[int, SatelliteConfig]:
        return {entry.norad_id: entry for entry in self._config.satellites}

    @cached_property
    def _index(self) -> NameIndex:
        listed = self._wished.listed
        from_feeds = tuple(
            (number, choice.name)
            for number, choice in self._catalog.choices.items()
            if choice.supply != "removed" or number in listed
        )
        return name_index(from_feeds, tuple((n, self._wished.names[n]) for n in sorted(listed)))

    @cached_property
    def _named(self) -> list[tuple[str, str, str]]:
        return [row for row in self._store.named() if row[0] in self.feeds] if self.feeds else []

    @cached_property
    def names(self) -> dict[int, list[str]]:
        """The named subjects that stand for each satellite, and for no other."""
        found = defaultdict(list)
        for subject in sorted({subject for _, subject, _ in self._named}):
            if len(numbers := self.satellites_of(subject)) == 1:
                found[min(numbers)].append(subject)
        return dict(found)

    def satellites_of(self, subject: str) -> set[int]:
        """Return the satellites that an entry with this subject may be about."""
        if subject.startswith(NAMED):
            return self._index.satellites(subject)
        return {int(subject)} if subject.isdecimal() else set()

    def _listings(self, norad_id: int) -> list[list[Listing]]:
        return self._store.listings(self.feeds, [str(norad_id), *self.names.get(norad_id, ())])

    def satellite(self, elements: ElementSet, later: Sequence[ElementSet]) -> Satellite:
        """Return a satellite with its settings and transponders, the one to tune first."""
        listings, entry = self._listings(elements.norad_id), self._entries.get(elements.norad_id)
        from_feeds = [listing.transponder for listing in by_preference(listings)]
        chosen = self._choose(entry)[0] if entry and entry.transponder else None
        return self._config.satellite(elements, from_feeds, later, chosen)

    def _in_file_order(self, entry: SatelliteConfig) -> list[Transponder]:
        from_feeds = [item.transponder for feed in self._listings(entry.norad_id) for item in feed]
        return with_distinct_names(entry.transponders, from_feeds)

    def _settings(self, entry: SatelliteConfig) -> str:
        text = entry.model_dump_json(include={"transponder", "transponders"}) + str(self.feeds)
        return hashlib.sha256(text.encode()).hexdigest()

    def _earlier_choice(self, entry: SatelliteConfig) -> Chosen | None:
        earlier = self._store.chosen(entry.norad_id)
        return earlier if earlier and earlier.settings == self._settings(entry) else None

    def _choose(self, entry: SatelliteConfig) -> tuple[Transponder | None, Transponder | None]:
        """Return the transponder that an entry means, and the one it meant if that has gone."""
        transponders, earlier = self._in_file_order(entry), self._earlier_choice(entry)
        if earlier and (same := successor(earlier.transponder, transponders)):
            return same, None
        # The files' order, so that a part of a name keeps its meaning if the ranking changes.
        found = find_transponder(transponders, entry.transponder)
        return found, earlier.transponder if earlier else None

    def remember_choices(self, are_feeds_read: bool) -> None:
        """Store which transponder each entry means. A first choice waits for all the feeds."""
        kept = {}
        for number, entry in self._entries.items():
            if not entry.transponder:
                continue
            (found, gone), earlier = self._choose(entry), self._earlier_choice(entry)
            if found and not gone and (earlier or are_feeds_read):
                kept[number] = Chosen(settings=self._settings(entry), transponder=found)
            elif earlier:
                kept[number] = earlier
        self._store.keep_chosen(kept)

    def choice_problem(self, satellite: Satellite) -> str:
        """Return why the chosen transponder is not tuned, as the rest of a sentence, if so."""
        entry = self._entries.get(satellite.norad_id)
        if not entry or not entry.transponder:
            return ""
        (found, gone), tuned = self._choose(entry), satellite.transponder
        if gone:
            instead = f" {quoted(tuned.name)} is tuned until you choose again." if tuned else ""
            return f"no longer has the chosen transponder {quoted(gone.name)}.{instead}"
        if found or not tuned:
            return ""
        names = suggest(entry.transponder, (other.name for other in satellite.transponders))
        return f"has no transponder {entry.transponder!r}. {names}"

    def unclear(self, feed: str) -> list[tuple[str, str]]:
        """Return the subject and problem of each entry whose name fits several satellites."""
        return [
            (subject, f"{place}: the name fits {_numbers(numbers)}. Write the number instead")
            for own_feed, subject, place in self._named
            if own_feed == feed and len(numbers := self.satellites_of(subject)) > 1
        ]

    def unmatched(self, feed: str) -> list[tuple[str, str]]:
        """Return the subject of each entry whose name fits no satellite, and a sentence on it."""
        return [
            (subject, f"{place}: no known satellite has this name")
            for own_feed, subject, place in self._named
            if own_feed == feed and not self.satellites_of(subject)
        ]

    def left_out(self, feed: str) -> list[tuple[str, str]]:
        """Return the subject of each entry that no satellite is given, and the reason."""
        damaged = [(subject, problem) for _, subject, problem in self._catalog.bad_rows(feed)]
        return [*damaged, *self.unclear(feed), *self.unmatched(feed), *self._store.unused(feed)]

    def left_out_of(self, norad_id: int) -> list[str]:
        """Return the reason for each entry about a satellite that is not in its list."""
        reasons = [
            reason
            for feed in self.feeds
            for subject, reason in self.left_out(feed)
            if norad_id in self.satellites_of(subject)
        ]
        entry = self._entries.get(norad_id)
        seen = set(map(as_listed, entry.transponders if entry else ()))
        for listing in (listing for feed in self._listings(norad_id) for listing in feed):
            if (listed := as_listed(listing.transponder)) in seen:
                reasons.append(f"{listing.place}: it repeats an earlier entry")
            seen.add(listed)
        return reasons


def _numbers(norad_ids: Iterable[int]) -> str:
    numbers = sorted(norad_ids)
    return f"{len(numbers)} satellites, such as {numbers[0]} and {numbers[1]}"
