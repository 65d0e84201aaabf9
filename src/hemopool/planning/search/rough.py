"""Rough figures under a budget that may stop a cycle. They only decide what is worth simulating.

Periods are sorted into bands by how many first pools react, and all else is taken as proportional to that.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from hemopool.engine.choice import Choice
from hemopool.engine.distribution import Distribution, Floats
from hemopool.engine.economics import shortage_price
from hemopool.planning.search.knapsack import Menu, descending
from hemopool.planning.search.options import Options, State
from hemopool.scenario import Scenario

# The bands are narrow at the top, where a rare stop can cost much.
_LEVELS = np.concatenate([np.linspace(0, 0.875, 15), 1 - 0.125 / 2.0 ** np.arange(1, 11), [1.0]])
_WEIGHTS = np.diff(_LEVELS)
_MOST_PCR_VARIANTS = 2


class Rough(NamedTuple):
    """By option."""

    values: Floats  # profit before harm, apart from what no option changes
    released: Floats
    infected: Floats


def rough_figures(scenario: Scenario, groups: Sequence[Options]) -> list[Rough]:
    """The shortage of each group's options is taken with the other groups at their best."""
    most = [float(group.yields.released.max()) for group in groups]
    needs = [scenario.supply.demand - sum(most) + own for own in most]
    return [_rough(scenario, group, need) for group, need in zip(groups, needs, strict=True)]


def shortlist(scenario: Scenario, groups: Sequence[Options], length: int) -> tuple[list[Choice], Choice]:
    """The most promising, and the safest. Risks are rough too, so both sides of a risk limit get places."""
    figures, limit = rough_figures(scenario, groups), scenario.limits.max_residual_risk

    def leaders(risk: float | None) -> Iterator[Choice]:
        menus = [
            Menu(
                np.arange(len(values)),
                values - scenario.economics.harm * infected,
                np.zeros(len(values)) if risk is None else infected - risk / 1e6 * released,
            )
            for values, released, infected in figures
        ]
        variants: Counter[object] = Counter()
        for _, picks in islice(descending(menus), 30 * length):
            choice = tuple(group.setting(option) for group, option in zip(groups, picks, strict=True))
            strategies = tuple(setting.pools for setting in choice)
            variants[strategies] += 1
            if variants[strategies] <= _MOST_PCR_VARIANTS:
                yield choice

    places = (
        [(None, length)]
        if limit is None
        else [(limit, length), (1.05 * limit, length // 3), (0.95 * limit, length // 3)]
    )
    runners = [choice for risk, most in places for choice in islice(leaders(risk), most)]
    risks = [np.where(each.released > 0, each.infected / np.maximum(each.released, 1e-300), 0) for each in figures]
    safest = tuple(group.setting(int(risk.argmin())) for group, risk in zip(groups, risks, strict=True))
    return runners, safest


def _rough(scenario: Scenario, group: Options, need: float) -> Rough:
    every, rows, budget = group.survey, group.rows, group.cohort.budget
    by_first = {row: _loads(every.reactive_first_pools(row)) for row in set(every.first.tolist())}
    load = np.array([by_first[row] for row in every.first.tolist()])
    first_tests = every.tests[every.first, None]
    tests = first_tests + load * (every.tests[:, None] - first_tests)
    # By band, the row of the cycles that run.
    running = np.tile(np.arange(len(tests))[:, None], len(_WEIGHTS))
    if budget is not None:
        cycles = np.array([len(strategy) for strategy in every.strategies])
        for cycle in range(2, cycles.max() + 1):
            at = np.flatnonzero(cycles == cycle)
            running[at] = np.where(tests[at] > budget, running[every.parent[at]], running[at])
    running, load = running[rows], load[rows]
    cleared = np.maximum(group.cohort.supply.units - load * every.discarded[running], 0)
    mean = cleared @ _WEIGHTS
    elisa_tests = tests[running, np.arange(len(_WEIGHTS))] @ _WEIGHTS
    seen, hidden = every.seen[running] @ _WEIGHTS, every.hidden[running] @ _WEIGHTS
    pcr_tests, released, missed = group.after_pcr(mean, seen, hidden, every.crowded[rows])
    rejected = mean - released.max(axis=1)
    shortage = np.maximum(need - cleared + rejected[:, None], 0) @ _WEIGHTS

    pcr_tests = pcr_tests + (1 - 1 / group.pcr_pools) / 2  # the short pool
    settled = group.states == State.SETTLED
    elisa_tests = np.where(settled, group.elisa_tests, elisa_tests)
    pcr_tests, released, missed = (
        np.where(settled[:, None], *pair) for pair in zip(group.yields, (pcr_tests, released, missed), strict=True)
    )
    costs = scenario.elisa_cost * elisa_tests + shortage_price(scenario) * shortage
    values = scenario.economics.surplus_price * released - scenario.pcr.cost * pcr_tests - costs[:, None]
    return Rough(values.ravel(), released.ravel(), (missed + group.margin + group.windows * released).ravel())


def _loads(law: Distribution) -> Floats:
    """The mean number of reactive first pools in each band, over the overall mean."""
    if law.mean == 0:
        return np.ones(len(_WEIGHTS))
    levels, totals = (np.append(0, np.cumsum(law.probabilities * weight)) for weight in (1, law.values))
    return np.asarray(np.diff(np.interp(_LEVELS, levels, totals)) / _WEIGHTS / law.mean)
