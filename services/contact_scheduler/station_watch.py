"""What the scheduler has heard from each station's controller, kept over a restart."""

import time
from collections.abc import Collection, Iterable
from datetime import datetime
from typing import Any

from groundlink.clock import Clock
from groundlink.messages import Interlock, PassReport, StationStatus
from groundlink.model import Model, UtcTime
from groundlink.orders import Closure
from groundlink.runtime.store import Store

TABLES = "CREATE TABLE stations (name TEXT PRIMARY KEY, record TEXT)"

# Until a first heartbeat gives a controller's own period, it is taken to be the default.
_DEFAULT_PERIOD_S = 5.0
# With clocks further apart, one side's passes are not the other's.
LARGEST_SKEW_S = 300.0


class StationRecord(Model):
    is_silent: bool = False
    is_retired: bool = False
    out_of_service: str = ""
    configured_closures: tuple[Closure, ...] = ()
    # These two go back to a controller that has lost its store.
    interlock: Interlock | None = None
    reported_until: UtcTime | None = None


class StationWatch:
    """Tells which stations are silent, out of service or retired."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._cache: dict[str, StationRecord] | None = None
        # Monotonic times: of each station's last heartbeat, and from which its silence counts.
        self._heard_s: dict[str, float] = {}
        self._quiet_since_s: dict[str, float] = {}
        self._periods_s: dict[str, float] = {}
        # What each controller's clock last read, and the monotonic time of that.
        self._clocks_s: dict[str, tuple[float, float]] = {}
        self._far_off: set[str] = set()
        store.after_rollback.append(self._invalidate)

    def _invalidate(self) -> None:
        self._cache = None

    @property
    def _records(self) -> dict[str, StationRecord]:
        if self._cache is None:
            rows = self._store.execute("SELECT name, record FROM stations")
            self._cache = {name: StationRecord.model_validate_json(text) for name, text in rows}
        return self._cache

    def record(self, name: str) -> StationRecord:
        return self._records.get(name) or StationRecord()

    def silent(self) -> set[str]:
        return {name for name, record in self._records.items() if record.is_silent}

    def retired(self) -> tuple[str, ...]:
        return tuple(name for name, record in self._records.items() if record.is_retired)

    def out_of_service(self) -> dict[str, str]:
        """Why each station that cannot track a pass cannot."""
        return {n: r.out_of_service for n, r in self._records.items() if r.out_of_service}

    def configured_closures(self, stations: Iterable[str]) -> list[Closure]:
        """The closures that stand in these stations' own configurations."""
        return [closure for name in stations for closure in self.record(name).configured_closures]

    def has_heard(self, name: str) -> bool:
        """Whether the station's controller has been heard since the scheduler started."""
        return name in self._heard_s

    def note_clock(self, name: str, reading: datetime, clock: Clock) -> bool:
        """Note what a controller's clock has just read, and say whether it agrees again."""
        was_far_off = name in self._far_off or self.is_clock_far_off(name, clock)
        self._clocks_s[name] = reading.timestamp(), time.monotonic()
        is_far_off = self.is_clock_far_off(name, clock)
        (self._far_off.add if is_far_off else self._far_off.discard)(name)
        return was_far_off and not is_far_off

    def is_clock_far_off(self, name: str, clock: Clock) -> bool:
        """Whether a controller's clock is far from ours, also if ours has only just jumped."""
        reading_s, since_s = self._clocks_s.get(name, (clock.now_s(), time.monotonic()))
        apart_s = reading_s + (time.monotonic() - since_s) * clock.speed - clock.now_s()
        # On a fast simulated clock, a heartbeat that is a few seconds late is far behind.
        return abs(apart_s) > LARGEST_SKEW_S + 10 * clock.speed

    def is_answering(self, name: str) -> bool:
        return self.has_heard(name) and not self.is_unheard(name)

    def is_unheard(self, name: str) -> bool:
        """Whether the station is silent, or has missed its last few heartbeats."""
        quiet_s = time.monotonic() - self._quiet_since_s.get(name, time.monotonic())
        period_s = self._periods_s.get(name, _DEFAULT_PERIOD_S)
        return self.record(name).is_silent or quiet_s > 3 * period_s + 1

    def hear(self, name: str, period_s: float, status: StationStatus | None) -> bool:
        """Take a controller's heartbeat, and say whether it has news for the plan."""
        self._heard_s[name] = self._quiet_since_s[name] = time.monotonic()
        self._periods_s[name] = period_s
        news: dict[str, Any] = {"is_silent": False, "is_retired": False}
        if status:
            news |= {
                "out_of_service": status.out_of_service,
                "configured_closures": status.configured_closures,
                "interlock": status.interlock.merged(self.record(name).interlock or Interlock()),
            }
        return self._change(name, **news)

    def check_silence(self, stations: Collection[str], limit_s: float, is_connected: bool) -> bool:
        """Mark the stations that have been quiet for too long, and say whether there were any."""
        now_s = time.monotonic()
        # While it is the scheduler that is cut off, the stations' silence means nothing.
        self._quiet_since_s = {
            name: self._quiet_since_s.get(name, now_s) if is_connected else now_s
            for name in stations
        }
        quiet = [name for name, since_s in self._quiet_since_s.items() if now_s - since_s > limit_s]
        return bool([name for name in quiet if self._change(name, is_silent=True)])

    def retire(self, name: str) -> None:
        self._change(name, is_retired=True, is_silent=False)

    def note_removal(self, name: str) -> None:
        """A station is gone. Its stop is kept, in case it returns."""
        self._change(name, is_silent=False, out_of_service="", configured_closures=())

    def note_report(self, report: PassReport) -> None:
        until = self.record(report.station).reported_until
        if report.outcome != "cancelled" and (until is None or report.end > until):
            self._change(report.station, reported_until=report.end)

    def forget_reports_after(self, now: datetime, slack_s: float) -> None:
        """Forget a `reported_until` that lies ahead, which only a wrong clock can give."""
        for name, record in list(self._records.items()):
            if record.reported_until and (record.reported_until - now).total_seconds() > slack_s:
                self._change(name, reported_until=None)

    def _change(self, name: str, **fields: Any) -> bool:
        record = self.record(name).model_copy(update=fields)
        if record == self.record(name):
            return False
        self._store.execute("REPLACE INTO stations VALUES (?, ?)", name, record.model_dump_json())
        self._records[name] = record
        return True
