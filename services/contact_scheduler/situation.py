"""Works out, from the records, what a new plan must keep and what it may change."""

import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from contact_scheduler.continuing import overlaps
from contact_scheduler.planning import Situation
from contact_scheduler.records import Record, Records
from groundlink.config.schema import SchedulingConfig
from groundlink.messages import Booking, Contacts
from groundlink.station import Station

# A booking earns loyalty only after the services have had time to start, in whatever order.
SETTLED_AFTER_S = 60.0


def task_progress(records: Iterable[Record]) -> dict[str, tuple[float, float]]:
    """The seconds that each task has had from these bookings, and when the last of them ended."""
    had: dict[str, tuple[float, float]] = {}
    for record in records:
        for name, seconds in record.booking.tasks_s.items():
            total_s, end_s = had.get(name, (0.0, 0.0))
            # The margin covers the rounding of each share to a millisecond.
            had[name] = (
                total_s + (seconds + 1e-3) * record.share,
                max(end_s, record.booking.end.timestamp()),
            )
    return had


def situation_now(
    records: Records,
    contacts: Sequence[Contacts],
    stations: Mapping[str, Station],
    silent: Collection[str],
    settings: SchedulingConfig,
    now: datetime,
    out_of_service: Collection[str] = (),
    is_informed: bool = True,
    withdrawn_satellites: Collection[int] = (),
    awaited_satellites: Collection[int] = (),
) -> Situation:
    """Gather what a plan is made from.

    A satellite without contacts may only not have been heard of yet: any until `is_informed`, and
    after that the awaited ones.
    """
    # For a moment an identified satellite is published under both its numbers.
    heirs = {old: one.satellite.norad_id for one in contacts for old in one.satellite.formerly}
    contacts = [state for state in contacts if state.satellite.norad_id not in heirs]
    if heirs:
        tasks = tuple(
            one.model_copy(update={"norad_id": heirs.get(one.norad_id, one.norad_id)})
            for one in settings.tasks
        )
        settings = settings.model_copy(update={"tasks": tasks})
    now_s, followed = now.timestamp(), {state.satellite.norad_id: state for state in contacts}
    forbidden = set(records.marked(False, now_s))
    # A closure that is over must not shut out the rest of a long pass.
    closures = [c for c in records.closures() if c.station in stations and c.end > now]
    configured = tuple(closure for closure in settings.closures if closure.end > now)
    settings = settings.model_copy(update={"closures": configured})
    working = stations.keys() - {*silent, *out_of_service}
    # Past bookings count towards their day or interval, and keep out the tails that lost to them.
    periods_h = (state.satellite.goal.interval_h or 0 for state in contacts)
    known = records.bookings(now_s - 3600 * max(26, *periods_h, 0))

    def is_still_wanted(booking: Booking) -> bool:
        state = followed.get(booking.norad_id)
        if state is None:
            is_unheard = not is_informed or booking.norad_id in awaited_satellites
            return is_unheard and booking.norad_id not in {*withdrawn_satellites, *heirs}
        seen_from = {c.station for c in state.contacts if overlaps(c, booking)}
        if booking.station in out_of_service and seen_from & working:
            return False
        # New elements, or a new site, can take the whole pass away.
        is_gone = state.covers(booking.station, max(booking.start, now))
        is_gone &= booking.station not in seen_from
        return bool(state.satellite.priority) and not (is_informed and is_gone)

    def stays(record: Record) -> bool:
        booking = record.booking
        if booking.end <= now:
            return record.outcome not in ("missed", "cancelled")
        is_closed = booking.station in stations and any(
            closure.shuts(stations[booking.station])
            and closure.start < booking.end
            and closure.end > booking.start
            for closure in (*closures, *configured)
        )
        is_barred = (
            is_closed
            or booking.contact_id in forbidden
            or booking.station in silent
            or bool(record.outcome)
        )
        return record.is_firm(now) and not is_barred and is_still_wanted(booking)

    staying = [record for record in known if stays(record)]
    settled_s = time.time() - SETTLED_AFTER_S
    return Situation(
        contacts=contacts,
        stations=stations,
        settings=settings,
        window_s=(now_s, now_s + settings.horizon_h * 3600),
        closures=closures,
        tasks=[task for task in records.tasks() if task.norad_id in followed],
        barred=dict.fromkeys(forbidden, "cancelled by an operator")
        | dict.fromkeys(silent, "the station is silent"),
        pinned=records.marked(True, now_s),
        fixed=[record.booking for record in staying if record.booking.station in stations],
        held=frozenset(
            one.booking.id for one in known if one.booked_wall_s <= settled_s and not one.outcome
        ),
        tasks_had=task_progress(staying),
        out_of_service=frozenset(out_of_service),
    )
