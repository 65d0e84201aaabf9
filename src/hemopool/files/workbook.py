"""The sheets of an xlsx file as rows of text: what a person sees there, with no digit rounded away."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date, time, timedelta
from typing import TYPE_CHECKING, NamedTuple

from hemopool.errors import InputError, TooLargeError

if TYPE_CHECKING:
    from hemopool.files.sheet_facts import SheetFacts

MOST_CELLS = 10_000_000
_MOST_UNPACKED_BYTES = 250_000_000
_DIMENSION = re.compile(rb"<(\w+:)?dimension\b[^>]*>(</(\w+:)?dimension>)?")


class NumberCell(str):
    """Was stored as a number, so its point is a decimal point."""


class DateCell(str):
    """Was stored as a date or a time, which is what Excel makes of some IDs."""


class Sheet(NamedTuple):
    rows: list[list[str]]
    hidden: bool
    hidden_rows: frozenset[int]  # these two count rows from 1
    notes: Mapping[int, Sequence[str]]
    merged: Sequence[tuple[tuple[int, int], tuple[int, int]]]

    def filled_down(self) -> list[list[str]]:
        """The rows, with a cell that is merged over several of them standing in each."""
        rows = [list(row) for row in self.rows] if self.merged else self.rows
        for (top, column), (bottom, _) in self.merged:
            if top < len(rows) and column < len(rows[top]):
                for row in rows[top + 1 : bottom + 1]:
                    if any(row):
                        row[column] = rows[top][column]
        return rows


def read_workbook(content: bytes, name: str) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook

    from hemopool.files.sheet_facts import sheet_facts

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES, name)
            facts = sheet_facts(archive)
            # The reader fills the whole rectangle up to the last cell, however few cells there are.
            _check_size(sum(sheet.rows * sheet.columns for sheet in facts.values()) > MOST_CELLS, name)
            if odd := {sheet.part for sheet in facts.values() if sheet.odd_dimension}:
                content = _without_dimensions(archive, odd)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            title: _sheet(book.get_sheet_by_name(title).to_python(skip_empty_area=False), known)
            for title, known in facts.items()
            if known.rows
        }
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a damaged file can make the Rust reader panic, which is no Exception
        raise InputError("is not a readable xlsx workbook; save it again as xlsx or CSV", source=name) from None


def _check_size(too_large: bool, name: str) -> None:
    if too_large:
        message = f"spans more than the limit of {MOST_CELLS:,} cells; copy the table alone to a new workbook"
        raise TooLargeError(message, source=name)


def _without_dimensions(archive: zipfile.ZipFile, parts: set[str]) -> bytes:
    """LibreOffice may state a sheet's size as whole rows, like 1:4, which the reader refuses. It is only a hint."""
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as copy:
        for part in dict.fromkeys(archive.namelist()):
            xml = archive.read(part)
            copy.writestr(part, _DIMENSION.sub(b"", xml, count=1) if part in parts else xml)
    return out.getvalue()


def _sheet(grid: Sequence[Sequence[object]], facts: "SheetFacts") -> Sheet:
    rows = [[_text(cell) for cell in row] + [""] * (facts.columns - len(row)) for row in grid]
    rows += [[""] * facts.columns for _ in range(facts.rows - len(rows))]
    for (row, column), code in facts.formats.items():
        if isinstance(cell := rows[row][column], NumberCell):
            rows[row][column] = _as_shown(cell, code)
    for (row, column), mark in facts.errors.items():
        rows[row][column] = mark
    notes = {row + 1: texts for row, texts in facts.notes.items()}
    return Sheet(rows, facts.hidden, frozenset(row + 1 for row in facts.hidden_rows), notes, facts.merged)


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


def _as_shown(number: NumberCell, code: str) -> NumberCell:
    if code == "%":
        return NumberCell(f"{float(number) * 100:.13G}%")
    if not number.isdecimal():
        return number
    digits = list(number)
    pieces = re.findall(r'"[^"]*"|\\.|.', code)
    first = next(index for index, piece in enumerate(pieces) if piece in ("0", "#"))
    for index in reversed(range(len(pieces))):
        if pieces[index] not in ("0", "#"):
            pieces[index] = pieces[index].strip('"').removeprefix("\\")
        elif not digits:
            pieces[index] = pieces[index].strip("#")
        else:
            pieces[index] = "".join(digits) if index == first else digits.pop()
    return NumberCell("".join(pieces))
