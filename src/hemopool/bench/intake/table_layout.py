"""Finding a results table's columns, and telling its samples from its other rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from hemopool.bench.intake import markers
from hemopool.bench.ledger.facts import PCR_MARKER, Settings
from hemopool.errors import InputError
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
    return table


def is_no_sample(table: Table, row: Row, key: str) -> bool:
    """A row of units of measure, a total or a footer."""
    filled = [cell for cell in row.cells if cell]
    if _SUMMARY.fullmatch(key or filled[0]):
        return not any(verdict_of(cell) == "reactive" for cell in filled)
    return row.number == table.rows[0].number and all(map(_UNIT_OF_MEASURE.fullmatch, filled))


def is_a_footer(key: str, values: Sequence[str]) -> bool:
    """Below the last sample: a signature, a count or a sentence. No result stands in it, and it begins with no ID."""
    is_words = not re.search(r"\d", key) or " " in key
    return bool(key) and is_words and not any(verdict_of(text) in ("reactive", "non-reactive") for text in values)
