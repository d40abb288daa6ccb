"""Turns the shared options into what they name."""

from collections.abc import Iterable, Sequence

from groundlink.cli.output import warn
from groundlink.elements import ElementSet, read_elements
from groundlink.elements.alpha5 import decode_catalog_field
from groundlink.errors import InputError, quoted, suggest

_MOST_WARNINGS = 200


def warn_all(problems: Sequence[object]) -> None:
    for problem in problems[:_MOST_WARNINGS]:
        warn(problem)
    if len(problems) > _MOST_WARNINGS:
        warn(f"and {len(problems) - _MOST_WARNINGS} more like these")


def load_elements(path: str, encoding: str | None = None) -> list[ElementSet]:
    found = read_elements(path, encoding)
    warn_all(found.problems)
    return found.sets


def select(sets: Sequence[ElementSet], wanted: Iterable[str] | None) -> list[ElementSet]:
    """Every set of each satellite that is named; all of them if none is."""
    if not wanted:
        return list(sets)
    chosen = {_identity(sets, word.strip()) for word in wanted}
    return [elements for elements in sets if (elements.norad_id or elements.name) in chosen]


def _identity(sets: Sequence[ElementSet], word: str) -> int | str:
    try:
        number = int(word) if word.isdecimal() else decode_catalog_field(word)
    except ValueError:
        number = None
    folded = word.casefold()
    # By number, then by whole name, then by a name's own part: ISS or ZARYA for "ISS (ZARYA)".
    for matches in (
        (one for one in sets if one.norad_id == number),
        (one for one in sets if folded in (one.name.casefold(), one.object_id.casefold())),
        (one for one in sets if folded in _parts(one.name)),
        (one for one in sets if number is None and folded in one.name.casefold()),
    ):
        found = {one.norad_id or one.name: one for one in matches} if word else {}
        if len(found) == 1:
            return next(iter(found))
        if found:
            some = ", ".join(f"{one.name} ({one.norad_id})" for one in list(found.values())[:5])
            cause = f"{quoted(word)} fits {len(found)} satellites, such as {some}"
            raise InputError(cause, source="--satellite", remedy="Give its number.")
    remedy = suggest(word, (one.label for one in sets)) if number is None else "Check the number."
    raise InputError(
        f"the elements have no satellite {quoted(word)}", source="--satellite", remedy=remedy
    )


def _parts(name: str) -> list[str]:
    return [part.strip(" )") for part in name.casefold().split("(")]
