"""Reading a list of units with their risks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TypeAlias

from hemopool.errors import InputError, TooLargeError, shown
from hemopool.files.tables import Row, Shape, Source, Table, read_table
from hemopool.identification.inputs import chance
from hemopool.scenario import values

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


def read_risks(given: RiskList, encoding: str | None = None, sheet: str | None = None) -> list[tuple[str, float]]:
    """From a file, a mapping of IDs to risks, or bare risks, whose units are then numbered from 1."""
    if isinstance(given, str | os.PathLike):
        return _from_table(read_table(Source.from_path(Path(given), encoding, sheet), _SHAPE))
    if isinstance(given, Source):
        return _from_table(read_table(given, _SHAPE))
    if not isinstance(given, Iterable) or isinstance(given, bytes):
        raise InputError(f"{shown(given)} is no list of risks; give a path, or a mapping of IDs to risks", "risks")
    pairs = list(given.items() if hasattr(given, "items") else enumerate(given, 1))
    _check_count(len(pairs), "risks", "")
    units = [(str(unit_id), chance(f"risks[{shown(unit_id)}]", risk)) for unit_id, risk in pairs]
    if len(dict(units)) < len(units):
        raise InputError("has an ID twice; list each unit once", "risks")
    return units


def _check_count(count: int, place: str, source: str) -> None:
    if not count:
        raise InputError("lists no units; give each unit's ID and risk", place, source)
    if count > MOST_RISKS:
        raise TooLargeError(f"has {count:,} units, past the limit of {MOST_RISKS:,}; split the list", place, source)


def _from_table(table: Table) -> list[tuple[str, float]]:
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
    return units


def _unit_id(table: Table, row: Row, rows_by_id: dict[str, int]) -> str:
    unit_id = str(table.text(row, "unit_id"))
    if not unit_id or len(unit_id) > _LONGEST_ID or not unit_id.replace("\xa0", " ").isprintable():
        raise ValueError(
            f"unit_id {shown(unit_id)} will not do; give each unit an ID of up to {_LONGEST_ID} characters"
        )
    first = rows_by_id.setdefault(unit_id.casefold(), row.number)
    if first != row.number:
        raise ValueError(f"ID {shown(unit_id)} is also in row {first}; list each unit once")
    if unit_id.casefold().rstrip(":") in ("total", "totals", "sum", "mean", "average"):
        raise ValueError(f"{shown(unit_id)} looks like a summary, not an ID; remove the row")
    return unit_id


def _risk(table: Table, row: Row, in_percent: bool) -> float:
    text = table.text(row, "risk")
    has_sign = text.endswith("%")
    readings = table.readings(text[:-1] if has_sign else text)
    if has_sign or in_percent:
        readings = tuple(float(Decimal(repr(reading)) / 100) for reading in readings)
    if not readings and "/" in text:
        return values.probability(text)
    possible = [reading + 0.0 for reading in readings if 0 <= reading <= 1]
    if len(possible) != 1:
        raise ValueError(f"risk {shown(text)} will not do; use a chance from 0 to 1, like 0.02 or 2%")
    return possible[0]
