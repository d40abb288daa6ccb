"""Works through one station's schedule: hands each booking to the devices, and accounts for it."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import structlog

from antenna_controller.desk import Desk, closed_text
from antenna_controller.equipment import Equipment
from antenna_controller.flight import Flight
from antenna_controller.flight_log import FlightLog, booking_fields
from antenna_controller.held_schedule import HeldSchedule
from antenna_controller.interlock_file import Holds
from antenna_controller.journal import Journal
from antenna_controller.metrics import count_pass
from antenna_controller.pointing.sky import Sky
from antenna_controller.preparation import Preparation
from groundlink.bus.dispatch import TryLater
from groundlink.errors import InputError
from groundlink.messages import Aos, Booking, Interlock, Los, Schedule, Tuning
from groundlink.runtime import Runtime
from groundlink.times import from_unix
from groundlink.tuning import is_tuning_for, tuning_for

log = structlog.get_logger()

_SAVE_EVERY_S = 1.0
# New elements can move the end of a pass that has just been reported.
_SAME_PASS_S = 60.0
# A clock that is set back by less does not start a reported pass again.
_SET_BACK_S = 10.0


class Duty:
    def __init__(
        self,
        runtime: Runtime,
        equipment: Equipment,
        tunings: Mapping[str, Tuning],
        last_schedule: Schedule | None = None,
        interlock: Interlock | None = None,
    ) -> None:
        self._runtime, self.equipment, self._tunings = runtime, equipment, tunings
        self._journal = Journal(runtime.store, equipment.config.name)
        # The bookings that have begun and await their report, and those that have had it.
        self._open, self._flown_out = self._journal.unreported(), self._journal.flown_out()
        self.last_reported = self._journal.last_reported()
        self.desk = Desk(runtime, equipment, interlock)
        self.schedule = HeldSchedule(runtime, equipment.config, last_schedule)
        self._preparation = Preparation(equipment)
        # The scheduled bookings that are under way or being prepared.
        self.in_hand: tuple[Booking, ...] = ()
        self._started_s = runtime.clock.now_s()
        self._last_tick_s: float | None = None
        self._saved_s = 0.0
        self._unflyable: Booking | None = None
        self._flown_from = equipment.config
        self._offered: Tuning | None = None
        self.follow_schedule()

    def holds(self) -> Holds:
        """What must outlast the store."""
        config = self.desk.configured
        return Holds(
            **self.desk.interlock.model_dump(),
            sent_closures=self.schedule.sent_closures,
            site_deg=(config.latitude_deg, config.longitude_deg),
            devices=self.desk.devices_hash,
        )

    def take_schedule(self, schedule: Schedule) -> None:
        """Take a new schedule, with its closures and its copy of the stop."""
        if schedule.interlock:
            self.desk.hold(schedule.interlock)
        try:
            self.schedule.take(schedule, {booking.id for booking in self.in_hand})
        finally:
            self.follow_schedule()

    def follow_schedule(self) -> None:
        """Work from the held schedule. A booking that leaves it after its end is still reported."""
        now_s = self._runtime.clock.now_s()
        for booking in self.desk.bookings():
            if booking.end.timestamp() <= now_s and self._is_wanted(booking, now_s):
                self._open.setdefault(booking.id, (booking, FlightLog()))
        self.desk.scheduled = self.schedule.bookings
        self.equipment.observe(self.schedule.closures())

    def tick(self, is_waiting: bool = False) -> None:
        """Serve the devices, and then do the accounts, which a full disk may hold up.

        While `is_waiting` for the scheduler's first word, the rotator stays and no report is made.
        """
        now_s, equipment = self._runtime.clock.now_s(), self.equipment
        if equipment.rotator:
            equipment.rotator.is_waiting = is_waiting
        wanted = [booking for booking in self.desk.bookings() if self._is_wanted(booking, now_s)]
        due = self._preparation.due(wanted, now_s)
        for booking in due:
            self._open[booking.id] = booking, self._open.get(booking.id, (booking, FlightLog()))[1]
            if self._flown_out.pop(booking.id, None):
                with suppress(TryLater):
                    self._journal.drop(booking.id)
        coming = [booking for booking in due if now_s < booking.end.timestamp()]
        self.in_hand = tuple(booking for booking in coming if booking != self.desk.requested)
        current = next(iter(coming), None)
        is_tracking = equipment.switches.tracking and not equipment.closure()
        self._hand_over(current if is_tracking else None)
        self._explain(current, now_s)
        flight, last_s, self._last_tick_s = equipment.flight, self._last_tick_s, now_s
        # A station with several channels has no devices, and serves all its bookings at once.
        served = (
            due
            if equipment.config.channels > 1 and is_tracking
            else [flight.booking]
            if flight
            else []
        )
        under_way = [one for one in served if one.start.timestamp() <= now_s < one.end.timestamp()]
        for booking in under_way:
            since_s = max(last_s or now_s, booking.start.timestamp())
            self._open[booking.id][1].flown_s += max(now_s - since_s, 0)
        if not is_waiting:
            self._close_finished({booking.id for booking in due}, now_s)
        for booking in under_way:
            self._note_progress(booking, is_late=last_s is None, now_s=now_s)

    def save(self) -> None:
        for booking, flight_log in self._open.values():
            if flight_log.aos_sent:
                self._journal.save(booking, flight_log)
        self._saved_s = time.monotonic()

    def _is_wanted(self, booking: Booking, now_s: float) -> bool:
        reported_end_s = self._flown_out.get(booking.id)
        if reported_end_s is None or booking.end.timestamp() > reported_end_s + _SAME_PASS_S:
            return True
        # A report on a pass that is still to end was made by a clock that has since been set back.
        return now_s < min(booking.end.timestamp(), reported_end_s) - _SET_BACK_S

    def _hand_over(self, booking: Booking | None) -> None:
        flight, station = self.equipment.flight, self.equipment.config
        offered = self._tunings.get(booking.id) if booking else None
        if booking is None or booking == self._unflyable:
            flight = None
        elif flight is None or flight.booking != booking or station is not self._flown_from:
            self._flown_from = station
            flight_log = self._open[booking.id][1]
            try:
                sky = Sky.of_booking(booking, station)
                flight = Flight(booking, sky, flight_log, tuning=self._tuning(booking, offered))
            except InputError as error:
                log.error("cannot fly", booking=booking.id, reason=str(error))
                flight, flight_log.problem, self._unflyable = None, str(error), booking
        elif offered is not self._offered:
            flight = replace(flight, tuning=self._tuning(booking, offered))
        self._offered = offered
        self.desk.tune_for(flight.booking if flight else None)
        self.equipment.fly(flight)
        if flight:
            self.desk.park_afterwards()

    def _tuning(self, booking: Booking, offered: Tuning | None) -> Tuning | None:
        """The curves of radio-doppler; or, where they are missing or outdated, our own."""
        station = self.equipment.config
        if offered and not self.desk.is_own(booking) and is_tuning_for(offered, booking, station):
            return offered
        return tuning_for(booking, station)

    def _explain(self, booking: Booking | None, now_s: float) -> None:
        """Note for the report why a booking under way is not being flown in earnest."""
        switches = self.equipment.switches
        if booking and booking.start.timestamp() <= now_s:
            flight_log = self._open[booking.id][1]
            if closure := self.equipment.closure():
                flight_log.problem = f"the station was {closed_text(closure)}"
            elif switches.stopped and self.equipment.rotator:
                flight_log.problem = f"the rotator was stopped, because {switches.stopped}"
            elif not switches.tracking or not switches.engaged:
                flight_log.problem = "tracking was off" if switches.engaged else "it was disengaged"

    def _note_progress(self, booking: Booking, is_late: bool, now_s: float) -> None:
        flight_log = self._open[booking.id][1]
        if not flight_log.aos_sent:
            on_time = not is_late and flight_log.flown_s >= now_s - booking.start.timestamp() - 1
            with self._runtime.store.transaction():
                at = booking.start if on_time else from_unix(now_s)
                self._runtime.outbox.put_event(Aos(**booking_fields(booking), at=at))
                self._journal.save(booking, flight_log.model_copy(update={"aos_sent": True}))
            flight_log.aos_sent = True
            log.info("aos", booking=booking.id, name=booking.name)
        elif time.monotonic() - self._saved_s > _SAVE_EVERY_S:
            self.save()

    def _close_finished(self, scheduled: set[str], now_s: float) -> None:
        for booking, flight_log in list(self._open.values()):
            end_s = booking.end.timestamp()
            # The scheduler drops a booking at its end by its own clock, which may run ahead.
            ended = end_s <= now_s or (booking.id not in scheduled and end_s - now_s < 2)
            if not ended and booking.id in scheduled:
                continue
            if self._was_reported_before(booking):
                self._journal.save(booking, FlightLog(), reported=True)
                self._flown_out[booking.id] = end_s
            elif ended or flight_log.aos_sent:
                self._report(booking, flight_log, ended, min(end_s, now_s))
            del self._open[booking.id]

    def _was_reported_before(self, booking: Booking) -> bool:
        """Whether the scheduler has a report that a store restored from a backup does not show."""
        until = self.schedule.reported_until
        return bool(until and booking.end.timestamp() <= min(until.timestamp(), self._started_s))

    def _report(self, booking: Booking, flight_log: FlightLog, ended: bool, los_s: float) -> None:
        measures, has_devices = self.equipment.measures(booking), bool(self.equipment.loops)
        report = flight_log.report(booking, measures, not ended, has_devices)
        flight_log.missed_because = report.reason if report.outcome == "missed" else ""
        with self._runtime.store.transaction():
            if flight_log.flown_s and not flight_log.aos_sent:
                # The disk was full for the whole pass.
                at = from_unix(los_s - flight_log.flown_s)
                self._runtime.outbox.put_event(Aos(**booking_fields(booking), at=at))
            if flight_log.aos_sent or flight_log.flown_s:
                self._runtime.outbox.put_event(Los(**booking_fields(booking), at=from_unix(los_s)))
            self._runtime.outbox.put_event(report)
            self._journal.drop(booking.id)
            if ended:
                self._journal.save(booking, flight_log, reported=True)
            self._journal.prune(self._runtime.retention.now_s())
            flown_out = self._journal.flown_out()
        self._flown_out = flown_out
        if ended:
            self.last_reported = booking, flight_log
        count_pass(report)
        log.info("pass report", booking=booking.id, outcome=report.outcome, reason=report.reason)
