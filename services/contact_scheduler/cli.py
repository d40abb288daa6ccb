"""`groundlink schedule`: contact-scheduler's work, on files."""

import json
import subprocess
import sys
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from contact_scheduler.contact_files import read_contacts, read_priorities
from contact_scheduler.planning import Situation, check, plan
from contact_scheduler.problem import Problem, Slot, Solution
from contact_scheduler.reasons import left_out
from contact_scheduler.solver import solve
from groundlink.cli import options
from groundlink.cli.inputs import blaming, load_elements, option_time, select, warn_all
from groundlink.cli.options import CalendarFormat
from groundlink.cli.output import note, print_bytes, print_table
from groundlink.cli.scene import warn_if_old
from groundlink.config import Config, load_config
from groundlink.elements.validity import valid_from
from groundlink.errors import InputError
from groundlink.files.columns import Columns, as_datetime64, records
from groundlink.files.exports import csv_bytes
from groundlink.files.source import Source
from groundlink.messages import Contacts
from groundlink.passes import find_contacts
from groundlink.passes.finder import check_window
from groundlink.satellite import Satellite
from groundlink.station import Station
from groundlink.times import brief, duration_text, from_unix

_Turnaround = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", min=0, max=86_400, help="Between bookings: 0, or setup_s."),
]
_TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", min=0, max=86_400, help="For the solver: 60, or time_limit_s."),
]


class _Answer(NamedTuple):
    solution: Solution
    names: dict[int, str]
    reasons: dict[str, str]
    unmet: list[str]


def schedule(
    contacts: Annotated[
        str | None, typer.Option(metavar="FILE", help="From `groundlink passes`.")
    ] = None,
    priorities: Annotated[
        Path | None, typer.Option(metavar="FILE", help="norad_id and priority.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plan from elements, by all its rules.")
    ] = None,
    elements: options.Elements = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="With --config; by default now.")
    ] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="N", help="With --config; by default its horizon.")
    ] = None,
    turnaround: _Turnaround = None,
    time_limit: _TimeLimit = None,
    form: options.CalendarFormatOption = CalendarFormat.TABLE,
    plot: options.Plot = None,
    encoding: options.Encoding = None,
    satellites: options.Satellites = None,
) -> None:
    """Book contacts for the most value, and say how near the best that is."""
    if plot:
        from contact_scheduler import pictures

        pictures.check_plot_path(plot)
    narrowed = satellites or any(one is not None for one in (elements, start, hours))
    if (contacts is None) == (config is None) or (contacts and narrowed):
        remedy = (
            "Give --contacts FILE, or --config FILE with any --elements, --satellite and window."
        )
        raise InputError("it is not clear which passes to book", remedy=remedy)
    if any(seconds != seconds for seconds in (turnaround, time_limit)):
        raise InputError("NaN is not a time", remedy="Give seconds.")
    weights = {}
    if priorities:
        weights = read_priorities(source := Source.open(priorities, encoding))
        warn_all(source.warnings)
    if config:
        changes = {"setup_s": turnaround, "time_limit_s": time_limit, "horizon_h": hours}
        given = {name: value for name, value in changes.items() if value is not None}
        answer = _from_config(config, elements, encoding, satellites, weights, start, given)
    else:
        source = Source.open(contacts or "", encoding)
        slots, names = read_contacts(source, weights)
        warn_all(source.warnings)
        answer = _from_contacts(
            slots, names, turnaround or 0, 60 if time_limit is None else time_limit
        )
    warn_all(
        [
            f"satellite {number} has a priority but no contacts"
            for number in weights
            if number not in answer.names
        ]
    )
    warn_all(answer.unmet)
    if plot:
        pictures.draw_schedule(answer.solution, answer.names, plot)
    _print(answer, form)


def _from_contacts(
    slots: list[Slot], names: dict[int, str], turnaround_s: float, limit_s: float
) -> _Answer:
    anywhere = Station(latitude_deg=0, longitude_deg=0)
    stations = {slot.station: anywhere.model_copy(update={"name": slot.station}) for slot in slots}
    problem = Problem(slots, stations, turnaround_s)
    check(problem, solution := solve(problem, limit_s))
    return _Answer(solution, names, left_out(problem, solution), [])


