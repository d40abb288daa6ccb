"""tle-updater: feeds in, satellites out."""

from collections.abc import Iterable
from functools import partial

import structlog
from prometheus_client import Counter, Gauge

from groundlink.errors import InputError, suggest
from groundlink.loop import spawn
from groundlink.messages import (
    AddElements,
    Alarm,
    Digest,
    Follow,
    RefreshFeeds,
    ResumeFeeds,
    SatelliteState,
    Unfollow,
)
from groundlink.messages.commands import Adopt, PublishElements, SlipLaunch
from groundlink.runtime import Runtime, Service
from tle_updater.alarms import element_alarms, feed_alarms
from tle_updater.following import follow, unfollow
from tle_updater.launch.orders import adopt, publish, slip
from tle_updater.queries import Query
from tle_updater.rules import Outcome
from tle_updater.updater import MIGRATIONS, Updater

log = structlog.get_logger()

_SATELLITES = Gauge("groundlink_satellites", "Satellites followed")
_AGE = Gauge("groundlink_element_age_seconds", "Age of the oldest followed elements")
_FETCHES = Counter("groundlink_feed_fetches", "Downloads", ["provider", "outcome"])
# An identified satellite's old number goes this much after its new one has come, so that the
# scheduler is never without both.
_OVERLAP_S = 5.0


class TleUpdater(Service):
    NAME = "tle-updater"
    PORT = 9461
    MIGRATIONS = MIGRATIONS

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        if not runtime.config.feeds:
            remedy = 'Add a [[feeds]] section, such as type = "celestrak" with group = "amateur".'
            raise InputError("feeds is empty, so tle-updater has no elements", remedy=remedy)
        self._updater = Updater(runtime.config, runtime.store, runtime.clock)
        for query in self._updater.queries:
            if query.account:
                query.account.read_password()
        self._busy_lanes: set[str] = set()
        runtime.on_command(RefreshFeeds, self._refresh)
        runtime.on_command(ResumeFeeds, self._resume)
        runtime.on_command(AddElements, self._add)
        runtime.on_command(Follow, self._follow)
        runtime.on_command(Unfollow, self._unfollow)
        runtime.on_command(PublishElements, self._publish_elements)
        runtime.on_command(SlipLaunch, self._slip)
        runtime.on_command(Adopt, self._adopt)
        runtime.loop.every(1.0, self._start_fetches)
        runtime.loop.every(5.0, self._check)

    def start(self) -> None:
        # The configuration may have changed which satellites are followed, and how.
        followed, outbox = self._updater.followed_epochs_s(), self.runtime.outbox
        with self.runtime.store.transaction():
            for key in outbox.keys(SatelliteState):
                if int(key) not in followed:
                    outbox.remove(SatelliteState, key)
            self._publish(followed)

    def digests(self) -> list[Digest]:
        return [self.runtime.outbox.digest(SatelliteState, True, map(str, self._updater.listed))]

    def _refresh(self, _: RefreshFeeds) -> str:
        self._updater.hurry()
        self.runtime.loop.call(self._start_fetches)
        return "Each feed will be read as soon as its provider's rules allow."

    def _add(self, command: AddElements) -> str:
        changed = self._updater.add(command.sets, command.follow)
        self._publish(changed)
        return f"Satellites with newer elements: {len(changed)}."

    def _follow(self, command: Follow) -> str:
        norad_id, text = follow(self._updater, command)
        self._publish([norad_id])
        return text

    def _unfollow(self, command: Unfollow) -> str:
        text = unfollow(self._updater, command.norad_id)
        self._withdraw(command.norad_id)
        return text

    def _withdraw(self, norad_id: int) -> None:
        if not self._updater.follows(norad_id):
            self.runtime.outbox.remove(SatelliteState, str(norad_id))
            self.runtime.alarms.update(f"transponder/{norad_id}/", [])

    def _publish_elements(self, command: PublishElements) -> str:
        text = publish(self._updater, command)
        self._publish([command.elements.norad_id])
        return text

    def _slip(self, command: SlipLaunch) -> str:
        moved, text = slip(self._updater, command)
        self._publish(moved)
        return text

    def _adopt(self, command: Adopt) -> str:
        former, text = adopt(self._updater, command)
        self._publish([command.norad_id])
        self.runtime.loop.call(partial(self._withdraw, former), _OVERLAP_S)
        return text

    def _resume(self, _: ResumeFeeds) -> str:
        return f"{self._updater.resume()} halted feeds will be read again."

    def _start_fetches(self) -> None:
        while query := self._updater.next_query(self._busy_lanes):
            self._busy_lanes.add(query.lane)
            spawn("feed", partial(self._fetch, query))

    def _fetch(self, query: Query) -> None:
        self.runtime.loop.call(partial(self._file, query, self._updater.fetch(query)))

    def _file(self, query: Query, outcome: Outcome) -> None:
        try:
            with self.runtime.store.transaction():
                changed = self._updater.file(query, outcome)
                self._publish(changed)
        except Exception:
            # The provider may not be asked again for hours, so the reply is worth holding on to.
            self.runtime.loop.call(partial(self._file, query, outcome), 10.0)
            raise
        self._busy_lanes.discard(query.lane)
        if outcome.sets or outcome.transponders or outcome.replies:
            count = sum(map(len, outcome.sets.values()))
            log.info("feed read", feed=query.key, sets=count, changed=len(changed))
            _FETCHES.labels(query.provider, "failed" if outcome.failed else "ok").inc()
            self._check()
        self._start_fetches()

    def _publish(self, norad_ids: Iterable[int]) -> None:
        wishes = {one.norad_id: one.transponder for one in self._updater.config.satellites}
        catalog, numbers = self._updater.catalog, list(norad_ids)
        # A number that is followed again no longer belongs to the satellite that took its place.
        reused = {old for olds in catalog.formers().values() for old in olds}.intersection(numbers)
        heirs = [heir for old in reused for heir in catalog.release(old)]
        for satellite in self._updater.satellites(
            [*filter(self._updater.follows, heirs), *numbers]
        ):
            self.runtime.outbox.put_state(SatelliteState(satellite=satellite))
            wish, key = wishes.get(satellite.norad_id), f"transponder/{satellite.norad_id}/"
            if wish and satellite.transponders and not satellite.find_transponder(wish):
                names = suggest(wish, (one.name for one in satellite.transponders))
                text = f"Satellite {satellite.norad_id} has no transponder {wish!r}. {names}"
                self.runtime.alarms.update(key, [Alarm(key=key, text=text)])
            else:
                self.runtime.alarms.update(key, [])

    def _check(self) -> None:
        runtime, now_s = self.runtime, self.runtime.clock.now_s()
        standings = [(query, self._updater.standing(query)) for query in self._updater.queries]
        runtime.alarms.update("feed/", feed_alarms(standings))
        epochs_s = self._updater.followed_epochs_s()
        _SATELLITES.set(len(epochs_s))
        _AGE.set(now_s - min(epochs_s.values(), default=now_s))
        tried = all(one.succeeded_s or one.failures or one.halted for _, one in standings)
        awaited = self._updater.listed if tried else set()
        stale_after_days = runtime.config.elements.stale_after_days
        runtime.alarms.update(
            "elements/", element_alarms(epochs_s, awaited, now_s, stale_after_days)
        )
