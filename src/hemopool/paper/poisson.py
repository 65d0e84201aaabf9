"""The approximation of section 5.

It takes the number X of contaminated units as Poisson with mean λ = nε, puts each in a first pool of
its own, and lets every cleared unit pass PCR. Given X = i, every figure is then a constant.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra, economics
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.engine.evaluate import evaluate
from hemopool.engine.outcome import Components, Laws, Outcome, shelf_life_left
from hemopool.errors import InputError, TooLargeError
from hemopool.paper.theorems import check_papers_model
from hemopool.planning.plan import check_top
from hemopool.planning.search.best_first import by_value
from hemopool.planning.search.space import Space
from hemopool.procedure import Strategy, as_strategy, check_first_cycle, fits, pool_count, sizes_divide
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario

_NEGLECTED = 1e-4  # (36)
_MOST_TERMS = 3e8


def strategies(scenario: Scenario) -> list[Strategy]:
    """The paper's strategy space, where the first size divides n, in the order of Table 1."""
    return sorted(Space(scenario, whole_pools=True).strategies(), key=lambda pools: (len(pools), pools))


def contaminated(scenario: Scenario) -> Distribution:
    """The law of X (26)."""
    mean = scenario.supply.units * scenario.prevalence
    if mean < algebra.TAIL:
        return algebra.point(0)
    reach, mode = int(40 + 12 * math.sqrt(mean)), int(mean)
    low = max(mode - reach, 0)
    weights = algebra.outward(mean / np.arange(low + 1, mode + reach + 1), mode - low)
    return algebra.trimmed(low, weights / weights.sum())


def up_to(law: Distribution, most: int | None = None) -> Distribution:
    """The terms of the sum (35), which is not renormalised. By default up to the Z of (36)."""
    most = law.quantile(1 - _NEGLECTED) if most is None else most
    return Distribution(law.low, law.probabilities[: most - law.low + 1], 1 - law.cdf(most))


def case_i(scenario: Scenario, pools: Iterable[int] | str) -> Components:
    """P1 to P6 in closed form when every cycle runs, whatever the budget. `.profit` is their balance."""
    law = contaminated(scenario)
    strategy = _checked(scenario, pools, up_to(law).high)
    supply, prices, last = scenario.supply, scenario.economics, strategy[-1]
    mean = supply.units * scenario.prevalence
    cleared = supply.units - mean * last
    # The most contaminated units that still leave a surplus: k~ - 1 if k~ is whole, else its floor.
    spare = (supply.units - supply.demand - 1) // last
    surplus_chance = law.cdf(spare)
    cleared_with_surplus = supply.units * surplus_chance - mean * last * law.cdf(spare - 1)
    cleared_without = cleared - cleared_with_surplus
    return Components(
        revenue_without_surplus=prices.reward * cleared_without,
        revenue_with_surplus=(prices.reward - prices.surplus_price) * supply.demand * surplus_chance
        + prices.surplus_price * cleared_with_surplus,
        purchase=prices.purchase * supply.units,
        elisa=scenario.elisa_cost * (pool_count(supply.units, strategy[0]) + mean * retests_per_case(strategy)),
        pcr=scenario.pcr.cost * cleared,
        penalty=prices.penalty * (supply.demand * (1 - surplus_chance) - cleared_without),
    )


class Continuation(NamedTuple):
    pools: Strategy
    profit: float


def case_ii(scenario: Scenario, first_pool: int, reactive: int) -> Continuation:
    """The best way on, within the limits, once `reactive` pools of `first_pool` have reacted."""
    if reactive < 0:
        raise InputError(f"{reactive} is negative; use 0 or more", "reactive")
    check_papers_model(scenario)
    space, profits = Space(scenario), {}
    waiting = [_checked(scenario, [first_pool], reactive)]
    while waiting:
        strategy = waiting.pop()
        cycles, tests, cleared = given(scenario, strategy, np.array([reactive]))
        if cycles[0] == len(strategy):
            profits[strategy] = float(profit_given(scenario, tests, cleared)[0])
            if len(strategy) < space.most_cycles:
                waiting += [
                    (*strategy, size) for size in space.sizes if size < strategy[-1] and strategy[-1] % size == 0
                ]
    (best,) = _leaders(scenario, profits, 1)
    return Continuation(best, profits[best])


