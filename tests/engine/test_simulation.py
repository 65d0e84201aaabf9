import random

import numpy as np
import pytest
from cases import ERRORS, paper
from oracles import enumerate_outcome

from hemopool import InputError, evaluate, simulate
from hemopool.engine.choice import choice_of
from hemopool.engine.simulation import sample

PERIODS = 20_000


def played(scenario, pools, periods, seed):
    return sample(scenario, [choice_of(scenario, pools)], periods, seed)[0]


def assert_within_four_errors(simulated, truths):
    for name, truth in truths.items():
        error = simulated.sampling.standard_error[name]
        # An event too rare to have been seen leaves no spread to measure.
        assert abs(getattr(simulated, name) - truth) <= (4 * error if error else 10 / PERIODS), name


@pytest.mark.parametrize("seed", range(16))
def test_simulation_agrees_with_the_exact_engine(seed):
    pick = random.Random(seed).choice
    units, prevalence = pick([(103, 0.03), (960, 0.01), (5731, 0.0007)])
    changes = {"supply.units": units, "supply.prevalence": prevalence, "supply.pcr_only_rate": 0.002}
    if seed % 2:
        pools = pick([(50, 8, 3), (24, 8, 2), (25, 6, 1)])
        changes |= ERRORS | {"elisa.sensitivity": pick([0.9, {1: 0.99, 64: 0.7}]), "elisa.specificity": 0.97}
    else:
        pools = pick([(48, 12, 4), (32, 16, 4, 1), (36, 12, 4, 2)])
        changes |= {"pcr.pool": pick([1, 6]), "pcr.specificity": pick([1, 0.99]), "pcr.sensitivity": pick([1, 0.9])}
        changes["limits.max_tests"] = evaluate(paper(changes), pools).laws.elisa_tests.quantile(0.5)
    changes["supply.demand"] = evaluate(paper(changes), pools).laws.released.quantile(0.4)
    exact, simulated = evaluate(paper(changes), pools), simulate(paper(changes), pools, periods=PERIODS, seed=seed)
    assert (exact.method, simulated.method) == ("exact", "simulation")
    assert_within_four_errors(simulated, {name: getattr(exact, name) for name in simulated.sampling.standard_error})


@pytest.mark.parametrize(("pools", "budget", "pcr_pool"), [((5, 2, 1), 6, 3), ((4, 3, 1), None, 2), ((6, 2), 4, 1)])
def test_simulation_agrees_with_enumeration_where_nothing_else_is_exact(pools, budget, pcr_pool):
    small = {"supply.units": 7, "supply.demand": 5, "supply.prevalence": 0.15, "supply.pcr_only_rate": 0.1}
    errors = {"elisa.sensitivity": {1: 0.95, 8: 0.6}, "elisa.specificity": 0.8, "pcr.specificity": 0.9}
    scenario = paper(small | errors | {"pcr.sensitivity": 0.7, "pcr.pool": pcr_pool, "limits.max_tests": budget})
    outcome = evaluate(scenario, pools, periods=5 * PERIODS)
    assert outcome.method == "simulation"
    assert_within_four_errors(outcome, enumerate_outcome(scenario, pools)[0])


def test_a_seed_fixes_the_outcome():
    first, again, other = (simulate(paper(ERRORS), (64, 8), periods=500, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.expected_profit != other.expected_profit


def test_errors_and_quantiles_are_those_of_the_periods():
    outcome, profits = played(paper(), (64, 8), 30_001, 3)
    assert outcome.sampling.standard_error["expected_profit"] == pytest.approx(profits.std(ddof=1) / 30_001**0.5)
    assert outcome.sampling.profit_quantiles["0.5"] == np.median(profits)


def test_strategies_played_with_one_seed_meet_the_same_donations():
    scenario = paper(ERRORS | {"pcr.pool": 6})
    one, other = (played(scenario, pools, 3000, 0)[1] for pools in ((64, 16, 4), (60, 12, 4)))
    stranger = played(scenario, (60, 12, 4), 3000, 1)[1]
    assert np.var(one - other) < np.var(one - stranger) / 25


@pytest.mark.parametrize(("prevalence", "released"), [(0, 100), (1, 0)])
def test_the_edges_of_prevalence(prevalence, released):
    scenario = paper({"supply.units": 100, "supply.prevalence": prevalence, "supply.pcr_only_rate": 0})
    assert simulate(scenario, (64, 8), periods=10).expected_released == released


@pytest.mark.parametrize(
    ("changes", "flags", "message"),
    [
        ({}, {"periods": 1}, "use 2 to"),
        ({}, {"seed": -1}, "seed"),
        ({"supply.units": 10**6}, {"periods": 10**7}, "use at most"),
        ({"supply.units": 10**7, "supply.prevalence": 0.5}, {}, "shorter period"),
    ],
)
def test_requests_past_the_limits_are_refused(changes, flags, message):
    with pytest.raises(InputError, match=message):
        simulate(paper(changes), (64,), **flags)
