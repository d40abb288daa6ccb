"""The latest of everything on the bus. One thread writes it, and any may read it."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from groundlink.errors import InputError, quoted
from groundlink.messages import (
    AttitudeEstimate,
    Contacts,
    Heartbeat,
    ImagingPlan,
    ImagingProgramme,
    Plan,
    SatelliteState,
    Schedule,
    SlewVerdicts,
    State,
    StationState,
    Telemetry,
)
from groundlink.satellite import Satellite
from groundlink.station import Station

S = TypeVar("S", bound=State)
T = TypeVar("T")

STATE_TYPES: tuple[type[State], ...] = (
    *(SatelliteState, StationState, Contacts, Schedule, Plan),
    *(ImagingProgramme, ImagingPlan, AttitudeEstimate, SlewVerdicts),
)
_TELEMETRY_LASTS_S = 4.0


class Unknown(InputError):
    """No such satellite or station has been heard of."""


class Heard(NamedTuple):
    beat: Heartbeat
    at_s: float

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.at_s

    @property
    def is_alive(self) -> bool:
        return self.age_s < 3 * self.beat.period_s + 1


class World:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._states: dict[type[State], dict[str, Any]] = defaultdict(dict)
        self._telemetry: dict[str, tuple[float, Telemetry]] = {}
        self._heard: dict[str, Heard] = {}
        self._derived: dict[Callable[..., Any], tuple[list[int], Any]] = {}
        self.changes = {kind.TYPE: 0 for kind in STATE_TYPES}

    def take(self, state: State) -> None:
        with self._lock:
            if state.removed:
                self._states[type(state)].pop(state.key, None)
            else:
                self._states[type(state)][state.key] = state
            self.changes[state.TYPE] += 1
        if state.removed and isinstance(state, StationState):
            self._forget_controllers()

    def _forget_controllers(self) -> None:
        """Forget each controller that has stopped and has no station left, with its alarms."""
        stations = {state.key for state in self.all(StationState)}
        self._heard = {
            name: heard
            for name, heard in self._heard.items()
            if heard.is_alive or not heard.beat.stations or stations & set(heard.beat.stations)
        }

    def take_telemetry(self, telemetry: Telemetry) -> None:
        self._telemetry[telemetry.station] = time.monotonic(), telemetry

    def take_heartbeat(self, beat: Heartbeat) -> None:
        def is_replaced(other: Heard) -> bool:
            old = other.beat
            has_same_work = old.service == beat.service and (
                old.stations == beat.stations or bool(set(old.stations) & set(beat.stations))
            )
            return has_same_work and (
                not other.is_alive or (old.host == beat.host and old.started < beat.started)
            )

        kept = {name: one for name, one in self._heard.items() if not is_replaced(one)}
        self._heard = kept | {beat.instance: Heard(beat, time.monotonic())}
        self._forget_controllers()

    def forget_alarm(self, service: str, key: str) -> None:
        """Until its service's next heartbeat, the last one would still show it."""
        for name, (beat, at_s) in list(self._heard.items()):
            if beat.service == service:
                others = tuple(one for one in beat.alarms if one.key != key)
                count = beat.alarm_count - (len(others) < len(beat.alarms))
                update = {"alarms": others, "alarm_count": count}
                self._heard[name] = Heard(beat.model_copy(update=update), at_s)

    def heard(self) -> list[Heard]:
        return list(self._heard.values())

    def telemetry(self, station: str) -> Telemetry | None:
        """None unless it is fresh: old angles must never pass for the antenna's."""
        at_s, telemetry = self._telemetry.get(station, (0.0, None))
        return telemetry if time.monotonic() - at_s < _TELEMETRY_LASTS_S else None

    def all(self, kind: type[S]) -> list[S]:
        """In the order of their keys."""
        with self._lock:
            states = dict(self._states[kind])
        return [states[key] for key in sorted(states)]

    def get(self, kind: type[S], key: str | int) -> S | None:
        with self._lock:
            state: S | None = self._states[kind].get(str(key))
        return state

    def satellite(self, norad_id: int) -> Satellite:
        if state := self.get(SatelliteState, norad_id):
            return state.satellite
        raise Unknown(f"satellite {norad_id} is not followed")

    def station(self, name: str) -> Station:
        if state := self.get(StationState, name):
            return state.station
        raise Unknown(f"there is no station {quoted(name)}")

    def derived(self, make: Callable[["World"], T], *kinds: type[State]) -> T:
        """What `make` gives, worked out again only when one of these kinds has changed."""
        changes = [self.changes[kind.TYPE] for kind in kinds]
        if self._derived.get(make, ([],))[0] != changes:
            self._derived[make] = changes, make(self)
        value: T = self._derived[make][1]
        return value
