"""Reading the donations of a batch, with their tubes' places if the file has them."""

import re
from typing import NamedTuple

from hemopool.bench import plates
from hemopool.bench.intake import unit_ids
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files.tables import Row, Shape, Source, Table, read_table
from hemopool.files.text import falls_back

MOST_UNITS = 200_000

_SHAPE = Shape(
    columns={
        "unit_id": [
            *("id", "ids", "unit", "units", "unit ids", "unit number", "unit no", "din", "barcode", "barcodes"),
            *("donation", "donations", "donation id", "donation ids", "donation number", "donation no"),
            *("sample", "sample id", "sample ids", "tube id", "specimen id"),
        ],
        "rack": ["rack id", "rack label", "source rack", "source plate"],
        "position": ["pos", "well", "rack position", "source well", "slot"],
    },
    needs=[("unit_id",)],
    plain_list="unit_id",
)
# What another code page, or damaged UTF-8, looks like when it is read as Windows-1252.
_GARBLED = re.compile(r"[^\x00-\x7f]{3}|[ÂÃ][\xa0-\xbf]")
_FOOTER = re.compile(
    r"(sub|grand )?totals?\b.*|(sum|count|end)\b(\W.*)?|\d+ (units|donations|rows|records)", re.IGNORECASE
)


class Unit(NamedTuple):
    id: str
    rack: str = ""
    position: str = ""


def read_units(source: Source, isbt: bool) -> list[Unit]:
    table = read_table(source, _SHAPE)
    if len(table.rows) > MOST_UNITS:
        message = f"has {len(table.rows):,} units, and a run takes at most {MOST_UNITS:,}; split the batch"
        raise TooLargeError(message, source=table.name)
    if ("rack" in table.columns) != ("position" in table.columns):
        raise InputError("has only one of the columns rack and position; give both, or neither", source=table.name)
    units: list[tuple[Row, Unit]] = []
    for row in table.rows:
        try:
            units.append((row, Unit(unit_ids.normalise(table.text(row, "unit_id"), isbt), *_place(table, row))))
        except ValueError as error:
            table.fault(row, str(error))
    if not (source.encoding or source.is_workbook) and falls_back(source.content):
        for row, unit in units:
            if _GARBLED.search(text := f"{unit.id} {unit.rack}".strip()):
                table.fault(row, f"{shown(text)} looks garbled; save the file as UTF-8, or give --encoding")
    _find_repeats(table, units)
    _find_stray_text(table, units)
    table.check()
    if not units:
        raise InputError("lists no units; put one ID on each row", source=table.name)
    return [unit for _, unit in units]


def _place(table: Table, row: Row) -> tuple[str, str]:
    if "rack" not in table.columns:
        return "", ""
    rack, given = table.text(row, "rack"), table.text(row, "position")
    if not rack or len(rack) > unit_ids.LONGEST_ID or not rack.isprintable():
        raise ValueError(
            f"rack {shown(rack)} will not do; give every tube a rack, of up to {unit_ids.LONGEST_ID} characters"
        )
    numbered = re.fullmatch(r"0*([1-9][0-9]{0,3})", given)
    position = numbered[1] if numbered else plates.well_name(given)
    if not position:
        raise ValueError(f"position {shown(given)} will not do; use a number from 1, or a well from A1 to H12")
    return str(rack), position


def _find_repeats(table: Table, units: list[tuple[Row, Unit]]) -> None:
    ids: dict[str, int] = {}
    places: dict[tuple[str, int], int] = {}
    for row, unit in units:
        if (first := ids.setdefault(unit_ids.identity(unit.id), row.number)) != row.number:
            table.fault(row, f"ID {shown(unit.id)} is also in row {first}; list each donation once")
        elif (
            unit.rack
            and (first := places.setdefault((unit.rack, plates.position(unit.position)), row.number)) != row.number
        ):
            table.fault(row, f"rack {shown(unit.rack)}, position {unit.position} is also in row {first}; correct one")


def _find_stray_text(table: Table, units: list[tuple[Row, Unit]]) -> None:
    """A title or a total taken for a donation would shift every pool after it."""
    if len(units) < 2:
        return
    (first_row, first), (last_row, last), others = units[0], units[-1], [unit.id for _, unit in units[1:]]
    wordy = (" " in first.id or "," in first.id) and not any(" " in other or "," in other for other in others)
    digitless = not re.search(r"\d", first.id) and all(re.search(r"\d", other) for other in others)
    if not table.headers and (wordy or digitless):
        table.fault(first_row, f"{shown(first.id)} looks like a title; remove it, or head the IDs with a row unit_id")
    if _FOOTER.fullmatch(last.id) and not _FOOTER.fullmatch(first.id):
        table.fault(last_row, f"{shown(last.id)} looks like a total, not an ID; remove the row")
