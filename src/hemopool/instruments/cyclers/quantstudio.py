"""Applied Biosystems QuantStudio, and the 7500 and StepOne before it: settings, then sections or sheets."""

import re
from collections.abc import Sequence

from hemopool.instruments.cyclers.ct_table import Columns, data_sets, header_rows, table_at
from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import CYCLER_MARKS

_COLUMNS = Columns(
    cycles=("ct", "cт", "crt", "cq"),
    target=("targetname", "target", "detectorname", "detector", "reporter"),
    sample=("samplename", "sample"),
    role=("task",),
)
_BARCODE = re.compile(r"[*#]? ?(?:Experiment |Plate )?Barcode ?[=:]? (?!=)(.+)")


def _is_header(names: set[str]) -> bool:
    return bool(names & {"well", "wellposition"} and names & set(_COLUMNS.cycles))


def recognises(sheet: Sheet) -> bool:
    if sheet.opens_with(r"[*#]? ?Block Type\b|\[Results\]$|# Quantification Cycle Method"):
        return True
    head = Sheet(sheet.file, sheet.title, sheet.rows[:80])
    return bool(header_rows(head, lambda names: _is_header(names) and {"task", "reporter"} <= names))


def find(sheets: Sequence[Sheet]) -> Found:
    sets: list[DataSet] = []
    notes: list[str] = []
    for sheet in [sheet for sheet in sheets if sheet.title == "Results"] or sheets:
        plate, section, start = None, "[Results]", 0
        for top in header_rows(sheet, _is_header):
            for row in range(start, top):
                first = sheet.cell(row, 0)
                if first.startswith("["):
                    section = first
                elif "Barcode" in first and (match := _BARCODE.fullmatch(sheet.line(row))):
                    plate = None if match[1] in ("NA", "=") else match[1]
            start = top + 1
            if section == "[Results]":
                listing = table_at(sheet, top, _end(sheet, top))
                sets += data_sets(listing, _COLUMNS, plate, blank="unread")
                notes += listing.notes
    return Found(sets, notes, "cycler", CYCLER_MARKS)


def _end(sheet: Sheet, top: int) -> int:
    """The next section or table, or the settings that follow a blank line."""
    for row in range(top + 1, len(sheet.rows)):
        cells, first = sheet.rows[row], sheet.cell(row, 0)
        footer = any(cells) and not any(sheet.rows[row - 1]) and not any(cells[2:]) and not first[:1].isdigit()
        if footer or first.startswith(("[", "* ", "# ")) or first in ("Well", "Well Position"):
            return row
    return len(sheet.rows)
