"""This moment: stations, services and alarms. It is what the event stream carries."""

from datetime import datetime
from typing import Literal

import numpy as np

from groundlink.messages import (
    Angles,
    LinkStatus,
    Schedule,
    StationState,
    Telemetry,
)
from groundlink.model import Model, UtcTime
from groundlink.orbit.sites import azimuth_deg, direction, elevation_deg
from groundlink.station import Rotator, Station
from operator_console.alarms import ShownAlarm
from operator_console.console import Console
from operator_console.views.passes import Pass, booked
from operator_console.world import Heard, World

# No pass is flown without these.
NEEDED_SERVICES = (
    *("tle-updater", "contact-calculator", "contact-scheduler"),
    *("radio-doppler", "antenna-controller"),
)
_NEXT_PASSES = 5
_MOST_ALARMS = 200


class StationNow(Model):
    name: str
    # Whether its controller has been heard of late.
    is_alive: bool
    has_rotator: bool
    # The one in hand, and those after it.
    passes: list[Pass]
    links: list[LinkStatus]
    telemetry: Telemetry | None
    # In the sky, with the rotator's offsets and any flip taken out.
    antenna: Angles | None = None
    path_deg: list[tuple[float, float]]


class ServiceNow(Model):
    service: str
    state: Literal["up", "silent", "unheard"]
    host: str = ""
    version: str = ""
    started: UtcTime | None = None
    silent_s: float | None = None


class Status(Model):
    # When the console started, in real time.
    started: UtcTime
    time: UtcTime
    clock_speed: float
    has_broker_link: bool
    stations: list[StationNow]
    services: list[ServiceNow]
    alarms: list[ShownAlarm]
    alarm_count: int
    # For each kind of state, and the history, a number that changes when it does.
    changes: dict[str, int]


def status(console: Console) -> Status:
    world, now = console.world, console.clock.now()
    heard, alarms = world.heard(), console.alarms.standing()
    return Status(
        started=console.started,
        time=now,
        clock_speed=console.clock.speed,
        has_broker_link=console.is_connected,
        stations=[_station(world, one.station, heard, now) for one in world.all(StationState)],
        services=_services(heard),
        alarms=alarms[:_MOST_ALARMS],
        alarm_count=len(alarms),
        changes=world.changes | {"history": console.history.changes},
    )


def _services(heard: list[Heard]) -> list[ServiceNow]:
    rows = [
        ServiceNow(
            **one.beat.model_dump(include={"service", "host", "version", "started"}),
            state="up" if one.is_alive else "silent",
            silent_s=None if one.is_alive else round(one.age_s),
        )
        for one in heard
    ]
    unheard = set(NEEDED_SERVICES) - {row.service for row in rows}
    rows += [ServiceNow(service=name, state="unheard") for name in unheard]
    return sorted(rows, key=lambda row: (row.service, row.host))


def _station(world: World, station: Station, heard: list[Heard], now: datetime) -> StationNow:
    beats = [one.beat for one in heard if one.is_alive and station.name in one.beat.stations]
    telemetry, rotator = world.telemetry(station.name), station.rotator
    antenna, path_deg = None, []
    if rotator and telemetry and (own := telemetry.rotator):
        path_deg = _in_sky(rotator, own.path_deg)
        if own.actual:
            ((across, up),) = _in_sky(
                rotator, ((own.actual.azimuth_deg, own.actual.elevation_deg),)
            )
            antenna = Angles(azimuth_deg=across, elevation_deg=up)
    return StationNow(
        name=station.name,
        is_alive=bool(beats or telemetry),
        has_rotator=bool(rotator),
        passes=_next_passes(world.get(Schedule, station.name), telemetry, now),
        links=[link for beat in beats for link in beat.links if link.station == station.name],
        telemetry=telemetry,
        antenna=antenna,
        path_deg=path_deg,
    )


def _in_sky(
    rotator: Rotator, own_deg: tuple[tuple[float, float], ...]
) -> list[tuple[float, float]]:
    offsets_deg = rotator.azimuth_offset_deg, rotator.elevation_offset_deg
    toward = direction(*(np.reshape(own_deg, (-1, 2)) - offsets_deg).T)
    across, up = azimuth_deg(toward).round(2) % 360, elevation_deg(toward).round(2)
    return list(zip(across.tolist(), up.tolist(), strict=True))


def _next_passes(
    schedule: Schedule | None, telemetry: Telemetry | None, now: datetime
) -> list[Pass]:
    asked = telemetry.requested if telemetry else None
    coming = [
        one
        for one in (schedule.bookings if schedule else ())
        if one.end > now and (not asked or one.end <= asked.start or one.start >= asked.end)
    ]
    passes = [booked(one) for one in coming[:_NEXT_PASSES]]
    if asked:
        by_hand = {"is_booked": False, "reason": "asked for by hand"}
        passes.append(booked(asked).model_copy(update=by_hand))
    return sorted(passes, key=lambda one: one.start)[:_NEXT_PASSES]
