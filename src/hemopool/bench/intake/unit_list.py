"""Reading the donations of a batch, with their groups and their tubes' places if the file has them."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from hemopool.bench import racks
from hemopool.bench.intake import list_checks, unit_ids
from hemopool.bench.intake.doubts import is_blood_group
from hemopool.bench.ledger.facts import Unit
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files.shapes import ColumnChoices
from hemopool.files.tables import Row, Shape, Source, Table, read_table, squeezed
from hemopool.files.text import falls_back

MOST_UNITS = 200_000
_MOST_GROUPS = 20
_NUMBER_WORDS = ("id", "ids", "number", "no", "nr", "num", "code", "barcode")

_SHAPE = Shape(
    columns={
        "unit_id": [
            *("id", "ids", "unit", "units", "din", "barcode", "barcodes", "donation", "donations", "sample"),
            *("sample id", "sample ids", "tube id", "tube barcode", "specimen id", "donation identification number"),
            *(f"{thing} {number}" for thing in ("unit", "donation", "bag") for number in _NUMBER_WORDS),
        ],
        "rack": ["rack id", "rack label", "source rack", "source plate"],
        "position": ["pos", "well", "rack position", "tube position", "source well", "slot"],
        "group": ["donor group"],
    },
    needs=[("unit_id",)],
    plain_list="unit_id",
    vague=("id", "ids"),
)


class UnitList(NamedTuple):
    units: list[Unit]
    notes: list[str]  # what was not used
    source: Source | None = None


def read_units(source: Source, isbt: bool, choices: ColumnChoices | None = None) -> UnitList:
    shape = replace(_SHAPE, choices=choices or ColumnChoices())
    table = read_table(source, shape)
    if "unit_id" not in shape.chosen.values():
        list_checks.check_id_column(table)
    notes = [*table.unread_sheets_note(), *_pass_over_blood_groups(table)]
    if unread := [shown(table.heading(index)) for index in table.unread_columns()]:
        notes.append(
            f"IDs come from {shown(table.headers[table.columns['unit_id'][0]])}. Not read: {', '.join(unread)}."
        )
    if not (source.encoding or source.is_workbook) and falls_back(source.content):
        list_checks.find_garbled_text(table)
    list_checks.find_units_taken_out(table, shape.choices)
    listed = _from_table(table, isbt)
    return UnitList(listed.units, notes + listed.notes, source)


def listed_units(units: Iterable[str | Unit], isbt: bool) -> UnitList:
    """IDs from a program or a scanner get the same checks as those from a file."""
    given = [unit if isinstance(unit, Unit) else Unit(unit) for unit in units]
    used = [name for name in ("rack", "position", "group") if any(getattr(unit, name) for unit in given)]
    headers = ["unit_id", *used]
    table = Table("units", headers, {name: [index] for index, name in enumerate(headers)})
    for number, unit in enumerate(given, start=1):
        cells = [unit.id, *(getattr(unit, name) for name in used)]
        if all(isinstance(cell, str) for cell in cells):
            table.rows.append(Row(number, [cell.strip() for cell in cells]))
        else:
            table.problems.append((number, f"{shown(unit.id)} is not text; give IDs as text, which keeps their zeros"))
    return _from_table(table, isbt)


def check_count(count: int, name: str) -> None:
    if count > MOST_UNITS:
        raise TooLargeError(
            f"has {count:,} units, and a run takes at most {MOST_UNITS:,}; split the batch", source=name
        )


def _from_table(table: Table, isbt: bool) -> UnitList:
    check_count(len(table.rows), table.name)
    if ("rack" in table.columns) != ("position" in table.columns):
        raise InputError("has only one of the columns rack and position; give both, or neither", source=table.name)
    rows: list[tuple[Row, Unit]] = []
    groups: dict[str, str] = {}
    empty_places = 0
    for row in table.rows:
        text = table.text(row, "unit_id")
        if "rack" in table.columns and unit_ids.marks_no_tube(text):
            empty_places += 1  # every other tube has its own place, so none shifts
            continue
        try:
            rows.append((row, Unit(unit_ids.normalise(text, isbt), *_place(table, row), _group(table, row, groups))))
        except ValueError as error:
            table.fault(row, str(error))
    list_checks.find_repeats(table, rows)
    list_checks.find_stray_text(table, rows)
    table.check()
    if not rows:
        raise InputError("lists no units; put one ID on each row", source=table.name)
    units = [unit for _, unit in rows]
    list_checks.check_other_sheets(table, units)
    notes = [f"Rack places that the list marks as empty were left out: {empty_places:,}."] if empty_places else []
    return UnitList(units, notes)


def _place(table: Table, row: Row) -> tuple[str, str]:
    if "rack" not in table.columns:
        return "", ""
    rack, given = table.text(row, "rack"), table.text(row, "position")
    if not rack or len(rack) > unit_ids.LONGEST_ID or not rack.isprintable():
        raise ValueError(
            f"rack {shown(rack)} will not do; give every tube a rack, of up to {unit_ids.LONGEST_ID} characters"
        )
    position = racks.place_name(given)
    if not position:
        raise ValueError(f"position {shown(given)} will not do; use a number from 1, or a row and column like B3")
    return str(rack), position


def _group(table: Table, row: Row, spellings: dict[str, str]) -> str:
    """First time and first_time are one group, under the spelling met first."""
    if "group" not in table.columns:
        return ""
    text = table.text(row, "group")
    fix = "if the column does not hold donor groups, add --ignore-column group"
    if not squeezed(text) or len(text) > 40 or not text.isprintable() or re.search("[=,]", text):
        raise ValueError(f"group {shown(text)} will not do; give every unit a short name like first_time, or, {fix}")
    if squeezed(text) not in spellings and len(spellings) == _MOST_GROUPS:
        raise ValueError(f"group {shown(text)} is past the limit of {_MOST_GROUPS} groups; {fix}")
    return spellings.setdefault(squeezed(text), str(text))


def _pass_over_blood_groups(table: Table) -> list[str]:
    if "group" not in table.columns:
        return []
    names = {table.text(row, "group") for row in table.rows} - {""}
    # A and B alone could as well be a lab's names for two donor groups.
    if names and (not all(map(is_blood_group, names)) or {name.upper() for name in names} <= {"A", "B"}):
        return []
    del table.columns["group"]
    return ["The group column holds blood groups, so it does not keep units apart."] if names else []
