"""Raises an alarm while another service's clock differs from this one's, or this one is behind."""

import socket
import time
from typing import NamedTuple

from groundlink.bus.bus import Bus
from groundlink.loop import Loop
from groundlink.messages import Alarm, Heartbeat, Message
from groundlink.runtime.alarms import Alarms
from groundlink.runtime.retention import RetentionClock
from groundlink.times import brief, from_unix

# A low satellite moves up to 2° in this time, and commands are given only five seconds.
_TOLERANCE_S = 2.0
_SET_BACK_S = 3600.0


class _Offset(NamedTuple):
    """How far one service's clock is ahead. The other times are monotonic."""

    ahead_s: float
    since_s: float
    heard_s: float
    heartbeat: Heartbeat


class SkewWatch:
    """Compares the time in each heartbeat with the time at which it arrives.

    An offset counts once it has held steady for two heartbeats, which a delay on the way does not.
    """

    def __init__(
        self, bus: Bus, loop: Loop, alarms: Alarms, own_name: str, retention: RetentionClock | None
    ) -> None:
        self._retention = retention
        self._bus, self._alarms, self._key = bus, alarms, f"clock/{own_name}"
        self._offsets: dict[tuple[str, ...], _Offset] = {}
        bus.subscribe(Heartbeat, self._on_heartbeat)
        loop.every(1.0, self._update_alarm)

    def _on_heartbeat(self, message: Message[Heartbeat]) -> None:
        beat, heard_s = message.body, time.monotonic()
        ahead_s = message.time.timestamp() - self._bus.clock.now_s()
        peer = beat.service, beat.host, *beat.stations
        last = self._offsets.get(peer)
        if last and abs(ahead_s - last.ahead_s) < self._tolerance_s() / 2:
            self._offsets[peer] = last._replace(heard_s=heard_s)
        else:
            self._offsets[peer] = _Offset(ahead_s, heard_s, heard_s, beat)

    def _tolerance_s(self) -> float:
        return _TOLERANCE_S * max(self._bus.clock.speed, 1)

    def _update_alarm(self) -> None:
        self._offsets = {
            peer: offset
            for peer, offset in self._offsets.items()
            if time.monotonic() - offset.heard_s < 3 * offset.heartbeat.period_s + 1
        }
        skewed = (
            offset
            for _, offset in sorted(self._offsets.items())
            if abs(offset.ahead_s) > self._tolerance_s()
            and offset.heard_s - offset.since_s > max(1.5 * offset.heartbeat.period_s, 1.5)
        )
        offset, text = next(skewed, None), ""
        if offset:
            beat = offset.heartbeat
            stations = f" for {', '.join(beat.stations)}" if beat.stations else ""
            text = (
                f"The clock of {beat.service}{stations} on {beat.host} is "
                f"{abs(offset.ahead_s):,.0f} s "
                f"{'ahead of' if offset.ahead_s > 0 else 'behind'} the clock of "
                f"{self._bus.source} on {socket.gethostname()}. "
                "Antennas point wrongly and commands may be refused until both "
                "machines keep the right time, for example by NTP."
            )
        elif self._retention and self._retention.surely_s - self._bus.clock.now_s() > _SET_BACK_S:
            text = (
                f"The clock of {self._bus.source} on {socket.gethostname()} is behind: it has "
                f"already read {brief(from_unix(self._retention.surely_s))} UTC. Until it is set, "
                "passes are tracked at the wrong times. If it is right now, this alarm ends once "
                "a time server keeps it, or after a day."
            )
        alarm = Alarm(key=self._key, text=text, severity="error")
        self._alarms.update("clock/", [alarm] if text else [])
