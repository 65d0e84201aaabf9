"""The sheets of an xlsx file as rows of text."""

import io
import re
import zipfile
from datetime import date, time, timedelta

from hemopool.errors import InputError, TooLargeError

_MOST_UNPACKED_BYTES = 250_000_000
_MOST_CELLS = 10_000_000
_CELL_NAME = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)""")


class NumberCell(str):
    """Was stored as a number, so its point is a decimal point."""


class DateCell(str):
    """Was stored as a date or a time, which is what Excel makes of some IDs."""


def sheets(content: bytes, name: str) -> dict[str, list[list[str]]]:
    from python_calamine import CalamineWorkbook

    try:
        _check_extent(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in book.sheet_names}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a damaged file can make the Rust reader panic, which is no Exception
        raise InputError("is not a readable xlsx workbook; save it again as xlsx or CSV", source=name) from None
    return {title: [[_text(cell) for cell in row] for row in grid] for title, grid in grids.items()}


def _check_extent(content: bytes, name: str) -> None:
    """The reader fills the whole rectangle up to the last cell, however few cells there are."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile
        too_large = sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES
        cells = 0
        for entry in [] if too_large else archive.namelist():
            rows, last = 0, b""
            for column, row in _CELL_NAME.findall(archive.read(entry)) if "worksheets/" in entry else []:
                rows = max(rows, int(row))
                last = column if (len(column), column) > (len(last), last) else last
            cells += rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
    if too_large or cells > _MOST_CELLS:
        message = f"spans more than the limit of {_MOST_CELLS:,} cells; copy the table alone to a new workbook"
        raise TooLargeError(message, source=name)


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, int | float):
        # Past 15 digits Excel has already rounded the number, and the exponent shows it.
        exact = abs(cell) < 1e15 and cell == int(cell)
        return NumberCell(int(cell) if exact else f"{cell:.15G}")
    if isinstance(cell, date | time | timedelta):
        return DateCell(cell)
    return str(cell)
