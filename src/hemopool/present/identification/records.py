"""A scheme for complete identification, as JSON and as the rows of a table."""

from dataclasses import asdict

from hemopool.identification.results import Identification, Scheme
from hemopool.present.records import Record

_FIGURES = (
    *("layout", "pool_size", "stages", "expected_tests", "tests_per_unit", "sensitivity", "specificity", "ppv", "npv"),
    *("design", "units", "side", "master_pool", "sizes"),
)
_VERDICTS = ("information_bound", "optimal", "lower_bound", "min_sensitivity")

Rows = tuple[list[str], list[list[str | int | float | None]]]


def scheme_record(scheme: Scheme) -> Record:
    return {name: getattr(scheme, name) for name in _FIGURES} | {"diseases": list(map(asdict, scheme.diseases))}


def identification_record(result: Identification) -> Record:
    comparison = [
        {"name": each.name, "limits": each.limits, "optimal": each.optimal, "best": each.best and _brief(each.best)}
        for each in result.comparison
    ]
    return {
        **scheme_record(result),
        "method": "exact",
        **{name: getattr(result, name) for name in _VERDICTS},
        "ranking": list(map(_brief, result.ranking)),
        "comparison": comparison,
        "assignment": [{"unit_id": unit.unit_id, "risk": unit.risk, "pools": unit.pools} for unit in result.assignment],
    }


def assignment_rows(result: Identification) -> Rows:
    """A row for each unit, with the pool that it is in at each stage."""
    if result.side:
        headers = ["array", "row", "column"]
    else:
        headers = [f"stage_{stage}_pool" for stage in range(1, max(result.stages, 2))]
    return ["unit_id", "risk", *headers], [
        [unit.unit_id, unit.risk, *unit.pools, *[None] * (len(headers) - len(unit.pools))] for unit in result.assignment
    ]


def _brief(scheme: Scheme) -> Record:
    """A list's IDs stand once, at the top. `sizes` or `side` says all that differs."""
    record = scheme_record(scheme)
    has_ids = scheme.sizes is not None or (scheme.side is not None and scheme.layout is not None)
    return record | {"layout": None} if has_ids else record
