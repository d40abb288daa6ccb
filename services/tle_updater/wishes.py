"""What operators have asked for satellites, laid over the configuration."""

from collections.abc import Mapping

from groundlink.config import Config
from groundlink.config.feeds import CelestrakFeed, SpaceTrackFeed
from groundlink.config.schema import SatelliteConfig
from groundlink.errors import InputError
from groundlink.model import Model
from groundlink.runtime.store import Store
from tle_updater.queries import MOST_SINGLE_NUMBERS, queries


class Wish(Model):
    entry: SatelliteConfig
    # What [[satellites]] said at the time. Once that is edited, the file counts again.
    listed: SatelliteConfig | None = None
    is_followed: bool = True
    # No feed had brought it, so a provider is asked for it by number.
    is_sought: bool = False


class Wished:
    """The configuration with the operators' wishes on top, and what follows from it."""

    def __init__(self, configured: Config, by_number: dict[int, Wish]) -> None:
        self.wishes, self.config = by_number, wished_config(configured, by_number)
        self.queries = queries(self.config)
        # Without the queries for satellites that an operator has asked for by number.
        own = queries(self.config.model_copy(update={"feeds": configured.feeds}))
        self.element_feeds = [query for query in own if query.brings == "elements"]
        self.dropped = {number for number, wish in by_number.items() if not wish.is_followed}
        self.listed = {one.norad_id for one in self.config.satellites} - self.dropped
        self.names = {entry.norad_id: entry.name for entry in self.config.satellites}


def listed_entry(config: Config, norad_id: int) -> SatelliteConfig | None:
    return next((one for one in config.satellites if one.norad_id == norad_id), None)


def stored_wishes(store: Store, config: Config) -> dict[int, Wish]:
    rows = store.execute("SELECT norad_id, wish FROM wishes ORDER BY norad_id")
    every = {number: Wish.model_validate_json(text) for number, text in rows}
    return {n: wish for n, wish in every.items() if wish.listed == listed_entry(config, n)}


def keep_wishes(store: Store, wishes: Mapping[int, Wish]) -> None:
    store.execute("DELETE FROM wishes")
    for number, wish in wishes.items():
        store.execute("INSERT INTO wishes VALUES (?, ?)", number, wish.model_dump_json())


def wished_config(config: Config, wishes: Mapping[int, Wish]) -> Config:
    """The configuration, as if the wishes had been written into it."""
    entries = {one.norad_id: one for one in config.satellites}
    entries |= {number: wish.entry for number, wish in wishes.items() if wish.is_followed}
    sought = tuple(n for n, wish in wishes.items() if wish.is_followed and wish.is_sought)
    feeds, provider = config.feeds, asked_by_number(config)
    if sought and provider:
        if len(sought) > MOST_SINGLE_NUMBERS:
            cause = f"{MOST_SINGLE_NUMBERS} satellites are already asked for one by one"
            raise InputError(cause, remedy="Add a feed with a group that holds them.")
        update = {"norad_ids": sought, "group": None, "launch": None}
        feeds = (*feeds, provider.model_copy(update=update))
    return config.model_copy(
        update={
            "satellites": tuple(entries.values()),
            "feeds": feeds,
            "elements": config.elements.model_copy(update={"follow_all": config.follows_all}),
        }
    )


def asked_by_number(config: Config) -> CelestrakFeed | SpaceTrackFeed | None:
    """The feed whose provider can be asked for one more satellite."""
    for feed in config.feeds:
        if isinstance(feed, CelestrakFeed | SpaceTrackFeed) and not (
            isinstance(feed, SpaceTrackFeed) and feed.history_from
        ):
            return feed
    return None
