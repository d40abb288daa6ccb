"""Picks, from the records that a feed could not give, those about followed satellites."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import cached_property

from groundlink.times import brief, from_unix
from tle_updater.catalog import Catalog
from tle_updater.choice import FURTHEST_EPOCH_DAYS, Choice, StoredSet
from tle_updater.queries import Query
from tle_updater.rules import summary
from tle_updater.transponders import name_subjects


def held_back_text(stored: StoredSet) -> str:
    return (
        f"its epoch, {brief(from_unix(stored.epoch_s))} UTC, is over {FURTHEST_EPOCH_DAYS} days "
        "ahead of the clock"
    )


class FeedProblems:
    def __init__(
        self,
        catalog: Catalog,
        followed: Mapping[int, Choice],
        follows: Callable[[int], bool],
        listed: Collection[int],
    ) -> None:
        self._catalog, self._followed = catalog, followed
        self._follows, self._listed = follows, listed
        self._held_back: dict[str, list[StoredSet]] = defaultdict(list)
        for choice in followed.values():
            for stored in choice.held_back:
                if stored.dropped_s is None:
                    self._held_back[stored.feed].append(stored)

    def of(self, query: Query) -> str:
        """Return the first problem with a query's records, and the number of others."""
        problems = [
            self._named(subject, problem)
            for _, subject, problem in self._catalog.bad_rows(query.key)
            if self._matters(query, subject)
        ]
        problems += [
            f"a set of {stored.name or 'satellite'} ({stored.norad_id}) is not used: "
            f"{held_back_text(stored)}"
            for stored in self._held_back[query.key]
        ]
        return summary(problems)

    def _matters(self, query: Query, subject: str) -> bool:
        """Whether a record may be about a followed satellite."""
        if not subject.isdecimal():
            return not subject or (subject.startswith("name ") and subject in self._names)
        if query.brings == "elements":
            return self._follows(int(subject))
        return int(subject) in self._followed or int(subject) in self._listed

    def _named(self, subject: str, problem: str) -> str:
        choice = self._followed.get(int(subject)) if subject.isdecimal() else None
        is_unnamed = choice and choice.name not in problem
        return f"{problem} (a record of {choice.name})" if choice and is_unnamed else problem

    @cached_property
    def _names(self) -> set[str]:
        return {name for choice in self._followed.values() for name in name_subjects(choice.name)}
