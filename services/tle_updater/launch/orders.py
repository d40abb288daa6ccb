"""Carries out the commands of launch week. Each raises InputError to refuse."""

from groundlink.config.schema import SatelliteConfig
from groundlink.elements import ElementSet
from groundlink.elements.selecting import identity
from groundlink.errors import InputError
from groundlink.messages.commands import Adopt, PublishElements, SlipLaunch
from groundlink.times import brief, duration_text
from tle_updater.element_store import is_same_set
from tle_updater.launch.model import slipped
from tle_updater.set_commands import why_not_in_use
from tle_updater.updater import Updater


def publish(updater: Updater, command: PublishElements) -> str:
    elements, number = command.elements, command.elements.norad_id
    for held in updater.catalog.current([number]) if elements.launch else ():
        if updater.follows(number) and held.name != elements.name:
            remedy = "Give another --norad-id, or unfollow that satellite first."
            raise InputError(f"number {number} belongs to {held.label}", remedy=remedy)
    updater.add([elements], follow=True)
    reason = why_not_in_use(updater, elements)
    if reason and not any(is_same_set(elements, later) for later in updater.catalog.sets(number)):
        raise InputError(f"the set of {updater.label(number)} would not be used: {reason}")
    wishes = {"priority": command.priority, "transponders": command.transponders}
    if given := {name: value for name, value in wishes.items() if value is not None}:
        updater.wish(updater.entry(number).model_copy(update=given))
    (current,) = updater.catalog.current([number])
    done = f"{current.label} ({number}) is followed on the set of {brief(current.epoch)} UTC."
    return f"{done} The new set is stored, and {reason}." if reason else done


def slip(updater: Updater, command: SlipLaunch) -> tuple[set[int], str]:
    """Returns the satellites that have moved, and what was done."""
    waiting = [one for one in _followed(updater) if one.launch]
    if not waiting:
        remedy = "Send one with `groundlink prelaunch --publish`."
        raise InputError("no satellite is followed on a pre-launch set", remedy=remedy)
    named = identity(waiting, command.satellite.strip()) if command.satellite else None
    launches = {one.launch for one in waiting if one.launch and named in (None, one.norad_id)}
    if len(launches) > 1:
        remedy = "Name a satellite on it with --satellite."
        raise InputError(f"{len(launches)} launches are followed", remedy=remedy)
    before = launches.pop()
    numbers = [one.norad_id for one in waiting if one.launch == before]
    sets = [slipped(elements, command.launch) for elements in updater.catalog.current(numbers)]
    moved = updater.add(sets)
    for elements in sets:
        if reason := why_not_in_use(updater, elements):
            raise InputError(f"the moved set of {elements.label} would not be used: {reason}")
    names = ", ".join(one.label for one in waiting if one.launch == before)
    shift_s = (command.launch - before).total_seconds()
    return moved, (
        f"The launch of {names} is now at {brief(command.launch)} UTC, "
        f"{duration_text(shift_s)} {'earlier' if shift_s < 0 else 'later'}."
    )


def adopt(updater: Updater, command: Adopt) -> tuple[int, str]:
    """Returns the number that is given up, and what was done."""
    former, number = int(identity(_followed(updater), command.satellite.strip())), command.norad_id
    if former == number:
        raise InputError(f"it is followed as {number} already")
    is_fed = updater.catalog.is_fed(number)
    if command.elements:
        if command.elements.norad_id != number:
            raise InputError(f"the elements are those of {command.elements.norad_id}, not {number}")
        updater.add([command.elements], follow=True)
    if not updater.catalog.current([number]):
        # Without elements the passes would stop until a feed brought some.
        remedy = "Follow that number first, or use `groundlink identify --adopt`."
        raise InputError(f"no feed has brought satellite {number}", remedy=remedy)
    (old,), entry = updater.satellites([former]), updater.entry(former)
    # Those from feeds are listed under the old number, so they become its own.
    transponders = dict.fromkeys((*old.transponders, *updater.entry(number).transponders))
    news = {"norad_id": number, "name": old.elements.name, "transponders": tuple(transponders)}
    # Its settings go with it, or the next launch under that number would get them.
    updater.wish(SatelliteConfig(norad_id=former), is_followed=False)
    updater.wish(entry.model_copy(update=news), is_sought=not is_fed)
    updater.catalog.succeed(former, number)
    reason = why_not_in_use(updater, command.elements) if command.elements else ""
    unused = f" The set that was sent is stored but not in use: {reason}." if reason else ""
    return former, (
        f"{old.elements.label} is now followed as {number} instead of {former}, "
        f"with its priority, transponders and bookings.{unused}"
    )


def _followed(updater: Updater) -> list[ElementSet]:
    return [one.elements for one in updater.satellites(updater.followed_epochs_s())]
