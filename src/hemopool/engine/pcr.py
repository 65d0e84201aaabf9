"""The PCR stage, for cleared units that each hold an infection that PCR can see with one and the same chance.

N cleared units make N // p full pools and one short pool, and the pools are independent. So every
figure, given N, follows from the figures of single pools of 0 to p units. To PCR, all other units are clean.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.scenario.sections import Pcr
from hemopool.scenario.values import Table, at_size

_WIDEST_BLOCK = 1024
_MOST_CELLS_AT_ONCE = 200_000


class OnePool(NamedTuple):
    retested: Floats  # the chance that its units are tested again, singly
    tests: Floats
    infected_passes: Floats  # the chance for an infected unit
    clean_fails: Floats  # the chance for a clean unit


class PcrMeans(NamedTuple):
    """One entry for each PCR pool size."""

    tests: Floats
    no_retest: Floats
    infected_passes: Floats
    clean_fails: Floats


@lru_cache(maxsize=32)
def _sensitivities(table: float | Table, largest: int) -> Floats:
    return np.array([at_size(table, max(size, 1)) for size in range(largest + 1)])


def one_pool(pcr: Pcr, sizes: Ints, infected: Floats | float) -> OnePool:
    """The arguments broadcast against each other."""
    by_size = _sensitivities(pcr.sensitivity, max(int(sizes.max()), 1))
    sensitivity, false_alarm, pooled = by_size[sizes], 1 - pcr.specificity, sizes > 1
    log_clean = np.log1p(-np.minimum(infected, 1 - 1e-16))

    def reacts(unknown_units: Ints) -> Floats:
        tainted = -np.expm1(np.maximum(unknown_units, 0) * log_clean)
        return np.asarray(tainted * sensitivity + (1 - tainted) * false_alarm)

    retested = np.where(pooled, reacts(sizes), 0)
    return OnePool(
        retested,
        tests=np.minimum(sizes, 1) + sizes * retested,
        infected_passes=1 - np.where(pooled, sensitivity, 1) * by_size[1],
        clean_fails=np.where(pooled, reacts(sizes - 1), 1) * false_alarm,
    )


def pcr_means(pcr: Pcr, pools: Ints, cleared: Distribution, infected: Floats) -> PcrMeans:
    """`infected` has an entry for each of the pool sizes."""
    likely = np.flatnonzero(cleared.probabilities)
    counts, chances = cleared.low + likely, cleared.probabilities[likely]
    if len(pools) > 1 and len(pools) * len(counts) > _MOST_CELLS_AT_ONCE:
        halves = (pcr_means(pcr, pools[at], cleared, infected[at]) for at in np.array_split(np.arange(len(pools)), 2))
        return PcrMeans(*map(np.concatenate, zip(*halves, strict=True)))
    full, short = np.divmod(counts, pools[:, None])
    whole, last = one_pool(pcr, pools, infected), one_pool(pcr, short, infected[:, None])
    full_pools, units = full @ chances, max(cleared.mean, 1e-300)
    return PcrMeans(
        tests=full_pools * whole.tests + last.tests @ chances,
        no_retest=((1 - whole.retested[:, None]) ** full * (1 - last.retested)) @ chances,
        infected_passes=(full_pools * pools * whole.infected_passes + (short * last.infected_passes) @ chances) / units,
        clean_fails=(full_pools * pools * whole.clean_fails + (short * last.clean_fails) @ chances) / units,
    )


def released_law(pcr: Pcr, pool: int, infected: float, cleared: Distribution) -> Distribution:
    """The mixture over N, by halves: the upper half of a range of N has so many more full pools."""
    block = pool * math.ceil(min(4 * math.sqrt(len(cleared.probabilities)), _WIDEST_BLOCK) / pool)
    by_count = _laws_up_to(pcr, pool, infected, block)
    skipped, lead = divmod(cleared.low, block)
    padded = np.zeros(math.ceil((lead + len(cleared.probabilities)) / block) * block)
    padded[lead : lead + len(cleared.probabilities)] = cleared.probabilities
    leaves = padded.reshape(-1, block) @ by_count[:block]
    one_block = algebra.trimmed(0, by_count[block])

    @cache
    def blocks(count: int) -> Distribution:
        if pool == 1 or pcr.perfect:
            return algebra.binomial(count * block, by_count[1, 1], by_count[1, 0])
        return algebra.repeated(one_block, count)

    law = algebra.convolve(blocks(skipped), _mixed(leaves, blocks))
    return Distribution(law.low, law.probabilities, law.dropped + cleared.dropped)


def _laws_up_to(pcr: Pcr, pool: int, infected: float, most: int) -> Floats:
    """Row N is the law of the units released out of N."""
    sensitivity, specificity = _sensitivities(pcr.sensitivity, pool), pcr.specificity
    clean = (1 - infected) * np.array([1 - specificity, specificity])
    either = clean + infected * np.array([sensitivity[1], 1 - sensitivity[1]])
    laws = np.zeros((most + 1, most + 1))
    if pool > 1:
        # Survivors of single tests, in a pool with no infected unit and in a pool with some.
        if_clean = _binomial_terms(pool, *clean)
        if_tainted = np.maximum(_binomial_terms(pool, *either) - if_clean, 0)
        laws[: pool + 1, : pool + 1] = (1 - specificity) * if_clean + sensitivity[:, None] * if_tainted
        sizes = np.arange(pool + 1)
        laws[sizes, sizes] += specificity * if_clean.sum(axis=1) + (1 - sensitivity) * if_tainted.sum(axis=1)
        laws[: pool + 1] /= laws[: pool + 1].sum(axis=1, keepdims=True)
    laws[0, 0], laws[1, :2] = 1, either
    for count in range(pool + 1, most + 1):
        laws[count, : count + 1] = np.convolve(laws[count - pool, : count - pool + 1], laws[pool, : pool + 1])
    return laws


def _binomial_terms(most: int, fails: float, passes: float) -> Floats:
    """[n, k] is C(n, k) passes^k fails^(n - k)."""
    counts = np.arange(most + 1)
    log_factorials = np.append(0, np.cumsum(np.log(counts[1:])))
    by_passed, by_failed = (counts * math.log(max(chance, 1e-300)) - log_factorials for chance in (passes, fails))
    failed = counts[:, None] - counts
    logs = log_factorials[:, None] + by_passed + by_failed[failed]
    return np.asarray(np.exp(logs, out=np.zeros_like(logs), where=(failed >= 0) & (logs > -230)))


def _mixed(rows: Floats, blocks: Callable[[int], Distribution]) -> Distribution:
    """The sum over i of row i, convolved with the law of i blocks."""
    if len(rows) == 1:
        return algebra.trimmed(0, rows[0])
    half = len(rows) // 2
    upper = algebra.convolve(blocks(half), _mixed(rows[half:], blocks))
    return algebra.total([_mixed(rows[:half], blocks), upper])
