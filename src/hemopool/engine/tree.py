"""Laws with no budget, for any sizes and test errors, by recursion over one first-cycle pool.

Test results below a pool depend on each other only through its contents. So a count's law is kept in
two parts: for a pool that is clean, and for one that is tainted (holds a seropositive unit). Pools
side by side are clean together only if each is. First-cycle pools are independent.
"""

import math
from collections.abc import Callable
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.algebra import chance_of_any, chance_of_none
from hemopool.engine.distribution import Distribution, Floats
from hemopool.procedure import Strategy, cut_sizes, retests, sizes_divide
from hemopool.scenario import Scenario


class Split(NamedTuple):
    """Two parts of a law on 0, 1, 2, ..., of equal length."""

    clean: Floats
    tainted: Floats

    def beside(self, other: "Split") -> "Split":
        clean = np.convolve(self.clean, other.clean)
        tainted = np.convolve(self.tainted, other.clean + other.tainted) + np.convolve(self.clean, other.tainted)
        # Far below any tail that is kept, and denormal numbers would slow everything down.
        clean[clean < 1e-100] = tainted[tainted < 1e-100] = 0
        length = int(np.flatnonzero(clean + tainted)[-1]) + 1
        return Split(clean[:length], tainted[:length])

    def times(self, count: int) -> "Split":
        if count == 1:
            return self
        half = self.times(count // 2)
        return half.beside(half).beside(self) if count % 2 else half.beside(half)


class Tree:
    def __init__(self, scenario: Scenario, strategy: Strategy) -> None:
        self._scenario, self._strategy = scenario, strategy
        self._prevalence = scenario.prevalence
        self._first_pools = cut_sizes(scenario.supply.units, strategy[0])

    def tests(self) -> Distribution:
        return self._law(cleared=self._nothing, discarded=self._nothing, per_test=1)

    def discarded(self) -> Distribution:
        if self._scenario.elisa_is_perfect and sizes_divide(self._strategy):
            return discarded_in_blocks(self._scenario, self._strategy[-1])
        return self._law(cleared=self._nothing, discarded=self._everything)

    def released(self) -> Distribution:
        """For PCR on single units."""
        pcr, pcr_only = self._scenario.pcr, self._scenario.supply.pcr_only_rate
        caught = pcr.sensitivity_at(1)
        infected = np.array([1 - caught, caught])
        healthy = np.array([pcr.specificity, 1 - pcr.specificity])
        seronegative = pcr_only * infected + (1 - pcr_only) * healthy
        rejected = Split((1 - self._prevalence) * seronegative, self._prevalence * infected)
        lost = self._law(cleared=rejected.times, discarded=self._everything)
        return algebra.scaled(lost, -1, self._scenario.supply.units)

    def stopping_cycle(self) -> Distribution:
        logs = np.array([-np.inf, *map(self._log_quiet, range(1, len(self._strategy))), 0.0])
        # Differences are taken from whichever end of the cdf is nearer, so that small chances keep their digits.
        chances = np.where(logs[1:] < -1, np.diff(np.exp(logs)), np.diff(np.expm1(logs)))
        return algebra.trimmed(1, chances.clip(0))

    def _nothing(self, size: int) -> Split:
        clean, tainted = chance_of_none(self._prevalence, size), chance_of_any(self._prevalence, size)
        return Split(np.array([clean]), np.array([tainted]))

    def _everything(self, size: int) -> Split:
        return Split(*(np.concatenate([np.zeros(size), part]) for part in self._nothing(size)))

    def _parts(self, size: int, strategy: Strategy) -> list[tuple[int, int]]:
        """What a reactive pool is cut into next. Sizes fall, so this does not depend on the cycle."""
        return next((cut_sizes(size, smaller) for smaller in strategy if retests(size, smaller)), [])

    def _law(
        self, cleared: Callable[[int], Split], discarded: Callable[[int], Split], per_test: int = 0
    ) -> Distribution:
        """The law of a count, given what a cleared pool, a discarded pool and a test each add to it."""
        elisa = self._scenario.elisa

        @cache
        def tested(size: int) -> Split:
            parts = [tested(held).times(count) for held, count in self._parts(size, self._strategy)]
            reacts, passes = reduce(Split.beside, parts) if parts else discarded(size), cleared(size)
            sensitivity = elisa.sensitivity_at(size)
            result = np.zeros((2, per_test + max(len(reacts.clean), len(passes.clean))))
            for split, if_clean, if_tainted in (
                (reacts, 1 - elisa.specificity, sensitivity),
                (passes, elisa.specificity, 1 - sensitivity),
            ):
                window = slice(per_test, per_test + len(split.clean))
                result[0, window] += if_clean * split.clean
                result[1, window] += if_tainted * split.tainted
            return Split(*result)

        laws = (
            algebra.repeated(algebra.trimmed(0, tested(size).clean + tested(size).tainted), count)
            for size, count in self._first_pools
        )
        return reduce(algebra.convolve, laws)

    def _log_quiet(self, cycles: int) -> float:
        """The log of the chance that no pool is reactive after so many cycles."""
        elisa, strategy = self._scenario.elisa, self._strategy[:cycles]

        def log_quiet(parts: list[tuple[int, int]], which: int) -> float:
            chances = [(survives(held)[which], count) for held, count in parts]
            if not parts or any(chance >= 1 for chance, _ in chances):
                return -math.inf
            return sum(count * math.log1p(-chance) for chance, count in chances)

        @cache
        def survives(size: int) -> tuple[float, float]:
            """The chance that part of a pool is reactive at the end: overall, and given that it is clean."""
            parts, clean = self._parts(size, strategy), chance_of_none(self._prevalence, size)
            overall, if_clean = (-math.expm1(log_quiet(parts, which)) for which in (0, 1))
            false_alarm = (1 - elisa.specificity) * if_clean
            tainted = max(overall - clean * if_clean, 0.0) if parts else chance_of_any(self._prevalence, size)
            return elisa.sensitivity_at(size) * tainted + clean * false_alarm, false_alarm

        return log_quiet(self._first_pools, 0)


def discarded_in_blocks(scenario: Scenario, size: int) -> Distribution:
    """With a perfect ELISA and dividing sizes, the discards are the tainted blocks of the last size."""
    laws = (
        algebra.scaled(algebra.reactive_pools(count, held, scenario.prevalence), held)
        for held, count in cut_sizes(scenario.supply.units, size)
    )
    return reduce(algebra.convolve, laws)
