"""Strategies, and the rules for cutting pools and for stopping.

The exact engine, the simulator and the bench all take their rules from here. The counting rules
are plain arithmetic, so that they serve single numbers and NumPy arrays alike.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from hemopool.errors import InputError, shown

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

LARGEST_POOL = 1024
MOST_CYCLES = 20

Strategy = tuple[int, ...]
Count = TypeVar("Count", int, "NDArray[np.int64]")
T = TypeVar("T")


def as_strategy(pools: str | Iterable[int]) -> Strategy:
    """Checked pool sizes, from a list or from text such as "64,16,4"."""
    words: list[Any] = re.findall(r"[^,\s]+", pools) if isinstance(pools, str) else list(pools)
    given = shown(pools if isinstance(pools, str) else ",".join(map(str, words)))
    try:
        sizes = tuple(int(word) if isinstance(word, str) else operator.index(word) for word in words)
    except (TypeError, ValueError):
        sizes = ()
    if not sizes or any(isinstance(word, bool) for word in words):
        raise InputError(f"{given} is not a list of whole numbers; write it like 64,16,4", "pools")
    if not all(1 <= size <= LARGEST_POOL for size in sizes):
        raise InputError(f"{given} is out of range; use sizes from 1 to {LARGEST_POOL}", "pools")
    if any(later >= earlier for earlier, later in pairwise(sizes)):
        ordered = ",".join(map(str, sorted(set(sizes), reverse=True)))
        raise InputError(f"in {given} each size must be below the one before; try {ordered}", "pools")
    if len(sizes) > MOST_CYCLES:
        raise InputError(f"{given} has {len(sizes)} cycles; use at most {MOST_CYCLES}", "pools")
    return sizes


def sizes_divide(strategy: Strategy) -> bool:
    return all(earlier % later == 0 for earlier, later in pairwise(strategy))


def cut(units: Sequence[T], size: int) -> list[Sequence[T]]:
    """The units, in order, in pools of `size`. The last pool may be short."""
    return [units[start : start + size] for start in range(0, len(units), size)]


def cut_sizes(units: int, size: int) -> list[tuple[int, int]]:
    """What `cut` makes of so many units, as (pool size, number of such pools)."""
    full, short = divmod(units, size)
    return [(held, count) for held, count in ((size, full), (short, 1)) if held and count]


def pool_count(units: Count, size: Count | int) -> Count:
    return (units + size - 1) // size  # type: ignore[return-value,unused-ignore]


def retests(reactive_units: Count, size: Count | int) -> Count:
    """Tests that a reactive pool takes in a cycle of pools of `size`: none if it is already that small."""
    return pool_count(reactive_units, size) * (reactive_units > size)


def fits(tests: Count, tests_left: Count | int | None) -> Any:
    """Whether a cycle may run: all of its tests must fit. None stands for no budget."""
    return tests >= 0 if tests_left is None else tests <= tests_left


def check_first_cycle(units: int, size: int, budget: int | None) -> None:
    tests = pool_count(units, size)
    if budget is not None and not fits(tests, budget):
        raise InputError(
            f"pools of {size} need {tests:,} ELISA tests in the first cycle, but the budget allows "
            f"{budget:,}; start with pools of at least {pool_count(units, max(budget, 1)):,}, "
            f"or raise the budget to {tests:,} tests",
            "pools",
        )


class Position(NamedTuple):
    """What a lab knows when a cycle ends."""

    cycle: int
    size: int
    reactive: int  # full pools only
    short_reactive: bool
    tests_left: int | None


@dataclass(frozen=True)
class Rule:
    """One line of an adaptive policy. Ranges are inclusive, and None is an open end."""

    after_pool: int
    cycle: int | None
    short_pool_reactive: bool
    reactive_from: int
    reactive_to: int | None
    tests_left_from: int
    tests_left_to: int | None
    next_pool: int | None

    def covers(self, at: Position) -> bool:
        return (
            (self.after_pool, self.short_pool_reactive) == (at.size, at.short_reactive)
            and self.cycle in (None, at.cycle)
            and _within(at.reactive, self.reactive_from, self.reactive_to)
            and _within(at.tests_left or 0, self.tests_left_from, self.tests_left_to)
        )


def _within(value: int, low: int, high: int | None) -> bool:
    return low <= value and (high is None or value <= high)


def next_size(rules: Iterable[Rule], at: Position) -> int | None:
    """The size that a policy cuts to next, or None to stop. The cycle must still fit the budget."""
    return next((rule.next_pool for rule in rules if rule.covers(at)), None)
