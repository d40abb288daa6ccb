"""tle-updater: feeds in, satellites out."""

from collections.abc import Iterable, Sequence
from functools import partial

import structlog
from prometheus_client import Counter, Gauge

from groundlink.errors import InputError
from groundlink.loop import spawn
from groundlink.messages import (
    AddElements,
    Digest,
    Follow,
    RefreshFeeds,
    ResumeFeeds,
    SatelliteState,
    Unfollow,
    WithdrawElements,
)
from groundlink.messages.commands import Adopt, PublishElements, SlipLaunch
from groundlink.runtime import Runtime, Service
from tle_updater.alarms import element_alarms, feed_alarms, transponder_alarms
from tle_updater.drivers.uptime import read_uptime
from tle_updater.following import follow, unfollow
from tle_updater.launch.orders import adopt, publish, slip
from tle_updater.queries import Query
from tle_updater.rules import Outcome
from tle_updater.set_commands import add, withdraw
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
        self._updater = Updater(runtime.config, runtime.store, runtime.clock, uptime=read_uptime)
        for query in self._updater.queries:
            if query.account:
                query.account.read_password()
        self._busy_lanes: set[str] = set()
        # Satellites whose change has not reached the outbox, as when the disk was full.
        self._unpublished: set[int] = set()
        self._overlapping: set[int] = set()
        runtime.on_command(RefreshFeeds, self._refresh)
        runtime.on_command(ResumeFeeds, self._resume)
        runtime.on_command(AddElements, self._add)
        runtime.on_command(WithdrawElements, self._withdraw_elements)
        runtime.on_command(Follow, self._follow)
        runtime.on_command(Unfollow, self._unfollow)
        runtime.on_command(PublishElements, self._publish_elements)
        runtime.on_command(SlipLaunch, self._slip)
        runtime.on_command(Adopt, self._adopt)
        runtime.loop.every(1.0, self._start_fetches)
        runtime.loop.every(5.0, self._check)

    def start(self) -> None:
        # The configuration may have changed which satellites are followed, and how.
        with self.runtime.store.transaction():
            self._updater.apply_configuration()
            published = map(int, self.runtime.outbox.keys(SatelliteState))
            alarmed = (
                int(key.split("/")[1])
                for key in self.runtime.alarms.active
                if key.startswith("transponder/")
            )
            self._updater.catalog.take_changed()
            self._publish({*published, *alarmed, *self._updater.followed()})

    def digests(self) -> Sequence[Digest]:
        """A wiped store knows its listed satellites at once, and any others once feeds are read."""
        updater = self._updater
        is_complete = not updater.config.follows_all or updater.has_read_every_feed
        awaited = map(str, updater.listed.union(updater.followed()))
        return [self.runtime.outbox.digest(SatelliteState, is_complete, awaited)]

    def _refresh(self, _: RefreshFeeds) -> str:
        self._updater.hurry()
        self.runtime.loop.call(self._start_fetches)
        text = "Each feed will be read as soon as its provider's rules allow."
        if halted := [query.key for query, state in self._updater.standings() if state.halted]:
            text += f" These are halted until `groundlink feeds resume`: {', '.join(halted)}."
        return text

    def _add(self, command: AddElements) -> str:
        text = add(self._updater, command)
        self._publish({elements.norad_id for elements in command.sets})
        return text

    def _withdraw_elements(self, command: WithdrawElements) -> str:
        number, text = withdraw(self._updater, command)
        self._publish([number])
        if not self._updater.catalog.current([number]):
            # Sets that are held back would otherwise keep the withdrawn one published.
            self.runtime.outbox.remove(SatelliteState, str(number))
        return text

    def _follow(self, command: Follow) -> str:
        norad_id, text = follow(self._updater, command)
        self._publish([norad_id])
        return text

    def _unfollow(self, command: Unfollow) -> str:
        text = unfollow(self._updater, command.norad_id)
        self._publish([command.norad_id])
        return text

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
        self._overlapping.add(former)
        self.runtime.loop.call(partial(self._end_overlap, former), _OVERLAP_S)
        return text

    def _end_overlap(self, former: int) -> None:
        self._overlapping.discard(former)
        self._publish_changes({former})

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
                self._unpublished |= changed
                self._publish(changed)
            self._unpublished -= changed
        except Exception:
            # The provider may not be asked again for hours, so the reply is worth holding on to.
            self.runtime.loop.call(partial(self._file, query, outcome), 10.0)
            raise
        self._busy_lanes.discard(query.lane)
        if outcome.sets or outcome.transponders or outcome.replies:
            count = sum(map(len, outcome.sets.values()))
            log.info("feed read", feed=query.key, sets=count, changed=len(changed))
            if outcome.transponders:
                self._log_left_out(query)
            _FETCHES.labels(query.provider, "failed" if outcome.failed else "ok").inc()
            self._check()
            self.runtime.send_digests()
        self._start_fetches()

    def _log_left_out(self, query: Query) -> None:
        if reasons := [reason for _, reason in self._updater.assignment().left_out(query.key)]:
            log.info("entries left out", feed=query.key, count=len(reasons), first=reasons[:5])

    def _publish_changes(self, norad_ids: set[int]) -> None:
        """Publish these satellites, and any whose change could not be stored before."""
        self._unpublished |= norad_ids
        if self._unpublished:
            with self.runtime.store.transaction():
                self._publish(self._unpublished)
            self._unpublished = set()

    def _publish(self, norad_ids: Iterable[int]) -> None:
        """Publish each of these satellites that is followed, and withdraw the others."""
        updater, runtime, numbers = self._updater, self.runtime, set(norad_ids)
        if not numbers:
            return
        followed = updater.followed(numbers)
        # A number that is followed again no longer belongs to the satellite that took its place.
        reused = {old for olds in updater.catalog.formers().values() for old in olds} & set(
            followed
        )
        heirs = updater.followed([n for old in reused for n in updater.catalog.release(old)])
        wanted = {entry.norad_id: entry.transponder for entry in updater.config.satellites}
        for satellite in updater.satellites([*heirs, *sorted(followed)]):
            number = satellite.norad_id
            runtime.outbox.put_state(SatelliteState(satellite=satellite))
            alarms = transponder_alarms(updater, satellite, wanted.get(number, ""))
            runtime.alarms.update(f"transponder/{number}/", alarms)
        # A clock that is far behind holds every set back, and must not cancel the bookings.
        kept = {number for number, choice in followed.items() if choice.sets or choice.held_back}
        for number in sorted(numbers - kept - self._overlapping):
            runtime.outbox.remove(SatelliteState, str(number))
            runtime.alarms.update(f"transponder/{number}/", [])

    def _check(self) -> None:
        runtime, updater, now_s = self.runtime, self._updater, self.runtime.clock.now_s()
        self._publish_changes(updater.roll())
        runtime.alarms.update("feed/", feed_alarms(updater.standings()))
        followed = updater.followed()
        epochs_s = [choice.sets[0].epoch_s for choice in followed.values() if choice.sets]
        _SATELLITES.set(len(epochs_s))
        _AGE.set(now_s - min(epochs_s, default=now_s))
        runtime.alarms.update("elements/", element_alarms(updater, followed, now_s))
