"""Labelled grids: numbers along one edge and letters along the other. A well is known by its labels alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hemopool.errors import shown
from hemopool.instruments.damage import CUT_SHORT, check_end, check_widths
from hemopool.instruments.datasets import Entry
from hemopool.instruments.limits import MOST_GRIDS, check_limit
from hemopool.instruments.sheets import Row, Sheet, cell_at
from hemopool.instruments.signals import is_signal, mostly_signals, values_of
from hemopool.instruments.wells import MOST_COLUMNS, ROWS

Axis = Callable[[str], int | None]

_NUMBER = re.compile(r"(?:col(?:umn)?\.? ?)?0?(\d\d?)(?:[.,]0+)?:?", re.IGNORECASE | re.ASCII)
_LETTER = re.compile(r"(?:row )?([a-z]):?", re.IGNORECASE | re.ASCII)
_MOST_TITLES = 80


def column_number(cell: str) -> int | None:
    match = _NUMBER.fullmatch(cell)
    return int(match[1]) or None if match else None


def _row_number(cell: str) -> int | None:
    match = _LETTER.fullmatch(cell)
    return ord(match[1].upper()) - ord("A") + 1 if match else None


class Edge(NamedTuple):
    """A grid's top edge."""

    row: int
    first: int  # the column of the sheet that holds the first values
    numbers: range
    turned: bool  # the letters run along the top


@dataclass(frozen=True)
class Block:
    """One set of values in a grid. Some programs interleave several, and name each at the end of its lines."""

    top: int
    corner: str
    label: str
    titles: Sequence[str]  # the lines since the last grid, nearest first
    entries: Sequence[Entry]

    @property
    def title(self) -> str:
        return self.titles[0] if self.titles else ""

    @property
    def measured(self) -> bool:
        return mostly_signals([entry.text for entry in self.entries])


def runs(cells: Row, axis: Axis = column_number) -> Iterator[tuple[int, range]]:
    """Where labels count up by one, and what they count."""
    numbers = [axis(cell) if cell else None for cell in cells]
    start = 0
    for index, number in enumerate(numbers):
        if number is not None and index + 1 < len(numbers) and numbers[index + 1] == number + 1:
            continue
        if number is not None:
            yield start, range(number - (index - start), number + 1)
        start = index + 1


def has_grid(sheet: Sheet) -> bool:
    return any(_edges(sheet, row) for row in range(len(sheet.rows)))


def _next_filled(sheet: Sheet, row: int) -> int:
    """Looks past the blank lines of a double-spaced file, and no further."""
    return next((below for below in range(row + 1, min(row + 5, len(sheet.rows))) if any(sheet.rows[below])), row + 1)


def _edges(sheet: Sheet, row: int) -> list[Edge]:
    cells = sheet.rows[row]
    if len(cells) < 2 or not any(cells):
        return []
    below = _next_filled(sheet, row)
    edges = []
    for across, down in ((column_number, _row_number), (_row_number, column_number)):
        for start, numbers in runs(cells, across):
            first = max(start, 1)  # some programs write no corner cell
            corner = cell_at(cells, start - 1)
            is_data = down(corner) is not None or is_signal(corner)
            label = down(sheet.cell(below, first - 1))
            is_strip = label == 1 and down(sheet.cell(below + 1, first - 1)) == 2 and not any(cells[start + 1 :])
            if label and not is_data and (len(numbers) > 1 or (is_strip and corner in ("", "<>") and start > 0)):
                edges.append(Edge(row, first, numbers, across is _row_number))
    return edges


def blocks_in(sheet: Sheet) -> list[Block]:
    blocks: list[Block] = []
    row = end = 0
    while row < len(sheet.rows):
        edges = _edges(sheet, row)
        if not edges:
            _check_stray(sheet, row)
            row += 1
            continue
        above = [number for number, _ in sheet.lines(end, row)][::-1][:_MOST_TITLES]
        for index, edge in enumerate(edges):
            left = edge.first - 1 if index else 0
            right = edges[index + 1].first - 1 if index + 1 < len(edges) else None
            titles = [text for n in above if (text := " ".join(filter(None, sheet.rows[n][left:right])))]
            lines = _lines(sheet, edge)
            blocks += [replace(block, titles=titles) for block in _blocks(sheet, edge, lines, right)]
            end = max(end, max(lines) + 1)
        check_limit(len(blocks), MOST_GRIDS, "grids", sheet.file)
        row = end
    return blocks


