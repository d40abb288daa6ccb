"""The thread that drives one device. It needs nothing but its flight and the clock."""

import threading
import time
from abc import ABC, abstractmethod
from math import inf
from typing import Generic

import structlog

from antenna_controller.flight import Flight
from antenna_controller.links import D, Links
from groundlink.clock import Clock
from groundlink.loop import spawn
from groundlink.messages import Switches

log = structlog.get_logger()

_IDLE_CYCLE_S = 1.0
_RETRY_S = 0.1
_SHORTEST_CYCLE_S = 0.004
# A shorter outage is not worth moving passes to another station for.
_FAILED_AFTER_S = 5.0
# No cycle makes this many requests that each take nearly the whole time-out.
_STUCK_AFTER_TIMEOUTS = 15
_DEATH_SHOWN_S = 600.0


class DeviceLoop(ABC, Generic[D]):
    def __init__(
        self, name: str, links: Links[D], clock: Clock, cycle_s: float, timeout_s: float = 2.0
    ) -> None:
        self.name, self.links, self.clock, self._cycle_s = name, links, clock, cycle_s
        self.flight: Flight | None = None
        self.switches = Switches(engaged=False)
        self._wake, self._stopping = threading.Event(), False
        self._thread: threading.Thread | None = None
        self._stuck_after_s = max(_STUCK_AFTER_TIMEOUTS * timeout_s, 10.0)
        # Monotonic times: the start of the running cycle, of the present outage, and the last
        # time that the thread was found dead.
        self._cycle_began_s = self._failing_since_s = inf
        self._died_s = -inf

    @property
    def cycle_s(self) -> float:
        """In mission time. On a very fast clock it stretches to what a thread can keep up."""
        return max(self._cycle_s, _SHORTEST_CYCLE_S * self.clock.speed)

    def fly(self, flight: Flight | None) -> None:
        if flight is not self.flight:
            self.flight = flight
            self._wake.set()

    def switch(self, switches: Switches) -> None:
        self.switches = switches
        self._wake.set()

    @property
    def is_busy(self) -> bool:
        return self.flight is not None

    @property
    def is_unreachable(self) -> bool:
        """Whether no command can get to the device at the moment."""
        return self.links.all_failed or time.monotonic() - self._cycle_began_s > self._stuck_after_s

    @property
    def has_failed(self) -> bool:
        """Whether the device has been unreachable for more than a moment."""
        since_s = min(self._failing_since_s, self._cycle_began_s)
        return self.is_unreachable and time.monotonic() - since_s > _FAILED_AFTER_S

    def thread_problem(self) -> str:
        """What is wrong with the thread, as the rest of a sentence; empty if nothing is."""
        if time.monotonic() - self._cycle_began_s > self._stuck_after_s:
            return "is stuck. Restart the controller"
        is_recent = time.monotonic() - self._died_s < _DEATH_SHOWN_S
        return "has died and been started again. See the log" if is_recent else ""

    def start(self) -> None:
        self._thread = spawn(self.name, self._run)

    def restart_if_dead(self) -> None:
        if self._thread and not self._thread.is_alive() and not self._stopping:
            log.error("the device's thread has died", device=self.name)
            self._died_s = time.monotonic()
            self.lost()
            self.start()

    def ask_to_stop(self) -> None:
        self._stopping = True
        self._wake.set()

    def join(self) -> None:
        if self._thread:
            self._thread.join(3.0)

    @abstractmethod
    def step(self, driver: D, flight: Flight | None) -> None:
        """One cycle: read back, then command."""

    @abstractmethod
    def lost(self) -> None:
        """The cycle failed: nothing is known of the device any more."""

    def finish(self, driver: D) -> None:
        """Leave the device safe."""

    def cycle(self) -> bool:
        """Says whether it went well."""
        try:
            if not self.is_busy and self.links.take_back():
                self.lost()
            if self.links.use(lambda driver: self.step(driver, self.flight)):
                return True
        except Exception as error:  # a fault of ours must not end the pass
            log.exception("cycle failed")
            self.links.fail(f"{type(error).__name__}: {error}")
        self.lost()
        return False

    def _run(self) -> None:
        structlog.contextvars.bind_contextvars(device=self.name)
        while not self._stopping:
            self._wake.clear()
            began_s = self._cycle_began_s = time.monotonic()
            went_well, self._cycle_began_s = self.cycle(), inf
            self._failing_since_s = inf if went_well else min(self._failing_since_s, began_s)
            if went_well:
                wait_s = self.cycle_s / max(self.clock.speed, 1) if self.is_busy else _IDLE_CYCLE_S
            else:
                # Errors are counted quickly, so that the next link takes over in good time.
                wait_s = _IDLE_CYCLE_S if self.links.all_failed else _RETRY_S
            self._wake.wait(began_s + wait_s - time.monotonic())
        if self.links.is_open:
            self.links.use(self.finish)
        self.links.close()


class Coverage:
    """Turns a run of good readings into the seconds of the booking that they vouch for."""

    def __init__(self) -> None:
        self._last_s: float | None = None

    def reset(self) -> None:
        self._last_s = None

    def since_last_s(self, flight: Flight, now_s: float) -> float:
        last_s, self._last_s = now_s if self._last_s is None else self._last_s, now_s
        booking = flight.booking
        return max(min(now_s, booking.end.timestamp()) - max(last_s, booking.start.timestamp()), 0)
