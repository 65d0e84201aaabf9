"""The one reader of users' tables: CSV in any common dialect and encoding, or xlsx.

The caller says which columns it knows. The header is the row that names them, and the delimiter is the
one under which such a row exists. Cells stay text until the caller asks for a number.
"""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from hemopool.errors import InputError, Problem, TooLargeError, condensed, shown
from hemopool.files import numbers, workbook
from hemopool.files.shapes import Shape as Shape
from hemopool.files.shapes import header_key
from hemopool.files.shapes import squeezed as squeezed
from hemopool.files.text import check_size, decode, read_bytes

SIZE_LIMIT = 30_000_000
MOST_ROWS = 1_000_000
MOST_COLUMNS = 2_000
_HEADER_SEARCH = 100
_CHECK_THE_FILE = "check that it is the right file"
_INVISIBLE = "\u200b\u200e\u200f\ufeff"

Line = tuple[int, list[str]]


class Source(NamedTuple):
    content: bytes
    name: str
    encoding: str | None = None
    sheet: str | None = None

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(b"PK\x03\x04")

    @classmethod
    def from_path(cls, path: Path, encoding: str | None = None, sheet: str | None = None) -> "Source":
        return cls(read_bytes(path, SIZE_LIMIT), str(path), encoding, sheet)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[str]
    hidden: bool = False
    notes: Sequence[str] = ()  # that a spreadsheet shows beside its cells


class OtherSheet(NamedTuple):
    title: str
    hidden: bool
    lines: list[Line]


@dataclass
class Table:
    """`problems` holds the rows that could not be read. Callers add their own and then call `check`."""

    name: str
    headers: list[str]
    columns: dict[str, list[int]]
    rows: list[Row] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    titles: Sequence[Line] = ()  # the rows above the header
    other_sheets: Sequence[OtherSheet] = ()  # filled, but not read

    def text(self, row: Row, column: str) -> str:
        return row.cells[self.columns[column][0]] if column in self.columns else ""

    def texts(self, row: Row, column: str) -> list[str]:
        return [row.cells[index] for index in self.columns.get(column, ())]

    def readings(self, text: str) -> tuple[float, ...]:
        """What a cell could mean as a number: nothing, one value, or two for the likes of 1,234."""
        return numbers.readings(text, "." if isinstance(text, workbook.NumberCell) else self._decimal_mark)

    def whole(self, row: Row, column: str, low: int, high: int) -> int | None:
        """None, with the fault noted, if the cell is no such number."""
        text = self.text(row, column)
        mark = "." if isinstance(text, workbook.NumberCell) else None
        wholes = [int(value) for value in numbers.readings(text, mark, counting=True) if value.is_integer()]
        if len(wholes) > 1:
            self.fault(row, f"{column} {shown(text)} could mean {wholes[0]} or {wholes[1]}; write one of those")
        elif not wholes or not low <= wholes[0] <= high:
            self.fault(row, f"{column} {shown(text)} will not do; use a whole number from {low} to {high:,}")
        else:
            return wholes[0]
        return None

    def fault(self, row: Row, message: str) -> None:
        self.problems.append((row.number, message))

    def check(self) -> None:
        if self.problems:
            ordered = sorted(self.problems, key=lambda problem: problem[0])
            raise InputError(condensed(Problem(f"row {number}", text) for number, text in ordered), source=self.name)

    def unread_columns(self) -> list[int]:
        read = {index for places in self.columns.values() for index in places}
        return [index for index in range(len(self.headers)) if index not in read]

    def heading(self, index: int) -> str:
        """What to call a column, which may have no header."""
        return self.headers[index] or f"column {index + 1}"

    def unread_sheets_note(self) -> list[str]:
        names = [shown(sheet.title) + (" (hidden)" if sheet.hidden else "") for sheet in self.other_sheets]
        return [f"These sheets were NOT read: {', '.join(names)}."] if names else []

    @cached_property
    def _decimal_mark(self) -> str | None:
        return numbers.decimal_mark(
            text for row in self.rows for name in self.columns for text in self.texts(row, name)
        )


def outline(text: str) -> str:
    """The look of a cell, apart from its digits."""
    return re.sub(r"\d", "9", text)


def says_total(text: str) -> bool:
    """Whether a cell marks its row as a summary of the others."""
    return text.casefold().rstrip(":") in ("total", "totals", "subtotal", "grand total", "sum", "mean", "average")