def _check_stray(sheet: Sheet, row: int) -> None:
    filled = [cell for cell in sheet.rows[row] if cell]
    if len(filled) > 6 and _row_number(filled[0]) and all(map(values_of, filled[1:7])):
        message = "looks like a row of a plate, but the labels above it are missing or damaged; export the file again"
        raise sheet.fault(row, message)


def _lines(sheet: Sheet, edge: Edge) -> dict[int, int]:
    """For each line of the grid, the number of the label at its side, or of the last such label."""
    down = column_number if edge.turned else _row_number
    lines: dict[int, int] = {}
    row, current = edge.row, 0
    while (below := _next_filled(sheet, row)) < len(sheet.rows):
        label = sheet.cell(below, edge.first - 1)
        number = down(label)
        values = sheet.rows[below][edge.first : edge.first + len(edge.numbers) + 1]
        if number is not None and (not current or number == current + 1):
            current = number
        elif number is not None and below == row + 1:
            raise sheet.fault(below, f"the label {shown(label)} is out of order; export the file again")
        elif label or below > row + 1 or not any(values) or _edges(sheet, below):
            break
        lines[below] = current
        row = below
    across, last = edge.numbers[-1], current
    if (across if edge.turned else last) > len(ROWS) or (last if edge.turned else across) > MOST_COLUMNS:
        raise sheet.fault(edge.row, "starts a grid that goes past well P24; use a plate of 96 or 384 wells")
    return lines


def _blocks(sheet: Sheet, edge: Edge, lines: dict[int, int], right: int | None) -> list[Block]:
    stop = edge.first + len(edge.numbers)
    filled = [row for row in lines if any(sheet.rows[row][edge.first : stop])]
    tails = {row: "" if stop == right else sheet.cell(row, stop) for row in lines}
    named = _are_names([tails[row] for row in filled])
    if mostly_signals([cell for row in filled for cell in sheet.rows[row][edge.first : stop]]):
        check_end(sheet, list(lines), stop + 1 if named else stop, by_column=named)
        check_widths(sheet, filled, stop, grid=True)
        _check_shape(sheet, edge, lines, named)
        for row in filled:
            beyond = sheet.rows[row][stop:right][:2] if tails[row] else []
            if any(map(is_signal, beyond[1:] if named else beyond)):
                raise sheet.fault(row, "has values past the grid's last column, or has lost its name; export it again")
    elif sheet.open_end and max(lines) == len(sheet.rows) - 1 and len(lines) == 1:
        raise sheet.fault(max(lines), CUT_SHORT)

    layers: dict[tuple[str, int], list[Entry]] = defaultdict(list)
    depths: Counter[int] = Counter()
    for row, down in lines.items():
        depths[down] += 1
        remarks = (tails[row],) if tails[row] and not named else ()
        for across, text in zip(edge.numbers, sheet.rows[row][edge.first : stop], strict=False):
            well = f"{ROWS[across - 1]}{down}" if edge.turned else f"{ROWS[down - 1]}{across}"
            if text:
                layers[(tails[row], 0) if named else ("", depths[down])].append(Entry(well, text, row, flags=remarks))
    corner = sheet.cell(edge.row, edge.first - 1)
    if column_number(corner) or _row_number(corner):
        corner = ""
    return [Block(edge.row, corner, str(label), (), entries) for (label, _), entries in layers.items()]


def _check_shape(sheet: Sheet, edge: Edge, lines: dict[int, int], named: bool) -> None:
    """Refuses what a line broken in two would leave."""
    too_narrow = all(len(sheet.rows[row]) > len(sheet.rows[edge.row]) for row in lines)
    if sheet.delimiter and edge.numbers.start > 1 and too_narrow and not named:
        raise sheet.fault(edge.row, "has fewer labels than the rows under it have cells; export the file again")
    if not named and len(set(Counter(lines.values()).values())) > 1:
        row = next(row for row in lines if not sheet.cell(row, edge.first - 1))
        raise sheet.fault(row, "is part of a grid, but has no label; label it, or put a blank line above it")


def _are_names(tails: Sequence[str]) -> bool:
    """Whether the cells that follow the lines name them, as opposed to being values that have slipped."""
    wavelengths = all(re.fullmatch(r"[2-9]\d\d(,\d{3})?", tail) for tail in set(tails) if is_signal(tail))
    return bool(tails) and all(tails) and wavelengths
