"""Carries out an operator's commands to follow a satellite, or to drop it."""

from groundlink.config.schema import SatelliteConfig
from groundlink.elements.selecting import identity, number_in
from groundlink.errors import InputError, quoted, suggest
from groundlink.messages import Follow
from groundlink.model import built
from tle_updater.updater import Updater
from tle_updater.wishes import asked_by_number


def follow(updater: Updater, command: Follow) -> tuple[int, str]:
    """Returns the satellite's number, and what was done. Raises InputError."""
    word, catalog = command.satellite.strip(), updater.catalog
    number = number_in(word) or int(identity(updater.known(), word))
    choice, was_followed = catalog.choices.get(number), bool(updater.followed([number]))
    is_brought = choice is not None and (choice.supply != "removed" or was_followed)
    if not is_brought and not asked_by_number(updater.config):
        remedy = "Send its elements, or add a CelesTrak or Space-Track feed."
        cause = "no configured feed holds" if choice else "no feed has brought"
        raise InputError(f"{cause} {updater.label(number)}", remedy=remedy)
    fields = updater.entry(number).model_dump()
    fields |= command.model_dump(
        include={"priority", "transponders", "transponder"}, exclude_none=True
    )
    if command.strategy:
        fields["goal"]["strategy"] = command.strategy
    if command.transponder is not None:
        catalog.transponders.forget_chosen(number)
    updater.wish(built(SatelliteConfig, **fields), is_sought=not is_brought)
    if not catalog.current([number]):
        return (
            number,
            f"Passes of {updater.label(number)} will be booked once a feed has brought "
            "elements that can be used.",
        )
    (satellite,) = updater.satellites([number])
    if command.transponder and not satellite.find_transponder(command.transponder):
        names = [one.name for one in satellite.transponders]
        cause = f"{satellite.elements.label} has no transponder {quoted(command.transponder)}"
        raise InputError(cause, remedy=suggest(command.transponder, names) if names else "")
    tuned = satellite.transponder if command.transponder else None
    return number, (
        f"{satellite.elements.label} ({number}) is {'' if was_followed else 'now '}followed, "
        f"with priority {satellite.priority:g} and the strategy {satellite.goal.strategy}."
        + (
            f" Its chosen transponder is {quoted(tuned.name or command.transponder)}."
            if tuned
            else ""
        )
    )


def unfollow(updater: Updater, norad_id: int) -> str:
    if norad_id not in updater.listed and not updater.followed([norad_id]):
        raise InputError(f"satellite {norad_id} is not followed")
    label = updater.label(norad_id)
    updater.wish(updater.entry(norad_id), is_followed=False)
    name = "" if label == f"satellite {norad_id}" else f" It is {label}."
    return f"Satellite {norad_id} is no longer followed.{name}"