def read_table(source: Source, shape: Shape) -> Table:
    check_size(source.content, SIZE_LIMIT, source.name)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        message = "is an old or password-protected Excel file; save it as plain xlsx or CSV"
        raise InputError(message, source=source.name)
    table = _from_workbook(source, shape) if source.is_workbook else _from_text(source, shape)
    present = {header_key(header) for header in table.headers}
    missing = [key for key, column in shape.chosen.items() if key not in present and column not in shape.may_be_absent]
    if table.headers and missing:
        headers = ", ".join(map(shown, filter(None, table.headers[:30])))
        raise InputError(f"no header is {shown(missing[0])}; use one of {headers}", "--column", source.name)
    return table


def _from_text(source: Source, shape: Shape) -> Table:
    text = decode(source.content, source.name, source.encoding)
    if text.count("\n") > MOST_ROWS + _HEADER_SEARCH:
        raise TooLargeError(f"has more than the limit of {MOST_ROWS:,} rows; split it", source=source.name)
    if re.match(r'"?sep=."?\n', text, re.IGNORECASE):  # a hint that some programs leave for Excel
        text = text[text.index("\n") :]
    delimiter = max(",;\t|", key=lambda candidate: _fit(text, candidate, shape))
    if delimiter != "\t" and not _fit(text, delimiter, shape)[0]:
        delimiter = max(",;\t", key=text[:10_000].count)
    return _build(list(_lines(text, delimiter, source.name)), shape, source.name, delimiter)


def _clean(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE).strip() if type(cell) is str else cell


def _lines(text: str, delimiter: str, name: str) -> Iterator[Line]:
    taken: list[str] = []  # the lines of the row being read

    def lines() -> Iterator[str]:
        for line in io.StringIO(text):
            taken.append(line)
            yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A quote left open swallows the rows below it, and they must not vanish unnoticed.
            if len(taken) > 1 and "".join(taken).count('"') % 2:
                raise csv.Error
            if any(cells) and any(cleaned := [_clean(cell) for cell in cells]):
                yield number, cleaned
            number = reader.line_num + 1
            taken.clear()
    except csv.Error:
        raise InputError("has a quote that is never closed; remove or close it", f"row {number}", name) from None


def _fit(text: str, delimiter: str, shape: Shape) -> tuple[int, int]:
    """How many known columns, and how many cells, the header has under this delimiter."""
    try:
        header = _header(list(islice(_lines(text[:200_000], delimiter, ""), _HEADER_SEARCH)), shape)
    except InputError:
        return 0, 0
    return (len(shape.recognise(header[1])), len(header[1])) if header else (0, 0)


def _header(lines: Sequence[Line], shape: Shape) -> Line | None:
    """The first row that names the most known columns, since a title row may happen to name one."""
    candidates = [line for line in lines[:_HEADER_SEARCH] if shape.is_header(line[1])]
    return max(candidates, key=lambda line: len(shape.recognise(line[1])), default=None)


def _from_workbook(source: Source, shape: Shape) -> Table:
    book = workbook.read_workbook(source.content, source.name)
    filled = {}
    for title, sheet in book.items():
        rows = ([_clean(cell) for cell in row] for row in sheet.filled_down())
        if lines := [(number, cells) for number, cells in enumerate(rows, start=1) if any(cells)]:
            filled[title] = OtherSheet(title, sheet.hidden, lines)
    title = _meant_sheet(filled, source, shape)
    table, sheet = _build(filled.pop(title).lines, shape, source.name, delimiter=None), book[title]
    if sheet.hidden_rows or sheet.notes:
        table.rows = [
            Row(row.number, row.cells, row.number in sheet.hidden_rows, sheet.notes.get(row.number, ()))
            for row in table.rows
        ]
    for row in table.rows:
        if row.hidden and not shape.reads_hidden_rows:
            table.fault(row, "is hidden or filtered out; show the row if it belongs here, or else delete it")
    return table if source.sheet is not None else replace(table, other_sheets=list(filled.values()))


