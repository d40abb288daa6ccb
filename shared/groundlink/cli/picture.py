"""What the bus has said lately, gathered for a viewer."""

import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from groundlink.bus.bus import Bus
from groundlink.bus.transport import BusError
from groundlink.messages import (
    Alarm,
    Aos,
    Body,
    Booking,
    Heartbeat,
    Los,
    Message,
    PassReport,
    Republish,
    Schedule,
    Telemetry,
)


class Picture:
    """Written on the bus's thread. Hold `lock` while reading."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.schedules: dict[str, Schedule] = {}
        # With the monotonic time at which each came.
        self.telemetry: dict[str, tuple[float, Telemetry]] = {}
        self.heartbeats: dict[tuple[str, ...], tuple[float, Message[Heartbeat]]] = {}
        self.events: deque[Message[Body]] = deque(maxlen=200)
        self.event_count = 0

    def subscribe(self, bus: Bus) -> Callable[[], None]:
        for body_type in (Schedule, Telemetry, Heartbeat, Aos, Los, PassReport, Alarm):
            bus.subscribe(body_type, self._take)

        def ask() -> None:
            try:
                bus.publish(bus.wrap(Republish(types=(Schedule.TYPE,))))
            except BusError:
                return  # the next connection asks again

        return ask

    def _take(self, message: Message[Any]) -> None:
        body = message.body
        with self.lock:
            if isinstance(body, Schedule):
                if body.revision >= self.schedules.get(body.key, body).revision:
                    self.schedules[body.key] = body
            elif isinstance(body, Telemetry):
                self.telemetry[body.station] = time.monotonic(), body
            elif isinstance(body, Heartbeat):
                self.heartbeats[body.service, *body.stations] = time.monotonic(), message
            elif all(message.id != earlier.id for earlier in self.events):
                self.events.append(message)
                self.event_count += 1

    def events_after(self, count: int) -> list[Message[Body]]:
        return list(self.events)[max(len(self.events) - (self.event_count - count), 0) :]

    def now(self) -> datetime | None:
        """The services' own time, which may be simulated."""
        if not self.heartbeats:
            return None
        heard_s, latest = max(self.heartbeats.values(), key=lambda entry: entry[0])
        return latest.time + timedelta(
            seconds=(time.monotonic() - heard_s) * latest.body.clock_speed
        )

    def bookings(self, now: datetime) -> list[Booking]:
        standing = (one for one in self.schedules.values() if not one.removed)
        coming = (booking for one in standing for booking in one.bookings if booking.end > now)
        return sorted(coming, key=lambda booking: booking.start)
