"""A plate as a table, with its rows lettered and its columns numbered."""

from collections.abc import Mapping

from hemopool.instruments.wells import PLATE_SHAPES, ROWS
from hemopool.present.document import Grid

EMPTY = "."
_MARGIN = 5  # the row's letter, and the space around it


def plate_grid(title: str, cells: Mapping[str, str]) -> Grid:
    """`cells` gives wells, named like B3, their text. The plate has 96 wells unless some lie beyond those."""
    height, width = PLATE_SHAPES[96]
    if any(well[0] not in ROWS[:height] or int(well[1:]) > width for well in cells):
        height, width = PLATE_SHAPES[384]
    columns = [str(number) for number in range(1, width + 1)]
    rows = [[letter, *(cells.get(letter + column, EMPTY) for column in columns)] for letter in ROWS[:height]]
    return Grid(title, ["", *columns], rows)


def fitted(plate: Grid, width: int) -> list[Grid]:
    """The plate for a terminal: set closer than other tables and, if still too wide, in parts of equal size."""
    lines = [plate.headers, *plate.rows]
    size = max(len(cell) for line in lines for cell in line[1:])
    columns = len(plate.headers) - 1
    room = max((width - _MARGIN + 1) // (size + 1), 1)
    step = max(count for count in range(1, room + 1) if columns % count == 0)
    parts = []
    for start in range(1, columns + 1, step):
        header, *rows = ([line[0], " ".join(cell.rjust(size) for cell in line[start : start + step])] for line in lines)
        parts.append(Grid(plate.title if start == 1 else "", header, rows, words=(0, 1)))
    return parts
