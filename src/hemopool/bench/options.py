"""The options of the library's calls on a run, named as the command line's flags are."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from hemopool.bench.intake.unit_list import UnitList, listed_units, read_units
from hemopool.bench.intake.values import with_thresholds
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.bench.ledger.facts import Assay, Unit
from hemopool.errors import InputError, shown
from hemopool.files.shapes import ColumnChoices, NamedColumns
from hemopool.files.tables import Source

if TYPE_CHECKING:
    from hemopool.bench.intake.kits.kit import Kit

File = str | os.PathLike[str] | Source
Units = File | UnitList | Iterable[str | Unit]


class TableOptions(TypedDict, total=False):
    encoding: str | None
    sheet: str | None
    columns: NamedColumns
    ignore_columns: Sequence[str]


class RecordOptions(TableOptions, total=False):
    kit: File | None
    lot: str | None
    expiry: str | date | None
    plate: str | None
    file_plate: str | None
    grid: str | None
    cutoff: float | str | None
    grey_zone: Sequence[float] | str | None
    reactive_below: bool
    reactive_above: bool
    codes: str | None
    marker: str | None
    assay: Assay | None
    other_samples: bool
    repeat: bool


def check_known(options: Mapping[str, object], kind: type) -> None:
    """A misspelt option would otherwise be dropped in silence."""
    if unknown := options.keys() - kind.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def source_of(file: File, options: TableOptions | None = None) -> Source:
    encoding, sheet = (options.get("encoding"), options.get("sheet")) if options else (None, None)
    if isinstance(file, Source):
        return file._replace(encoding=encoding or file.encoding, sheet=sheet or file.sheet)
    return Source.from_path(Path(file), encoding, sheet)


def choices_of(options: TableOptions) -> ColumnChoices:
    return ColumnChoices.from_flags(options.get("columns", ()), options.get("ignore_columns", ()))


def unit_list_of(units: Units, isbt: bool, options: TableOptions) -> UnitList:
    if isinstance(units, UnitList):
        return units
    if isinstance(units, str | os.PathLike | Source):
        return read_units(source_of(units, options), isbt, choices_of(options))
    return listed_units(units, isbt)


def read_as_of(options: RecordOptions, source: Source) -> ReadAs:
    choices, assay = choices_of(options), options.get("assay")
    if assay not in (None, "elisa", "pcr"):
        raise InputError(f"{shown(assay)} is not known; use elisa or pcr", "assay")
    read_as = ReadAs(
        reactive_below=options.get("reactive_below", False),
        reactive_above=options.get("reactive_above", False),
        marker=options.get("marker"),
        assay=assay,
        sheet=source.sheet,
        grid=options.get("grid"),
        plate=options.get("plate"),
        file_plate=options.get("file_plate"),
        columns=choices.named,
        ignored_columns=choices.ignored,
        other_samples=options.get("other_samples", False),
        repeat=options.get("repeat", False),
    )
    cutoff, zone = options.get("cutoff"), options.get("grey_zone")
    zone_text = zone if zone is None or isinstance(zone, str) else ":".join(map(str, zone))
    return with_thresholds(read_as, None if cutoff is None else str(cutoff), zone_text, options.get("codes"))


def kit_of(options: RecordOptions) -> "Kit | None":
    file, lot, expiry = options.get("kit"), options.get("lot"), options.get("expiry")
    if file is None:
        if lot or expiry:
            raise InputError("is missing, and a lot or an expiry needs it; add it", "kit")
        return None
    from hemopool.bench.intake.kits import keys
    from hemopool.bench.intake.kits.kit_file import read_kit

    kit = read_kit(source_of(file))
    return kit.of_lot(keys.given(lot, keys.text, "lot"), keys.given(expiry, keys.expiry, "expiry"))
