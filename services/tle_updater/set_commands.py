"""Carries out an operator's commands to add and withdraw element sets."""

from collections.abc import Sequence
from datetime import datetime

from groundlink.elements import ElementSet
from groundlink.elements.selecting import identity, number_in
from groundlink.errors import InputError
from groundlink.messages import AddElements, WithdrawElements
from groundlink.times import brief, from_unix
from tle_updater.choice import FURTHEST_EPOCH_DAYS
from tle_updater.element_store import is_same_set
from tle_updater.updater import Updater

_MOST_NOTES = 3


def why_not_in_use(updater: Updater, elements: ElementSet) -> str:
    """Return why a stored set is not the one in use, or nothing if it is."""
    catalog, number = updater.catalog, elements.norad_id
    sets = catalog.sets(number)
    if sets and is_same_set(elements, sets[0]):
        return ""
    if any(is_same_set(elements, later) for later in sets[1:]):
        return "it comes into use at its epoch"
    if any(is_same_set(elements, other) for _, other in catalog.stored.withdrawn(number)):
        return "it has been withdrawn"
    if elements.epoch.timestamp() > catalog.furthest_epoch_s():
        return f"its epoch is over {FURTHEST_EPOCH_DAYS} days ahead of the clock"
    rival = next((other for other in sets if other.epoch >= elements.epoch), None)
    if rival:
        return f"there is a set that is as new or newer, of {brief(rival.epoch)} UTC"
    return "no file or feed holds it any more"


def add(updater: Updater, command: AddElements) -> str:
    """Store the sets, and say which are not in use. Raises InputError."""
    changed = updater.add(command.sets, command.follow)
    notes = [
        f"The set of {updater.label(elements.norad_id)} of {brief(elements.epoch)} UTC is stored "
        f"but not in use: {reason}."
        for elements in command.sets
        if (reason := why_not_in_use(updater, elements))
    ]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"Other sets that are not in use: {len(notes) - _MOST_NOTES}."]
    return " ".join([*notes, f"Satellites with newer elements: {len(changed)}."])


def withdraw(updater: Updater, command: WithdrawElements) -> tuple[int, str]:
    """Withdraw a set or undo that, and return the satellite and the reply. Raises InputError."""
    catalog, word = updater.catalog, command.satellite.strip()
    number = number_in(word) or int(identity(updater.known(), word))
    if number not in catalog.choices:
        raise InputError(f"there are no elements for satellite {number}")
    catalog.choose_again([number])
    label = updater.label(number)
    if command.undo:
        sets = [elements for _, elements in reversed(catalog.stored.withdrawn(number))]
    else:
        sets = catalog.sets(number)
        if command.epoch:
            others = (row for row in catalog.stored.of(number) if not row.is_withdrawn)
            sets += map(catalog.stored.elements, others)
    kind = "withdrawn set" if command.undo else "set to withdraw" if command.epoch else "set in use"
    chosen = _chosen(sets, command.epoch, f"{label} has no {kind}")
    catalog.stored.set_withdrawn(chosen, not command.undo)
    catalog.choose_again([number])
    done = f"The set of {label} of {brief(chosen.epoch)} UTC is "
    done += "no longer withdrawn." if command.undo else "withdrawn."
    if in_use := catalog.choices[number].sets:
        epoch = from_unix(in_use[0].epoch_s)
        return number, f"{done} The set in use is that of {brief(epoch)} UTC."
    return number, f"{done} It has no set to use, so its passes are not booked until one comes."


def _chosen(sets: Sequence[ElementSet], epoch: datetime | None, lack: str) -> ElementSet:
    if not sets:
        raise InputError(lack)
    if epoch is None:
        return sets[0]
    nearest = min(sets, key=lambda elements: abs(elements.epoch - epoch))
    if abs((nearest.epoch - epoch).total_seconds()) >= 1:
        remedy = f"The nearest is of {brief(nearest.epoch)} UTC."
        raise InputError(f"{lack} with the epoch {brief(epoch)} UTC", remedy=remedy)
    return nearest
