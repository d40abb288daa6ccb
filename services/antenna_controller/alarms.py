"""What is wrong at a station now, for its operator and for the scheduler."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial

from antenna_controller.duty import Duty
from antenna_controller.equipment import Equipment
from antenna_controller.pointing.limits import longest_slew_time_s
from groundlink.errors import counted
from groundlink.messages import Alarm
from groundlink.times import brief

PREFIXES = ("stop/", "halt/", "off/", "link/", "radio/", "missed/", "reach/", "by-hand/")
_MISSED_SHOWN_FOR = timedelta(days=1)


def station_alarms(duty: Duty, now: datetime) -> Iterator[Alarm]:
    """Each key starts with one of `PREFIXES`."""
    equipment, name = duty.equipment, duty.equipment.config.name
    switches, error = equipment.switches, partial(Alarm, severity="error", station=name)
    if switches.stopped:
        text = f"The rotator at {name} is stopped, because {switches.stopped}."
        yield error(key=f"stop/{name}", text=text)
    for link in (link for link in equipment.links() if link.state == "failed"):
        text = f"The {link.device} at {name} does not work through {link.link}."
        yield error(key=f"link/{name}/{link.device}/{link.link}", text=text)
    for loop in equipment.loops:
        if problem := loop.thread_problem():
            text = f"The thread that drives the {loop.name} at {name} {problem}."
            yield error(key=f"link/{name}/{loop.name}", text=text)
    for radio in equipment.radios:
        for subject, problem in radio.problems.items():
            text = f"The {radio.name} at {name} {problem}."
            yield error(key=f"radio/{name}/{radio.name}/{subject}", text=text)
    if equipment.rotator and equipment.rotator.is_halt_unconfirmed:
        text = f"The halt has not reached the rotator at {name}. If it turns, switch off its power."
        yield error(key=f"halt/{name}", text=text)
    if equipment.rotator and equipment.rotator.shortfall:
        text = (
            f"The rotator at {name} has been halted, as {equipment.rotator.shortfall}. If that is "
            "its controller's dead band, set dead_band_deg. Otherwise look for an obstruction."
        )
        yield Alarm(key=f"halt/{name}/short", text=text, station=name)
    if (rotator := equipment.rotator) and rotator.is_dead_reckoned and rotator.config.readback:
        text = (
            f"The rotator at {name} cannot be read, so it is driven by dead reckoning and a stall "
            "would go unseen. Set readback = false to accept that."
        )
        yield Alarm(key=f"link/{name}/readback", text=text, station=name)
    if not switches.engaged:
        text = f"{name} is disengaged, and tracks no pass until `groundlink control engage`."
        yield Alarm(key=f"off/{name}", text=text, station=name)
    elif not switches.tracking:
        text = f"Tracking is off at {name}, until `groundlink control track on`."
        yield Alarm(key=f"off/{name}", text=text, station=name)
    if (
        (extra := duty.desk.requested)
        and (
            displaced := [
                b for b in duty.desk.scheduled if b.overlaps(extra) and now < min(b.end, extra.end)
            ]
        )
        and any(booking.norad_id != extra.norad_id for booking in displaced)
    ):
        text = (
            f"{name} follows {extra.name} by hand until {brief(extra.end)} UTC, in place of "
            f"{counted(len(displaced), 'booking')}. `groundlink control track off` ends that."
        )
        yield Alarm(key=f"by-hand/{name}", text=text, station=name)
    if (flight := equipment.flight) and flight.path and (rotator := equipment.rotator):
        path, config = flight.path, rotator.config
        has_time = path.time_s[-1] - path.time_s[0] > longest_slew_time_s(config)
        if has_time and (miss_deg := path.error_deg.min()) > config.beamwidth_deg / 2:
            text = (
                f"The rotator at {name} cannot come within {miss_deg:.0f}° of "
                f"{flight.booking.name} in this pass. Check its ranges, keep_out and beamwidth_deg."
            )
            yield Alarm(key=f"reach/{name}", text=text, station=name)
    if last := duty.last_reported:
        booking, log = last
        if log.missed_because and timedelta(seconds=-5) < now - booking.end < _MISSED_SHOWN_FOR:
            text = (
                f"The pass of {booking.name} at {name} from {brief(booking.start)} UTC was "
                f"missed: {log.missed_because}."
            )
            yield error(key=f"missed/{name}", text=text, norad_id=booking.norad_id)


def out_of_service(equipment: Equipment) -> str:
    """Why the station cannot track a pass now; empty if it can."""
    switches, rotator = equipment.switches, equipment.rotator
    if rotator and switches.stopped:
        return "its rotator is stopped"
    if not switches.engaged:
        return "it is disengaged"
    if not switches.tracking:
        return "its tracking is off"
    if rotator and rotator.has_failed:
        return "its rotator has failed"
    if equipment.radios and all(radio.has_failed for radio in equipment.radios):
        return "its radios have failed"
    return ""
