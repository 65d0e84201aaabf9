"""Mean figures for every strategy in the space, cheap enough for a hundred thousand of them.

With no budget and PCR on single units the means are exact, and give each strategy's exact risk and a
ceiling on its profit. Otherwise they give a rough score, used only to draw up a shortlist.
"""

from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Floats
from hemopool.engine.economics import profit_from_means, shortage_price
from hemopool.engine.flow import Flow, Flows
from hemopool.engine.pcr import PcrStage
from hemopool.planning.search.space import Space
from hemopool.procedure import Strategy
from hemopool.progress import Progress, steps
from hemopool.scenario import Scenario

_BANDS = 16


class Survey(NamedTuple):
    strategies: list[Strategy]
    profit: Floats
    risk: Floats


def ceilings(space: Space, progress: Progress) -> Survey:
    """Shortage is convex in the units released, so its mean is at least the shortage at their mean."""
    scenario = space.scenario
    strategies, means, _ = _means(space, progress)
    released, infected, pcr_tests = _after_pcr(scenario, means[2], means[3])
    gap = scenario.supply.demand - released
    shortage = np.maximum(gap, 0)
    if shortage_price(scenario) < 0:
        # Here shortage pays, so its upper bound is needed. No first pool loses more units than it holds.
        variance = np.array([strategy[0] for strategy in strategies]) * (scenario.supply.units - released)
        shortage = (gap + np.sqrt(gap**2 + variance.clip(0))) / 2
    profit = profit_from_means(scenario, released, shortage, means[1], pcr_tests)
    return _allowed(space, strategies, profit, released, infected)


def scores(space: Space, progress: Progress) -> Survey:
    """Sorts periods into bands by how many first pools react, and takes all else as proportional."""
    scenario = space.scenario
    strategies, means, parents = _means(space, progress)
    by_first = {size: _load_bands(scenario, size) for size in space.first_sizes}
    load = np.array([by_first[strategy[0]] for strategy in strategies])
    first_tests = means[0][:, None]
    tests = first_tests + load * (means[1][:, None] - first_tests)
    discarded, missed = load * means[2][:, None], np.tile(means[3][:, None], _BANDS)
    if scenario.budget is not None:
        blocked, cycles = tests > scenario.budget, np.array([len(strategy) for strategy in strategies])
        for cycle in range(2, cycles.max() + 1):
            rows = np.flatnonzero(cycles == cycle)
            for figure in (tests, discarded, missed):
                figure[rows] = np.where(blocked[rows], figure[parents[rows]], figure[rows])
    released, infected, pcr_tests = _after_pcr(scenario, discarded, missed)
    profit = profit_from_means(scenario, released, np.maximum(scenario.supply.demand - released, 0), tests, pcr_tests)
    return _allowed(space, strategies, *(figure.mean(axis=1) for figure in (profit, released, infected)))


def _means(space: Space, progress: Progress) -> tuple[list[Strategy], Floats, "np.typing.NDArray[np.intp]"]:
    """Rows: first-cycle tests, all tests, units discarded, seropositive units cleared. And each one's prefix."""
    flows = Flows(space.scenario)
    strategies: list[Strategy] = []
    rows, parents = [], []

    def visit(strategy: Strategy, flow: Flow, first_tests: float, parent: int) -> None:
        index, discards = len(strategies), flows.discards(flow.reactive)
        strategies.append(strategy)
        parents.append(parent)
        rows.append((first_tests, flow.tests, discards.seropositive + discards.seronegative, flow.missed))
        for size in space.next_sizes(strategy):
            visit((*strategy, size), flows.after(flow, size), first_tests, index)

    for size, _ in steps(space.first_sizes, progress):
        flow = flows.after(None, size)
        visit((size,), flow, flow.tests, -1)
    return strategies, np.array(rows).T, np.array(parents)


def _load_bands(scenario: Scenario, size: int) -> Floats:
    """The mean number of reactive first pools in each of the equally likely bands, over the overall mean."""
    flows = Flows(scenario)
    flow = flows.after(None, size)
    chance = min(flows.pool_total(flow.reactive) / flow.tests, 1.0)
    law = algebra.binomial(round(flow.tests), chance, 1 - chance)
    if law.mean == 0:
        return np.ones(_BANDS)
    levels, totals = (np.append(0, np.cumsum(law.probabilities * weight)) for weight in (1, law.values))
    return np.asarray(np.diff(np.interp(np.linspace(0, 1, _BANDS + 1), levels, totals)) * _BANDS / law.mean)


def _after_pcr(scenario: Scenario, discarded: Floats, missed: Floats) -> tuple[Floats, Floats, Floats]:
    """Units released, infected units released and PCR tests."""
    pcr, pool = PcrStage(scenario.pcr, scenario.supply.pcr_only_rate), scenario.pcr.pool
    in_pool = scenario.pcr.sensitivity_at(pool) if pool > 1 else 1.0
    slipping = missed * (1 - in_pool * scenario.pcr.sensitivity_at(1))
    cleared = np.maximum(scenario.supply.units - discarded, 0)
    pools = np.maximum(cleared - missed, 0) / pool
    tests = cleared / pool * pcr.tests[-1] + (pool > 1) * missed * pool * in_pool
    return pools * pcr.released[-1] + slipping, pools * pcr.infected_released[-1] + slipping, tests


def _allowed(space: Space, strategies: list[Strategy], profit: Floats, released: Floats, infected: Floats) -> Survey:
    risk = np.divide(1e6 * infected, released, out=np.zeros_like(released), where=released > 0)
    keep = [index for index, strategy in enumerate(strategies) if space.may_end_with(strategy[-1])]
    return Survey([strategies[index] for index in keep], profit[keep], risk[keep])
