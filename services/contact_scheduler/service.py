"""contact-scheduler: contacts, stations and orders in; each station's schedule out."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import structlog
from prometheus_client import Gauge

from contact_scheduler import records, station_watch
from contact_scheduler.alarms import IdleWatch, silence_alarms
from contact_scheduler.carrying import carry_over
from contact_scheduler.orders import Orders
from contact_scheduler.planning import Result, Situation, plan
from contact_scheduler.publishing import SchedulePublisher
from contact_scheduler.situation import situation_now, task_progress
from groundlink.errors import quoted, suggest
from groundlink.messages import (
    Alarm,
    Booking,
    Contacts,
    Digest,
    Heartbeat,
    Message,
    PassReport,
    Plan,
    RetireStation,
    Schedule,
    StationState,
    StationStatus,
)
from groundlink.runtime import Refusal, Runtime, Service

log = structlog.get_logger()

_NEXT_AOS = Gauge("groundlink_next_aos_timestamp_seconds", "The next booking's start", ["station"])
_GAP = Gauge("groundlink_schedule_gap_ratio", "How far the plan may be under the best possible")


class ContactScheduler(Service):
    NAME = "contact-scheduler"
    PORT = 9463
    MIGRATIONS = (records.TABLES, f"{records.LIFTED_TABLES}; {station_watch.TABLES}")
    WATCHES_CLOCKS = True

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._records = records.Records(runtime.store)
        self._plan_soon = runtime.loop.batched(self._start_planning, 0.3)
        self._contacts = runtime.mirror(Contacts, self._on_contacts)
        self._stations = runtime.mirror(StationState, self._on_station)
        self._watch = station_watch.StationWatch(runtime.store)
        self._publisher = SchedulePublisher(runtime, self._records, self._watch, self._contacts)
        self._idle = IdleWatch()
        self._coming: list[Booking] = []
        self._is_outdated, self._is_solving, self._orders_taken = True, False, 0
        self._was_informed, self._planned_s = False, 0.0
        orders = Orders(self._records, runtime.clock, self._situation, self._watch)
        for command_type, handler in orders.handlers.items():
            runtime.on_command(command_type, partial(self._on_command, handler))
        runtime.on_command(RetireStation, partial(self._on_command, self._retire))
        runtime.on_event(PassReport, self._on_report)
        runtime.bus.subscribe(Heartbeat, self._on_heartbeat)
        runtime.loop.every(1.0, self._tick)

    def start(self) -> None:
        # The store may be an old backup, so what it holds must not pass for the last word.
        self._amend_schedules()

    def digests(self) -> Sequence[Digest]:
        outbox, is_informed = self.runtime.outbox, self._contacts.is_informed
        return [
            outbox.digest(Schedule, is_informed, awaited=self._stations),
            outbox.digest(Plan, is_complete=False),
            Digest(type=StationState.TYPE, owner=self.NAME, retired=self._watch.retired()),
        ]

    def _on_change(self, _: object = None) -> None:
        self._is_outdated = True
        self._plan_soon()

    def _on_contacts(self, state: Contacts) -> None:
        self._publisher.note_satellite(state)
        if not state.removed and carry_over(self._records, state):
            # A plan that is being solved would bring the old bookings back.
            self._orders_taken += 1
        self._on_change()

    def _on_station(self, state: StationState) -> None:
        if state.removed:
            self._watch.note_removal(state.key)
            with suppress(KeyError):
                _NEXT_AOS.remove(state.key)
        self._on_change()

    def _on_command(self, handler: Callable[[Any], str], command: object) -> str:
        text = handler(command)
        self._orders_taken += 1
        # A closure or a cancellation must not wait for the solver.
        self._amend_schedules()
        self._on_change()
        return text

    def _retire(self, command: RetireStation) -> str:
        name, known = command.station, self._known_stations()
        if name in self._watch.retired():
            return f"{name} is retired already."
        if name not in known:
            raise Refusal(f"there is no station {quoted(name)}. {suggest(name, known)}")
        if self._watch.is_answering(name):
            raise Refusal(
                f"the controller of {name} is running. Take the station out of its "
                "configuration, or stop it first"
            )
        self._watch.retire(name)
        if state := self._stations.get(name):
            self._stations.drop(name)
            self._on_station(state.model_copy(update={"removed": True}))
        self.runtime.send_digests()
        return f"{name} is retired, with its bookings. It returns if its controller starts again."

    def _on_report(self, report: PassReport) -> None:
        clock = self.runtime.clock
        early_s = (report.end.timestamp() - clock.now_s()) / max(clock.speed, 1)
        # A controller whose clock is ahead reports passes that are still to come.
        if early_s < records.CLOCK_SLACK_S:
            self._records.take_report(report)
            self._watch.note_report(report)
        elif early_s < station_watch.LARGEST_SKEW_S and report.outcome in ("done", "partial"):
            self._records.take_report(report)
        self._on_change()

    def _on_heartbeat(self, message: Message[Heartbeat]) -> None:
        beat = message.body
        statuses = {status.station: status for status in beat.station_statuses}
        for name in beat.stations:
            # While the clocks were apart, the records may have lost the pass in hand.
            is_back = self._watch.note_clock(name, message.time, self.runtime.clock)
            is_first, status = is_back or not self._watch.has_heard(name), statuses.get(name)
            with self.runtime.store.transaction():
                has_news = self._watch.hear(name, beat.period_s, status)
                if status and self._learn_from(status, is_first):
                    self._orders_taken, has_news = self._orders_taken + 1, True
                if has_news:
                    self._amend_schedules()
            if has_news or is_first:
                self._on_change()

    def _learn_from(self, status: StationStatus, is_first: bool) -> bool:
        """Take back from a controller what this store may have lost. Returns whether there was."""
        saved, now = self._records, self.runtime.clock.now()
        known = {*saved.closures(), *saved.lifted_closures()} if status.sent_closures else set()
        lost = [c for c in status.sent_closures if c.end > now and c not in known]
        for closure in lost:
            saved.close(closure)
        state = self._stations.get(status.station)
        in_hand = [booking for booking in status.bookings if is_first and booking.end > now]
        for booking in in_hand:
            saved.make_firm(booking, not state or state.station.channels == 1, now.timestamp())
        return bool(lost or in_hand)

    def _known_stations(self) -> set[str]:
        """With those that only the calculator remembers."""
        searched = {state.stations or () for state in self._contacts.values()}
        return set(self._stations).union(*searched).difference(self._watch.retired())

    def _tick(self) -> None:
        runtime, now = self.runtime, self.runtime.clock.now()
        is_connected = runtime.bus.transport.connected.is_set()
        limit_s, stations = runtime.config.scheduling.silent_after_s, self._known_stations()
        has_news = self._watch.check_silence(stations, limit_s, is_connected)
        has_news |= self._records.tidy(now.timestamp())
        self._records.prune(runtime.retention.now_s())
        self._watch.forget_reports_after(now, records.CLOCK_SLACK_S * max(runtime.clock.speed, 1))
        if self._contacts.is_informed and not self._was_informed:
            self._was_informed = has_news = True
            runtime.send_digests()
        silent = self._watch.silent() & stations
        is_failing = "plan/failed" in runtime.alarms.active
        has_news |= not (self._is_solving or is_failing) and any(
            self._publisher.is_provisional(name) and self._publisher.has_heard_all(name)
            for name in self._stations.keys() - silent
        )
        has_ended = any(booking.end <= now for booking in self._coming)
        if has_news or has_ended or self._is_outdated or now.timestamp() < self._planned_s - 1:
            self._coming = [booking for booking in self._coming if booking.end > now]
            self._on_change()
        runtime.alarms.update("silent/", silence_alarms(silent))
        answering = sorted(set(self._stations) - silent)
        runtime.alarms.update("idle/", self._idle.alarms(answering, self._coming, bool(stations)))
        for name in self._stations:
            starts = (
                one.start.timestamp()
                for one in self._coming
                if one.station == name and one.start > now
            )
            _NEXT_AOS.labels(name).set(next(starts, float("nan")))

    def _situation(self) -> Situation:
        stations = {name: state.station for name, state in self._stations.items()}
        settings = self.runtime.config.scheduling
        closures = dict.fromkeys((*settings.closures, *self._watch.configured_closures(stations)))
        return situation_now(
            self._records,
            list(self._contacts.values()),
            stations,
            self._watch.silent() & stations.keys(),
            settings.model_copy(update={"closures": tuple(closures)}),
            self.runtime.clock.now(),
            self._watch.out_of_service(),
            self._contacts.is_informed,
            self._publisher.withdrawn_satellites,
            set(map(int, self._contacts.awaited)),
        )

    def _amend_schedules(self) -> None:
        with self.runtime.store.transaction():
            for state in self._stations.values():
                self._publisher.amend(state.station)

    def _start_planning(self) -> None:
        """On its own thread, so that commands and reports are still answered."""
        if self._is_solving:
            return
        situation = self._situation()
        # Judged now, since what is heard during the search is not in the plan.
        settled = {name for name in situation.stations if self._publisher.has_heard_all(name)}
        self._is_outdated, self._is_solving, self._planned_s = False, True, situation.window_s[0]
        self.runtime.loop.aside(
            "solver",
            lambda: plan(situation, situation.settings.time_limit_s),
            partial(self._finish, situation, settled, self._orders_taken),
        )

    def _finish(
        self, situation: Situation, settled: set[str], orders_taken: int, result: Result | Exception
    ) -> None:
        runtime, self._is_solving = self.runtime, False
        if isinstance(result, Exception):
            alarm = Alarm(
                key="plan/failed", text=f"The last schedule stands: {result}", severity="error"
            )
            runtime.alarms.update("plan/", [alarm])
            return
        now, booked = runtime.clock.now(), {booking.id for booking in result.bookings}
        # An order, or a booking that has become firm, while it was solving makes the plan void.
        firm = {booking.id for booking in self._situation().fixed if booking.end > now}
        was_outdated, self._is_outdated = self._is_outdated, True
        if orders_taken == self._orders_taken and firm <= booked:
            coming = [booking for booking in result.bookings if booking.end > now]
            settled = set(filter(self._publisher.has_heard_all, settled))
            self._publish(situation, settled, result, coming)
            self._is_outdated = was_outdated
        if self._is_outdated:
            self._plan_soon()

    def _publish(
        self, situation: Situation, settled: set[str], result: Result, coming: list[Booking]
    ) -> None:
        runtime, solution, now_s = self.runtime, result.solution, self.runtime.clock.now_s()
        # A silent station may still be flying its stored plan, so that is not taken from it.
        silent = set(situation.stations) & set(situation.barred)
        with runtime.store.transaction():
            self._records.replace_coming(coming, silent, now_s)
            for name in set(runtime.outbox.keys(Schedule)) - set(situation.stations):
                runtime.outbox.remove(Schedule, name)
            for name, station in situation.stations.items():
                if name in silent:
                    self._publisher.amend(station)
                else:
                    self._publisher.publish(station, coming, result.left_out[name], name in settled)
            done = task_progress(one for one in self._records.bookings(now_s) if one.outcome)
            runtime.outbox.put_state(
                Plan(
                    value=round(solution.value, 3),
                    bound=round(solution.bound, 3),
                    gap=round(solution.gap, 6),
                    unmet=tuple(result.unmet[:1000]),
                    tasks_done_s={name: round(seconds, 1) for name, (seconds, _) in done.items()},
                    outcomes=self._records.outcomes(),
                )
            )
            more = f" ({len(result.unmet) - 1} more)" if len(result.unmet) > 1 else ""
            runtime.alarms.update(
                "plan/", [Alarm(key="plan/unmet", text=text + more) for text in result.unmet[:1]]
            )
        _GAP.set(solution.gap)
        self._coming = coming
        self._idle.take_plan(situation, result.left_out, settled)
