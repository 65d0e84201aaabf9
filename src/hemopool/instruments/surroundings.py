"""All that an export says beside its readings: lines of text, notes on cells, and grids of words or other figures."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hemopool.errors import InputError
from hemopool.instruments.datasets import DataSet
from hemopool.instruments.grids import Block, blocks_in
from hemopool.instruments.reading import Remark
from hemopool.instruments.sheets import Sheet

_LONGEST = 300


def remarks_around(sheets: Sequence[Sheet], chosen: Sequence[DataSet]) -> Iterator[Remark]:
    for sheet in sheets:
        plates: dict[int, str | None] = {}  # of the rows that gave readings
        wells = defaultdict[int, list[str | None]](list)
        for data in chosen:
            for entry in data.entries if data.sheet is sheet else ():
                plates[entry.row] = data.plate
                wells[entry.row].append(entry.well)
        near, in_grids = _plates_near(plates, len(sheet.rows)), set(plates)
        for block in _grids(sheet):
            label = block.label or block.title
            for entry in block.entries:
                in_grids.add(entry.row)
                if entry.row not in plates:
                    yield Remark(str(entry.text), entry.row + 1, near[entry.row][:1], entry.well, label)
        for row, line in sheet.lines():
            if row not in in_grids:
                yield Remark(line[:_LONGEST], row + 1, near[row])
        for row, notes in sheet.notes.items():
            for well in wells.get(row) or [None]:
                yield Remark(" ".join(notes)[:_LONGEST], row + 1, (plates[row],) if row in plates else (), well)


def _grids(sheet: Sheet) -> list[Block]:
    with suppress(InputError):  # a maker's own layout, which its reader has understood
        return blocks_in(sheet)
    return []


def _plates_near(plates: dict[int, str | None], rows: int) -> list[tuple[str | None, ...]]:
    """For each row, the plate above it and the plate below. Text between two plates could be of either."""
    above: list[tuple[str | None, ...]] = [()]
    for row in range(rows):
        above.append((plates[row],) if row in plates else above[-1])
    below: list[tuple[str | None, ...]] = [()]
    for row in reversed(range(rows)):
        below.append((plates[row],) if row in plates else below[-1])
    return [one + other for one, other in zip(above[1:], below[:0:-1], strict=True)]
