"""Tables with a row for each well, as cyclers and some plate readers write them."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from hemopool.files.tables import squeezed
from hemopool.instruments.damage import check_end, check_widths
from hemopool.instruments.datasets import Entry
from hemopool.instruments.limits import MOST_CELLS, MOST_LIST_COLUMNS, check_limit
from hemopool.instruments.sheets import Row, Sheet, cell_at
from hemopool.instruments.wells import well_name

WELL = ("wellposition", "wellpositions", "well", "wells", "wellid", "wellname", "welllocation", "pos", "position")
_ROW = ("row", "wellrow")
_COLUMN = ("column", "col", "wellcol", "wellcolumn")
_PERSONAL = re.compile(r"(patient|donor|first|last|sur|fore|given|family|full|middle)name|birth|^dob$|^patient$|^name$")


@dataclass(frozen=True)
class Listing:
    sheet: Sheet
    top: int  # the header's row
    headers: Row
    wells: dict[int, str | None]  # for each row of data
    well_columns: Sequence[int]
    notes: Sequence[str] = ()

    @cached_property
    def names(self) -> list[str]:
        return [squeezed(header) for header in self.headers]

    def column(self, *names: str) -> int | None:
        """The first of `names` that the header has."""
        return next((self.names.index(name) for name in names if name in self.names), None)

    def text(self, row: int, column: int | None) -> str:
        return cell_at(self.sheet.rows[row], column)

    def texts(self, column: int) -> list[str]:
        return [self.text(row, column) for row in self.wells]

    def others(self, understood: Collection[int | None]) -> list[int]:
        """The remaining columns, less any that could name a person."""
        return [
            column
            for column, name in enumerate(self.names)
            if column not in understood and column not in self.well_columns and not _PERSONAL.search(name)
        ]

    def personal(self) -> list[str]:
        return [header for header, name in zip(self.headers, self.names, strict=True) if _PERSONAL.search(name)]

    def flags(self, row: int, columns: Sequence[int], telling: Callable[[str], bool] = bool) -> tuple[str, ...]:
        cells = ((self.headers[column], self.text(row, column)) for column in columns)
        return tuple(f"{header}={text}" if header else str(text) for header, text in cells if telling(text))

    def entry(self, row: int, column: int, sample: int | None, remarks: Sequence[int]) -> Entry:
        name = str(self.text(row, sample)) or None
        return Entry(self.wells[row], self.text(row, column), row, name, self.flags(row, remarks))


def names_in(cells: Row) -> set[str]:
    return {squeezed(cell) for cell in cells if cell[:1].isalpha()}


def well_columns(sheet: Sheet, top: int) -> list[int]:
    """The column under this header that names wells, or the two that give their rows and columns."""
    names = ["well" if cell == "<>" else squeezed(cell) for cell in sheet.rows[top]]
    options = [[names.index(name)] for name in WELL if name in names]
    options += [[names.index(r), names.index(c)] for r in _ROW for c in _COLUMN if r in names and c in names]
    below = sheet.rows[top + 1 : top + 12] if options else []
    return next((columns for columns in options if any(_well(cells, columns) for cells in below)), [])


def _well(cells: Row, columns: Sequence[int]) -> str | None:
    return well_name("".join(cell_at(cells, column) for column in columns))


def listing_at(sheet: Sheet, top: int, stop: int, columns: Sequence[int], headers: Row | None = None) -> Listing:
    """The table from its header down to row `stop`. With no well `columns`, every row of several cells is data."""
    headers = headers or sheet.rows[top]
    filled = [row for row in range(top + 1, stop) if any(sheet.rows[row]) and sheet.rows[row] != headers]
    check_limit(len(filled) * len(headers), MOST_CELLS, "cells", sheet.file)
    if columns:
        wells = {row: well for row in filled if (well := _well(sheet.rows[row], columns))}
        return Listing(sheet, top, headers, dict(wells), columns, _passed_over(filled, wells))
    rows = [row for row in filled if any(sheet.rows[row][1:])]
    return Listing(sheet, top, headers, dict.fromkeys(rows), columns, _passed_over(filled, rows))


def _passed_over(filled: Sequence[int], data: Collection[int]) -> list[str]:
    others = sorted(set(filled) - set(data))
    listed = ", ".join(str(row + 1) for row in others[:5]) + (", ..." if len(others) > 5 else "")
    return [f"Passed over the rows under the header that name no well: {listed}."] if others else []


def check_listing(listing: Listing) -> None:
    """Refuses a table in which a row has lost its well, or a cell its column."""
    sheet, rows = listing.sheet, list(listing.wells)
    if not rows:
        return
    for row in range(rows[0], rows[-1]):
        if row not in listing.wells and any(sheet.rows[row]) and sheet.rows[row] != listing.headers:
            raise sheet.fault(row, "names no well from A1 to P24, though the rows around it do; mend or remove it")
    width = max(column for column, header in enumerate(listing.headers) if header) + 1
    check_end(sheet, rows, width, by_column=True)
    check_limit(width, MOST_LIST_COLUMNS, "columns in a list", sheet.file)
    # Among commas, a cell past the last named column may be the second half of a decimal.
    room = width if sheet.delimiter == "," else len(listing.headers)
    for row in rows:
        if any(sheet.rows[row][room:]):
            raise sheet.fault(row, "has more cells than the header; name the column, or export the file again")
    last_well_column = max(listing.well_columns, default=0)
    used = [row for row in rows if any(sheet.rows[row][last_well_column + 1 :]) or last_well_column + 1 == width]
    check_widths(sheet, used, width, grid=False)
