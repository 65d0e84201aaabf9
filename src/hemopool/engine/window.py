"""The window period: infections too fresh for any test.

From kinetics, after Weusten et al. 2011 (PMID 20707858). The viral load c doubles every d days, so time is
d / ln 2 for each unit of x = ln c. With D(c) the chance that one PCR test reacts, a unit in a pool of n with r single
retests is released with chance M = 1 - D(c / n) (1 - R), where R = (1 - D(c))^r, or 0 with no retest. It infects
with chance I = 1 - exp(-infectivity × plasma × c). The window is d / ln 2 times the integral of I M over x.
"""

import math
from functools import lru_cache

import numpy as np

from hemopool.engine.distribution import Floats, Ints
from hemopool.procedure import LARGEST_POOL
from hemopool.scenario import Scenario
from hemopool.scenario.centre import Kinetics
from hemopool.scenario.inputs import Infection
from hemopool.scenario.values import at_size

DAYS_PER_YEAR = 365.25
_PROBIT_95 = 1.6449  # rounded as in the source
_REACH = 9.0  # standard deviations, beyond which a test is certain to 1e-19


@lru_cache(maxsize=8192)
def risk_days(kinetics: Kinetics, pool: int, retests: int) -> float:
    """The integrand is smooth and vanishes at both ends, so a plain sum on an even grid converges very fast."""
    x, step, spread, infects, missed_singly = _grid(kinetics)
    passes = _undetected((x - math.log(pool)) / spread)
    if retests:
        passes += (1 - passes) * missed_singly**retests
    return kinetics.doubling_days / math.log(2) * step * float(infects @ passes)


@lru_cache(maxsize=16)
def _grid(kinetics: Kinetics) -> tuple[Floats, float, float, Floats, Floats]:
    """x, measured from ln lod50; its step; the probit's spread; and I and 1 - D at each x."""
    spread = max(math.log(kinetics.lod95) - math.log(kinetics.lod50), 1e-12) / _PROBIT_95
    infectious = -(math.log(kinetics.infectivity) + math.log(kinetics.plasma_ml) + math.log(kinetics.lod50))
    step = min(max(spread / 2, 0.002), 0.35)
    x = np.arange(min(infectious, 0) - 28, math.log(LARGEST_POOL) + _REACH * spread, step)
    return x, step, spread, -np.expm1(-np.exp(np.minimum(x - infectious, 5))), _undetected(x / spread)


def _undetected(scores: Floats) -> Floats:
    """For scores that rise."""
    start, end = scores.searchsorted((-_REACH, _REACH))
    chances = np.zeros(len(scores))
    chances[:start] = 2
    chances[start:end] = list(map(math.erfc, (scores[start:end] / math.sqrt(2)).tolist()))
    return chances / 2


def window_days(infection: Infection, first_pool: int, pcr_pool: int) -> float:
    """0 where there is no incidence, and so perhaps no window given."""
    if not infection.incidence:
        return 0.0
    if infection.pcr and infection.kinetics:
        return risk_days(infection.kinetics, pcr_pool, retests=1 if pcr_pool > 1 else 0)
    table = infection.window_days if infection.pcr else infection.serology_days
    assert table is not None, "a scenario with an incidence but no window is refused"
    return at_size(table, pcr_pool if infection.pcr else first_pool)


class Windows:
    """The chance that a released unit is in each marker's window, as [marker, PCR pool]."""

    def __init__(self, cohort: Scenario, pcr_pools: Ints) -> None:
        self._panel = cohort.panel
        self._days_with_pcr = np.array(
            [[window_days(each, 1, pool) if each.pcr else 0.0 for pool in pcr_pools.tolist()] for each in self._panel]
        )
        self._per_day = np.array([[infection.incidence / DAYS_PER_YEAR] for infection in self._panel])

    def chances(self, first_pool: int) -> Floats:
        without_pcr = [[0.0 if each.pcr else window_days(each, first_pool, 1)] for each in self._panel]
        return np.asarray(self._per_day * (self._days_with_pcr + without_pcr))
