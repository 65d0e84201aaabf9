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
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hemopool.errors import InputError, Problem, TooLargeError, shown
from hemopool.files import numbers, workbook
from hemopool.files.text import check_size, decode, read_bytes

SIZE_LIMIT = 30_000_000
MOST_ROWS = 1_000_000
_HEADER_SEARCH = 100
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


@dataclass(frozen=True)
class Shape:
    """What a caller can read. Each entry of `needs` is one set of columns that is enough."""

    columns: Mapping[str, Sequence[str]]  # each column's other names
    needs: Sequence[Sequence[str]]
    plain_list: str | None = None  # the column that a headerless list of single values is
    several: Sequence[str] = ()  # columns that may stand under more than one of their names

    @cached_property
    def _names(self) -> dict[str, str]:
        others = {squeezed(alias): name for name, aliases in self.columns.items() for alias in aliases}
        return others | {squeezed(name): name for name in self.columns}

    def recognise(self, cells: Sequence[str]) -> dict[str, list[int]]:
        """Where each known column stands. A column's own name wins over its other names."""
        found: dict[str, list[int]] = {}
        for index, cell in enumerate(cells):
            if name := self._names.get(squeezed(cell)):
                found.setdefault(name, []).append(index)
        return {
            name: [i for i in places if name in self.several or squeezed(cells[i]) == squeezed(name)] or places
            for name, places in found.items()
        }

    def names_column(self, cell: str) -> bool:
        return squeezed(cell) in self._names

    def is_header(self, cells: Sequence[str]) -> bool:
        found = self.recognise(cells)
        return any(all(name in found for name in names) for names in self.needs)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet counts
    cells: list[str]


@dataclass
class Table:
    """`problems` holds the rows that could not be read. Callers add their own and then call `check`."""

    name: str
    headers: list[str]
    columns: dict[str, list[int]]
    rows: list[Row] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)
    other_sheets: Sequence[str] = ()  # filled, but not read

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
            raise InputError((Problem(f"row {number}", text) for number, text in ordered), source=self.name)

    @cached_property
    def _decimal_mark(self) -> str | None:
        return numbers.decimal_mark(
            text for row in self.rows for name in self.columns for text in self.texts(row, name)
        )


def squeezed(text: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, text.casefold()))


def read_table(source: Source, shape: Shape) -> Table:
    check_size(source.content, SIZE_LIMIT, source.name)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        message = "is an old or password-protected Excel file; save it as plain xlsx or CSV"
        raise InputError(message, source=source.name)
    if source.is_workbook:
        lines, others = _sheet(source, shape)
        return replace(_build(lines, shape, source.name, delimiter=None), other_sheets=others)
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
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A quote left open swallows the rows below it, and they must not vanish unnoticed.
            if reader.line_num > number and "".join(text.split("\n")[number - 1 : reader.line_num]).count('"') % 2:
                raise csv.Error
            if any(cleaned := [_clean(cell) for cell in cells]):
                yield number, cleaned
            number = reader.line_num + 1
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


def _sheet(source: Source, shape: Shape) -> tuple[list[Line], list[str]]:
    """The sheet that holds the table, and the names of others that the user has not chosen to pass over."""
    filled = {
        title: lines
        for title, grid in workbook.sheets(source.content, source.name).items()
        if (lines := [(n, cells) for n, row in enumerate(grid, 1) if any(cells := [_clean(c) for c in row])])
    }
    if source.sheet is not None:
        if source.sheet not in filled:
            message = f"has no filled sheet {shown(source.sheet)}; use one of {', '.join(map(shown, filled))}"
            raise InputError(message, source=source.name)
        return filled[source.sheet], []
    fitting = [title for title, lines in filled.items() if _header(lines, shape)] or list(filled)
    if len(fitting) > 1:
        message = f"has several sheets that could be meant ({', '.join(map(shown, fitting))}); name one with --sheet"
        raise InputError(message, source=source.name)
    return filled.pop(fitting[0]) if fitting else [], list(filled)


def _build(lines: list[Line], shape: Shape, name: str, delimiter: str | None) -> Table:
    if not lines:
        raise InputError("is empty; check that it is the right file", source=name)
    header = _header(lines, shape)
    if header is None:
        used = {index for _, cells in lines for index, cell in enumerate(cells) if cell}
        if not shape.plain_list or len(used) > 1:
            wanted = " or ".join(",".join(names) for names in shape.needs)
            message = f"{shown(','.join(lines[0][1]))} is not the header; add or rename one to have {wanted}"
            raise InputError(message, f"row {lines[0][0]}", name)
        rows = [Row(number, [cells[min(used)]]) for number, cells in lines]
        return Table(name, [], {shape.plain_list: [0]}, rows)

    start, headers = header
    found = shape.recognise(headers)
    for column, places in found.items():
        if len(places) > (len({squeezed(headers[index]) for index in places}) if column in shape.several else 1):
            both = " and ".join(shown(headers[index]) for index in places)
            raise InputError(f"{both} could each be the column {column}; rename or remove one", f"row {start}", name)
    table = Table(name, headers, found)
    named = max(index for index, cell in enumerate(headers) if cell) + 1
    # Among commas, a cell past the last named column may be the second half of a decimal.
    width = named if delimiter == "," else len(headers)
    key = min(places[0] for places in found.values())
    for number, cells in lines:
        row = Row(number, cells + [""] * (len(headers) - len(cells)))
        if number <= start:
            continue
        if shape.names_column(row.cells[key]) and shape.is_header(cells):
            if shape.recognise(cells) != found:
                table.fault(row, f"is a second header, unlike the one in row {start}; put each table in its own file")
        elif any(cells[width:]):
            table.fault(
                row,
                f"{shown((delimiter or ',').join(cells))} has more cells than the header; "
                "put quotes around a value with a comma in it, or name the column",
            )
        else:
            table.rows.append(row)
    _check_titles([line for line in lines[:_HEADER_SEARCH] if line[0] < start], table, shape, key)
    return table


def _check_titles(titles: list[Line], table: Table, shape: Shape, key: int) -> None:
    """Rows above the header are passed over, so they must not be data."""

    def outline(cells: list[str]) -> tuple[str, int]:
        return re.sub(r"\d", "9", cells[key]) if key < len(cells) else "", sum(map(bool, cells))

    data = {outline(row.cells) for row in table.rows[:_HEADER_SEARCH]}
    for number, cells in titles:
        heads_a_table = shape.is_header(cells) and number != titles[-1][0]
        if heads_a_table or ("9" in outline(cells)[0] and outline(cells) in data):
            message = f"{shown(','.join(cells))} looks like part of a table, but stands above the header"
            table.problems.append((number, f"{message}; put each table in its own file, under its header"))