def _meant_sheet(filled: Mapping[str, OtherSheet], source: Source, shape: Shape) -> str:
    """A hidden sheet is read only when it is asked for by name."""
    if source.sheet is not None:
        if source.sheet not in filled:
            message = f"has no filled sheet {shown(source.sheet)}; use one of {', '.join(map(shown, filled))}"
            raise InputError(message, source=source.name)
        return source.sheet
    visible = [title for title, sheet in filled.items() if not sheet.hidden]
    fitting = [title for title in visible if _header(filled[title].lines, shape)] or visible
    if len(fitting) > 1:
        message = f"has several sheets that could be meant ({', '.join(map(shown, fitting))}); name one with --sheet"
        raise InputError(message, source=source.name)
    if not fitting:
        fix = f"to read the hidden {shown(next(iter(filled)))}, give --sheet" if filled else _CHECK_THE_FILE
        raise InputError(f"is empty; {fix}", source=source.name)
    return fitting[0]


def _build(lines: list[Line], shape: Shape, name: str, delimiter: str | None) -> Table:
    if not lines:
        raise InputError(f"is empty; {_CHECK_THE_FILE}", source=name)
    header = _header(lines, shape)
    if header is None:
        return _plain_list(lines, shape, name)
    start, headers = header
    found = shape.recognise(headers)
    for column, places in found.items():
        if len(places) > (len({squeezed(headers[index]) for index in places}) if column in shape.several else 1):
            both = " and ".join(shown(headers[index]) for index in places[:5])
            raise InputError(f"{both} could each be the column {column}; rename or remove one", f"row {start}", name)
    body = [line for line in lines if line[0] > start]
    named = _filled_width(headers)
    width = min(len(headers), max((_filled_width(cells) for _, cells in body if len(cells) > named), default=0))
    width = max(width, named)
    if width > MOST_COLUMNS or width * len(body) > 3 * workbook.MOST_CELLS:
        message = f"has {width:,} columns and {len(body):,} rows, which is past the limit; keep only the columns needed"
        raise TooLargeError(message, source=name)
    table = Table(name, headers[:width], found, titles=[line for line in lines[:_HEADER_SEARCH] if line[0] < start])
    key = min(places[0] for places in found.values())
    for number, cells in body:
        row = Row(number, cells[:width] + [""] * (width - len(cells)))
        if shape.names_column(row.cells[key]) and shape.is_header(cells):
            if row.cells != table.headers and [*map(header_key, row.cells)] != [*map(header_key, table.headers)]:
                table.fault(row, f"is a second header, unlike the one in row {start}; put each table in its own file")
        elif any(cells[width:]) or (delimiter == "," and _splits_a_decimal(row.cells, named)):
            table.fault(
                row,
                f"{shown((delimiter or ',').join(cells))} has more cells than the header; "
                "put quotes around a value with a comma in it, or name the column",
            )
        else:
            table.rows.append(row)
    _check_titles(table, shape, key)
    return table


def _filled_width(cells: Sequence[str]) -> int:
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def _splits_a_decimal(cells: Sequence[str], named: int) -> bool:
    """7,41 without quotes pushes a row past its last named column."""
    return any(cells[named:]) and any(left[-1:].isdigit() and right.isdigit() for left, right in pairwise(cells))


def _plain_list(lines: list[Line], shape: Shape, name: str) -> Table:
    used = {index for _, cells in lines for index, cell in enumerate(cells) if cell}
    if not shape.plain_list or len(used) > 1 or shape.chosen:
        wanted = " or ".join(",".join(names) for names in shape.needs[:6])
        message = f"{shown(','.join(lines[0][1]))} is not the header; add or rename one to have {wanted}"
        raise InputError(message, f"row {lines[0][0]}", name)
    return Table(name, [], {shape.plain_list: [0]}, [Row(number, [cells[min(used)]]) for number, cells in lines])


def _check_titles(table: Table, shape: Shape, key: int) -> None:
    """Rows above the header are passed over, so they must not be data."""

    def look(cells: list[str]) -> tuple[str, int]:
        return outline(cells[key]) if key < len(cells) else "", sum(map(bool, cells))

    data = {look(row.cells) for row in table.rows[:_HEADER_SEARCH]}
    for number, cells in table.titles:
        heads_a_table = shape.is_header(cells) and number != table.titles[-1][0]
        if heads_a_table or ("9" in look(cells)[0] and look(cells) in data):
            message = f"{shown(','.join(cells))} looks like part of a table, but stands above the header"
            table.problems.append((number, f"{message}; put each table in its own file, under its header"))
