"""Bio-Rad CFX: the Quantification Cq Results or Summary table."""

from collections.abc import Sequence

from hemopool.instruments.cyclers.ct_table import Columns, data_sets, header_rows, table_at
from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import CYCLER_MARKS, marks

_COLUMNS = Columns(cycles=("cq", "ct"), target=("target", "fluor"), sample=("sample",), role=("content",))
_MARKS = CYCLER_MARKS | marks({"no amplification": "nan n/a"})


def _is_header(names: set[str]) -> bool:
    return "content" in names and bool(names & set(_COLUMNS.cycles) and names & set(_COLUMNS.target))


def recognises(sheet: Sheet) -> bool:
    return bool(header_rows(Sheet(sheet.file, sheet.title, sheet.rows[:60]), _is_header))


def find(sheets: Sequence[Sheet]) -> Found:
    sets: list[DataSet] = []
    notes: list[str] = []
    for sheet in sheets:
        tops = header_rows(sheet, _is_header)
        for top, stop in zip(tops, [*tops[1:], len(sheet.rows)], strict=False):
            listing = table_at(sheet, top, stop)
            sets += data_sets(listing, _COLUMNS, None, blank="unread")
            notes += listing.notes
    if any(not entry.text for each in sets for entry in each.entries):
        notes.append("An empty Cq counts as unread. In the CSV export, no amplification is written NaN.")
    return Found(sets, notes, "cycler", _MARKS)
