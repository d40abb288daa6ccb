"""Keeps the stops and closures that a station's new name would otherwise lose."""

from collections.abc import Collection, Mapping

from antenna_controller.desk import stored_overrides
from antenna_controller.duty import Duty
from antenna_controller.held_schedule import stored_closures
from antenna_controller.interlock_file import Holds
from groundlink.messages import Schedule
from groundlink.runtime import Runtime


def inherit_holds(
    runtime: Runtime,
    duties: Mapping[str, Duty],
    earlier_names: Collection[str],
    copies: Mapping[str, Holds],
    schedules: Mapping[str, Schedule],
) -> None:
    """Give each station the holds of every station that it may have been at the last start."""
    gone, store = sorted(set(earlier_names) - set(duties)), runtime.store
    # All are read before any is changed, since two stations may have exchanged their names.
    earlier = {}
    for name in earlier_names:
        copy = copies.get(name, Holds())
        closures = [*stored_closures(store, name), *copy.sent_closures]
        if name not in copies and name in schedules:
            # Version 0.1.0 knew its closures only from the schedule.
            closures += schedules[name].closures
        if name in gone:
            closures += [c for c in runtime.config.scheduling.closures if c.station == name]
        earlier[name] = stored_overrides(store, name).interlock.merged(copy.interlock), closures
    for name, duty in duties.items():
        formers = _exchanged_with(name, duty.holds(), copies) if name in earlier_names else gone
        for former in formers:
            interlock, closures = earlier[former]
            duty.schedule.inherit_closures(closures)
            duty.follow_schedule()
            if interlock.stopped or interlock.is_disengaged:
                state = "stopped" if interlock.stopped else "disengaged"
                duty.desk.latch(f"it may be {former} under a new name, and that was {state}")


def _exchanged_with(name: str, now: Holds, copies: Mapping[str, Holds]) -> list[str]:
    """The stations whose site or devices this one has taken over, in place of its own."""
    own = copies.get(name, now)
    return [
        other
        for other, then in sorted(copies.items())
        if now.site_deg == then.site_deg != own.site_deg
        or now.devices == then.devices != own.devices
    ]
