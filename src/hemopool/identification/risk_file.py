"""Reading a list of units with their risks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, TypeAlias

from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files.shapes import ColumnChoices
from hemopool.files.tables import Row, Shape, Source, Table, read_table, says_total
from hemopool.files.text import falls_back
from hemopool.files.workbook import DateCell
from hemopool.identification.inputs import chance, probability

MOST_RISKS = 100_000
_LONGEST_ID = 100
_MOST_FAULTS = 20

RiskList: TypeAlias = str | os.PathLike[str] | Source | Mapping[str, float | str] | Sequence[float | str]

_SHAPE = Shape(
    columns={
        "unit_id": [
            *("id", "unit", "unit number", "unit no", "din", "barcode", "donation", "donation id", "donation number"),
            *("donor", "donor id", "sample", "sample id", "specimen", "specimen id", "tube id"),
        ],
        "risk": ["risks", "probability", "prob", "p", "chance", "prevalence", "risk percent", "risk pct"],
    },
    needs=[("unit_id", "risk")],
)
_PERCENT_SIGNS = ("%", "percent", "pct")


class Listed(NamedTuple):
    units: Sequence[tuple[str, float]]  # IDs and risks
    notes: tuple[str, ...] = ()  # on what was assumed or passed over


def read_risks(
    given: RiskList, encoding: str | None = None, sheet: str | None = None, choices: ColumnChoices | None = None
) -> Listed:
    """From a file, a mapping of IDs to risks, or bare risks, whose units are then numbered from 1."""
    if isinstance(given, str | os.PathLike):
        given = Source.from_path(Path(given), encoding, sheet)
    if isinstance(given, Source):
        return _from_file(given, choices or ColumnChoices())
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise InputError(f"{shown(given)} is no list of risks; give a path, or a mapping of IDs to risks", "risks")
    pairs = list(given.items() if hasattr(given, "items") else enumerate(given, 1))
    _check_count(len(pairs), "risks", "")
    units = [(str(unit_id), chance(f"risks[{shown(unit_id)}]", risk)) for unit_id, risk in pairs]
    if len(dict(units)) < len(units):
        raise InputError("has an ID twice; list each unit once", "risks")
    return Listed(units)


def _check_count(count: int, place: str, source: str) -> None:
    if not count:
        raise InputError("lists no units; give each unit's ID and risk", place, source)
    if count > MOST_RISKS:
        raise TooLargeError(f"has {count:,} units, past the limit of {MOST_RISKS:,}; split the list", place, source)


def _from_file(source: Source, choices: ColumnChoices) -> Listed:
    table = read_table(source, replace(_SHAPE, choices=choices))
    table.check()
    _check_count(len(table.rows), "", table.name)
    heading = table.headers[table.columns["risk"][0]]
    if "‰" in heading:
        raise InputError(f"{shown(heading)} is not a chance; give risks from 0 to 1, or in percent", source=table.name)
    in_percent = any(sign in heading.casefold() for sign in _PERCENT_SIGNS)
    units: list[tuple[str, float]] = []
    rows_by_id: dict[str, int] = {}
    for row in table.rows:
        try:
            units.append((_unit_id(table, row, rows_by_id), _risk(table, row, in_percent)))
        except ValueError as error:
            table.fault(row, str(error))
        if len(table.problems) == _MOST_FAULTS:
            table.fault(row, "the rows below this one were not checked; mend these first")
            break
    table.check()
    notes = table.unread_sheets_note()
    if unread := [shown(name) for name in map(table.heading, table.unread_columns()) if not choices.ignores(name)]:
        notes.append(f"These columns were not read: {', '.join(unread[:20])}{', ...' if unread[20:] else '.'}")
    if in_percent:
        notes.append(f"The column {shown(heading)} was read as percentages.")
    accented = [unit_id for unit_id, _ in units if not unit_id.isascii()]
    if accented and not (source.encoding or source.is_workbook) and falls_back(source.content):
        notes.append(
            f"The file is not UTF-8, and was read as Windows-1252. If the ID {shown(accented[0])} looks wrong, "
            "save the file as UTF-8, or give --encoding."
        )
    return Listed(units, tuple(notes))


def _unit_id(table: Table, row: Row, rows_by_id: dict[str, int]) -> str:
    unit_id = str(table.text(row, "unit_id"))
    if not unit_id or len(unit_id) > _LONGEST_ID or not unit_id.replace("\xa0", " ").isprintable():
        raise ValueError(
            f"unit_id {shown(unit_id)} will not do; give each unit an ID of up to {_LONGEST_ID} printable characters"
        )
    if isinstance(table.text(row, "unit_id"), DateCell):
        raise ValueError(f"unit_id {shown(unit_id)} is stored as a date; format the column as text, and enter it again")
    first = rows_by_id.setdefault(unit_id.casefold(), row.number)
    if first != row.number:
        raise ValueError(f"ID {shown(unit_id)} is also in row {first}; list each unit once")
    if says_total(unit_id):
        raise ValueError(f"{shown(unit_id)} looks like a summary, not an ID; remove the row")
    return unit_id


def _risk(table: Table, row: Row, in_percent: bool) -> float:
    text = table.text(row, "risk")
    has_sign = text.endswith("%")
    readings = table.readings(text[:-1] if has_sign else text)
    if has_sign or in_percent:
        readings = tuple(float(Decimal(repr(reading)) / 100) for reading in readings)
    if not readings and "/" in text and text[-1].isdigit():
        return probability(text)
    possible = [reading + 0.0 for reading in readings if 0 <= reading <= 1]
    if len(possible) != 1:
        raise ValueError(f"risk {shown(text)} will not do; use a chance from 0 to 1, like 0.02 or 2%")
    return possible[0]
