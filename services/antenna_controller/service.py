"""antenna-controller: schedules and tunings in; stations, telemetry and pass events out."""

import hashlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

import structlog

from antenna_controller import alarms, desk, held_schedule, journal, metrics
from antenna_controller.desk import Desk
from antenna_controller.duty import Duty
from antenna_controller.equipment import Equipment
from antenna_controller.halts import HaltReplies
from antenna_controller.interlock_file import Holds, InterlockFile
from antenna_controller.pointing.limits import is_allowed
from antenna_controller.renaming import inherit_holds
from groundlink.bus.dispatch import TryLater
from groundlink.config import Config
from groundlink.errors import InputError
from groundlink.messages import (
    Digest,
    Heartbeat,
    LinkStatus,
    Message,
    Reply,
    SatelliteState,
    Schedule,
    StationState,
    StationStatus,
    Tuning,
    control,
)
from groundlink.runtime import Refusal, Runtime, Service
from groundlink.runtime.store import damaged_copies

log = structlog.get_logger()

_TICK_S = 0.05
# At its start, the controller gives the scheduler this long to tell it of stops and closures.
_START_WAIT_S = 2.0
_ACTIONS: dict[type[control.StationCommand], Callable[[Desk, Any], str]] = {
    control.Stop: Desk.stop,
    control.Release: Desk.release,
    control.Engage: Desk.engage,
    control.Track: Desk.track,
    control.Point: Desk.point,
    control.Park: Desk.park,
    control.TrackNow: Desk.track_now,
    control.Tune: Desk.tune,
    control.SetSite: Desk.set_site,
}


