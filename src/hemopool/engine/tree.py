"""Laws with no budget, for any sizes and test errors, by recursion over one first-cycle pool.

Test results below a pool depend on each other only through its contents. So a count's law is kept in parts, one
for each set of markers that the pool can hold. Pools side by side hold the union of their sets. First-cycle pools
are independent.
"""

import math
from functools import cache, reduce
from typing import Any, Literal

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.engine.panel import Panel
from hemopool.procedure import Strategy, cut_sizes, sizes_divide
from hemopool.scenario import Scenario

# split[count, set] is the joint chance of that count and that set of markers.
Split = Floats
# ELISA tests; units discarded; pools discarded; units discarded or rejected by PCR on single units.
Count = Literal["tests", "discarded", "pools", "lost"]


@cache
def _unions(sets: int) -> tuple[Ints, Floats, Floats]:
    """Uniting two sets takes three products a marker: neither has it, the first has it, only the second has it."""
    first = np.zeros(1, dtype=np.int64)
    second: Any = np.ones((1, 1))
    union: Any = np.ones((1, 1))
    while len(second) < sets:
        first = np.concatenate([first, first + len(second), first])
        second = np.kron([[1, 1, 0], [0, 1, 1]], second)
        union = np.kron([[1, 0], [0, 1], [0, 1]], union)
    return first, second, union


def _beside(one: Split, other: Split) -> Split:
    first, second, union = _unions(one.shape[1])
    short, long = sorted((one, other), key=len)
    left, right = short[:, first], long @ second
    if len(first) <= len(short):
        products = np.array([np.convolve(*pair) for pair in zip(left.T, right.T, strict=True)]).T
    else:
        products = np.zeros((len(short) + len(long) - 1, len(first)))
        for count in np.flatnonzero(short.any(axis=1)).tolist():
            products[count : count + len(long)] += left[count] * right
    split = products @ union
    # Far below any tail that is kept, and denormal numbers would slow everything down.
    split[split < 1e-100] = 0
    return np.asarray(split[: np.flatnonzero(split)[-1] // split.shape[1] + 1])


def _times(split: Split, count: int) -> Split:
    if count == 1:
        return split
    half = _times(split, count // 2)
    double = _beside(half, half)
    return _beside(double, split) if count % 2 else double


class Tree:
    """One group's laws. Strategies that end alike share their work."""

    def __init__(self, cohort: Scenario, panel: Panel) -> None:
        self._cohort, self._panel = cohort, panel
        self._tested, self._rejected = cache(self._after_a_test), cache(self._rejected_by_pcr)

    def tests(self, strategy: Strategy) -> Distribution:
        return self._law("tests", strategy)

    def discarded(self, strategy: Strategy) -> Distribution:
        if self._cohort.elisa_is_perfect and sizes_divide(strategy):
            return discarded_in_blocks(self._cohort, strategy[-1])
        return self._law("discarded", strategy)

    def released(self, strategy: Strategy) -> Distribution:
        """For PCR on single units."""
        return algebra.scaled(self._law("lost", strategy), -1, self._cohort.supply.units)

    def stopping_cycle(self, strategy: Strategy) -> Distribution:
        logs = np.array([-np.inf, *(self._log_quiet(strategy[:cycles]) for cycles in range(1, len(strategy))), 0.0])
        # Differences are taken from whichever end of the cdf is nearer, so that small chances keep their digits.
        chances = np.where(logs[1:] < -1, np.diff(np.exp(logs)), np.diff(np.expm1(logs)))
        return algebra.trimmed(1, chances.clip(0))

    def _law(self, count: Count, strategy: Strategy) -> Distribution:
        laws = [
            algebra.repeated(algebra.trimmed(0, self._split(count, size, strategy).sum(axis=1)), pools)
            for size, pools in cut_sizes(self._cohort.supply.units, strategy[0])
        ]
        return algebra.summed(laws)

    def _split(self, count: Count, size: int, strategy: Strategy) -> Split:
        """Sizes fall, so what becomes of a pool depends only on the sizes below its own."""
        return self._tested(count, size, tuple(smaller for smaller in strategy if smaller < size))

    def _after_a_test(self, count: Count, size: int, later: Strategy) -> Split:
        contents, quiet = self._panel.holds(size)[None, :], self._panel.quiet(size)
        if later:
            parts = (_times(self._split(count, part, later), pools) for part, pools in cut_sizes(size, later[0]))
            reacts = reduce(_beside, parts)
        else:
            added = {"tests": 0, "pools": 1}.get(count, size)
            reacts = np.concatenate([np.zeros((added, len(quiet))), contents])
        passes = self._rejected(size) if count == "lost" else contents
        start = 1 if count == "tests" else 0
        split = np.zeros((start + max(len(reacts), len(passes)), len(quiet)))
        split[start : start + len(reacts)] += (1 - quiet) * reacts
        split[start : start + len(passes)] += quiet * passes
        return split

    def _rejected_by_pcr(self, size: int) -> Split:
        pcr, seen = self._cohort.pcr, self._panel.seen_by_pcr.astype(float)
        seen[0] = self._cohort.supply.pcr_only_rate
        caught = pcr.sensitivity_at(1)
        one_unit = np.outer([1 - caught, caught], seen) + np.outer([pcr.specificity, 1 - pcr.specificity], 1 - seen)
        return _times(one_unit * self._panel.holds(1), size)

    def _log_quiet(self, strategy: Strategy) -> float:
        """The log of the chance that no pool is reactive after these cycles."""
        total = 0.0
        for size, pools in cut_sizes(self._cohort.supply.units, strategy[0]):
            if self._cohort.elisa_is_perfect:
                survives = algebra.chance_of_any(self._cohort.prevalence, size)
            else:
                survives = float(self._split("pools", size, strategy)[1:].sum())
            total += pools * math.log1p(-survives) if survives < 1 else -math.inf
        return total


def discarded_in_blocks(cohort: Scenario, size: int) -> Distribution:
    """With a perfect ELISA and dividing sizes, the discards are the tainted blocks of the last size."""
    return algebra.summed(
        [
            algebra.scaled(algebra.reactive_pools(count, held, cohort.prevalence), held)
            for held, count in cut_sizes(cohort.supply.units, size)
        ]
    )
