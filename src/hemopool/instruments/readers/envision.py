"""Revvity (PerkinElmer) EnVision. Each grid follows a table of plate information, and may have no labels."""

import re
from collections.abc import Sequence
from itertools import groupby

from hemopool.instruments.damage import check_end
from hemopool.instruments.datasets import DataSet, Entry, Found
from hemopool.instruments.grids import Block, blocks_in
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import mostly_signals
from hemopool.instruments.titles import Kind, wavelength_in
from hemopool.instruments.wells import PLATE_SHAPES, ROWS

_INFORMATION = ["Plate", "Repeat", "Barcode"]
_AFTER_RESULTS = ("Basic assay information", "Protocol information", "Platemap:")


def recognises(sheet: Sheet) -> bool:
    return any(cells[:3] == _INFORMATION for cells in sheet.rows[:400])


def find(sheets: Sequence[Sheet]) -> Found:
    sets = []
    for sheet in sheets:
        tops = [row for row, cells in enumerate(sheet.rows) if cells[:3] == _INFORMATION]
        if not tops:
            continue
        blocks: dict[int, list[Block]] = {}
        for block in blocks_in(sheet):
            if block.measured:
                blocks.setdefault(block.top, []).append(block)
        if blocks and min(blocks) < tops[0]:
            raise sheet.fault(min(blocks), "has no plate information above it; export that at the start of each plate")
        for top, following in zip(tops, [*tops[1:], len(sheet.rows)], strict=True):
            stop = next((row for row in range(top, following) if sheet.cell(row, 0) in _AFTER_RESULTS), following)
            sets += _sets(sheet, top, stop, [block for row in range(top, stop) for block in blocks.get(row, ())])
    return Found(sets)


def _sets(sheet: Sheet, top: int, stop: int, blocks: Sequence[Block]) -> list[DataSet]:
    below = next((row for row, _ in sheet.lines(top + 1, stop)), None)
    facts = dict(zip(sheet.rows[top], sheet.rows[below], strict=False)) if below else {}
    # Where a plate has no barcode, the reader may put the date in its place.
    barcode = "" if re.search(r"\d:\d\d", facts.get("Barcode", "")) else facts.get("Barcode")
    plate = str(barcode or facts.get("Plate", "")) or None
    name = facts.get("Formula") or facts.get("Label") or facts.get("Meas") or "grid"
    second_detector = facts.get("Measinfo", "").startswith("De=2nd")
    grids = [(block.title, block.entries) for block in blocks] or [("", each) for each in _unlabelled(sheet, top, stop)]
    sets = []
    for title, entries in grids:
        calculated = title.startswith("Calculated") or ("Formula" in facts and not title.startswith("Results for"))
        kind: Kind = "derived" if calculated else "raw"
        label = title.removeprefix("Results for ") if title.startswith(("Results for", "Calculated")) else name
        channel = None if calculated else wavelength_in(label) or label
        if not calculated and (second_detector or "channel 2" in label):
            channel = label = label if "channel 2" in label else f"{label} channel 2"
        sets.append(DataSet(sheet, label, kind, plate, channel, entries))
    return sets


def _unlabelled(sheet: Sheet, top: int, stop: int) -> list[list[Entry]]:
    """Bare rows of values. Only a whole plate's worth shows which well is which."""
    padded = all(len(sheet.rows[row]) > 1 for row in range(top, stop))

    def parts(row: int) -> bool:
        """A line of bare commas is an unread row, unless a spreadsheet has padded every line so."""
        return not any(sheet.rows[row]) and (padded or len(sheet.rows[row]) < 2)

    grids = []
    for parted, group in groupby(range(top, stop), parts):
        rows = [row for row in group if not sheet.cell(row, 0).startswith(("Results for", "Calculated"))]
        cells = [text for row in rows for text in sheet.rows[row]]
        if parted or not mostly_signals(cells) or "Plate" in cells:
            continue
        width = dict(PLATE_SHAPES.values()).get(len(rows), 0)
        lengths = {len(sheet.rows[row]) for row in rows}
        even = sheet.delimiter is None or (len(lengths) == 1 and min(lengths) >= width)
        if not width or not even or any(any(sheet.rows[row][width:]) for row in rows):
            message = "starts a grid with no labels that is not 8 by 12 or 16 by 24; export the file again"
            raise sheet.fault(rows[0], message)
        check_end(sheet, rows, width, by_column=False)
        grids.append(
            [
                Entry(f"{letter}{column}", text, row)
                for letter, row in zip(ROWS, rows, strict=False)
                for column, text in enumerate(sheet.rows[row], 1)
                if text
            ]
        )
    return grids
