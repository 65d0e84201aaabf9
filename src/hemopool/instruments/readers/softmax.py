"""Molecular Devices SoftMax Pro. Its grids have no row letters, so every line of one must be accounted for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hemopool.errors import shown
from hemopool.instruments.damage import check_widths
from hemopool.instruments.datasets import DataSet, Entry, Found
from hemopool.instruments.grids import runs
from hemopool.instruments.sheets import Sheet
from hemopool.instruments.signals import values_of
from hemopool.instruments.wells import MOST_COLUMNS, PLATE_SHAPES, ROWS, well_name

_AGAIN = "export the file again"
_MOST_LINES = 100  # enough to show that there are too many
_FIRST_VALUE = 2  # after the columns for time and temperature


class _Plate(NamedTuple):
    name: str
    layout: str
    raw: bool
    channels: list[str | None]
    rows: int
    rows_read: range


def recognises(sheet: Sheet) -> bool:
    return sheet.opens_with("##BLOCKS=", within=5)


def find(sheets: Sequence[Sheet]) -> Found:
    sets, notes = [], []
    for sheet in sheets:
        for top, end in _plate_blocks(sheet):
            name, read_type = sheet.cell(top, 1), sheet.cell(top, 4)
            if read_type != "Endpoint":
                notes.append(f"Passed over plate {shown(name)}: its read type is {shown(read_type)}, not Endpoint.")
                continue
            plate = _plate(sheet, top)
            header = next((row for row, _ in sheet.lines(top + 1, end)), None)
            if header is None:
                notes.append(f"Plate {shown(name)} was never read.")
                continue
            tables = (_side_by_side if plate.layout == "PlateFormat" else _line_by_line)(sheet, plate, header, end)
            for channel, entries in zip(plate.channels, tables, strict=True):
                label = (channel or "Raw") if plate.raw else "Reduced"
                sets.append(DataSet(sheet, label, "raw" if plate.raw else "derived", plate.name, channel, entries))
                if sheet.cell(top, 5) == "Absorbance" and plate.raw and _some_negative(entries):
                    notes.append("Some raw absorbances are negative, so a blank may already have been subtracted.")
    return Found([each for each in sets if each.entries], notes)


def _some_negative(entries: Sequence[Entry]) -> bool:
    return any(entry.text.startswith("-") and values_of(entry.text) for entry in entries)


def _plate_blocks(sheet: Sheet) -> Iterator[tuple[int, int]]:
    top = None
    for row in range(len(sheet.rows)):
        first = sheet.cell(row, 0)
        if first == "Plate:" and top is not None:
            break
        if first == "Plate:" and len(sheet.rows[row]) > 2:
            top = row
        elif first == "~End" and top is not None:
            yield top, row
            top = None
        elif top is None and sheet.cell(row, 1).startswith("Temperature(") and not first:
            raise sheet.fault(row, f"starts a table with no Plate: line above it; {_AGAIN}")
    if top is not None:
        raise sheet.fault(top, f"starts a plate that has no ~End, so the file is cut short; {_AGAIN}")


def _plate(sheet: Sheet, top: int) -> _Plate:
    # Fluorescence has one more field before Raw or Reduced, and more between the wells and the rows.
    start = 7 if sheet.cell(top, 5) == "Fluorescence" else 6
    data, count, waves, wells, first, rows = (sheet.cell(top, start + step) for step in (0, 8, 9, 12, 13, 14))
    layout = sheet.cell(top, 3)
    if data not in ("Raw", "Reduced") or layout not in ("PlateFormat", "TimeFormat"):
        raise sheet.fault(top, f"is no Plate: line that we know; {_AGAIN}")
    if wells not in map(str, PLATE_SHAPES):
        raise sheet.fault(top, f"gives {shown(wells)} as the number of wells; use a plate of 96 or 384")
    height = PLATE_SHAPES[int(wells)][0]
    channels: list[str | None] = [wave if wave != "0" else None for wave in waves.split()] or [None]
    if str(len(channels)) != count:
        raise sheet.fault(top, f"does not list as many wavelengths as it counts; {_AGAIN}")
    rows_read = range(height)
    if sheet.cell(top, 5) == "Absorbance" and {first, rows} <= set(map(str, range(1, height + 1))):
        rows_read = range(int(first) - 1, int(first) - 1 + int(rows))
    return _Plate(
        str(sheet.cell(top, 1)), layout, data == "Raw", channels if data == "Raw" else [None], height, rows_read
    )


def _side_by_side(sheet: Sheet, plate: _Plate, header: int, end: int) -> list[list[Entry]]:
    grids = list(runs(sheet.rows[header]))
    alike = len({numbers for _, numbers in grids}) == 1 and grids[0][1][-1] <= MOST_COLUMNS
    if len(grids) != len(plate.channels) or not alike or grids[0][0] != _FIRST_VALUE:
        raise sheet.fault(header, f"should number the columns once for each wavelength; {_AGAIN}")
    width = grids[-1][0] + len(grids[-1][1])
    lines = _plate_lines(sheet, plate, header, end, width)
    filled = [row for row in lines if any(sheet.rows[row][_FIRST_VALUE:])]
    check_widths(sheet, filled, width, grid=True)
    columns = {start + step for start, numbers in grids for step in range(len(numbers))}
    for row in filled:
        allowed = columns | {0, 1} if row in (filled[0], header + 1) else columns
        if any(text and column not in allowed for column, text in enumerate(sheet.rows[row])):
            raise sheet.fault(row, f"has a value outside the numbered columns; {_AGAIN}")
    return [
        [
            Entry(f"{ROWS[lines[row]]}{number}", text, row)
            for row in filled
            for number, text in zip(numbers, sheet.rows[row][start:], strict=False)
            if text
        ]
        for start, numbers in grids
    ]


def _plate_lines(sheet: Sheet, plate: _Plate, header: int, end: int, width: int) -> dict[int, int]:
    """For each line of the grid, its row of the plate. An unread row is a line of tabs."""
    stop = next((row for row, _ in sheet.lines(header + 1, end) if _numbers_columns(sheet, row, header)), end)
    stop = min(stop, header + _MOST_LINES)
    filled = [row for row in range(header + 1, stop) if any(sheet.rows[row][_FIRST_VALUE:])]
    lines = [row for row in range(header + 1, stop) if row in filled or len(sheet.rows[row]) >= width]
    if not filled:
        return {}
    if len(lines) == len(plate.rows_read) < plate.rows and lines == filled:
        return dict(zip(lines, plate.rows_read, strict=True))
    # Once the tabs are trimmed, or every line is padded, unread rows look like the blank line below the grid.
    if len(lines) != plate.rows and (lines == filled or len(lines) == stop - header - 1):
        lines = list(range(header + 1, stop - 1 if filled[-1] < stop - 1 else stop))
    places = dict(zip(lines, range(plate.rows), strict=False))
    whole = len(lines) == plate.rows and all(places.get(row) in plate.rows_read for row in filled)
    if not whole or (lines[-1] == stop - 1 and lines[-1] not in filled):
        raise sheet.fault(header, f"should have {plate.rows} lines under it, one for each row of the plate; {_AGAIN}")
    return places


def _numbers_columns(sheet: Sheet, row: int, header: int) -> bool:
    first, numbers = next(runs(sheet.rows[header]))
    return (first, numbers) in runs(sheet.rows[row]) and not any(sheet.rows[row - 1])


def _line_by_line(sheet: Sheet, plate: _Plate, header: int, end: int) -> list[list[Entry]]:
    labels = sheet.rows[header][_FIRST_VALUE:]
    wells = [well_name(label) for label in labels[: sum(map(bool, labels))]]
    if not wells or None in wells or well_name(sheet.cell(header, 1)):
        raise sheet.fault(header, f"should name the wells; {_AGAIN}")
    stop = next((row for row, _ in sheet.lines(header + 1, end) if sheet.cell(row, _FIRST_VALUE) == labels[0]), end)
    lines = [row for row, _ in sheet.lines(header + 1, stop)]
    if len(lines) != len(plate.channels):
        raise sheet.fault(header, f"should have one line under it for each wavelength; {_AGAIN}")
    width = _FIRST_VALUE + len(wells)
    for row in lines:
        cells = sheet.rows[row]
        # Only a full line shows by itself that nothing has slipped. Any other must be as long as the header.
        full = all(cells[_FIRST_VALUE:width]) and len(cells) >= width
        if any(cells[width:]) or not (full or sheet.delimiter is None or len(cells) == len(sheet.rows[header])):
            raise sheet.fault(row, f"does not have one cell for each well; {_AGAIN}")
    return [
        [Entry(well, text, row) for well, text in zip(wells, sheet.rows[row][_FIRST_VALUE:], strict=False) if text]
        for row in lines
    ]
