"""The providers' rules of use: when a query may go, and what a reply means for the next one."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from groundlink.elements import ElementSet
from groundlink.files.source import Source
from tle_updater.queries import HOUR_S, Provider, Query
from tle_updater.transponders import TransponderFile

_FIRST_RETRY_S = 300.0
# Under CelesTrak's 100 MB a day and 50 refusals in two hours, which others may share.
_CELESTRAK_DAILY_BYTES = 80_000_000
_CELESTRAK_MOST_REFUSALS = 10
# One Space-Track fetch can be three requests: a lapsed session, the login and the query.
_SPACETRACK_LIMITS = ((60.0, 30 - 3), (HOUR_S, 300 - 3))
_BUSY_MINUTES = 3


class Request(NamedTuple):
    """One past HTTP request, at a time on the count of `elapsed`. Status 0 is no reply."""

    time_s: float
    status: int
    size_bytes: int


@dataclass(frozen=True)
class Standing:
    """How a query has fared."""

    fingerprint: str = ""
    # On the count of `elapsed`. The other times are the wall clock's.
    asked_s: float | None = None
    asked_wall_s: float | None = None
    asked_boots: int = 0
    succeeded_s: float | None = None
    failures: int = 0
    # The last attempt never reached the provider, so no rule counts it.
    unreached: bool = False
    halted: bool = False
    problem: str = ""


@dataclass
class Outcome:
    """What one fetch brought: sets by the file or feed that held them, and what went wrong."""

    sets: dict[str, list[ElementSet]] = field(default_factory=dict)
    transponders: dict[str, TransponderFile] = field(default_factory=dict)
    # By origin, the subject and problem of each record left out. The subject may be unknown.
    bad_rows: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    # The files that a folder holds, changed or not. None if it could not be listed.
    origins: set[str] | None = None
    problem: str = ""
    failed: bool = False
    unreached: bool = False
    # The provider has said that it has no sets for the query.
    is_empty: bool = False
    halt: Literal["", "query", "provider"] = ""
    # The status and size of each reply.
    replies: list[tuple[int, int]] = field(default_factory=list)


Reader = Callable[[Query, Source, str, Outcome], None]
"""Puts what a source holds into an outcome under an origin. Raises InputError."""


def summary(problems: Sequence[str]) -> str:
    """Return the first problem, and say how many others there are."""
    more = f" ({len(problems) - 1} more problems)" if len(problems) > 1 else ""
    return problems[0] + more if problems else ""


def fingerprint(query: Query) -> str:
    return hashlib.sha256(query.address.encode()).hexdigest()


def due_s(query: Query, standing: Standing, hurry: bool = False) -> float | None:
    """When the query is next wanted, or None for never. `hurry` is as soon as the rules allow."""
    if standing.halted or (query.is_history and standing.succeeded_s is not None):
        return None
    if standing.asked_s is None:
        return 0.0
    wait_s = query.interval_s or 24 * HOUR_S
    if hurry or standing.fingerprint != fingerprint(query):
        wait_s = 0.0
    elif standing.failures:
        wait_s = min(wait_s, _FIRST_RETRY_S * 2 ** min(standing.failures - 1, 10))
    return standing.asked_s + max(wait_s, 0.0 if standing.unreached else query.least_interval_s)


def hold_reason(query: Query, requests: Sequence[Request], now_s: float, wall_s: float) -> str:
    """Why the provider must not be asked at this moment, given the last day's requests."""
    if query.provider == "celestrak":
        if sum(request.size_bytes for request in requests) > _CELESTRAK_DAILY_BYTES:
            return "CelesTrak's daily volume is nearly used up"
    elif query.provider == "spacetrack":
        for span_s, most in _SPACETRACK_LIMITS:
            if sum(request.time_s > now_s - span_s for request in requests) >= most:
                return "Space-Track's request rate is nearly used up"
        minute = wall_s / 60 % 30
        if not query.is_history and not _BUSY_MINUTES <= minute < 30 - _BUSY_MINUTES:
            return "Space-Track is busy around :00 and :30"
    return ""


def halt_for(provider: Provider, status: int, text: str) -> Literal["", "query", "provider"]:
    """How much must stop, until a person resumes it, after a reply that holds no data."""
    if provider == "spacetrack":
        refused = status in (401, 403, 429) or "rate limit" in text
        return "provider" if refused else "query" if 300 <= status < 500 else ""
    if provider != "celestrak":
        return ""
    if status == 200:
        return "query" if text.startswith(("Invalid query", "No GP data")) else ""
    return "query" if status == 404 or "has not updated" in text else "provider"


def too_many_refusals(provider: Provider, requests: Sequence[Request], now_s: float) -> bool:
    refusals = sum(one.status >= 300 and one.time_s > now_s - 2 * HOUR_S for one in requests)
    return provider == "celestrak" and refusals >= _CELESTRAK_MOST_REFUSALS
