"""A record found in an element file, not yet read."""

from collections.abc import Callable
from typing import NamedTuple

from groundlink.elements.model import ElementSet
from groundlink.errors import InputError


class RecordError(InputError):
    """A record that was left out. `subject` is the satellite that it is about, if that is known."""

    def __init__(self, error: InputError, subject: str) -> None:
        super().__init__(error.cause, source=error.source, line=error.line, remedy=error.remedy)
        self.subject = subject


class Record(NamedTuple):
    """`read` raises ValueError for a damaged record, so that the records after it still load."""

    line: int
    label: str
    read: Callable[[], ElementSet]

    @classmethod
    def damaged(cls, line: int, label: str, cause: str) -> "Record":
        def refuse() -> ElementSet:
            raise ValueError(cause)

        return cls(line, label, refuse)
