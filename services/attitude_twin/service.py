"""attitude-twin: sensor readings and the plan in; attitudes and verdicts on slews out."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import TYPE_CHECKING

import structlog
from prometheus_client import Gauge

from attitude_twin import records
from groundlink.errors import InputError
from groundlink.messages import (
    Alarm,
    AttitudeEstimate,
    Digest,
    ImagingProgramme,
    SatelliteState,
    Schedule,
    SensorReadings,
    SlewVerdicts,
)
from groundlink.runtime import Runtime, Service
from groundlink.times import brief

# Most stations have no twin, and need not load its mathematics.
if TYPE_CHECKING:
    from attitude_twin.craft import Craft
    from attitude_twin.references import Orbit
    from attitude_twin.simulation.stand_in import StandIn
    from attitude_twin.slews.activities import Activity
    from attitude_twin.twin import Twin

log = structlog.get_logger()

_SAMPLES_AT_ONCE = 4000
_SIMULATED = "simulated"
# A sample this far ahead of the clock has a wrong time.
_AHEAD_S = 300.0
# In real time: how often a new estimate may change the verdicts. In mission time: their renewal.
_REJUDGE_S, _RENEW_S = 20.0, 600.0
_UNCERTAINTY = Gauge(
    "groundlink_attitude_uncertainty_degrees", "Of the latest attitude", ["norad_id"]
)
_FAILING = Gauge(
    "groundlink_attitude_failing_slews",
    "Coming takes and contacts that cannot be met",
    ["norad_id"],
)


@dataclass
class _Followed:
    norad_id: int
    craft: "Craft"
    is_simulated: bool
    stand_in: "StandIn | None" = None
    orbit: "Orbit | None" = None
    twin: "Twin | None" = None
    unpublished: AttitudeEstimate | None = None
    published_real_s: float = -inf
    has_news: bool = False
    activities: list["Activity"] = field(default_factory=list)
    # What the verdicts were made from; and when, in mission time and in real time.
    inputs: list[object] = field(default_factory=list)
    judged_s: float = -inf
    judged_real_s: float = -inf


class AttitudeTwin(Service):
    NAME = "attitude-twin"
    PORT = 9468
    MIGRATIONS = (records.TABLES,)

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        settings = runtime.config.attitude
        self._records, self._followed = records.Records(runtime.store), dict[int, _Followed]()
        runtime.loop.call(self._retire)
        if not settings.satellites:
            return
        from attitude_twin.craft import load_craft

        for one in settings.satellites:
            craft = load_craft(one.craft)
            self._followed[one.norad_id] = _Followed(one.norad_id, craft, one.simulated)
        self._satellites = runtime.mirror(SatelliteState, wanted_key=self._is_followed)
        self._programmes = runtime.mirror(ImagingProgramme, wanted_key=self._is_followed)
        self._schedules = runtime.mirror(Schedule)
        runtime.on_event(SensorReadings, self._on_readings)
        runtime.loop.every(min(settings.publish_every_s, 0.5), self._estimate_all)
        runtime.loop.every(0.5, self._judge_all)
        runtime.loop.every(60, self._prune)

    def digests(self) -> Sequence[Digest]:
        keys = list(map(str, self._followed))
        kinds = AttitudeEstimate, SlewVerdicts
        return [self.runtime.outbox.digest(kind, awaited=keys) for kind in kinds]

    def _on_readings(self, readings: SensorReadings) -> None:
        """They are only stored here, so that none is lost while elements are awaited."""
        own = self._followed.get(readings.norad_id)
        if not own:
            log.warning("readings of a satellite with no twin", norad_id=readings.norad_id)
            return
        if own.is_simulated:
            log.warning("readings of a simulated satellite are not used", norad_id=own.norad_id)
        latest_s = max(one.at.timestamp() for one in readings.samples)
        wrong_from_s = max(self.runtime.clock.now_s(), latest_s) + _AHEAD_S
        if (self._records.newest_s(own.norad_id) or -inf) > wrong_from_s:
            # Left there, they would make every true sample look old.
            log.warning("samples from the future are dropped", norad_id=own.norad_id)
            self._records.drop(own.norad_id, wrong_from_s, inf)
            own.twin = None
        self._records.add(own.norad_id, readings.samples)

    def _is_followed(self, key: str) -> bool:
        return int(key) in self._followed

    def _orbit(self, own: _Followed) -> "Orbit | None":
        from attitude_twin.references import Orbit

        state = self._satellites.get(str(own.norad_id))
        if state and (not own.orbit or own.orbit.elements != state.satellite.elements):
            own.orbit = Orbit(state.satellite.elements)
        return own.orbit if state else None

    def _estimate_all(self) -> None:
        pause_s = self.runtime.config.attitude.publish_every_s
        for own in self._followed.values():
            is_latest = self._simulate(own) if own.is_simulated else self._estimate(own)
            if own.unpublished and time.monotonic() - own.published_real_s >= pause_s:
                self._publish(own, own.unpublished, is_latest)

    def _simulate(self, own: _Followed) -> bool:
        """Whether it has come to the present."""
        from attitude_twin.simulation.stand_in import StandIn

        if not (orbit := self._orbit(own)):
            return False
        # As with the twin, so that after any failure it is built anew.
        now_s, stand_in, own.stand_in = self.runtime.clock.now_s(), own.stand_in, None
        try:
            if not stand_in or not stand_in.can_reach(orbit, now_s):
                stand_in = StandIn(own.craft, orbit, own.activities, now_s)
            if seen := stand_in.fly(own.activities, now_s):
                own.unpublished = seen.model_copy(update={"flags": (*seen.flags, _SIMULATED)})
        except InputError:
            text = f"{orbit.elements.label} is not simulated: its elements give no position now."
            self._alarm(own, "readings", text)
            return False
        own.stand_in = stand_in
        self._alarm(own, "readings", "")
        return True

    def _estimate(self, own: _Followed) -> bool:
        """Whether it has come to the latest sample."""
        from attitude_twin.telemetry import Telemetry
        from attitude_twin.twin import Twin

        # Out of its place while it works, so that after any failure it is built anew.
        twin, own.twin = own.twin or Twin(own.craft), None
        samples = self._records.after(own.norad_id, twin.time_s, _SAMPLES_AT_ONCE)
        if samples and not self._orbit(own):
            text = (
                f"Readings of {own.norad_id} wait for its elements. List it under [[satellites]]."
            )
            self._alarm(own, "readings", text)
        elif samples and own.orbit:
            telemetry = Telemetry.of(samples)
            try:
                own.unpublished = twin.take(telemetry, own.orbit)
                self._alarm(own, "readings", "")
            except InputError as error:
                is_placed = own.orbit.reaches(telemetry.time_s)
                with self.runtime.store.transaction():
                    for time_s in telemetry.time_s[~is_placed].tolist():
                        self._records.drop(own.norad_id, time_s, time_s)
                self._alarm(own, "readings", f"Readings are dropped: {error}")
        own.twin = twin
        return len(samples) < _SAMPLES_AT_ONCE

    def _publish(self, own: _Followed, estimate: AttitudeEstimate, is_latest: bool) -> None:
        last = self.runtime.outbox.get(AttitudeEstimate, estimate.key)
        # After a restart, the way back up to the last estimate is not news.
        if is_latest or not last or estimate.at > last.at:
            self.runtime.outbox.put_state(estimate)
            own.unpublished, own.has_news, own.published_real_s = None, True, time.monotonic()
            _UNCERTAINTY.labels(own.norad_id).set(estimate.uncertainty_deg)

    def _judge_all(self) -> None:
        for own in self._followed.values():
            self._judge(own)

    def _judge(self, own: _Followed) -> None:
        from attitude_twin.slews.activities import planned
        from attitude_twin.slews.judging import Judge

        runtime, key, now_s = self.runtime, str(own.norad_id), self.runtime.clock.now_s()
        if not (orbit := self._orbit(own)):
            runtime.outbox.remove(SlewVerdicts, key)
            self._alarm(own, "slews", "")
            own.inputs = []
            return
        activities = planned(
            own.norad_id, own.craft.limits, self._schedules.values(), self._programmes.get(key)
        )
        # A schedule drops a booking at its end, but the next slew still starts from there.
        ended = [one for one in own.activities if now_s - _RENEW_S < one.end_s <= now_s]
        own.activities = activities = list(dict.fromkeys(ended + activities))
        inputs: list[object] = [orbit.elements, activities, [a.end_s > now_s for a in activities]]
        is_due = own.has_news and time.monotonic() - own.judged_real_s > _REJUDGE_S
        if inputs == own.inputs and not is_due and abs(now_s - own.judged_s) < _RENEW_S:
            return
        craft = own.twin.craft_as_seen() if own.twin else own.craft
        present = runtime.outbox.get(AttitudeEstimate, key)
        try:
            verdicts, text = Judge(activities, orbit, craft, present).verdicts(now_s), ""
        except InputError as error:
            verdicts, text = [], f"No slew can be judged: {error}"
        name, failing = orbit.elements.label, [one for one in verdicts if one.reason]
        if failing:
            text = (
                f"{name} cannot point for {len(failing)} of its coming takes and contacts; "
                f"the first is {failing[0].label} at {brief(failing[0].start)}."
            )
        with runtime.store.transaction():
            runtime.outbox.put_state(
                SlewVerdicts(norad_id=own.norad_id, name=name, verdicts=tuple(verdicts))
            )
            self._alarm(own, "slews", text)
        _FAILING.labels(own.norad_id).set(len(failing))
        own.inputs, own.judged_s, own.has_news = inputs, now_s, False
        own.judged_real_s = time.monotonic() if present else -inf

    def _alarm(self, own: _Followed, kind: str, text: str) -> None:
        """With no text it ends."""
        key = f"attitude/{own.norad_id}/{kind}"
        alarms = [Alarm(key=key, text=text, norad_id=own.norad_id)] if text else []
        self.runtime.alarms.update(key, alarms)

    def _prune(self) -> None:
        for own in self._followed.values():
            self._records.prune(own.norad_id, own.twin.time_s if own.twin else -inf)

    def _retire(self) -> None:
        """Withdraw simulated estimates, and all about satellites that are no longer configured."""
        runtime = self.runtime
        with runtime.store.transaction():
            for key in map(str, self._followed):
                # The craft may be real by now, and this would pass for its last attitude.
                if (last := runtime.outbox.get(AttitudeEstimate, key)) and _SIMULATED in last.flags:
                    runtime.outbox.remove(AttitudeEstimate, key)
            for kind in (AttitudeEstimate, SlewVerdicts):
                for key in set(runtime.outbox.keys(kind)) - set(map(str, self._followed)):
                    runtime.outbox.remove(kind, key)
            kept = [one for one in runtime.alarms.active.values() if one.norad_id in self._followed]
            runtime.alarms.update("", kept)
            self._records.keep_only(self._followed)
