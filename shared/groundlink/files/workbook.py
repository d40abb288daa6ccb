"""Reads the cells of an xlsx workbook as text."""

import warnings
from collections.abc import Iterator
from datetime import datetime
from io import BytesIO

from groundlink.files.source import MAX_FILE_BYTES, Source

MAX_ROWS = 1_048_576
_MAX_COLUMNS = 256


def is_workbook(source: Source) -> bool:
    return source.data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in source.data


def sheets(source: Source) -> Iterator[list[tuple[int, list[str]]]]:
    """Each visible sheet's numbered rows. A formula gives the value that was saved with it."""
    # Both are slow to import, and most runs read no workbook.
    import zipfile

    import openpyxl

    try:
        with zipfile.ZipFile(BytesIO(source.data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_FILE_BYTES // 1_000_000} MB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(BytesIO(source.data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            # Some programs write a wrong extent, which would hide rows.
            sheet.reset_dimensions()
            rows = zip(range(1, MAX_ROWS + 1), sheet.iter_rows(values_only=True), strict=False)
            yield [(at, [_text(cell) for cell in row[:_MAX_COLUMNS]]) for at, row in rows if row]
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        cause = f"cannot be read as a workbook: {error}"
        raise source.error(cause, remedy="Save it again, or as CSV.") from None


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat()
    return "" if cell is None else str(cell)
