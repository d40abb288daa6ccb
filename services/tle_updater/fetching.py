"""Runs the queries within the providers' rules, and records how each has fared."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from groundlink.elements.record import RecordError
from groundlink.files.source import Source
from groundlink.runtime.store import Store
from tle_updater import rules
from tle_updater.drivers.files import FileFetcher
from tle_updater.drivers.web import WebFetcher
from tle_updater.elapsed import Elapsed, Uptime, advanced
from tle_updater.ledger import Ledger
from tle_updater.queries import Query
from tle_updater.rules import Outcome, Request, Standing
from tle_updater.transponders import parse_transponders
from tle_updater.transponders.reading import UnusableFileError
from tle_updater.vetting import vetted

# A reboot loses what the count has gained since it was last stored.
_STORE_COUNT_EVERY_S = 300.0


class Fetcher:
    """`fetch` may run on any thread, one call a lane; the rest belongs to one thread."""

    def __init__(
        self, store: Store, wall_s: Callable[[], float], uptime: Callable[[], Uptime] | None
    ) -> None:
        self._store, self._wall_s, self._uptime = store, wall_s, uptime
        self.ledger, self._files = Ledger(store), FileFetcher(_read)
        self._web: dict[str, WebFetcher] = {}
        self._hurried: set[str] = set()
        # Files have no rules to outlast a restart, and are looked at too often to write it down.
        self._file_standings: dict[str, Standing] = {}
        self._elapsed, self._stored_count_s = self.ledger.elapsed(), -inf

    def _now(self) -> Elapsed:
        uptime = self._uptime() if self._uptime else None
        self._elapsed = advanced(self._elapsed, self._wall_s(), uptime)
        return self._elapsed

    def _store_count(self, now: Elapsed) -> None:
        self.ledger.put_elapsed(now)
        self._stored_count_s = now.count_s

    def apply_configuration(self, queries: Sequence[Query]) -> None:
        """End the halts of feeds that are gone. When they were last asked still counts."""
        configured = {name for query in queries for name in (query.key, query.provider)}
        for key in set(self.ledger.keys()) - configured:
            if (standing := self.ledger.standing(key)).halted:
                self.ledger.put(key, replace(standing, halted=False, problem="", failures=1))
        read = self.ledger.feeds_read()
        for query in queries:
            standing = self.standing(query)
            # Version 0.1.0 did not store all that a download held.
            if standing.succeeded_s and not standing.failures and query.key not in read:
                self._hurried.add(query.key)

    def standing(self, query: Query) -> Standing:
        if query.provider == "file":
            return self._file_standings.get(query.key, Standing())
        own, provider = self.ledger.standing(query.key), self.ledger.standing(query.provider)
        return replace(own, halted=True, problem=provider.problem) if provider.halted else own

    def _due_count_s(self, query: Query, now: Elapsed) -> float | None:
        standing = self.standing(query)
        due_s = rules.due_s(query, standing, query.key in self._hurried)
        if not (due_s and standing.asked_s and standing.asked_wall_s):
            return due_s
        # After a reboot the count may lack the time that the machine was off. The wall clock is
        # then believed for the feed's own interval, but never for the provider's least one.
        is_overdue = now.wall_s - standing.asked_wall_s >= due_s - standing.asked_s
        if is_overdue and standing.asked_boots != now.boots:
            return rules.due_s(query, standing, hurry=True)
        return due_s

    def due_s(self, query: Query) -> float | None:
        """Return when a query is next wanted by the wall clock: 0 for at once, None for never."""
        now = self._now()
        due_s = self._due_count_s(query, now)
        return due_s and due_s + (now.wall_s - now.count_s)

    def hold_reason(self, query: Query) -> str:
        now = self._now()
        requests = self.ledger.requests(query.provider, now.count_s)
        return rules.hold_reason(query, requests, now.count_s, now.wall_s)

    def next_query(self, queries: Sequence[Query]) -> Query | None:
        """Return a query that may go now, noted as asked so that a crash cannot repeat it."""
        now = self._now()
        is_online = any(query.provider != "file" for query in queries)
        if is_online and now.count_s - self._stored_count_s >= _STORE_COUNT_EVERY_S:
            self._store_count(now)
        for query in queries:
            if ((standing := self.standing(query)).asked_s or 0) > now.count_s:
                # Version 0.1.0 stored the wall clock's time, which may have been ahead.
                self._put(query, replace(standing, asked_s=now.count_s), now)
            due_s = self._due_count_s(query, now)
            if due_s is not None and due_s <= now.count_s and not self.hold_reason(query):
                self._hurried.discard(query.key)
                asked = replace(
                    standing,
                    asked_s=now.count_s,
                    asked_wall_s=now.wall_s,
                    asked_boots=now.boots,
                    unreached=False,
                    fingerprint=rules.fingerprint(query),
                )
                self._put(query, asked, now)
                return query
        return None

    def fetch(self, query: Query) -> Outcome:
        try:
            if query.provider == "file":
                return self._files.fetch(query)
            if query.lane not in self._web:
                self._web[query.lane] = WebFetcher(_read)
            return self._web[query.lane].fetch(query)
        except Exception as error:  # whatever a feed does, its lane must come back
            return Outcome(failed=True, problem=f"{type(error).__name__}: {error}")

    def record(self, query: Query, outcome: Outcome) -> None:
        """Record an outcome's requests, and halt what the provider's reply calls for."""
        now, before = self._now(), self.standing(query)
        for status, size_bytes in outcome.replies:
            self.ledger.add_request(query.provider, Request(now.count_s, status, size_bytes))
        after = replace(
            before,
            succeeded_s=before.succeeded_s if outcome.failed else now.wall_s,
            failures=before.failures + 1 if outcome.failed else 0,
            unreached=outcome.unreached,
            halted=bool(outcome.halt),
            problem=outcome.problem,
        )
        self._put(query, after, now)
        if query.provider != "file" and (outcome.is_empty or not outcome.failed):
            self.ledger.put_feed_read(query.key, rules.fingerprint(query))
        requests = self.ledger.requests(query.provider, now.count_s)
        if outcome.halt == "provider" or (
            outcome.halt and rules.too_many_refusals(query.provider, requests, now.count_s)
        ):
            self.ledger.put(query.provider, Standing(halted=True, problem=outcome.problem))

    def hurry(self, queries: Sequence[Query]) -> None:
        """Read every feed as soon as its rules allow."""
        self._files.forget()
        self._hurried = {query.key for query in queries}

    def resume(self, queries: Sequence[Query]) -> int:
        """Lift every halt, and say how many queries that frees."""
        halted, now = [query for query in queries if self.standing(query).halted], self._now()
        with self._store.transaction():
            for query in halted:
                self.ledger.put(query.provider, Standing())
                self._put(query, replace(self.standing(query), halted=False, failures=1), now)
        return len(halted)

    def _put(self, query: Query, standing: Standing, now: Elapsed) -> None:
        if query.provider == "file":
            self._file_standings[query.key] = standing
            return
        with self._store.transaction():
            self._store_count(now)
            self.ledger.put(query.key, standing)


def _read(query: Query, source: Source, origin: str, outcome: Outcome) -> None:
    if query.brings == "transponders":
        try:
            outcome.transponders[origin] = parse_transponders(source)
            problems = outcome.transponders[origin].problems
        except UnusableFileError as error:
            # Its last good transponders stay, and the alarm waits until its satellite is followed.
            problems = error.problems
    else:
        found = vetted(source)
        if not found.sets:
            raise found.problems[-1]
        outcome.sets[origin], problems = found.sets, found.problems
    outcome.bad_rows[origin] = [
        (problem.subject if isinstance(problem, RecordError) else "", str(problem))
        for problem in problems
    ]
