"""A record found in an element file, not yet read."""

from collections.abc import Callable
from typing import NamedTuple

from groundlink.elements.model import ElementSet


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
