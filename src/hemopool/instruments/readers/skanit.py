"""Thermo SkanIt. A sheet holds one step, and a calculation's grids look like a measurement's."""

import re
from collections.abc import Sequence

from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.grids import blocks_in
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.titles import Kind, kind_of, wavelength_in

_RAW_CORNERS = ("Abs", "RFU", "RLU")
_WAVELENGTH = re.compile(r"Wavelength|Ex\w*:? \d|Filter")


def recognises(sheet: Sheet) -> bool:
    return sheet.opens_with("Measurement results$", within=3) and sheet.opens_with(r".*\.skax$|Abs 1 2|Wavelength: ")


def find(sheets: Sequence[Sheet]) -> Found:
    sets = []
    for sheet in sheets:
        if sheet.title.startswith("Layout"):
            continue
        step, plate, channel = sheet.title, None, None
        for block in blocks_in(sheet):
            if block.corner == "Sample":
                continue
            # Upwards from a grid stand its plate, its wavelength and, above the first, the step's name.
            titles = list(block.titles)
            if titles and not _WAVELENGTH.match(titles[0]):
                plate = titles.pop(0)
            if titles and _WAVELENGTH.match(titles[0]):
                line = titles.pop(0)
                channel = wavelength_in(line) or line.partition(":")[2].strip() or None
            step = titles[0] if titles else step
            kind = _kind(block.corner, f"{step} {sheet.title}")
            label = " ".join(filter(None, [step, "" if block.corner in _RAW_CORNERS else block.corner, channel]))
            if kind == "raw" or block.measured:
                sets.append(DataSet(sheet, label or "grid", kind, plate, channel, block.entries))
    return Found(sets)


def _kind(corner: str, step: str) -> Kind:
    kind = kind_of(f"{step} {corner}")
    if kind == "blanked":
        return kind
    calculated = kind == "derived" or re.search("curve|calculation|classification", step, re.IGNORECASE)
    return "raw" if corner in _RAW_CORNERS and not calculated else "derived"
