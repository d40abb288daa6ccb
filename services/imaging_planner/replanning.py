"""Carries running programmes over into the next plan, leaving the near future alone."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import shapely

from groundlink.errors import InputError
from groundlink.imaging import Image, Link, Operation, Target, TargetStatus
from groundlink.messages import Alarm, ImagingPlan, ImagingProgramme
from groundlink.radar.orbit import Orbit
from groundlink.radar.swaths import check_look
from groundlink.times import brief, from_unix
from imaging_planner.flight import Flight, link, new_flight, pass_windows
from imaging_planner.geometry.frames import Frames
from imaging_planner.planning import Programme, plan
from imaging_planner.posing import energy_of
from imaging_planner.situation import Outcome, Radar, Situation

# The battery is followed from this far back, as nothing reports its charge.
_HISTORY_S = 86_400.0
# A booking that new elements move by less than this still serves the downlinks promised in it.
_DRIFT_S = 5.0
# For checking and publishing, after the solver's time is up.
_SPARE_S = 10.0
# All outlines together, so that the plan fits in one message.
_MOST_OUTLINE_BYTES = 1_000_000


def replan(situation: Situation) -> Outcome:
    """A satellite that cannot be planned keeps its last programme, and holds up no other."""
    flights, alarms, kept = list[Flight](), list[Alarm](), list[Image]()
    names = {radar.norad_id: _named(radar) for radar in situation.radars}
    for radar in situation.radars:
        try:
            flight, dropped = _flight(situation, radar)
        except InputError as error:
            alarms.append(
                _alarm(
                    radar.norad_id,
                    "unplanned",
                    f"{names[radar.norad_id]} cannot be planned: {error}",
                )
            )
            kept += radar.last.images if radar.last else ()
            continue
        flights.append(flight)
        kept += flight.firm
        if situation.targets and not flight.windows:
            text = f"{names[radar.norad_id]} has no booking in which its images can go down."
            alarms.append(
                Alarm(key=f"imaging/{radar.norad_id}/unbooked", text=text, norad_id=radar.norad_id)
            )
        if dropped:
            alarms.append(
                _alarm(
                    radar.norad_id,
                    "dropped",
                    f"Do not fly {'; '.join(dropped[:20])} with {names[radar.norad_id]}.",
                )
            )
    promised = {one.take.key for one in kept if one.take and not _is_sent(one, situation.now_s)}
    frames = Frames(
        situation.targets, min(one.spacecraft.radar.frame_side_km for one in situation.radars)
    )
    result = plan(
        flights,
        frames,
        situation.settings.time_limit_s,
        delivered=situation.delivered,
        promised=promised,
    )
    lasts = {radar.norad_id: radar.last for radar in situation.radars}
    for one in result.programmes:
        if faults := [
            fault.text for fault in one.findings.faults if fault.time_s > one.flight.open_from_s
        ]:
            alarms.append(
                _alarm(
                    one.flight.norad_id,
                    "power",
                    f"{names[one.flight.norad_id]}: with no further imaging, {faults[0]}.",
                )
            )
    figures = {name: round(getattr(result, name), 6) for name in ("value", "bound", "gap")}
    return Outcome(
        [_message(one, lasts[one.flight.norad_id]) for one in result.programmes],
        ImagingPlan(**figures, targets=_outlined(result.targets, situation.targets)),
        alarms,
    )


def _outlined(
    statuses: Sequence[TargetStatus], targets: Sequence[Target]
) -> tuple[TargetStatus, ...]:
    outlines, size = {}, 0
    for target in (one for one in targets if one.area_wkt):
        area = shapely.from_wkt(target.area_wkt)
        text = shapely.to_wkt(area.simplify(area.length / 400), rounding_precision=3)
        if size + len(text) <= _MOST_OUTLINE_BYTES:
            outlines[target.id], size = text, size + len(text)
    return tuple(
        one.model_copy(update={"outline_wkt": outlines.get(one.id, "")}) for one in statuses
    )


def _named(radar: Radar) -> str:
    name = radar.elements.name if radar.elements else ""
    return f"{name} ({radar.norad_id})" if name else f"Satellite {radar.norad_id}"


def _alarm(norad_id: int, kind: str, text: str) -> Alarm:
    return Alarm(key=f"imaging/{norad_id}/{kind}", text=text, severity="error", norad_id=norad_id)


def _is_sent(image: Image, time_s: float) -> bool:
    return bool(image.downlink and image.downlink.end_s <= time_s)


def _flight(situation: Situation, radar: Radar) -> tuple[Flight, list[str]]:
    if not radar.elements:
        raise InputError(
            "no elements have come for it",
            remedy="List it under [[satellites]], with a feed that has it.",
        )
    settings, now_s, last = situation.settings, situation.now_s, radar.last
    open_from_s = round(now_s + settings.firm_s + settings.time_limit_s + _SPARE_S, 3)
    orbit = Orbit(
        radar.elements, now_s - _HISTORY_S, max(now_s + settings.horizon_h * 3600, open_from_s + 1)
    )
    check_look(orbit, radar.spacecraft.radar.look_angle_deg[1])
    flight = new_flight(
        orbit,
        radar.spacecraft,
        _booked_windows(orbit, radar),
        situation.periods,
        situation.operations,
    )
    flight, dropped = replace(flight, open_from_s=open_from_s), list[str]()
    if last:
        firm, dropped = _firm(flight, last.images, now_s)
        standing = [one.take for one in last.images if one.take and one.take.start_s >= open_from_s]
        given_up = _given_up(flight, last)
        operations = [
            one.model_copy(update={"cancellable": False}) if one.start_s < now_s else one
            for one in flight.operations
            if one not in given_up
        ]
        flight = replace(flight, firm=firm, standing=standing, operations=operations)
    # It raises if the battery cannot last.
    energy_of(flight)
    return flight, dropped


def _given_up(flight: Flight, last: ImagingProgramme | None) -> list[Operation]:
    """Operations whose cancellation is firm."""
    return (
        [one for one in last.cancelled if flight.orbit.start_s < one.start_s < flight.open_from_s]
        if last
        else []
    )


def _booked_windows(orbit: Orbit, radar: Radar) -> list[Link]:
    """The part of each of the satellite's bookings in which it is high enough."""
    bookings = [b for one in radar.schedules for b in one.bookings if b.norad_id == radar.norad_id]
    booked_at = {booking.station for booking in bookings}
    stations = [one.station for one in radar.schedules if one.key in booked_at]
    spans = (
        (
            one.station,
            max(one.start_s, booking.start.timestamp()),
            min(one.end_s, booking.end.timestamp()),
        )
        for one in pass_windows(orbit, radar.spacecraft, stations)
        for booking in bookings
        if booking.station == one.station
    )
    return [link(*span) for span in spans if span[2] - span[1] >= 0.002]


