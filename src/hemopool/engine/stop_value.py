"""The expected profit of sending N seronegative units to PCR, for every N at once.

It needs units to pass PCR independently, each with chance ρ. The only part that is not linear is the
shortage S(N) = E[(d - N*)+]. One more unit eases it only if that unit passes while N* < d, so
S(N) - S(N + 1) = ρ P(T > N), where T, the unit that completes the demand, is negative binomial.
"""

import math

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.economics import profit_from_means, shortage_price
from hemopool.engine.pcr import one_pool
from hemopool.engine.window import Windows
from hemopool.scenario import Scenario


def applies(scenario: Scenario) -> bool:
    """For a scenario without groups. Every strategy must have the same risk as well."""
    by_first_pool = any(not each.pcr and isinstance(each.serology_days, tuple) for each in scenario.panel)
    return scenario.elisa_is_perfect and (scenario.pcr.pool == 1 or scenario.pcr.perfect) and not by_first_pool


class StopValue:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, infected = scenario, scenario.supply.pcr_only_rate
        pcr = one_pool(scenario.pcr, np.arange(scenario.pcr.pool + 1), infected)
        slips = infected * float(pcr.infected_passes[1])
        self._tests, self._passes = pcr.tests, (1 - infected) * (1 - float(pcr.clean_fails[1])) + slips
        window = float(Windows(scenario, np.array([scenario.pcr.pool])).chances(1).sum())
        self._harm = scenario.economics.harm * (slips + self._passes * window)  # per cleared unit
        self._first, self._shortages = _shortages(scenario.supply.units, scenario.supply.demand, self._passes)

    def __call__(self, discarded: Ints) -> Floats:
        """Profit before the cost of ELISA."""
        cleared = self._scenario.supply.units - discarded
        released = self._passes * cleared.astype(np.float64)
        index = cleared - self._first
        shortage = np.where(
            index < 0, self._scenario.supply.demand - released, self._shortages.take(index, mode="clip")
        )
        full, short = np.divmod(cleared, self._scenario.pcr.pool)
        tests = full * self._tests[-1] + self._tests[short]
        return np.asarray(profit_from_means(self._scenario, released, shortage, 0.0, tests) - self._harm * cleared)

    def ceiling(self, mean_discarded: Floats) -> Floats:
        """A bound on the mean value, from the mean discards alone. It is infinite where shortage pays."""
        scenario, per_pool = self._scenario, self._tests
        if shortage_price(scenario) < 0:
            return np.full(len(mean_discarded), np.inf)
        cleared, rate = scenario.supply.units - mean_discarded, per_pool[-1] / scenario.pcr.pool
        fewest_tests = rate * cleared + (per_pool - rate * np.arange(len(per_pool))).min()
        shortage = np.maximum(scenario.supply.demand - self._passes * cleared, 0)
        profit = profit_from_means(scenario, self._passes * cleared, shortage, 0.0, fewest_tests)
        return np.asarray(profit - self._harm * cleared)


def _shortages(units: int, demand: int, passes: float) -> tuple[int, Floats]:
    """The first N that might meet demand, and S from there until it vanishes or N is the whole supply."""
    if demand == 0 or passes >= 1:
        return demand, np.zeros(1)
    fails = 1 - passes
    if algebra.binomial(units, passes, fails).high < demand:
        return units + 1, np.zeros(1)
    reach = int((12 * math.sqrt(demand * fails) + 70) / passes)
    mode = min(demand + int((demand - 1) * fails / passes), units)
    first, last = max(mode - reach, demand), min(mode + reach, units)
    counts = np.arange(first, last)
    at_mode = passes * algebra.binomial(mode - 1, passes, fails).pmf(demand - 1)
    completes = at_mode * algebra.outward(counts * fails / (counts - demand + 1), mode - first)

    at_last = algebra.binomial(last, passes, fails)
    still_short = at_last.cdf(demand - 1) + np.cumsum(completes[:0:-1])
    last_shortage = at_last.probabilities @ np.maximum(demand - at_last.values, 0)
    return first, last_shortage + passes * np.append(np.cumsum(still_short)[::-1], 0.0)
