"""What the readers of transponder files share: an entry, and the reading of its values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from groundlink.errors import InputError, quoted
from groundlink.files.numbers import parse_number
from groundlink.satellite import Transponder

FLAGS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


@dataclass(frozen=True)
class Listing:
    """A transponder as a file lists it, with what else the file says of it."""

    subject: str
    transponder: Transponder
    # The file's own word for the signal, such as LRPT, and SatNOGS's for the service.
    signal: str = ""
    service: str = ""
    is_unconfirmed: bool = False
    # SatNOGS lists it under a temporary number that follows this satellite.
    is_inherited: bool = False
    # The file, line and name, for a message.
    place: str = ""


class Entry(NamedTuple):
    """One entry of a file, which may be damaged."""

    line: int | None
    label: str
    # As far as it can be told, even if the entry is damaged.
    subject: str
    # Raises InputError if the entry is damaged.
    build: Callable[[], Listing]


class UnusedEntryError(InputError):
    """An entry gives no transponder although nothing is wrong with it, so it raises no alarm."""


class InactiveEntryError(UnusedEntryError):
    """An entry is for a transmitter that is not on the air."""


def rejected(line: int | None, label: str, subject: str, error: InputError) -> Entry:
    """Return an entry that is known to give no transponder."""

    def build() -> Listing:
        raise error

    return Entry(line, label, subject, build)


def text_field(fields: Mapping[str, object], key: str) -> str:
    return "" if fields.get(key) is None else str(fields[key]).strip()


def number_field(fields: Mapping[str, object], key: str, mark: str = ".") -> float:
    """Return a field's number, or 0 if it is absent."""
    text = text_field(fields, key)
    try:
        value = parse_number(text or "0", mark)
    except InputError as error:
        raise InputError(f"in {key}, {error.cause}") from None
    if abs(value) > 1e12:
        raise InputError(f"{key} is {quoted(text)}, which is too large")
    return value


def flag_field(fields: Mapping[str, object], key: str) -> bool:
    text = text_field(fields, key) or "false"
    if text.lower() not in FLAGS:
        raise InputError(f"{key} is {quoted(text)}, not true or false")
    return FLAGS[text.lower()]
