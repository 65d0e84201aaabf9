"""The PCR stage, for cleared units that are each infected with one and the same chance.

N cleared units make N // p full pools and one short pool, and the pools are independent. So every
figure, given N, follows from the figures of single pools of 0 to p units.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.scenario.sections import Pcr

_WIDEST_BLOCK = 1024


class PcrMeans(NamedTuple):
    tests: float
    rounds: float
    infected_released: float
    healthy_rejected: float


class PcrStage:
    """Each array holds the mean for one pool, indexed by its size."""

    def __init__(self, pcr: Pcr, infected: float) -> None:
        self.pcr, self.infected = pcr, infected
        sizes = np.arange(pcr.pool + 1)
        self._sensitivity = np.array([pcr.sensitivity_at(max(size, 1)) for size in range(pcr.pool + 1)])
        tainted = np.array([algebra.chance_of_any(infected, size) for size in range(pcr.pool + 1)])
        pooled, false_alarm = sizes > 1, 1 - pcr.specificity

        self._retested = pooled * (tainted * self._sensitivity + (1 - tainted) * false_alarm)
        self.tests: Floats = (sizes > 0) + sizes * self._retested
        caught = np.where(pooled, self._sensitivity, 1) * self._sensitivity[1]
        self.infected_released: Floats = sizes * infected * (1 - caught)
        neighbours = np.roll(tainted, 1)
        tested_singly = np.where(pooled, neighbours * self._sensitivity + (1 - neighbours) * false_alarm, 1)
        self.healthy_rejected: Floats = sizes * (1 - infected) * tested_singly * false_alarm
        self.released: Floats = sizes * (1 - infected) - self.healthy_rejected + self.infected_released

    def given(self, per_pool: Floats, cleared: Ints) -> Floats:
        """One of the arrays above, added up over the pools that `cleared` units make."""
        full, short = np.divmod(cleared, self.pcr.pool)
        return np.asarray(full * per_pool[-1] + per_pool[short])

    def means(self, cleared: Distribution) -> PcrMeans:
        counts, chances = cleared.values, cleared.probabilities
        full, short = np.divmod(counts, self.pcr.pool)
        one_round = (1 - self._retested[-1]) ** full * (1 - self._retested[short])
        return PcrMeans(
            tests=float(chances @ self.given(self.tests, counts)),
            rounds=float(chances @ ((counts > 0) + 1 - one_round)),
            infected_released=float(chances @ self.given(self.infected_released, counts)),
            healthy_rejected=float(chances @ self.given(self.healthy_rejected, counts)),
        )

    def released_law(self, cleared: Distribution) -> Distribution:
        """The mixture over N, by halves: the upper half of a range of N has so many more full pools."""
        pool = self.pcr.pool
        block = pool * math.ceil(min(4 * math.sqrt(len(cleared.probabilities)), _WIDEST_BLOCK) / pool)
        by_count = self._laws_up_to(block)
        skipped, lead = divmod(cleared.low, block)
        padding = (lead, -(lead + len(cleared.probabilities)) % block)
        leaves = np.pad(cleared.probabilities, padding).reshape(-1, block) @ by_count[:block]
        one_pool = algebra.trimmed(0, by_count[pool])

        @cache
        def blocks(count: int) -> Distribution:
            if pool == 1 or self.pcr.perfect:
                return algebra.binomial(count * block, by_count[1, 1], by_count[1, 0])
            return algebra.repeated(one_pool, count * block // pool)

        law = algebra.convolve(blocks(skipped), _mixed(leaves, blocks))
        return Distribution(law.low, law.probabilities, law.dropped + cleared.dropped)

    def _laws_up_to(self, most: int) -> Floats:
        """Row N is the law of the units released out of N."""
        pool, specificity, caught = self.pcr.pool, self.pcr.specificity, self._sensitivity[1]
        laws = np.zeros((most + 1, most + 1))
        laws[0, 0] = 1
        healthy = (1 - self.infected) * np.array([1 - specificity, specificity])
        infected = self.infected * np.array([caught, 1 - caught])
        # Survivors of single tests, in a pool with no infected unit and in a pool with some.
        clean, tainted = np.ones(1), np.zeros(1)
        for size in range(1, pool + 1):
            tainted = np.convolve(tainted, healthy + infected) + np.convolve(clean, infected)
            clean = np.convolve(clean, healthy)
            if size == 1:
                laws[1, :2] = clean + tainted
                continue
            sensitivity = self._sensitivity[size]
            laws[size, : size + 1] = (1 - specificity) * clean + sensitivity * tainted
            laws[size, size] += specificity * clean.sum() + (1 - sensitivity) * tainted.sum()
        for count in range(pool + 1, most + 1):
            laws[count, : count + 1] = np.convolve(laws[count - pool, : count - pool + 1], laws[pool, : pool + 1])
        return laws


def _mixed(rows: Floats, blocks: Callable[[int], Distribution]) -> Distribution:
    """The sum over i of row i, convolved with the law of i blocks."""
    if len(rows) == 1:
        return algebra.trimmed(0, rows[0])
    half = len(rows) // 2
    upper = algebra.convolve(blocks(half), _mixed(rows[half:], blocks))
    return algebra.total([_mixed(rows[:half], blocks), upper])