def _firm(flight: Flight, images: Sequence[Image], now_s: float) -> tuple[list[Image], list[str]]:
    """What stays of the last programme; and, in words, the takes of the near future that cannot."""
    # For each cell, when its image has been sent.
    free_from_s, firm, dropped = dict[int, float](), [], []
    for image in images:
        take, downlink = image.take, image.downlink
        if _is_sent(image, flight.orbit.start_s) or (take and take.start_s >= flight.open_from_s):
            continue
        if downlink and downlink.start_s > now_s and not _stays(flight, downlink):
            image = image.model_copy(update={"downlink": None})
        if take and take.start_s > now_s:
            cells = (image.cell, *range(1, flight.spacecraft.memory.cells + 1))
            cell = next((one for one in cells if free_from_s.get(one, 0) <= take.start_s), 0)
            kinds = [
                one.kind for one in flight.periods if one.start < take.end and take.start < one.end
            ]
            if kinds or not cell:
                cause = f"falls in {kinds[0]}" if kinds else "has no cell, as a downlink was lost"
                dropped.append(f"the take of {take.target} at {brief(take.start)}, which {cause}")
                continue
            image = image.model_copy(update={"cell": cell})
        free_from_s[image.cell] = image.downlink.end_s if image.downlink else inf
        firm.append(image)
    return firm, dropped


def _stays(flight: Flight, downlink: Link) -> bool:
    own = (one for one in flight.windows if one.station == downlink.station)
    return downlink.start_s < flight.open_from_s and any(
        one.start_s - _DRIFT_S <= downlink.start_s and downlink.end_s <= one.end_s + _DRIFT_S
        for one in own
    )


def _message(programme: Programme, last: ImagingProgramme | None) -> ImagingProgramme:
    flight, power = programme.flight, programme.findings.power
    return ImagingProgramme(
        norad_id=flight.norad_id,
        name=flight.orbit.elements.label,
        cells=flight.spacecraft.memory.cells,
        firm_until=from_unix(flight.open_from_s),
        images=tuple(programme.images),
        orbits=tuple(power.orbits),
        cancelled=(*_given_up(flight, last), *power.cancelled),
        look_angle_deg=flight.spacecraft.radar.look_angle_deg,
        sides=flight.spacecraft.radar.sides,
    )
