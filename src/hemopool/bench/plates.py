"""Wells of a 96-well plate. Positions count down the columns: A1 is 1, B1 is 2, A2 is 9."""

import re

from hemopool.errors import InputError, shown

ROWS = "ABCDEFGH"
COLUMNS = range(1, 13)
WELLS = tuple(f"{row}{column}" for column in COLUMNS for row in ROWS)
USUAL_CONTROLS = "A1,B1,C1,D1"
_POSITIONS = {well: number for number, well in enumerate(WELLS, start=1)}


def well_name(text: str) -> str | None:
    """B3, B03 and b3 are all B3. None if there is no such well."""
    match = re.fullmatch(r"([A-H])[ :]?0*(\d{1,2})", text.strip().upper())
    well = match and match[1] + match[2]
    return well if well in _POSITIONS else None


def position(well: str) -> int:
    return _POSITIONS[well]


def has_number(well: str, number: int) -> bool:
    """Instruments number wells down the columns or along the rows."""
    along_rows = ROWS.index(well[0]) * len(COLUMNS) + int(well[1:])
    return number in (position(well), along_rows)


def control_wells(text: str) -> tuple[str, ...]:
    if text.strip().lower() == "none":
        return ()
    wells = {well_name(entry) for entry in text.split(",")}
    if None in wells or len(wells) == len(WELLS):
        raise InputError(f"{shown(text)} will not do; list wells from A1 to H12 like A1,B1, or say none", "--controls")
    return tuple(well for well in WELLS if well in wells)