def case_iii(scenario: Scenario, pools: Iterable[int] | str) -> Outcome:
    """The mixture (35) over i = 0 to Z, with the stopping rule applied for each i."""
    law = up_to(contaminated(scenario))
    strategy, units, chances = _checked(scenario, pools, law.high), scenario.supply.units, law.probabilities
    cycles, tests, cleared = given(scenario, strategy, law.values)
    parts = economics.profit_parts(scenario, cleared, tests, cleared)
    components = Components(*(float((chances * part).sum()) for part in parts))

    def law_of(values: Ints) -> Distribution:
        low = int(values.min())
        return Distribution(low, np.bincount(values - low, chances).astype(float), law.dropped)

    laws = Laws(law_of(tests), law_of(cleared), law_of(cleared), law_of(np.where(law.values > 0, cycles, 1)))
    discarded = float(chances @ (units - cleared))
    hours = economics.turnaround(scenario, laws.elisa_tests.mean, laws.stopping_cycle.mean, 1.0)
    return Outcome(
        pools=strategy,
        method="approximation",
        expected_profit=components.profit,
        expected_elisa_tests=laws.elisa_tests.mean,
        expected_pcr_tests=units - discarded,
        expected_cleared=units - discarded,
        expected_released=units - discarded,
        expected_discarded=discarded,
        shortfall_probability=float(chances @ (cleared < scenario.supply.demand)),
        expected_infected_released=0.0,
        residual_risk=0.0,
        expected_healthy_discarded=float(chances @ (units - cleared - law.values)),
        expected_healthy_rejected=0.0,
        expected_follow_up_tests=float(chances @ ((units - cleared) * (units - cleared > law.values))),
        expected_unnamed_infected=float(chances @ (law.values * (units - cleared > law.values))),
        cut_short_probability=float(chances @ (cycles < len(strategy[: scenario.cycle_limit]))),
        turnaround_hours=hours,
        shelf_life_days=shelf_life_left(scenario, hours),
        components=components,
        laws=laws,
    )


@dataclass(frozen=True)
class Approximation:
    approximate: Outcome
    exact: Outcome

    @property
    def error(self) -> float:
        return self.approximate.expected_profit - self.exact.expected_profit


def against_exact(scenario: Scenario, pools: Iterable[int] | str) -> Approximation:
    approximate = case_iii(scenario, pools)
    return Approximation(approximate, evaluate(scenario, approximate.pools))


def ranked_by_approximation(
    scenario: Scenario, top: int, whole_pools: bool = False, progress: Progress = silent
) -> list[Approximation]:
    """The leaders by Case III, among the strategies for which it has a meaning."""
    check_top(top)
    check_papers_model(scenario)
    space, law = Space(scenario, whole_pools=whole_pools), up_to(contaminated(scenario))
    _checked(scenario, space.first_sizes[:1], law.high)
    candidates = [pools for pools in space.strategies() if law.high <= scenario.supply.units // pools[0]]
    if len(candidates) * len(law.probabilities) > _MOST_TERMS:
        message = f"{len(candidates):,} strategies are too many to approximate one by one; use the exact method"
        raise TooLargeError(message, "method")
    profits = {
        pools: float(law.probabilities @ profit_given(scenario, *given(scenario, pools, law.values)[1:]))
        for pools, _ in steps(candidates, progress)
    }
    return [against_exact(scenario, pools) for pools in _leaders(scenario, profits, top)]


def retests_per_case(strategy: Strategy) -> int:
    """k2 + k3 + ...: the tests that one contaminated unit causes."""
    return sum(earlier // later for earlier, later in pairwise(strategy))


def given(scenario: Scenario, strategy: Strategy, counts: Ints) -> tuple[Ints, Ints, Ints]:
    """For each X = i: the cycles that fit, the tests (37) and the units cleared (28)."""
    units, budget, strategy = scenario.supply.units, scenario.budget, strategy[: scenario.cycle_limit]
    per_case = np.array([retests_per_case(strategy[:cycles]) for cycles in range(1, len(strategy) + 1)])
    totals = pool_count(units, strategy[0]) + np.outer(per_case, counts)
    cycles = fits(totals, budget).sum(axis=0)
    return cycles, totals[cycles - 1, np.arange(len(counts))], units - counts * np.array(strategy)[cycles - 1]


def profit_given(scenario: Scenario, tests: Ints | int, cleared: Ints) -> Floats:
    parts = economics.profit_parts(scenario, cleared, tests, cleared)
    return np.asarray(sum(parts[:2]) - sum(parts[2:]))


def _leaders(scenario: Scenario, profits: dict[Strategy, float], top: int) -> list[Strategy]:
    return list(islice(by_value(profits, economics.tie_margin(scenario)), top))


def _checked(scenario: Scenario, pools: Iterable[int] | str, most_contaminated: int) -> Strategy:
    check_papers_model(scenario)
    strategy, units = as_strategy(pools), scenario.supply.units
    check_first_cycle(units, strategy[0], scenario.budget)
    if scenario.pcr.pool > 1:
        fault = f"tests PCR singly, and pcr.pool is {scenario.pcr.pool}; set it to 1"
    elif not sizes_divide(strategy):
        fault = f"needs each size to divide the one before, unlike {','.join(map(str, strategy))}; change them"
    elif most_contaminated > units // strategy[0]:
        fault = (
            f"has no meaning here: it gives each contaminated unit a pool of its own, but must allow for "
            f"{most_contaminated:,} of them in {units // strategy[0]:,} pools of {strategy[0]}; use smaller pools"
        )
    else:
        return strategy
    raise InputError(f"the Poisson approximation {fault}, or use the exact method", "method")
