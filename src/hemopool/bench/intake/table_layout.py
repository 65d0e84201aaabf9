"""Finding a results table's columns, and checking what stands around its rows."""

import re
from collections.abc import Collection
from dataclasses import replace

from hemopool.bench.intake import doubts, markers
from hemopool.bench.ledger.facts import PCR_MARKER, Settings
from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.shapes import ColumnChoices, Shape
from hemopool.files.tables import Row, Source, Table, read_table

VALUE_NAMES = ("result", "interpretation", "outcome", "value", "s/co", "s/co ratio", "ratio", "final result")
COLUMNS = {
    "pool_id": ("pool", "sample id", "sample", "test id", "id", "sample name", "specimen id"),
    "plate": ("plate id", "plate barcode"),
    "well": ("well id", "well position", "position"),
    "unit_id": ("donation", "donation id", "donation number", "din"),
    "marker": ("assay", "analyte", "target"),
    "result": VALUE_NAMES,
    "internal_control": (),
}
_CT_NAMES = ("ct", "cq", "cp", "ct value")
_SUMMARY = re.compile(
    r"((sub|grand ?)?totals?|sum|count|mean|average|end of|printed|page|generated|exported)\b.*|end", re.IGNORECASE
)
_UNIT_OF_MEASURE = re.compile(
    r"[(\[].*[)\]]|units?:?|s/co|coi|od\d*|ratio|index|%|nm|ct|rlu|[uµm]l|text|n/?a|-*|[a-zµ]+/[dmµu]?l", re.IGNORECASE
)
_BAD_RUN = re.compile(
    r"(?<!0 )(?<!no )\b(invalid|not valid|fail|failed|void|voided|aborted|rejected"
    r"|do not (use|report|release))\b(?!\W*0)",
    re.IGNORECASE,
)


def value_columns(settings: Settings) -> tuple[str, ...]:
    return ("result", *settings.markers, PCR_MARKER)


def results_table(source: Source, settings: Settings, choices: ColumnChoices, has_plate: bool) -> Table:
    columns = dict[str, Collection[str]](COLUMNS)
    for marker in (*settings.markers, PCR_MARKER):
        names = [marker, *(["nat"] if marker == PCR_MARKER else markers.other_names(settings, marker))]
        columns[marker] = [f"{name} {suffix}" for name in names for suffix in ("", *VALUE_NAMES)]
    values = value_columns(settings)
    keys = (("pool_id",), ("well",) if has_plate else ("plate", "well"), ("unit_id",))
    shape = Shape(
        {name: list(others) for name, others in columns.items()},
        needs=[(*key, value) for value in values for key in keys],
        several=(*values, "well", "marker"),
        vague=("id", "sample name", "specimen id"),
        choices=choices,
        reads_hidden_rows=True,
        may_be_absent=settings.markers,
    )
    try:
        table = read_table(source, shape)
    except InputError as error:
        # Ct values are the results only where nothing else is.
        try:
            table = read_table(source, replace(shape, columns={**shape.columns, "result": _CT_NAMES}))
        except InputError:
            raise error from None
    if "internal_control" not in shape.chosen.values():
        table.columns.pop("internal_control", None)
    for number, cells in table.titles:
        check_says_nothing_of_the_run(table, Row(number, cells))
    return table


def is_no_sample(table: Table, row: Row, key: str) -> bool:
    """A row of units of measure, a total or a footer."""
    filled = [cell for cell in row.cells if cell]
    if _SUMMARY.fullmatch(key or filled[0]):
        return not any(verdict_of(cell) == "reactive" for cell in filled)
    return row.number == table.rows[0].number and all(map(_UNIT_OF_MEASURE.fullmatch, filled))


def check_says_nothing_of_the_run(table: Table, row: Row) -> None:
    if _BAD_RUN.search(text := " ".join(filter(None, row.cells))):
        table.fault(
            row, f"{shown(text)} casts doubt on the whole file; if it does not concern these results, remove it"
        )


def check_other_sheets(table: Table, cleared: Collection[str]) -> None:
    """A sheet that is not read must not say otherwise of a test that this one clears."""
    for sheet in table.other_sheets:
        for number, cells in sheet.lines:
            tests = [cell for cell in cells if cell.upper() in cleared]
            alarming = [cell for cell in cells if tests and doubts.alarm_in(cell)]
            if alarming:
                raise InputError(
                    f"sheet {shown(sheet.title)} says {shown(alarming[0])} of {tests[0]} in row {number}; "
                    "settle which sheet is right, then name it with --sheet",
                    source=table.name,
                )
