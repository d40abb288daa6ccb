"""From contacts and orders to checked bookings. It touches no clock, store or bus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from contact_scheduler.bands import common_link, unknown_bands
from contact_scheduler.candidates import Candidates
from contact_scheduler.checker import violations
from contact_scheduler.continuing import Continuations
from contact_scheduler.problem import Problem, Slot, Solution
from contact_scheduler.reasons import left_out, unmet
from contact_scheduler.solver import solve
from contact_scheduler.trimming import add_trimmed
from groundlink.config.schema import SchedulingConfig
from groundlink.messages import Booking, Contacts
from groundlink.orders import Closure, Task
from groundlink.station import Station


@dataclass(frozen=True)
class Situation:
    contacts: Sequence[Contacts]
    stations: Mapping[str, Station]
    settings: SchedulingConfig
    window_s: tuple[float, float]
    # Beyond those of the settings.
    closures: Sequence[Closure] = ()
    tasks: Sequence[Task] = ()
    # Why a contact id, or a whole station, may not be booked.
    barred: Mapping[str, str] = field(default_factory=dict)
    pinned: Sequence[str] = ()
    fixed: Sequence[Booking] = ()
    held: frozenset[str] = frozenset()
    tasks_had: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # Stations that are stopped, switched off or broken for now.
    out_of_service: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Result:
    solution: Solution
    # The fixed ones too, in order of start.
    bookings: list[Booking]
    # By station, then by contact id.
    left_out: dict[str, dict[str, str]]
    unmet: list[str]


class RejectedPlan(Exception):
    """The checker found a fault in the solver's work."""


def check(problem: Problem, solution: Solution) -> None:
    if faults := violations(problem, solution):
        raise RejectedPlan(faults[0])


def plan(situation: Situation, time_limit_s: float) -> Result:
    settings, stations = situation.settings, situation.stations
    tasks = [*settings.tasks, *situation.tasks]
    rests = Continuations(situation.contacts, situation.fixed, stations, settings.setup_s)
    barred = dict(situation.barred) | rests.inherited(situation.barred)
    pinned = [rests.id_for(contact_id) for contact_id in situation.pinned]
    known = Candidates(
        rests.contacts,
        stations,
        tasks,
        barred,
        pinned,
        situation.window_s[0],
        situation.out_of_service,
    )
    kept = {booking.id for booking in situation.fixed}
    problem = Problem(
        slots=[slot for slot in known.slots if slot.id not in kept],
        stations=stations,
        setup_s=settings.setup_s,
        goals={state.satellite.norad_id: state.satellite.goal for state in situation.contacts},
        fixed=[_as_slot(booking) for booking in situation.fixed],
        pinned=pinned,
        held=situation.held,
        closures=[*settings.closures, *situation.closures],
        tasks=tasks,
        tasks_had=situation.tasks_had,
    )
    solution = solve(problem, time_limit_s)
    if settings.trim_to_s:
        add_trimmed(problem, solution, settings.trim_to_s, known.cut)
    check(problem, solution)
    bookings = [known.booking(slot, solution.tasks_s.get(slot.id, {})) for slot in solution.slots]
    satellites = {state.satellite.norad_id: state.satellite for state in situation.contacts}
    for booking in situation.fixed:
        # Its times stay, but it is flown on the newest elements and frequencies.
        satellite, news = satellites.get(booking.norad_id), dict[str, object]()
        contact, _, transponder = known.contacts.get(booking.id, (None, None, None))
        if satellite and contact:
            news = {"elements": satellite.elements_at(contact.tca), "transponder": transponder}
            if booking.aos:
                news |= {"aos": contact.aos, "los": contact.los}
        elif satellite and booking.end.timestamp() > situation.window_s[0]:
            wanted = [task.direction for task in tasks if task.norad_id == booking.norad_id]
            transponder, _ = common_link(satellite, stations[booking.station], wanted)
            elements = satellite.elements_at(booking.start + (booking.end - booking.start) / 2)
            news = {"elements": elements, "transponder": transponder}
        bookings.append(booking.model_copy(update=news))
    bookings = rests.joined(bookings, problem.closures)
    reasons = {name: why for name, why in known.excluded.items() if name not in kept} | left_out(
        problem, solution
    )
    by_station: dict[str, dict[str, str]] = {name: {} for name in stations}
    for name in sorted(reasons):
        by_station[known.contacts[name][0].station][rests.contact_id(name)] = reasons[name]
    wrongs = [
        f"station {name} has a band {band!r} that is not known"
        for name, one in stations.items()
        for band in unknown_bands(one)
    ]
    wrongs += [
        f"a closure names {one.station}, which is no station"
        for one in problem.closures
        if one.station not in stations
    ]
    known_tasks = {task.id for task in tasks} | set(situation.tasks_had)
    wrongs += [
        f"task {task.id} comes after {name}, which is no task"
        for task in settings.tasks
        for name in task.after
        if name not in known_tasks
    ]
    names = {number: satellite.elements.name for number, satellite in satellites.items()}
    wrongs += unmet(problem, solution, reasons, situation.window_s, names)
    return Result(
        solution, sorted(bookings, key=lambda one: (one.start, one.id)), by_station, wrongs
    )


def _as_slot(booking: Booking) -> Slot:
    times_s = booking.start.timestamp(), booking.end.timestamp()
    angles_deg = (booking.start_azimuth_deg, 0.0), (booking.end_azimuth_deg, 0.0)
    return Slot(
        booking.id, booking.norad_id, booking.station, *times_s, 0.0, booking.priority, *angles_deg
    )
