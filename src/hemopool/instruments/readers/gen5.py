"""Agilent BioTek Gen5. Each plate has its own header, and each line of a grid ends with its data set's name."""

import re
from bisect import bisect
from collections.abc import Sequence

from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.grids import blocks_in
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.titles import Kind, kind_of

_FILTER = r"\d{3}(?:/\d{1,3})?"
_RAW = re.compile(rf"(?:(?P<read>.+):)?(?P<channel>{_FILTER}(?:, ?{_FILTER})?|Lum)(?: ?\[(?:\d+|Test|Ref)\])?")
_LAYOUT = ("Well ID", "Conc/Dil", "Name")


def recognises(sheet: Sheet) -> bool:
    return sheet.opens_with("Software Version") and sheet.opens_with("Procedure Details|Plate Number|Reader Type")


def find(sheets: Sequence[Sheet]) -> Found:
    sets = []
    for sheet in sheets:
        plates = _values(sheet, "Plate Number")
        starts, names = list(plates), [None, *plates.values()]
        reads = set(_values(sheet, "Read").values())
        for block in blocks_in(sheet):
            label = block.label or block.title or "grid"
            kind, channel = _meaning(label, reads)
            if label not in _LAYOUT and block.title != "Layout" and (kind == "raw" or block.measured):
                plate = names[bisect(starts, block.top)] or None
                sets.append(DataSet(sheet, label, kind, plate, channel, block.entries))
    return Found(sets)


def _values(sheet: Sheet, key: str) -> dict[int, str]:
    return {row: str(sheet.cell(row, 1)) for row, cells in enumerate(sheet.rows) if cells[:1] == [key]}


def _meaning(label: str, reads: set[str]) -> tuple[Kind, str | None]:
    match = _RAW.fullmatch(label)
    if match and (not match["read"] or match["read"] in reads or re.fullmatch(r"Read \d+", match["read"])):
        return "raw", match["channel"]
    if label.startswith("Blank"):
        match = _RAW.fullmatch(label.removeprefix("Blank").strip())
        return "blanked", match and match["channel"]
    if match and not reads and kind_of(match["read"]) in ("raw", "unclear"):
        return "raw", match["channel"]
    return "derived", None
