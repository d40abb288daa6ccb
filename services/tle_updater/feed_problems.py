"""Picks, from the records that a feed could not give, those about followed satellites."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from groundlink.times import brief, from_unix
from tle_updater.catalog import Catalog
from tle_updater.choice import FURTHEST_EPOCH_DAYS, Choice, StoredSet
from tle_updater.queries import Query
from tle_updater.rules import summary
from tle_updater.transponders.assignment import Assignment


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
        assignment: Assignment,
    ) -> None:
        self._catalog, self._followed = catalog, followed
        self._follows, self._listed, self._assignment = follows, listed, assignment
        self._held_back: dict[str, list[StoredSet]] = defaultdict(list)
        for choice in followed.values():
            for stored in choice.held_back:
                if stored.dropped_s is None:
                    self._held_back[stored.feed].append(stored)

    def of(self, query: Query) -> str:
        """Return the first problem with a query's records, and the number of others."""
        damaged = [(subject, problem) for _, subject, problem in self._catalog.bad_rows(query.key)]
        problems = [
            self._named(subject, problem)
            for subject, problem in (*damaged, *self._assignment.unclear(query.key))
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
        if not subject:
            return True
        if query.brings == "elements":
            return subject.isdecimal() and self._follows(int(subject))
        numbers = self._assignment.satellites_of(subject)
        return any(number in self._followed or number in self._listed for number in numbers)

    def _named(self, subject: str, problem: str) -> str:
        choice = self._followed.get(int(subject)) if subject.isdecimal() else None
        is_unnamed = choice and choice.name not in problem
        return f"{problem} (a record of {choice.name})" if choice and is_unnamed else problem
