"""imaging-planner: requests, elements and the schedule in; each radar satellite's programme out."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import structlog
from prometheus_client import Gauge

from groundlink.imaging import ControlPeriod, Operation
from groundlink.messages import (
    Alarm,
    Digest,
    ImagingPlan,
    ImagingProgramme,
    PassReport,
    SatelliteState,
    Schedule,
)
from groundlink.runtime import Runtime, Service
from groundlink.times import brief
from imaging_planner import records
from imaging_planner.requests import Requests
from imaging_planner.situation import Outcome, Radar, Situation
from imaging_planner.spacecraft import load_spacecraft

log = structlog.get_logger()

_ROLL_S = 3600.0
_GAP = Gauge(
    "groundlink_imaging_gap_ratio", "How far the imaging plan may be under the best possible"
)
_TAKES = Gauge("groundlink_imaging_takes", "Coming takes, when the plan was made", ["norad_id"])


class ImagingPlanner(Service):
    NAME = "imaging-planner"
    PORT = 9466
    MIGRATIONS = (records.TABLES, records.ASSUMED_COLUMN)

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._settings = runtime.config.imaging
        self._radars = {
            one.norad_id: (one, load_spacecraft(one.spacecraft))
            for one in self._settings.satellites
        }
        self._records = records.Records(runtime.store)
        self._plan_soon = runtime.loop.batched(self._start_planning, 0.3)
        self._is_outdated, self._is_solving, self._requests_taken = True, False, 0
        self._planned_s, self._inputs = 0.0, list[object]()
        for command_type, handler in Requests(
            self._records, [one for _, one in self._radars.values()]
        ).handlers.items():
            runtime.on_command(command_type, partial(self._on_command, handler))
        if not self._radars:
            runtime.loop.call(self._retire)
            return
        self._satellites = runtime.mirror(
            SatelliteState, wanted_key=lambda key: int(key) in self._radars
        )
        self._schedules = runtime.mirror(Schedule)
        runtime.on_event(PassReport, self._on_report)
        runtime.loop.every(0.5, self._tick)

    def digests(self) -> Sequence[Digest]:
        outbox = self.runtime.outbox
        return [
            outbox.digest(ImagingProgramme, awaited=map(str, self._radars)),
            outbox.digest(ImagingPlan, awaited=["fleet"] if self._radars else []),
        ]

    def _on_command(self, handler: Callable[[Any], str], command: object) -> str:
        self._settle(self.runtime.clock.now_s())
        text = handler(command)
        self._requests_taken, self._is_outdated = self._requests_taken + 1, True
        return text

    def _on_report(self, report: PassReport) -> None:
        """The spacecraft frees a cell even if no one listened, so its frame is open again."""
        programme = self._programme(report.norad_id)
        # A report on a pass that is still to come was made by a wrong clock.
        if not programme or report.outcome != "missed" or report.start > self.runtime.clock.now():
            return
        self._settle(report.end.timestamp())
        lost = [
            image.take
            for image in programme.images
            if image.take
            and (link := image.downlink)
            and link.station == report.station
            and report.start < link.end
            and link.start < report.end
        ]
        for take in lost:
            self._records.lose(take)
        if lost:
            self._requests_taken, self._is_outdated = self._requests_taken + 1, True
            text = (
                f"The missed pass of {report.name} at {brief(report.start)} "
                f"lost {len(lost)} of the images."
            )
            self.runtime.outbox.put_event(
                Alarm(
                    key="imaging/lost",
                    text=text,
                    norad_id=report.norad_id,
                    station=report.station,
                    is_momentary=True,
                )
            )

    def _programme(self, norad_id: int) -> ImagingProgramme | None:
        return self.runtime.outbox.get(ImagingProgramme, str(norad_id))

    def _settle(self, until_s: float) -> None:
        with self.runtime.store.transaction():
            self._records.set_back(self.runtime.clock.now_s())
            for programme in filter(None, map(self._programme, self._radars)):
                self._records.settle(programme.norad_id, programme.images, until_s)

    def _tick(self) -> None:
        """Other satellites' bookings change all the time, and call for no new plan."""
        inputs: list[object] = [state.satellite.elements for state in self._satellites.values()]
        inputs += [
            (one.station, b.start, b.end)
            for one in self._schedules.values()
            for b in one.bookings
            if b.norad_id in self._radars
        ]
        if inputs != self._inputs or abs(self.runtime.clock.now_s() - self._planned_s) > _ROLL_S:
            self._inputs, self._is_outdated = inputs, True
        if self._is_outdated and not self._is_solving:
            self._plan_soon()

    def _situation(self) -> Situation:
        now_s, radars = round(self.runtime.clock.now_s(), 3), []
        self._settle(now_s)
        for norad_id, (own, spacecraft) in self._radars.items():
            state = self._satellites.get(str(norad_id))
            schedules = [
                one for name, one in self._schedules.items() if name in (own.stations or (name,))
            ]
            radars.append(
                Radar(
                    norad_id,
                    state.satellite.elements if state else None,
                    spacecraft,
                    schedules,
                    self._programme(norad_id),
                )
            )
        saved = self._records
        return Situation(
            self._settings,
            now_s,
            radars,
            saved.targets(),
            saved.delivered(),
            saved.listed(ControlPeriod),
            saved.listed(Operation),
        )

    def _start_planning(self) -> None:
        """On its own thread, so that commands are still answered."""
        if self._is_solving:
            return
        situation, requests_taken = self._situation(), self._requests_taken

        def work() -> Outcome:
            # Most stations have no radar, and need not load the planner.
            from imaging_planner.replanning import replan

            return replan(situation)

        self._is_outdated, self._is_solving, self._planned_s = False, True, situation.now_s
        self.runtime.loop.aside("imaging-solver", work, partial(self._finish, requests_taken))

    def _finish(self, requests_taken: int, outcome: Outcome | Exception) -> None:
        runtime, now, self._is_solving = self.runtime, self.runtime.clock.now(), False
        if isinstance(outcome, Exception):
            alarm = Alarm(
                key="failed/plan", text=f"The last programme stands: {outcome}", severity="error"
            )
            runtime.alarms.update("failed/", [alarm])
            return
        # A request that came meanwhile, or a change that is now in the past, makes the plan void.
        was_outdated, self._is_outdated = self._is_outdated, True
        if requests_taken != self._requests_taken or any(
            one.firm_until < now for one in outcome.programmes
        ):
            return
        with runtime.store.transaction():
            self._retire()
            for programme in outcome.programmes:
                runtime.outbox.put_state(programme)
                coming = sum(bool(one.take and one.take.start > now) for one in programme.images)
                _TAKES.labels(programme.norad_id).set(coming)
                log.info("programme planned", norad_id=programme.norad_id, takes=coming)
            runtime.outbox.put_state(outcome.plan)
            runtime.alarms.update("failed/", [])
            runtime.alarms.update("imaging/", outcome.alarms)
            self._records.prune(outcome.plan.targets, runtime.retention.now_s())
        _GAP.set(outcome.plan.gap)
        self._is_outdated = was_outdated

    def _retire(self) -> None:
        """Withdraw what was published for satellites that are no longer configured."""
        outbox = self.runtime.outbox
        for key in set(outbox.keys(ImagingProgramme)) - set(map(str, self._radars)):
            outbox.remove(ImagingProgramme, key)
        if not self._radars:
            outbox.remove(ImagingPlan, "fleet")
            self.runtime.alarms.update("", [])
