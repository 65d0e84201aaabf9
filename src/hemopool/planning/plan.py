"""The best strategy, its runners-up, and what the limits cost."""

from dataclasses import dataclass
from functools import partial

from hemopool.engine.economics import tie_margin
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, shown
from hemopool.planning.search.ranking import NoSafeStrategyError, meets_risk_limit
from hemopool.planning.search.space import Space
from hemopool.planning.search.strongest import search
from hemopool.procedure import LARGEST_POOL, Strategy
from hemopool.progress import Progress, portion, silent
from hemopool.scenario import Scenario

MOST_RANKED = 1000


@dataclass(frozen=True)
class Plan:
    ranking: tuple[Outcome, ...]
    strategies: int  # how many the space holds
    proven: bool  # False where only a shortlist was evaluated
    too_close_to_call: tuple[Strategy, ...]  # within simulation noise of the best
    best_single_cycle: Outcome | None  # None if none meets the risk limit
    best_without_risk_limit: Outcome | None  # None unless the limit changed the choice
    binding_limits: tuple[str, ...]  # scenario keys that the best strategy sits on

    @property
    def best(self) -> Outcome:
        return self.ranking[0]

    @property
    def gain_over_single_cycle(self) -> float | None:
        single = self.best_single_cycle
        return None if single is None else self.best.expected_profit - single.expected_profit

    @property
    def risk_limit_cost(self) -> float:
        bolder = self.best_without_risk_limit
        return 0.0 if bolder is None else bolder.expected_profit - self.best.expected_profit


def check_top(top: int) -> None:
    if not isinstance(top, int) or not 1 <= top <= MOST_RANKED:
        raise InputError(f"{shown(top)} is out of range; rank from 1 to {MOST_RANKED:,} strategies", "top")


def plan(
    scenario: Scenario,
    top: int = 10,
    *,
    whole_pools: bool = False,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Plan:
    """Ranks the `top` strategies; with `whole_pools`, of those whose first size divides the supply.

    `periods` and `seed` matter only where it has to simulate.
    """
    check_top(top)
    find = partial(search, whole_pools=whole_pools, periods=periods, seed=seed)
    ranking = find(scenario, top, progress=portion(progress, 0, 0.7))
    best = ranking.outcomes[0]

    def best_with(changes: dict[str, object], start: float) -> Outcome | None:
        step = portion(progress, start, start + 0.1)
        try:
            return find(scenario.replace(changes), progress=step).outcomes[0]
        except NoSafeStrategyError:
            return None

    single = best if len(best.pools) == 1 else best_with({"limits.max_cycles": 1}, 0.7)
    bolder = None
    if scenario.limits.max_residual_risk is not None:
        bolder = best_with({"limits.max_residual_risk": None}, 0.8)
        if bolder and (meets_risk_limit(scenario, bolder) or bolder.expected_profit <= best.expected_profit):
            bolder = None

    def lifting_pays(caps: dict[str, int]) -> bool:
        freer = best_with(dict.fromkeys(caps), 0.9)
        return freer is not None and _clearly_better(scenario, freer, best)

    binding, tests, cycles = _sizes_on_limits(scenario, best.pools), scenario.test_caps, scenario.cycle_caps
    if tests and (best.cut_short_probability >= 0.001 or lifting_pays(tests)):
        binding += [key for key, cap in tests.items() if cap == scenario.budget]
    if len(best.pools) == scenario.cycle_limit and lifting_pays(cycles):
        binding += [key for key, cap in cycles.items() if cap == scenario.cycle_limit]
    count = Space(scenario, whole_pools=whole_pools).count()
    return Plan(ranking.outcomes, count, ranking.proven, ranking.too_close_to_call, single, bolder, tuple(binding))


def _clearly_better(scenario: Scenario, one: Outcome, other: Outcome) -> bool:
    noise = sum(3 * o.sampling.standard_error["expected_profit"] for o in (one, other) if o.sampling)
    return one.expected_profit - other.expected_profit > max(noise, tie_margin(scenario), 0.005)


def _sizes_on_limits(scenario: Scenario, strategy: Strategy) -> list[str]:
    """The limits on sizes that the strategy touches and that could be relaxed."""
    limits, first, last = scenario.limits, strategy[0], strategy[-1]
    could_grow = first < min(scenario.supply.units, LARGEST_POOL)
    touched = {
        "limits.max_pool": could_grow and first == limits.max_pool,
        "elisa.sensitivity": could_grow and first == scenario.largest_elisa_pool,
        "limits.min_pool": last == limits.min_pool > 1,
    }
    return [key for key, is_touched in touched.items() if is_touched]


def broken_limits(scenario: Scenario, outcome: Outcome) -> list[str]:
    """The keys of the limits that an outcome does not respect."""
    limits, strategy = scenario.limits, outcome.pools
    broken = {
        "limits.max_pool": strategy[0] > limits.max_pool,
        "limits.min_pool": strategy[: scenario.cycle_limit][-1] < limits.min_pool,
        "limits.max_residual_risk": not meets_risk_limit(scenario, outcome),
    }
    broken |= {key: outcome.laws.elisa_tests.high > cap for key, cap in scenario.test_caps.items()}
    broken |= {key: outcome.laws.stopping_cycle.high > cap for key, cap in scenario.cycle_caps.items()}
    return [key for key, is_broken in broken.items() if is_broken]
