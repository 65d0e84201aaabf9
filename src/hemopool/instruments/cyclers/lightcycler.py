"""Roche LightCycler 480: one table for each filter, which only its title names."""

import re
from collections.abc import Sequence

from hemopool.instruments.cyclers.ct_table import Columns, data_sets, header_rows, table_at
from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import CYCLER_MARKS

_COLUMNS = Columns(cycles=("cp",), target=(), sample=("name", "samplename"), role=("type", "sampletype"))


def _is_header(names: set[str]) -> bool:
    return {"pos", "cp"} <= names


def recognises(sheet: Sheet) -> bool:
    head = Sheet(sheet.file, sheet.title, sheet.rows[:20])
    # An empty Cp is a finding in this format alone, so a list that merely looks like it will not do.
    titled = head.opens_with("Experiment: ")
    return bool(header_rows(head, lambda names: _is_header(names) and (titled or "include" in names)))


def find(sheets: Sequence[Sheet]) -> Found:
    sets: list[DataSet] = []
    notes: list[str] = []
    for sheet in sheets:
        tops = header_rows(sheet, _is_header)
        titles = [
            next((row for row in range(top - 1, max(top - 4, -1), -1) if _is_title(sheet, row)), top) for top in tops
        ]
        for title, top, stop in zip(titles, tops, [*titles[1:], len(sheet.rows)], strict=False):
            named = re.search(r"Selected Filter: *(.+)", sheet.line(title))
            listing = table_at(sheet, top, stop)
            sets += data_sets(listing, _COLUMNS, None, "no amplification", named[1] if named else None)
            notes += listing.notes
    return Found(sets, notes, "cycler", CYCLER_MARKS)


def _is_title(sheet: Sheet, row: int) -> bool:
    return sheet.cell(row, 0).startswith("Experiment:")
