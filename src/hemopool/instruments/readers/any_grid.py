"""Labelled grids from a maker that we do not know. Their titles say what they are, or the user must."""

import re
from collections.abc import Sequence

from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.grids import Block, blocks_in, has_grid
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import CYCLER_MARKS
from hemopool.instruments.titles import Kind, kind_of, plate_in, wavelength_in

_SETTING = re.compile(
    r"(plate|barcode|wavelength|filter|(measurement|reference) (filter|wavelength)|temp|date|time|start|operator|user"
    r"|protocol|assay|test|method|instrument|reader|device|serial|lot|kit|file|path|comment)",
    re.IGNORECASE,
)
_CYCLES = re.compile(r"\b(ct|cq|cp|crt)\b", re.IGNORECASE)

recognises = has_grid


def find(sheets: Sequence[Sheet]) -> Found:
    filled = [(sheet, blocks) for sheet in sheets if (blocks := [each for each in blocks_in(sheet) if each.measured])]
    sets = []
    for sheet, blocks in filled:
        sheet_says = bool(sheet.title) and (kind_of(sheet.title) != "unclear")
        plate = plate_in(sheet.title)
        for block in blocks:
            plate = next(filter(None, map(plate_in, [block.corner, *block.titles])), plate)
            label = _label(block) or (sheet.title if len(filled) > 1 or sheet_says else "") or "grid"
            channel = wavelength_in(block.label) or wavelength_in(label) or _stated_wavelength(block.titles)
            if channel is None and block is not blocks[0]:  # the reference, with a grid of its own
                channel = wavelength_in(block.title)
            if channel is None and len(blocks) == 1:
                channel = _stated_wavelength(
                    [line for _, line in sheet.lines(block.top) if "wavelength" in line.lower()]
                )
            kind = _kind(label, sheet.title if sheet_says else "", channel)
            sets.append(DataSet(sheet, label, kind, plate, channel, block.entries))
    if sets and all(_CYCLES.search(each.label) for each in sets):
        return Found(sets, family="cycler", marks=CYCLER_MARKS)
    return Found(sets)


def _label(block: Block) -> str:
    """The name at the end of the grid's lines, or else its corner and the nearest line that is no mere setting."""
    if block.label:
        return block.label
    telling = [line for line in block.titles[:4] if not _is_setting(line)]
    if telling and kind_of(telling[0]) == "raw":  # so a line like "Cut-off formula: ..." above it is only a setting
        telling[1:] = [line for line in telling[1:] if not re.match(r"[^:]+: *\S", line) or kind_of(line) == "blanked"]
    title = next(
        (line for line in telling[:2] if kind_of(line) not in ("raw", "unclear")), telling[0] if telling else ""
    )
    corner = block.corner if kind_of(block.corner) != "unclear" or _CYCLES.search(block.corner) else ""
    return " ".join(filter(None, [title, corner]))


def _is_setting(line: str) -> bool:
    """A plate's or a wavelength's line may also say what was done to the figures."""
    if re.match("plate|wavelength", line, re.IGNORECASE) and kind_of(line) not in ("raw", "unclear"):
        return False
    return bool(_SETTING.match(line))


def _stated_wavelength(lines: Sequence[str]) -> str | None:
    measured = (line for line in lines if not re.match(r"ref(erence|\b)", line, re.IGNORECASE))
    return next(filter(None, map(wavelength_in, measured)), None)


def _kind(label: str, sheet_title: str, channel: str | None) -> Kind:
    for kind in (kind_of(label), kind_of(sheet_title)):
        if kind not in ("raw", "unclear"):
            return kind
    if channel and "-" in channel:
        return "net"
    return "raw" if "raw" in (kind_of(label), kind_of(sheet_title)) or channel else "unclear"
