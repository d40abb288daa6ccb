"""Results go to standard output; progress and warnings to standard error."""

import sys
from collections.abc import Iterable, Sequence

from groundlink.files.csv_text import one_line


def note(text: str) -> None:
    print(one_line(text), file=sys.stderr)


def warn(text: object) -> None:
    note(f"Warning: {text}")


def table_lines(titles: Sequence[str], rows: Sequence[Sequence[str]], right: str = "") -> list[str]:
    """Plain columns. `right` has an `r` for each column that is aligned to the right."""
    cells = [titles, *([one_line(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [">" if side == "r" else "<" for side in right.ljust(len(titles))]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return [layout.format(*row).rstrip() for row in cells]


def print_table(titles: Sequence[str], rows: Sequence[Sequence[str]], right: str = "") -> None:
    print("\n".join(table_lines(titles, rows, right)))


def print_bytes(chunks: Iterable[bytes]) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(chunks)
    sys.stdout.buffer.flush()
