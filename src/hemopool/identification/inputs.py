"""Reading `identify`'s figures, as text from a flag or a form, or as Python values."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from hemopool.errors import InputError, Problem, shown
from hemopool.identification.layout import MOST_STAGES, parse_layout, size_of
from hemopool.identification.model import Assay
from hemopool.identification.results import Layout

Figures: TypeAlias = str | float | Sequence[str | float]
_SUM_TOLERANCE = 1e-6
_PLAIN_CHANCE = re.compile(r"0?\.[0-9]+|0|1(\.0+)?")


def probability(given: object) -> float:
    """Plain decimals are read here, since loading the scenario package takes longer than most searches."""
    if isinstance(given, str | int | float) and _PLAIN_CHANCE.fullmatch(str(given)):
        return float(given)
    from hemopool.scenario import values

    return values.probability(given)


@contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error), name) from None


def chance(name: str, given: object) -> float:
    with blaming(name):
        return probability(given)


def whole(name: str, given: object, low: int, high: int, default: int | None = None) -> int:
    given = default if given is None else given
    if type(given) is int and low <= given <= high:
        return given
    from hemopool.scenario import values

    with blaming(name):
        return values.whole(given, low, high)


def state_chances(prevalence: object, joint: object) -> tuple[float, ...]:
    if joint is None:
        infected = chance("prevalence", prevalence)
        return 1 - infected, infected
    with blaming("joint"):
        entries = _entries(joint)
        if len(entries) != 4:
            raise ValueError(
                f"{shown(joint)} is not four chances; give those of neither disease, the first only, "
                "the second only and both, with decimal points, like 0.95,0.03,0.015,0.005"
            )
        chances = [probability(entry) for entry in entries]
        total, infected = math.fsum(chances), math.fsum(chances[1:])
        if abs(total - 1) > _SUM_TOLERANCE:
            fix = f"with these three, the first must be {1 - infected:.10g}" if infected <= 1 else "lower them"
            raise ValueError(f"{shown(joint)} adds up to {total:.10g}, not 1; {fix}")
    return tuple(each / total for each in chances)


def assays(
    sensitivity: object, specificity: object, stages: int, diseases: int = 1, spare: bool = False
) -> tuple[Assay, ...]:
    """One value serves for all stages, and one list for both diseases. `spare` allows values for unused stages."""
    figures, problems = [], []
    for name, given in (("sensitivity", sensitivity), ("specificity", specificity)):
        try:
            figures.append([_by_stage(each, stages, spare) for each in _by_disease(given, diseases)])
        except ValueError as error:
            problems.append(Problem(name, str(error)))
    if problems:
        raise InputError(problems)
    return tuple(map(Assay, *figures))


def list_layout(given: object, units: Sequence[tuple[str, float]]) -> tuple[tuple[Layout, ...], list[str] | None]:
    """A list of first-stage pools, written in sizes or in unit IDs. With IDs, also the order that they come in."""
    order: list[str] = []

    def sizes(node: object, depth: int) -> object:
        if isinstance(node, str):
            order.append(node)
            return 1
        if isinstance(node, list | tuple) and depth < MOST_STAGES:
            return [sizes(child, depth + 1) for child in node]
        return node

    try:
        outer = json.loads(given) if isinstance(given, str) else given
    except (ValueError, RecursionError):
        outer = None
    if not isinstance(outer, list | tuple):
        message = 'is not a list of first-stage pools; write sizes like [[4,3],5,1] or IDs like [["A","B"],"C"]'
        raise InputError(f"{shown(given)} {message}", "layout")
    tops = tuple(parse_layout(sizes(top, 1)) for top in outer)
    if (held := sum(map(size_of, tops))) != len(units):
        raise InputError(f"holds {held:,} units, and the list of risks has {len(units):,}; make them agree", "layout")
    named = set(order)
    if order and (missing := [unit_id for unit_id, _ in units if unit_id not in named]):
        raise InputError(f"does not name the unit {shown(missing[0])}; name every unit once, or give sizes", "layout")
    return tops, order or None


def _is_list(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping | set | frozenset)


def _entries(given: object) -> list[object]:
    if isinstance(given, str):
        return list(given.split(","))
    return list(given) if isinstance(given, Iterable) and _is_list(given) else [given]


def _by_disease(given: object, diseases: int) -> list[object]:
    if diseases == 1:
        return [given]
    lists: list[object] = [given]
    if isinstance(given, str):
        lists = list(given.split("/"))
    elif _is_list(given) and any(map(_is_list, _entries(given))):
        lists = _entries(given)
    if len(lists) > diseases:
        raise ValueError(f"{shown(given)} has values for {len(lists)} diseases; write two lists, like 0.95,0.99/0.9")
    return lists * (diseases // len(lists))


def _by_stage(given: object, stages: int, spare: bool) -> tuple[float, ...]:
    entries = _entries(given)
    # 0,95 is a decimal comma, and no list with a value to spare.
    if len(entries) not in (1, stages) and not (spare and len(entries) > stages and "0" not in entries):
        raise ValueError(
            f"{shown(given)} has {len(entries)} values for {stages} stage{'s' if stages > 1 else ''}; "
            "give one value, or one per stage, with decimal points"
        )
    return (tuple(map(probability, entries)) * stages)[:stages]
