"""BMG Labtech MARS. Each grid has a title, and the raw ones are `Raw Data (450)`."""

import re
from collections.abc import Sequence

from hemopool.instruments.datasets import DataSet, Found
from hemopool.instruments.grids import blocks_in
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.titles import Kind, kind_of

_RAW = re.compile(r"(?:\d+\. )?Raw Data(?: \((.*)\))?")


def recognises(sheet: Sheet) -> bool:
    return sheet.opens_with("User: ", within=10) and sheet.opens_with(r".*\bTest [Nn]ame: ", within=12)


def find(sheets: Sequence[Sheet]) -> Found:
    sets = []
    for sheet in sheets:
        plate = None
        for block in blocks_in(sheet):
            for line in reversed(block.titles):
                if line.startswith("ID1:"):
                    plate = re.split(r" ID[23]:", line[4:])[0].strip() or None
            telling = (line for line in block.titles[:5] if kind_of(line) != "unclear")
            title = " ".join(next(telling, block.title).split())
            raw = _RAW.fullmatch(title)
            kind: Kind = "raw" if raw else "blanked" if kind_of(title) == "blanked" else "derived"
            if raw or block.measured:
                sets.append(DataSet(sheet, title or "grid", kind, plate, _channel(title), block.entries))
    return Found(sets)


def _channel(title: str) -> str | None:
    """In `(450 1)` the 1 counts the filter settings."""
    match = re.search(r"\(([^()]+)\)$", title)
    return re.sub(r"^(?:A-)?(\d{3})(?: \d)?$", r"\1", match[1].strip()) if match else None
