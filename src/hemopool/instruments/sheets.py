"""An export as rows of cells, with every row and column kept in its place."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from hemopool.errors import InputError, shown
from hemopool.files import workbook
from hemopool.files.tables import Source
from hemopool.instruments.limits import MOST_CELLS, check_limit

Row = list[str]

SPACES = " "  # as a delimiter: any run of them
_DELIMITERS = "\t;,|"
_SAMPLE = 50_000
_TOKEN = r'"?(?:[A-P]\d{0,2}|[+-]?\d{1,20}(?:[.,]\d{1,20})?|Well|Cq|C[tTp]|NaN|Undetermined)"?'
_PADDING = " \t\xa0\u202f\u200b\u200e\u200f\ufeff"


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a whole text file. Rows are indexed from 0, and shown to people from 1."""

    file: str
    title: str
    rows: Sequence[Row]
    delimiter: str | None = None  # None in a workbook, where no cell can slip out of its column
    open_end: bool = False  # no line break follows the last row, so it may have been cut
    notes: Mapping[int, Sequence[str]] = field(default_factory=dict)  # on the cells of a workbook, by row

    def cell(self, row: int, column: int) -> str:
        return cell_at(self.rows[row], column) if 0 <= row < len(self.rows) else ""

    def line(self, row: int) -> str:
        """A row's text, whichever columns it stands in."""
        return " ".join(filter(None, self.rows[row]))

    def lines(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, str]]:
        """The rows that are not blank."""
        rows = range(start, len(self.rows) if stop is None else min(stop, len(self.rows)))
        return ((row, self.line(row)) for row in rows if any(self.rows[row]))

    def opens_with(self, pattern: str, within: int = 60) -> bool:
        return any(re.match(pattern, line) for _, line in self.lines(0, within))

    def fault(self, row: int, message: str) -> InputError:
        place = f"sheet {shown(self.title)}, row {row + 1}" if self.title else f"row {row + 1}"
        return InputError(message, place, self.file)


def cell_at(cells: Sequence[str], column: int | None) -> str:
    return cells[column] if column is not None and 0 <= column < len(cells) else ""


def workbook_sheets(source: Source) -> list[Sheet]:
    sheets = [
        Sheet(
            source.name,
            title,
            [[_trimmed(cell) for cell in row] for row in sheet.rows],
            notes={number - 1: notes for number, notes in sheet.notes.items()},
        )
        for title, sheet in workbook.read_workbook(source.content, source.name).items()
        if not sheet.hidden and any(map(any, sheet.rows))
    ]
    if source.sheet is None:
        return sheets
    if chosen := [sheet for sheet in sheets if sheet.title == source.sheet]:
        return chosen
    titles = ", ".join(shown(sheet.title) for sheet in sheets)
    raise InputError(f"has no filled sheet {shown(source.sheet)}; use one of {titles}", source=source.name)


def text_sheet(text: str, name: str) -> Sheet:
    delimiter = _delimiter(text[:_SAMPLE])
    check_limit(text.count(delimiter), MOST_CELLS, "cells", name)
    lines = text.removesuffix("\n").split("\n")
    return Sheet(name, "", [_cells(line, delimiter) for line in lines], delimiter, not text.endswith("\n"))


def _delimiter(sample: str) -> str:
    """The one that leaves the most cells looking like numbers and wells, whichever the decimal mark."""

    def fit(delimiter: str) -> int:
        mark = re.escape(delimiter)
        token = _TOKEN.replace("[.,]", "[.]") if delimiter == "," else _TOKEN
        return len(re.findall(rf"(?:^|{mark}) {{0,12}}{token} {{0,12}}(?={mark}|$)", sample, re.MULTILINE))

    best = max(_DELIMITERS, key=lambda delimiter: (fit(delimiter), sample.count(delimiter)))
    return SPACES if fit(SPACES) > 2 * fit(best) and sample.count(best) < 2 * fit(SPACES) else best


def _cells(line: str, delimiter: str) -> Row:
    """Each line is split alone, so that a stray quote cannot swallow the rows below it."""
    if delimiter == SPACES:
        return line.split()
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        # ="007" is how a program keeps Excel from reading text as a number.
        cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
    return [cell.strip(_PADDING) for cell in cells]


def _trimmed(cell: str) -> str:
    return cell.strip().strip(_PADDING) if type(cell) is str else cell