class AntennaController(Service):
    NAME = "antenna-controller"
    PORT = 9465
    MIGRATIONS = (f"{journal.TABLES}; {desk.TABLES}", held_schedule.TABLES)
    ACTS_UNSTORED = True
    WATCHES_CLOCKS = True

    @classmethod
    def identity(cls, config: Config) -> str:
        """A network has one controller for each set of stations."""
        names = "\n".join(sorted(station.name for station in config.stations))
        return f"{cls.NAME}.{hashlib.sha256(names.encode()).hexdigest()[:12]}"

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        own = {station.name: station for station in runtime.config.stations}
        if not own:
            remedy = "Add a [[stations]] section; `groundlink init` writes one."
            raise InputError("stations is empty, so antenna-controller has no work", remedy=remedy)
        for station in own.values():
            rotator = station.rotator
            if rotator and rotator.park_deg and not is_allowed(rotator, rotator.park_deg):
                cause = f"the park_deg of {station.name}'s rotator lies in a keep_out zone"
                raise InputError(cause, remedy="Park it higher, or elsewhere.")
        self._schedules = runtime.mirror(Schedule, self._on_schedule, wanted_key=own.__contains__)
        self._tunings = runtime.mirror(
            Tuning, wanted=lambda tuning: tuning.station in own, wanted_key=self._is_booked
        )
        self._interlocks = InterlockFile(runtime.config.data_dir / f"{self.NAME}.interlocks")
        self._duties = {
            name: Duty(
                runtime,
                Equipment(station, runtime.clock),
                self._tunings,
                self._schedules.get(name),
                self._interlocks.interlocks.get(name, Holds()).interlock,
            )
            for name, station in own.items()
        }
        self._satellites = runtime.mirror(
            SatelliteState, self._on_satellite, wanted_key=self._is_requested
        )
        self._halts, self._statuses = HaltReplies(), tuple[StationStatus, ...]()
        self._reported_s = self._complained_s = self._wait_until_s = 0.0
        for command_type, action in _ACTIONS.items():
            runtime.on_command(command_type, partial(self._on_command, action))
        for duty in self._duties.values():
            runtime.store.after_rollback.append(duty.desk.forget_stored)
        runtime.bus.subscribe(Heartbeat, self._on_heartbeat)
        runtime.loop.every(_TICK_S, self._tick)
        runtime.loop.every(1.0, self._look_after)

    def start(self) -> None:
        runtime = self.runtime
        published = set(runtime.outbox.keys(StationState))
        with runtime.store.transaction():
            self._hold_if_in_doubt(published | self._interlocks.interlocks.keys())
            for name in published - set(self._duties):
                runtime.outbox.remove(StationState, name)
            for duty in self._duties.values():
                runtime.outbox.put_state(StationState(station=duty.equipment.config.public()))
                duty.desk.save()
        self._save_interlocks()
        self._update_statuses()
        if self._schedules and runtime.bus.transport.connected.is_set():
            self._wait_until_s = time.monotonic() + _START_WAIT_S / max(runtime.clock.speed, 1)
        for duty in self._duties.values():
            if duty.equipment.rotator:
                duty.equipment.rotator.is_waiting = self._is_waiting()
            duty.equipment.start()

    def _hold_if_in_doubt(self, earlier_names: set[str]) -> None:
        """Keep the stops and closures that a new name, or a lost or damaged store, would lose."""
        copies = self._interlocks.interlocks
        inherit_holds(self.runtime, self._duties, earlier_names, copies, self._schedules)
        for name, duty in self._duties.items():
            duty.schedule.inherit_closures(copies.get(name, Holds()).sent_closures)
            duty.follow_schedule()
            if not earlier_names and damaged_copies(self.runtime.store.path):
                duty.desk.latch("its store was damaged, so it may have been stopped")

    def stop(self) -> None:
        loops = [loop for duty in self._duties.values() for loop in duty.equipment.loops]
        for loop in loops:
            loop.ask_to_stop()
        for loop in loops:
            loop.join()
        for duty in self._duties.values():
            with suppress(TryLater):
                duty.desk.look_after()
                duty.save()
        self._save_interlocks()

    def stations(self) -> tuple[str, ...]:
        return tuple(self._duties)

    def links(self) -> tuple[LinkStatus, ...]:
        return tuple(link for duty in self._duties.values() for link in duty.equipment.links())

    def station_statuses(self) -> tuple[StationStatus, ...]:
        return self._statuses

    def digests(self) -> Sequence[Digest]:
        # With a broker, a station that is not listed may be another machine's. Without one, the
        # folder tells this controller from any other, also after its stations were renamed.
        config = self.runtime.config
        owner = self.identity(config) if config.broker else f"{self.NAME} {config.data_dir}"
        return [self.runtime.outbox.digest(StationState, owner=owner)]

    def _is_booked(self, booking_id: str) -> bool:
        return any(b.id == booking_id for own in self._schedules.values() for b in own.bookings)

    def _is_requested(self, satellite_key: str) -> bool:
        return any(duty.desk.follows(satellite_key) for duty in self._duties.values())

    def _on_satellite(self, state: SatelliteState) -> None:
        for duty in self._duties.values():
            duty.desk.take_satellite(state)
            duty.desk.save()

    def _is_waiting(self) -> bool:
        return time.monotonic() < self._wait_until_s and not self._schedules.is_informed

    def _on_schedule(self, schedule: Schedule) -> None:
        if duty := self._duties.get(schedule.key):
            duty.take_schedule(schedule)
            self._save_interlocks()

    def _on_command(
        self, action: Callable[[Desk, Any], str], command: control.StationCommand
    ) -> str | Future[Reply]:
        if command.station not in self._duties:
            raise Refusal(f"this controller has no station {command.station}")
        duty = self._duties[command.station]
        rotator, is_stop = duty.equipment.rotator, isinstance(command, control.Stop)
        is_switch_off = isinstance(command, control.Engage | control.Track) and not command.on
        needs_halt = is_stop or (is_switch_off and rotator and rotator.has_command)
        text = action(duty.desk, command)
        halt_number = rotator.ask_for_halt() if rotator and needs_halt else 0
        self._save_interlocks()
        try:
            duty.desk.save()
            fault = self.runtime.store.disk_fault
        except TryLater as error:
            fault = str(error)
        if is_stop and fault:
            lasts = "A restart would undo this" if self._interlocks.fault else "It is kept, though"
            text = f"{text} {lasts}: {fault}."
        if rotator and halt_number:
            return self._halts.reply_when_halted(rotator, halt_number, text, command)
        return text

    def _save_interlocks(self) -> None:
        self._interlocks.save({name: duty.holds() for name, duty in self._duties.items()})

    def _update_statuses(self) -> None:
        statuses = tuple(
            StationStatus(
                station=name,
                out_of_service=alarms.out_of_service(duty.equipment),
                interlock=duty.desk.interlock,
                bookings=duty.in_hand,
                configured_closures=duty.schedule.configured_closures,
                sent_closures=duty.schedule.sent_closures,
            )
            for name, duty in self._duties.items()
        )
        if statuses != self._statuses:
            self._statuses = statuses
            self.runtime.status.beat_now()

    def _on_heartbeat(self, message: Message[Heartbeat]) -> None:
        """The broker cannot see twins that share only some stations. The younger gives way."""
        other, own = message.body, self.runtime.status
        shared = sorted(set(other.stations) & set(self._duties))
        if shared and (other.started, other.instance) < (own.started, own.instance):
            self.runtime.failure = InputError(
                f"station {shared[0]} already has a controller, on {other.host}",
                remedy="Stop that one first, or take the station out of this configuration.",
            )

    def _tick(self) -> None:
        self._halts.check()
        for name, duty in self._duties.items():
            try:
                duty.tick(self._is_waiting())
            except TryLater as error:
                if time.monotonic() - self._complained_s > 10:
                    self._complained_s = time.monotonic()
                    log.error("cannot store", station=name, reason=str(error))
            except Exception as error:
                # Raised after this round, so that one station's fault does not idle the others.
                self.runtime.loop.call(partial(_raise, error))
        # Once a mission second, within what a viewer can use.
        if time.monotonic() - self._reported_s >= min(max(1 / self.runtime.clock.speed, 0.1), 1):
            self._reported_s = time.monotonic()
            self._update_statuses()
            for duty in self._duties.values():
                if duty.equipment.loops:
                    telemetry = duty.equipment.telemetry(duty.desk.requested)
                    self.runtime.status.emit(telemetry)
                    metrics.observe(telemetry, duty.equipment.links())

    def _look_after(self) -> None:
        for duty in self._duties.values():
            for loop in duty.equipment.loops:
                loop.restart_if_dead()
            duty.equipment.observe(duty.schedule.closures())
            with suppress(TryLater):
                duty.desk.look_after()
                duty.schedule.note_begun_closures()
        self._save_interlocks()
        self._update_statuses()
        now = self.runtime.clock.now()
        active = [a for duty in self._duties.values() for a in alarms.station_alarms(duty, now)]
        for prefix in alarms.PREFIXES:
            self.runtime.alarms.update(prefix, [a for a in active if a.key.startswith(prefix)])
        long_ago_s = self.runtime.retention.now_s() - 3600
        for key in [
            k for k, tuning in self._tunings.items() if tuning.end.timestamp() < long_ago_s
        ]:
            self._tunings.drop(key)
        for key in set(self._schedules) - set(self._duties):
            self._schedules.drop(key)
        for key in [key for key in self._satellites if not self._is_requested(key)]:
            self._satellites.drop(key)


def _raise(error: Exception) -> None:
    raise error
