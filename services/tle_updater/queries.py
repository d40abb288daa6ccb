"""What the configured feeds come to: one query for each file, address or question."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal
from urllib.parse import urlsplit

from groundlink.config import Config
from groundlink.config.feeds import (
    CelestrakFeed,
    FileFeed,
    SatnogsFeed,
    SpaceTrackFeed,
    TransponderFileFeed,
    UrlFeed,
)
from groundlink.errors import InputError

Provider = Literal["file", "url", "celestrak", "spacetrack"]

HOUR_S = 3600.0
MOST_SINGLE_NUMBERS = 50
# No catalogued object has one of these, and asking for it would earn a refusal.
_PROVISIONAL_NUMBERS = range(90_000, 100_000)


@dataclass(frozen=True)
class Query:
    # Names it in the store, in logs and in alarms, so it holds nothing secret.
    key: str
    provider: Provider
    address: str
    # None is once only.
    interval_s: float | None
    # The provider's rule: no restart, command or change of configuration asks sooner.
    least_interval_s: float = 0.0
    account: SpaceTrackFeed | None = None
    brings: Literal["elements", "transponders"] = "elements"

    @property
    def lane(self) -> str:
        """Queries in one lane go one after another; a hanging lane holds up no other."""
        return self.key if self.provider in ("file", "url") else self.provider

    @property
    def is_by_number(self) -> bool:
        return self.provider == "spacetrack" or self.key.startswith("CelesTrak CATNR=")

    @property
    def is_history(self) -> bool:
        return self.interval_s is None


def queries(config: Config) -> list[Query]:
    listed = [satellite.norad_id for satellite in config.satellites]
    found: list[Query] = []
    for index, feed in enumerate(config.feeds):
        if isinstance(feed, FileFeed):
            found.append(Query(str(feed.path), "file", str(feed.path), 2.0))
        elif isinstance(feed, UrlFeed):
            found.append(
                Query(_url_key(feed.url, found), "url", feed.url, feed.interval_h * HOUR_S)
            )
        elif isinstance(feed, TransponderFileFeed):
            found.append(
                Query(
                    f"{feed.path} (transponders)",
                    "file",
                    str(feed.path),
                    2.0,
                    brings="transponders",
                )
            )
        elif isinstance(feed, SatnogsFeed):
            url = f"{feed.base_url.rstrip('/')}/api/transmitters/?status=active&format=json"
            found.append(
                Query(
                    "SatNOGS DB", "url", url, feed.interval_h * HOUR_S, 60.0, brings="transponders"
                )
            )
        elif isinstance(feed, CelestrakFeed):
            found += _celestrak(feed, listed, index)
        elif not feed.norad_ids and not listed:
            remedy = "Give it norad_ids, or list some [[satellites]]."
            raise InputError(f"feeds[{index}] has nothing to ask Space-Track for", remedy=remedy)
    found += _spacetrack(
        [feed for feed in config.feeds if isinstance(feed, SpaceTrackFeed)], listed
    )
    return list({query.key: query for query in found}.values())


def _url_key(url: str, earlier: Sequence[Query]) -> str:
    # The query string may hold a token.
    plain = urlsplit(url)._replace(query="", fragment="").geturl()
    twins = sum(query.key.partition(" ")[0] == plain for query in earlier)
    return f"{plain} ({twins + 1})" if twins else plain


def _celestrak(feed: CelestrakFeed, listed: Sequence[int], index: int) -> Iterator[Query]:
    questions = [f"CATNR={number}" for number in feed.norad_ids]
    questions += [f"GROUP={feed.group.lower()}"] if feed.group else []
    questions += [f"INTDES={feed.launch}"] if feed.launch else []
    if not questions and not 0 < len(listed) <= MOST_SINGLE_NUMBERS:
        raise InputError(
            f"feeds[{index}] would ask CelesTrak for {len(listed)} satellites one by one",
            remedy=f"Give it a group, a launch or up to {MOST_SINGLE_NUMBERS} norad_ids.",
        )
    catalogued = (number for number in listed if number not in _PROVISIONAL_NUMBERS)
    for question in questions or [f"CATNR={number}" for number in catalogued]:
        # As OMM, because TLE replies leave out every satellite numbered above 99999.
        address = f"{feed.base_url.rstrip('/')}/NORAD/elements/gp.php?{question}&FORMAT=CSV"
        interval_s = feed.interval_h * HOUR_S
        yield Query(f"CelesTrak {question}", "celestrak", address, interval_s, 2 * HOUR_S)


def _spacetrack(feeds: Sequence[SpaceTrackFeed], listed: Sequence[int]) -> Iterator[Query]:
    def address(feed: SpaceTrackFeed, kind: str, numbers: str, conditions: str) -> str:
        path = f"basicspacedata/query/class/{kind}/NORAD_CAT_ID/{numbers}/{conditions}/format/json"
        return f"{feed.base_url.rstrip('/')}/{path}"

    def joined(own: Sequence[SpaceTrackFeed]) -> str:
        numbers = {number for feed in own for number in feed.norad_ids or listed}
        return ",".join(map(str, sorted(numbers)))

    # However many feeds there are, current sets are one query: that is what the hourly rule counts.
    if current := [feed for feed in feeds if not feed.history_from]:
        url = address(current[0], "gp", joined(current), "decay_date/null-val")
        interval_s = min(feed.interval_h for feed in current) * HOUR_S
        yield Query("Space-Track current sets", "spacetrack", url, interval_s, HOUR_S, current[0])
    for feed in feeds:
        if feed.history_from and feed.history_to:
            days = f"{feed.history_from}--{feed.history_to + timedelta(days=1)}"
            url = address(feed, "gp_history", joined([feed]), f"EPOCH/{days}/orderby/EPOCH%20asc")
            key = f"Space-Track history {joined([feed])} {feed.history_from} to {feed.history_to}"
            yield Query(key, "spacetrack", url, None, HOUR_S, feed)
