"""Pre-positions, tracks, parks and halts one rotator."""

import math
import time
from collections.abc import Sequence
from functools import partial

from antenna_controller.device_loop import Coverage, DeviceLoop
from antenna_controller.drivers.interface import NoReadback, RotatorDriver
from antenna_controller.drivers.opening import link_name, longest_timeout_s, open_rotator
from antenna_controller.flight import Flight
from antenna_controller.halting import Halt
from antenna_controller.links import Links
from antenna_controller.pointing.following import Lead
from antenna_controller.pointing.limits import Position, true_deg
from antenna_controller.pointing.planner import Path
from antenna_controller.pointing.readings import DeadReckoning, ReadingFilter, bearings_apart_deg
from antenna_controller.steering import ARRIVED_DEG, Steering
from groundlink.clock import Clock
from groundlink.config.devices import RotatorConfig
from groundlink.messages import Angles, RotatorTelemetry
from groundlink.orders import Closure

_HALT_WITHIN_S = 15.0


def as_angles(position_deg: Position | None) -> Angles | None:
    if position_deg is None:
        return None
    return Angles(azimuth_deg=round(position_deg[0], 2), elevation_deg=round(position_deg[1], 2))


class RotatorLoop(DeviceLoop[RotatorDriver]):
    def __init__(self, config: RotatorConfig, clock: Clock) -> None:
        openers = [
            (link_name(one), partial(open_rotator, one, config, clock)) for one in config.links
        ]
        super().__init__(
            "rotator", Links(openers), clock, config.cycle_s, longest_timeout_s(config.links)
        )
        self.config, self._coverage = config, Coverage()
        self._lead, self._steering = Lead(config), Steering(config)
        self._readings, self._reckoning = ReadingFilter(config), DeadReckoning(config)
        self.is_dead_reckoned = not config.readback
        self._halting: Halt | None = None
        self._halted_s = 0.0
        self._aim_was_deg: Position | None = None
        # The resting position that it is not sent to again: it stopped short, or was moved away.
        self.given_up_deg: Position | None = None
        # How it stands short of its command, by too little to be sure of a stall.
        self.shortfall = ""
        self._shortfall_at_deg: Position = 0.0, 0.0
        # It may still be turning from before a crash, so even a fresh start owes it a halt.
        self._may_be_moving = True
        self.actual_deg: Position | None = None
        # Where to be while there is no pass.
        self.rest_deg: Position | None = None
        # Set here at once; the service then latches it as a stop, and clears it.
        self.fault = ""
        # Checked here, so that they hold even while the service's own thread is busy.
        self.closures: Sequence[Closure] = ()
        # The controller has just started, and has yet to hear of stops and closures.
        self.is_waiting = False
        # Counts of the halts that were asked for, and of those that have reached the rotator.
        self._halts_asked = self.halts_confirmed = 0
        self.telemetry = RotatorTelemetry()

    def ask_for_halt(self) -> int:
        """Have a halt sent. It has arrived once `halts_confirmed` reaches the result."""
        self._halts_asked += 1
        self._wake.set()
        return self._halts_asked

    @property
    def has_command(self) -> bool:
        """Whether the rotator has been sent to a position, and not halted since."""
        return self._steering.commanded_deg is not None

    @property
    def is_halt_unconfirmed(self) -> bool:
        """Whether the rotator must stand still, may be turning, and is not known to have halted."""
        is_owed = (self._may_be_moving or not self._has_halted()) and self._is_halt_due()
        is_asked = self._halts_asked != self.halts_confirmed
        is_overdue = not self._has_halted() and self._watch_s() - self._halted_s > _HALT_WITHIN_S
        return (self.is_unreachable and (is_owed or is_asked)) or is_overdue

    @property
    def lacks_stop(self) -> bool:
        """Whether it has refused or ignored a halt, and is not yet known to stand still."""
        return not self._has_halted()

    def _has_halted(self) -> bool:
        return (halting := self._halting) is None or halting.has_reached_rotator

    def _is_closed(self) -> bool:
        # A move lasts until the next cycle can halt it.
        now_s = self.clock.now_s()
        return any(
            closure.start.timestamp() - self.cycle_s <= now_s < closure.end.timestamp()
            for closure in self.closures
        )

    def _may_move(self) -> bool:
        # The fault is read first: the service sets the stop before it clears the fault.
        is_held = self.fault or self.switches.stopped or self.is_waiting or self._is_closed()
        return self.switches.engaged and not is_held

    def _is_halt_due(self) -> bool:
        # Disengaged, it is only read, unless it is still carrying out a command of ours.
        if self.switches.stopped or (self.switches.engaged and self._is_closed()):
            return True
        return self.has_command and not self._may_move()

    @property
    def is_busy(self) -> bool:
        aim_deg, actual_deg = self._steering.commanded_deg, self.actual_deg
        on_its_way = (
            aim_deg and actual_deg and bearings_apart_deg(aim_deg, actual_deg) > ARRIVED_DEG
        )
        return self.flight is not None or bool(on_its_way or self._halting)

    def step(self, driver: RotatorDriver, flight: Flight | None) -> None:
        halts_asked = self._halts_asked
        if halts_asked != self.halts_confirmed and self._has_halted():
            self._may_be_moving = True
        if halts_asked != self.halts_confirmed or self._is_halt_due():
            # Before the read, which a failing device might never answer.
            self._halt(driver)
        self.actual_deg = actual_deg = self._position_deg(driver)
        is_measured = not (self.is_dead_reckoned or self._readings.is_doubted)
        self._follow_up_halt(driver, actual_deg)
        # Not every rotator answers a halt, but one that answers the next request has had it.
        if self._has_halted():
            self.halts_confirmed = halts_asked
        if is_measured:
            self._watch(driver, actual_deg, flight is None and self._aim_was_deg == self.rest_deg)
        now_s, may_move = self.clock.now_s(), self._may_move()
        error_deg = self._record(flight, actual_deg, now_s, is_measured) if flight else None
        path, rest_deg = flight.path if flight else None, self.rest_deg
        if may_move and path and self.switches.tracking:
            if error_deg is not None and self.has_command:
                self._lead.observe(path, now_s, actual_deg, self.cycle_s)
            self.given_up_deg = None
            self._move(driver, actual_deg, self._aim_deg(path, now_s), self.config.tolerance_deg)
        elif may_move and not flight and rest_deg and rest_deg != self.given_up_deg:
            if rest_deg != self._aim_was_deg:
                # A new order goes before whatever the buttons did.
                self._steering.buttons.reset()
            self._move(driver, actual_deg, rest_deg, 0)
        elif self.has_command:
            self._halt(driver)
        self.telemetry = RotatorTelemetry(
            commanded=as_angles(self._steering.commanded_deg),
            actual=as_angles(actual_deg),
            error_deg=None if error_deg is None else round(error_deg, 3),
            planned=as_angles(path.at(now_s)) if path else None,
            path_deg=path.outline_deg if path else (),
            strategy=path.strategy if path else None,
            lead_s=round(self._lead.lead_s(self.cycle_s), 2),
            is_dead_reckoned=self.is_dead_reckoned,
            is_moved_by_hand=self._steering.buttons.is_pressed,
        )

    def _follow_up_halt(self, driver: RotatorDriver, actual_deg: Position) -> None:
        """Only a position that is certain may be sent as a halt."""
        if not (halting := self._halting):
            return
        if self.is_dead_reckoned and not self._reckoning.is_settled:
            halting.wait_out(self._watch_s())
        elif self.is_dead_reckoned or self._readings.is_sure(self.clock.now_s()):
            halting.follow_up(driver, actual_deg, self._watch_s())
        self._halting = None if halting.is_over else halting

    def _watch_s(self) -> float:
        # Under a slow simulated clock, a simulated rotator is given its time too.
        return time.monotonic() * min(self.clock.speed, 1)

    def _position_deg(self, driver: RotatorDriver) -> Position:
        if self.config.readback:
            try:
                reading_deg, self.is_dead_reckoned = driver.position_deg(), False
            except NoReadback:
                self.is_dead_reckoned = True
            else:
                halting = self._halting
                sent_deg = halting.target_deg if halting else self._steering.commanded_deg
                position_deg = self._readings.position_deg(
                    reading_deg, self.clock.now_s(), sent_deg
                )
                if self._readings.has_jumped and halting:
                    halting.note_jump()
                if self._readings.has_jumped:
                    self._steering.stalls.rebase(position_deg)
                    self._steering.buttons.reset()
                return position_deg
        return self._reckoning.position_deg(self.clock.now_s())

    def _watch(self, driver: RotatorDriver, actual_deg: Position, is_resting: bool) -> None:
        """Halt a rotator that does not follow, and give way to a person at its buttons."""
        if bearings_apart_deg(actual_deg, self._shortfall_at_deg) > ARRIVED_DEG:
            self.shortfall = ""
        trouble = self._steering.watch(actual_deg, self._watch_s())
        if trouble and trouble.is_fault:
            self.fault = trouble.text
            self._halt(driver)
        elif trouble and is_resting:
            # It may be a dead band, or a motor that is pushing against something.
            self.shortfall, self._shortfall_at_deg = trouble.text, actual_deg
            self.given_up_deg = self.rest_deg
            self._halt(driver)
        elif is_resting and self._steering.buttons.is_pressed:
            self.given_up_deg = self.rest_deg
            self._steering.forget_command()

    def _record(
        self, flight: Flight, actual_deg: Position, now_s: float, is_measured: bool
    ) -> float | None:
        """Add to the pass's account, and return the pointing error if it was measured."""
        if self._readings.is_doubted:
            return None
        covered_s = self._coverage.since_last_s(flight, now_s)
        if not flight.is_up(now_s):
            return None
        error_deg = float(flight.sky.error_deg(now_s, true_deg(self.config, actual_deg)))
        # An antenna that only happens to point there is not tracking.
        on_target_s = covered_s * (self._may_move() and error_deg <= self.config.beamwidth_deg / 2)
        if not is_measured:
            flight.log.credit(self.name, "pointing", on_target_s * self._reckoning.is_settled)
            return None
        flight.log.record(self.name, "pointing", error_deg, on_target_s)
        return error_deg

    def _aim_deg(self, path: Path, now_s: float) -> Position:
        """Ahead by the lag, and by half the dead band, so that the error lies either side."""
        time_s = now_s + self._lead.lead_s(self.cycle_s)
        half_deg = (self.config.dead_band_deg or 0) / 2
        azimuth_deg, elevation_deg = (
            angle_deg + math.copysign(half_deg, later_deg - angle_deg) * (later_deg != angle_deg)
            for angle_deg, later_deg in zip(path.at(time_s), path.at(time_s + 1), strict=True)
        )
        return self.config.clamp(azimuth_deg, elevation_deg)

    def _move(
        self, driver: RotatorDriver, actual_deg: Position, aim_deg: Position, tolerance_deg: float
    ) -> None:
        """Every move passes here, and so through the limits."""
        self._halting, self._may_be_moving, self._aim_was_deg = None, True, aim_deg
        self._steering.steer(driver, actual_deg, aim_deg, tolerance_deg)
        self._reckoning.note_command(self._steering.commanded_deg, self.clock.now_s())

    def _halt(self, driver: RotatorDriver) -> None:
        if self._may_be_moving:
            halting = Halt(self.config, self._steering.commanded_deg)
            halting.send(driver)
            self._halting, self._halted_s = halting, self._watch_s()
            self._reckoning.note_command(None, self.clock.now_s())
        self._may_be_moving = False
        self._steering.forget_command()

    def lost(self) -> None:
        """The last command is remembered: the next link must halt it or carry it on."""
        self.actual_deg, self.telemetry = None, RotatorTelemetry()
        self._coverage.reset()
        self._steering.forget_link()

    def finish(self, driver: RotatorDriver) -> None:
        # A rotator keeps turning after its client has gone.
        if self.has_command:
            self._halt(driver)
        if self._halting and not self._halting.has_reached_rotator:
            self._follow_up_halt(driver, self._position_deg(driver))