def _from_config(
    path: Path,
    elements: str | None,
    encoding: str | None,
    wanted: list[str] | None,
    weights: dict[int, float],
    start: str | None,
    changes: dict[str, float],
) -> _Answer:
    config = load_config(path)
    settings = config.scheduling.model_copy(update=changes)
    with blaming("--hours"):
        check_window(settings.horizon_h * 3600)
    if not config.stations:
        raise InputError("has no stations", source=str(path), remedy="Add one.")
    begins = config.make_clock().now() if start is None else option_time(start, "--start")
    ends = begins + timedelta(hours=settings.horizon_h)
    satellites = (
        [
            config.satellite(first, later_elements=later)
            for first, *later in valid_from(load_elements(elements, encoding), begins)
        ]
        if elements
        else _from_feeds(path, begins)
    )
    satellites = [
        one.model_copy(update={"priority": weights.get(one.norad_id, one.priority)})
        for one in _followed(config, satellites)
    ]
    sets = select([one.elements for one in satellites], wanted)
    satellites = [one for one in satellites if not wanted or one.elements in sets]
    warn_if_old(sets, begins)
    stations = {station.name: station.public() for station in config.stations}
    contacts, failures = find_contacts(satellites, list(stations.values()), begins, ends)
    warn_all(failures)
    found = defaultdict(list)
    for contact in contacts:
        found[contact.norad_id].append(contact)
    states = [Contacts(satellite=one, contacts=tuple(found[one.norad_id])) for one in satellites]
    result = plan(
        Situation(states, stations, settings, (begins.timestamp(), ends.timestamp())),
        settings.time_limit_s,
    )
    reasons = {name: why for own in result.left_out.values() for name, why in own.items()}
    return _Answer(
        result.solution,
        {one.norad_id: one.elements.label for one in satellites},
        reasons,
        result.unmet,
    )


def _followed(config: Config, satellites: list[Satellite]) -> list[Satellite]:
    listed = {one.norad_id for one in config.satellites}
    warn_all(
        [
            f"there are no elements for satellite {n}"
            for n in sorted(listed - {one.norad_id for one in satellites})
        ]
    )
    return [one for one in satellites if config.follows_all or one.norad_id in listed]


def _from_feeds(path: Path, start: datetime) -> list[Satellite]:
    """Through tle-updater's own command, since no service opens another's store."""
    command = [sys.executable, "-m", "groundlink", "feeds", "satellites", "--config", str(path)]
    command += ["--start", start.isoformat()]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise typer.Exit(done.returncode)
    return [Satellite.model_validate(item) for item in json.loads(done.stdout)]


def _columns(answer: _Answer) -> Columns:
    slots = answer.solution.slots
    return {
        "id": np.array([slot.id for slot in slots], object),
        "norad_id": np.array([slot.norad_id for slot in slots], int),
        "name": np.array([answer.names[slot.norad_id] for slot in slots], object),
        "station": np.array([slot.station for slot in slots], object),
        "start": as_datetime64(np.array([slot.start_s for slot in slots])),
        "end": as_datetime64(np.array([slot.end_s for slot in slots])),
        "duration_s": np.array([slot.duration_s for slot in slots], float),
        "priority": np.array([slot.priority for slot in slots], float),
    }


def _print(answer: _Answer, form: CalendarFormat) -> None:
    solution, names = answer.solution, answer.names
    if form == CalendarFormat.JSON:
        bookings: list[dict[str, Any]] = list(records(_columns(answer)))
        for booking in bookings:
            booking["tasks_s"] = {
                k: round(v, 3) for k, v in solution.tasks_s.get(booking["id"], {}).items()
            }
        figures = {
            "value": round(solution.value, 3),
            "bound": round(solution.bound, 3),
            "gap": round(solution.gap, 8),
        }
        left = [{"id": name, "reason": why} for name, why in answer.reasons.items()]
        print(
            json.dumps({"bookings": bookings, **figures, "unmet": answer.unmet, "left_out": left})
        )
        return
    if form == CalendarFormat.CSV:
        print_bytes(csv_bytes([_columns(answer)]))
    elif form == CalendarFormat.ICS:
        from groundlink.files.calendar import Entry, calendar_bytes

        entries = (
            Entry(
                s.id,
                from_unix(s.start_s),
                from_unix(s.end_s),
                names[s.norad_id],
                s.station,
                [f"Priority {s.priority:g}"],
            )
            for s in solution.slots
        )
        print_bytes(calendar_bytes(entries))
    else:
        rows = [
            [
                brief(from_unix(s.start_s)),
                duration_text(s.duration_s),
                f"{s.priority:g}",
                s.station,
                names[s.norad_id],
                ", ".join(solution.tasks_s.get(s.id, ())),
            ]
            for s in solution.slots
        ]
        print_table(
            [
                "Start (UTC)",
                "Length",
                "Priority",
                "Station",
                "Satellite",
                "Tasks" * bool(solution.tasks_s),
            ],
            rows,
            " rr",
        )
    counts = f"{len(solution.slots):,} booked, {len(answer.reasons):,} left out"
    note(f"{counts}. Value {solution.value:,.0f}, at most {solution.gap:.2%} under the best.")
