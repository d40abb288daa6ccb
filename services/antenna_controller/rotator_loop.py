"""Pre-positions, tracks, parks and halts one rotator."""

import time
from collections.abc import Sequence
from functools import partial

from antenna_controller.device_loop import Coverage, DeviceLoop
from antenna_controller.drivers.interface import RotatorDriver
from antenna_controller.drivers.opening import link_name, longest_timeout_s, open_rotator
from antenna_controller.flight import Flight
from antenna_controller.links import Links
from antenna_controller.pointing.following import Lead, StallWatch
from antenna_controller.pointing.limits import Position, safe_command, true_deg
from groundlink.clock import Clock
from groundlink.config.devices import RotatorConfig
from groundlink.messages import Angles, RotatorTelemetry
from groundlink.orders import Closure

# Some controllers drop a command without a word, for instance just after they have started.
_REPEAT_S = 2.0
_ARRIVED_DEG = 1.5


def as_angles(position_deg: Position | None) -> Angles | None:
    if position_deg is None:
        return None
    return Angles(azimuth_deg=round(position_deg[0], 2), elevation_deg=round(position_deg[1], 2))


def _apart_deg(a: Position, b: Position) -> float:
    return max(abs(a[0] - b[0]), abs(a[1] - b[1]))


class RotatorLoop(DeviceLoop[RotatorDriver]):
    def __init__(self, config: RotatorConfig, clock: Clock) -> None:
        openers = [
            (link_name(one), partial(open_rotator, one, config, clock)) for one in config.links
        ]
        super().__init__(
            "rotator", Links(openers), clock, config.cycle_s, longest_timeout_s(config.links)
        )
        self.config, self._coverage = config, Coverage()
        self._lead, self._stalls = Lead(config), StallWatch(config)
        self._commanded_deg: Position | None = None
        self._commanded_s = 0.0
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
        return self._commanded_deg is not None

    @property
    def is_halt_unconfirmed(self) -> bool:
        """Whether the rotator must stand still, may be turning, and cannot be reached."""
        is_owed = self._may_be_moving and self._is_halt_due()
        return self.is_unreachable and (is_owed or self._halts_asked != self.halts_confirmed)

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
        aim_deg, actual_deg = self._commanded_deg, self.actual_deg
        on_its_way = aim_deg and actual_deg and _apart_deg(aim_deg, actual_deg) > _ARRIVED_DEG
        return self.flight is not None or bool(on_its_way)

    def step(self, driver: RotatorDriver, flight: Flight | None) -> None:
        halts_asked = self._halts_asked
        if halts_asked != self.halts_confirmed:
            self._may_be_moving = True
        if halts_asked != self.halts_confirmed or self._is_halt_due():
            # Before the read, which a failing device might never answer.
            self._halt(driver)
        self.actual_deg = actual_deg = self._in_range(driver.position_deg())
        # Not every rotator answers a halt, but one that answers the next request has had it.
        self.halts_confirmed = halts_asked
        now_s, error_deg, may_move = self.clock.now_s(), None, self._may_move()
        path = flight.path if flight else None
        if flight:
            covered_s = self._coverage.since_last_s(flight, now_s)
            if flight.is_up(now_s):
                error_deg = float(flight.sky.error_deg(now_s, true_deg(self.config, actual_deg)))
                # An antenna that only happens to point there is not tracking.
                on_target = may_move and error_deg <= self.config.beamwidth_deg / 2
                flight.log.record(self.name, "pointing", error_deg, covered_s if on_target else 0)
        if may_move and path and self.switches.tracking:
            if error_deg is not None and self._commanded_deg:
                self._lead.observe(path, now_s, actual_deg, self.cycle_s)
            aim_deg = path.at(now_s + self._lead.lead_s(self.cycle_s))
            self._move(driver, actual_deg, aim_deg, self.config.tolerance_deg)
        elif may_move and not flight and (rest_deg := self.rest_deg):
            self._move(driver, actual_deg, rest_deg, 0)
        elif self._commanded_deg:
            self._halt(driver)
        self.telemetry = RotatorTelemetry(
            commanded=as_angles(self._commanded_deg),
            actual=as_angles(actual_deg),
            error_deg=None if error_deg is None else round(error_deg, 3),
            planned=as_angles(path.at(now_s)) if path else None,
            path_deg=path.outline_deg if path else (),
            strategy=path.strategy if path else None,
            lead_s=round(self._lead.lead_s(self.cycle_s), 2),
        )

    def _in_range(self, reading_deg: Position) -> Position:
        """Some controllers report 350 for -10, and an azimuth rotator any elevation."""
        (azimuth_deg, elevation_deg), config = reading_deg, self.config
        low_deg, high_deg = config.azimuth_range_deg
        turns_deg = (azimuth_deg + turn for turn in (0, -360, 360))
        azimuth_deg = next(
            (deg for deg in turns_deg if low_deg - 5 <= deg <= high_deg + 5), azimuth_deg
        )
        return azimuth_deg, config.elevation_range_deg[
            0
        ] if config.is_azimuth_only else elevation_deg

    def _move(
        self, driver: RotatorDriver, actual_deg: Position, aim_deg: Position, tolerance_deg: float
    ) -> None:
        """Every move passes here, and so through the limits."""
        command_deg, last_deg = safe_command(self.config, actual_deg, aim_deg), self._commanded_deg
        # Under a slow simulated clock, a simulated rotator is given its time too.
        watch_s = time.monotonic() * min(self.clock.speed, 1)
        if last_deg and (fault := self._stalls.fault(last_deg, actual_deg, watch_s)):
            self.fault = fault
            self._halt(driver)
            return
        is_overdue = time.monotonic() - self._commanded_s > _REPEAT_S
        if (
            last_deg is None
            or _apart_deg(command_deg, last_deg) > (tolerance_deg if command_deg == aim_deg else 0)
            or (is_overdue and _apart_deg(last_deg, actual_deg) > max(_ARRIVED_DEG, tolerance_deg))
        ):
            # Noted first: a command whose answer is lost may still have started the rotator.
            self._may_be_moving, self._commanded_deg = True, last_deg or actual_deg
            driver.move_to(*command_deg)
            self._commanded_deg, self._commanded_s = command_deg, time.monotonic()

    def _halt(self, driver: RotatorDriver) -> None:
        if self._may_be_moving:
            driver.halt()
        self._may_be_moving, self._commanded_deg = False, None
        self._stalls.reset()

    def lost(self) -> None:
        """The last command is remembered: the next link must halt it or carry it on."""
        self.actual_deg, self.telemetry, self._commanded_s = None, RotatorTelemetry(), 0.0
        self._coverage.reset()
        self._stalls.reset()

    def finish(self, driver: RotatorDriver) -> None:
        # A rotator keeps turning after its client has gone.
        if self._commanded_deg:
            self._halt(driver)
