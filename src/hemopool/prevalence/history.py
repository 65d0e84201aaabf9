"""A lab's past results, as counts or as a table of pools, and the rates that they give."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.tables import Row, Shape, Source, Table, read_table
from hemopool.prevalence.estimators import Estimate, Group, Method, estimate

LARGEST_POOL = 10_000
MOST_POOLS = 10**10
_MOST_SIZES = 2000

_SHAPE = Shape(
    columns={
        "pool_size": ["size", "units in pool", "units per pool", "group size"],
        "result": ["outcome", "interpretation"],
        "cycle": [],
        "pool_id": [],
        "pools": ["n pools", "number of pools", "pools tested"],
        "reactive": ["positive", "positives", "reactive pools", "positive pools"],
    },
    needs=[("pool_size", "result"), ("pool_size", "pools", "reactive")],
)


@dataclass(frozen=True)
class Rates:
    prevalence: Estimate
    pcr_only_rate: Estimate | None = None
    groups: tuple[Group, ...] = ()  # the pools behind the estimate, by size


def from_counts(donations: int, elisa_positive: int, pcr_only: int | None, method: Method) -> Rates:
    """For donations tested singly. The PCR-only rate is a share of those that ELISA cleared."""
    if not 1 <= donations <= MOST_POOLS:
        raise InputError(f"{shown(donations)} is out of range; use 1 to {MOST_POOLS:,}", "donations")
    cleared = donations - elisa_positive
    if not 0 <= elisa_positive <= donations:
        raise InputError(f"{elisa_positive} is out of range; use 0 to the {donations:,} donations", "elisa-positive")
    if pcr_only is not None and not 0 <= pcr_only <= cleared:
        raise InputError(f"{pcr_only} is out of range; use 0 to the {cleared:,} that ELISA cleared", "pcr-only")
    prevalence = estimate([Group(1, donations, elisa_positive)], method)
    if pcr_only is None or not cleared:
        return Rates(prevalence)
    taken_as_found = replace(method, sensitivity=1.0, specificity=1.0)
    return Rates(prevalence, estimate([Group(1, cleared, pcr_only)], taken_as_found))


def from_pools(groups: Iterable[Group], method: Method, name: str = "") -> Rates:
    pools, reactive = Counter[int](), Counter[int]()
    for group in groups:
        pools[group.size] += group.pools
        reactive[group.size] += group.reactive
    merged = [Group(size, pools[size], reactive[size]) for size in sorted(pools) if pools[size]]
    if not merged:
        raise InputError("holds no pool with a result; add a row for each pool tested", source=name)
    if len(merged) > _MOST_SIZES:
        raise InputError(f"has {len(merged):,} different pool sizes; the limit is {_MOST_SIZES:,}", source=name)
    return Rates(estimate(merged, method), groups=tuple(merged))


def from_table(source: Source, method: Method) -> Rates:
    table = read_table(source, _SHAPE)
    grouped = "pools" in table.columns and "reactive" in table.columns
    if "result" in table.columns and "pools" in table.columns:
        message = "has both a result and a pools column; keep pool_size,result or pool_size,pools,reactive"
        raise InputError(message, source=table.name)
    groups = [group for row in table.rows if (group := (_grouped if grouped else _single)(table, row))]
    for row in table.rows:
        if (cycle := table.text(row, "cycle")).isdecimal() and cycle.lstrip("0") != "1":
            table.fault(row, f"cycle {shown(cycle)} would bias the estimate; keep only the rows of cycle 1")
    table.check()
    rates = from_pools(groups, method, table.name)
    warnings = list(rates.prevalence.warnings)
    if unread := len(table.rows) - len(groups):
        warnings.append(f"{unread:,} of {len(table.rows):,} pools had no result and were left out.")
    names = [name for row in table.rows if (name := table.text(row, "pool_id"))]
    if len(set(names)) < len(names):
        warnings.append("Some pool IDs stand in several rows, and each row was counted as a pool of its own.")
    return replace(rates, prevalence=replace(rates.prevalence, warnings=tuple(warnings)))


def _grouped(table: Table, row: Row) -> Group | None:
    size = table.whole(row, "pool_size", 1, LARGEST_POOL)
    pools = table.whole(row, "pools", 0, MOST_POOLS)
    reactive = table.whole(row, "reactive", 0, MOST_POOLS if pools is None else pools)
    return None if size is None or pools is None or reactive is None else Group(size, pools, reactive)


def _single(table: Table, row: Row) -> Group | None:
    size, text = table.whole(row, "pool_size", 1, LARGEST_POOL), table.text(row, "result")
    verdict = {"1": "reactive", "0": "non-reactive"}.get(text) or verdict_of(text)
    if verdict is None:
        table.fault(row, f"result {shown(text)} is not known; write reactive or non-reactive, TRUE or FALSE, 1 or 0")
    return Group(size, 1, int(verdict == "reactive")) if size and verdict in ("reactive", "non-reactive") else None
