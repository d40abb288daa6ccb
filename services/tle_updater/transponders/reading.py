"""Reads transponders from SatNOGS DB, Gpredict's .trsp and SatPC32's Doppler.sqf."""

import re
from dataclasses import dataclass, replace

from pydantic import ValidationError

from groundlink.elements.record import RecordError
from groundlink.errors import InputError, quoted
from groundlink.files.source import Source
from groundlink.satellite import Transponder
from tle_updater.transponders.entries import Entry, InactiveEntryError, Listing, UnusedEntryError
from tle_updater.transponders.satnogs import satnogs_entries
from tle_updater.transponders.sqf import sqf_entries
from tle_updater.transponders.trsp import FREQUENCY_KEY, trsp_entries, trsp_number


@dataclass(frozen=True)
class TransponderFile:
    """What a file holds. Each of its entries is in one of the three lists."""

    listings: list[Listing]
    # The entries that are damaged.
    problems: list[InputError]
    # The entries that are sound but give no transponder, such as inactive ones.
    unused: list[RecordError]

    @property
    def transponders(self) -> list[tuple[str, Transponder]]:
        """Each transponder, after its subject."""
        return [(listing.subject, listing.transponder) for listing in self.listings]


class UnusableFileError(RecordError):
    """One satellite's file gives no transponder. `problems` has the reason for each entry."""

    def __init__(self, error: InputError, subject: str, problems: list[InputError]) -> None:
        super().__init__(error, subject)
        self.problems = problems or [self]


def parse_transponders(source: Source) -> TransponderFile:
    """Read a file of any of the three kinds. Raises InputError if nothing in it can be read."""
    text = source.text().strip()
    is_json = re.match(r'\[\s*[{\]]|\{\s*"|\[[^\]\n]*,\s*\{\s*"', text)
    is_trsp = not is_json and (
        FREQUENCY_KEY.search(text) or (trsp_number(source) and text[:1] in ("[", ""))
    )
    read = satnogs_entries if is_json else trsp_entries if is_trsp else sqf_entries
    found, has_inactive = TransponderFile([], [], []), False
    for entry in read(source):
        try:
            found.listings.append(_listing(source, entry))
        except InputError as error:
            problem = source.error(f"{quoted(entry.label)}: {error.cause}", entry.line)
            left_out = found.unused if isinstance(error, UnusedEntryError) else found.problems
            left_out.append(RecordError(problem, entry.subject))
            has_inactive |= isinstance(error, InactiveEntryError)
    if found.listings or has_inactive:
        return replace(found, problems=[*source.warnings, *found.problems])
    cause = f"holds no transponders; it begins {quoted(text)}" if text else "is empty"
    line = None
    if found.problems:
        cause, line = found.problems[0].cause, found.problems[0].line
    if others := len(found.problems[1:]):
        cause += f" (and {others} more, so that it gives no transponder)"
    refusal = source.error(cause, line, "Give SatNOGS DB's transmitters, a .trsp or a Doppler.sqf.")
    if is_trsp:
        raise UnusableFileError(refusal, trsp_number(source), found.problems)
    raise refusal


def _listing(source: Source, entry: Entry) -> Listing:
    try:
        listing = entry.build()
    except ValidationError as error:
        first = error.errors()[0]
        rule = first["msg"].removeprefix("Input ").removeprefix("Value error, ")
        raise InputError(" ".join([*map(str, first["loc"]), rule])) from None
    return replace(listing, place=str(source.error(quoted(entry.label), entry.line)))
