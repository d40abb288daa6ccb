"""Sends heartbeats and other expiring messages, on a thread that nothing else waits for."""

import contextlib
import socket
import threading
import time
from collections import deque
from collections.abc import Sequence
from uuid import uuid4

from prometheus_client import Gauge

from groundlink import __version__
from groundlink.bus.bus import Bus
from groundlink.bus.transport import BusError
from groundlink.clock import wall_time
from groundlink.messages import Body, Digest, Heartbeat, Message
from groundlink.runtime.alarms import Alarms
from groundlink.runtime.service import Service

_ALARMS = Gauge("groundlink_alarms", "Active alarms", ["service", "severity"])
_ALARMS_IN_A_HEARTBEAT = 20


class StatusSender:
    def __init__(self, bus: Bus, alarms: Alarms, period_s: float) -> None:
        self._bus, self._alarms, self._period_s = bus, alarms, period_s
        self.instance, self.started = str(uuid4()), wall_time()
        self._waiting: deque[Message[Body]] = deque(maxlen=1000)
        self._wake, self._stopping = threading.Event(), False
        self._next_beat_s = 0.0
        self._digests: deque[tuple[Digest, ...]] = deque(maxlen=1)

    def emit(self, body: Body) -> None:
        """From any thread, and at once. While the broker is away the message is dropped."""
        self._waiting.append(self._bus.wrap(body))
        self._wake.set()

    def beat_now(self) -> None:
        self._next_beat_s = 0.0
        self._wake.set()

    def send_digests(self, digests: Sequence[Digest]) -> None:
        """Send a heartbeat with these digests at once."""
        self._digests.append(tuple(digests))
        self.beat_now()

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()

    def run(self, service: Service) -> None:
        while not self._stopping:
            self._wake.clear()
            if time.monotonic() >= self._next_beat_s:
                self._next_beat_s = time.monotonic() + self._period_s
                with contextlib.suppress(BusError):
                    self._bus.probe_broker_clock()
                self._waiting.append(self._bus.wrap(self._heartbeat(service)))
            while self._waiting:
                with contextlib.suppress(BusError):
                    self._bus.publish(self._waiting.popleft())
            self._wake.wait(max(self._next_beat_s - time.monotonic(), 0))

    def _heartbeat(self, service: Service) -> Heartbeat:
        alarms = sorted(self._alarms.active.values(), key=lambda one: (one.severity, one.key))
        for severity in ("warning", "error"):
            _ALARMS.labels(service.NAME, severity).set(sum(a.severity == severity for a in alarms))
        return Heartbeat(
            service=service.NAME,
            instance=self.instance,
            host=socket.gethostname(),
            version=__version__,
            started=self.started,
            period_s=self._period_s,
            clock_speed=self._bus.clock.speed,
            stations=service.stations(),
            links=service.links(),
            alarm_count=len(alarms),
            alarms=tuple(alarms[:_ALARMS_IN_A_HEARTBEAT]),
            more_alarm_keys=tuple(alarm.key for alarm in alarms[_ALARMS_IN_A_HEARTBEAT:]),
            station_statuses=service.station_statuses(),
            digests=self._digests.popleft() if self._digests else (),
        )
