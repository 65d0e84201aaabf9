"""The joint search and the frontier, against trying every pairing."""

import math
import random
from itertools import islice, pairwise, product

import numpy as np
import pytest
from cases import centre, paper, random_centre, reference, tiny_centres
from hypothesis import given
from hypothesis import strategies as st
from oracles import all_strategies

from hemopool import InputError, Scenario, evaluate, load_scenario, plan, simulate
from hemopool.engine.cohort import CohortModel
from hemopool.engine.economics import profit_from_means
from hemopool.planning.frontier import frontier
from hemopool.planning.search import pairing
from hemopool.planning.search.knapsack import Menu, descending
from hemopool.planning.search.options import Options
from hemopool.planning.search.space import spaces_of
from hemopool.progress import silent


def every_pairing(scenario):
    """By choice: profit before harm, infections released, and the risk with its margin."""
    groups = []
    for cohort in scenario.cohorts.values():
        largest = cohort.limits.max_pcr_pool
        pools = range(1, min(largest, max(cohort.supply.units, 1)) + 1) if largest else [cohort.pcr.pool]
        model = CohortModel(cohort, np.array(pools))
        groups.append([model.part(strategy, pool) for strategy in all_strategies(cohort) or [(1,)] for pool in pools])
    found = {}
    for parts in product(*groups):
        figures, law = [part.figures for part in parts], np.ones(1)
        for each in figures:
            law = np.convolve(law, each.laws.released.probabilities)
        short = scenario.supply.demand - sum(each.laws.released.low for each in figures) - np.arange(len(law))
        released, tests, pcr_tests, infected = (
            sum(getattr(each, f"expected_{name}") for each in figures)
            for name in ("released", "elisa_tests", "pcr_tests", "infected_released")
        )
        margin = sum(part.errors.infected for part in parts if part.errors)
        found[tuple((each.pools, each.pcr_pool) for each in figures)] = (
            profit_from_means(scenario, released, law @ short.clip(0), tests, pcr_tests),
            infected,
            1e6 * (infected + margin) / released if released else 0,
        )
    return found


def assert_best_of(scenario, pairings, top):
    limit, harm = scenario.limits.max_residual_risk, scenario.economics.harm
    safe = (profit - harm * infected for profit, infected, risk in pairings.values() if limit is None or risk <= limit)
    result = plan(scenario, top)
    assert result.proven
    profits = [outcome.expected_profit for outcome in result.ranking]
    assert profits == pytest.approx(sorted(safe, reverse=True)[:top], rel=1e-11, abs=1e-8)


def assert_frontier_of(scenario, pairings):
    result = frontier(scenario)
    profits, infected, _ = np.array(list(pairings.values())).T
    path = [point.outcome for point in result.points]
    costs = [point.cost_per_infection_averted for point in result.points]
    assert (result.proven, costs[0], costs[1:]) == (True, None, sorted(costs[1:]))
    assert path[0].profit_before_harm == pytest.approx(profits.max(), rel=1e-11, abs=1e-6)
    assert path[-1].expected_infected_released == pytest.approx(infected.min(), rel=1e-8, abs=1e-15)
    for (richer, safer), cost in zip(pairwise(path), costs[1:], strict=True):
        best = (profits - cost * infected).max()
        for outcome in (richer, safer):
            assert outcome.profit_before_harm - cost * outcome.expected_infected_released == pytest.approx(
                best, rel=1e-9, abs=1e-5
            )


@pytest.mark.parametrize("case", reference("centre.json")["plans"])
def test_reference_plans(case):
    result = plan(Scenario.from_dict(case["scenario"]))
    assert {name: list(group.pools) for name, group in result.best.groups.items()} == case["pools"]
    assert {name: group.pcr_pool for name, group in result.best.groups.items()} == case["pcr_pools"]
    assert (result.proven, result.best.method) == (True, "approximation")


@pytest.mark.parametrize("seed", range(6))
def test_the_search_and_the_frontier_equal_exhaustive_pairing(seed, monkeypatch):
    monkeypatch.setattr("hemopool.engine.simulation.Chunk", None)  # nothing is simulated
    scenario = random_centre(seed, most_pool=6, most_pcr_pool=5)
    pairings = every_pairing(scenario)
    risks = sorted(risk for _, _, risk in pairings.values())
    for limit in (None, 1.0001 * risks[len(risks) // 3], 1.0001 * risks[20]):
        assert_best_of(scenario.replace({"limits.max_residual_risk": limit}), pairings, 5)
    assert_frontier_of(scenario, pairings)


def test_three_groups_with_their_own_limits():
    third = {"groups.repeat.share": 0.5, "groups.lapsed": {"share": 0.25, "limits": {"min_pool": 2, "max_pcr_pool": 2}}}
    scenario = centre(third | {"limits.max_pool": 4, "groups.repeat.limits.max_pcr_pool": 4, "supply.demand": 3990})
    assert_best_of(scenario.replace({"limits.max_residual_risk": 9}), every_pairing(scenario), 8)


@given(tiny_centres(most_units=9), st.sampled_from([None, 0.3, 0.8]))
def test_tiny_centres_with_single_pcr(scenario, quantile):
    scenario = scenario.replace({f"groups.{name}.pcr": None for name in scenario.groups} | {"pcr.pool": 1})
    pairings = every_pairing(scenario)
    risks = sorted(risk for _, _, risk in pairings.values())
    limit = quantile and 1.0001 * risks[int(quantile * len(risks))] + 1e-6
    assert_best_of(scenario.replace({"limits.max_residual_risk": limit}), pairings, 3)
    assert_frontier_of(scenario, pairings)


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_never_fall_below_the_settled_figures(seed):
    budget = {"groups.repeat.limits.max_tests": 3100, "supply.units": 4000}
    scenario = random_centre(seed, most_pool=12, most_pcr_pool=96).replace(budget)
    for space in spaces_of(scenario):
        options, prices = Options(space, silent), [(240, -2e4, 2, 30), (1e-5, -1, 0, 0), (0, -1, 0, 0), (-5, 0, 2, 30)]
        bounds = [options.ceilings(*each) for each in prices]
        for option in range(0, len(bounds[0]), 96):
            options.settle(option)
        for bound, each in zip(bounds, prices, strict=True):
            assert (options.ceilings(*each) <= bound + 1e-11 * abs(bound)).all()


@pytest.mark.parametrize("seed", range(20))
def test_the_knapsack_lists_every_feasible_combination_in_order(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, [60, 30, 6, 3][: seed % 4 + 1])
    loads = [rng.integers(-6, 9, size).astype(float) for size in sizes]
    menus = [Menu(np.arange(len(load)), 3 * load + rng.integers(0, 12, len(load)), load) for load in loads]
    truth = [
        sum(menu.values[pick] for menu, pick in zip(menus, picks, strict=True))
        for picks in product(*map(range, sizes))
        if sum(load[pick] for load, pick in zip(loads, picks, strict=True)) <= 0
    ]
    assert [value for value, _ in islice(descending(menus), 400)] == sorted(truth, reverse=True)[:400]


def test_many_groups_are_paired_without_their_product():
    rng = random.Random(0)
    groups = {
        f"groups.g{n}": {"share": 1 / 8, "markers": {"HIV": {"prevalence": rng.uniform(0, 2e-3)}}} for n in range(8)
    }
    limits = {"limits.max_pool": 12, "limits.max_pcr_pool": 16, "limits.max_residual_risk": 9, "supply.units": 40_000}
    result = plan(centre({"groups": None} | groups | limits), 3)
    assert (result.proven, result.strategies) == (True, (55 * 16) ** 8)
    assert 8.9 < result.best.residual_risk + result.best.risk_margin <= 9


def test_when_no_pairing_is_safe_enough_the_safest_is_named():
    with pytest.raises(InputError, match=r"first_time=1 and repeat=1, has a residual risk of 0\.79") as caught:
        plan(load_scenario("us-centre", {"limits.max_residual_risk": 0.1}))
    assert caught.value.safest.method == "exact"


def test_pricing_harm_stops_a_worse_assay_from_paying():
    def profit(sensitivity, harm):
        return plan(
            load_scenario("high-prevalence", {"pcr.sensitivity": sensitivity, "economics.harm": harm})
        ).best.expected_profit

    assert profit(0.9, 0) > profit(0.99, 0)
    assert profit(0.9, 10_000) < profit(0.99, 10_000)


@pytest.mark.parametrize("budget", [None, 150])
def test_a_perfect_elisa_takes_its_shortcut_with_markers_a_window_and_harm(budget):
    markers = {
        "markers.A": {"prevalence": 4e-4, "cost": 1, "incidence": 0.01, "window_days": 9},
        "markers.B.prevalence": 3e-4,
    }
    scenario = paper(markers | {"supply.prevalence": None, "economics.harm": 7e5, "limits.max_tests": budget})
    best = max(evaluate(scenario, pools).expected_profit for pools in all_strategies(scenario))
    assert plan(scenario, 1).best.expected_profit == pytest.approx(best, rel=1e-12)


def test_a_budget_that_does_not_touch_the_best_leaves_it_proven():
    free = centre({"limits.max_pcr_pool": 8})
    result = plan(free.replace({"groups.repeat.limits.max_tests": 1520}), 1)
    assert (result.proven, result.best.choice, result.best.sampling) == (True, plan(free, 1).best.choice, None)


def test_under_a_binding_budget_the_race_finds_what_simulating_everything_does():
    changes = {"groups.first_time.limits.max_tests": 205, "limits.max_pcr_pool": 2, "groups.repeat.limits.max_pool": 1}
    scenario = centre(changes)
    result = plan(scenario, 1, periods=2000)
    rivals = [
        simulate(scenario, {"first_time": pools, "repeat": [1]}, pcr_pool=2, periods=2000)
        for pools in all_strategies(scenario.cohorts["first_time"])
    ]
    assert (result.proven, result.best.choice) == (False, max(rivals, key=lambda o: o.expected_profit).choice)
    assert "groups.first_time.limits.max_tests" in result.binding_limits


def test_too_many_options_are_refused_at_once():
    with pytest.raises(InputError, match=r"limits\.max_pcr_pool: .* at most 2,000,000"):
        plan(paper({"limits.min_pool": 1, "limits.max_pool": 1024, "limits.max_pcr_pool": 1024}))


def test_a_plan_says_when_practice_or_another_pcr_pool_does_better():
    low = plan(load_scenario("low-prevalence"))
    assert (low.practice_is_better, round(low.practice.expected_profit)) == (True, 602_252)
    assert low.better_with_pooled_pcr.choice == (((1,), 6),)
    # Pools of 6 break this limit, so it takes a search to find those that do not.
    tight = plan(
        load_scenario("us-centre", {"limits.max_pcr_pool": None, "pcr.pool": 1, "limits.max_residual_risk": 1.1})
    )
    assert not tight.practice_is_better
    assert tight.better_with_pooled_pcr.residual_risk <= 1.1
    assert plan(load_scenario("low-prevalence", {"limits.max_pcr_pool": 1})).practice_is_better
    for changes in ({"limits.max_pcr_pool": 16}, {"limits.max_residual_risk": 0.15}):
        result = plan(load_scenario("low-prevalence", changes))
        assert (result.practice_is_better, result.better_with_pooled_pcr) == (False, None)


def test_the_frontier_ignores_the_risk_limit_and_harm_but_marks_what_they_choose():
    scenario = load_scenario("high-burden-centre")
    result, bare = frontier(scenario), frontier(scenario.replace({"economics.harm": 0, "limits.max_residual_risk": 1}))
    choices = [point.outcome.choice for point in result.points]
    assert (choices, bare.recommended) == ([point.outcome.choice for point in bare.points], None)
    at = choices.index(result.recommended.choice)
    costs = [point.cost_per_infection_averted for point in result.points] + [math.inf]
    assert costs[at] <= scenario.economics.harm <= costs[at + 1]


def test_a_frontier_under_a_binding_budget_is_simulated_and_not_proven():
    result = frontier(load_scenario("low-prevalence", {"limits.max_tests": 500}), periods=500)
    assert not result.proven
    assert "simulation" in {point.outcome.method for point in result.points}


def test_the_frontier_stops_checking_once_a_search_runs_out_of_work(monkeypatch):
    """Free tests make thousands of pairings nearly tie, and a surplus that pays more loosens their ceilings."""
    free = {"elisa.cost": 0, "pcr.cost": 0, "economics.surplus_reward": 300, "economics.penalty": 0}
    groups = {f"groups.g{number}.share": share for number, share in enumerate([0.1, 0.2, 0.7])}
    small = {"supply.units": 300, "supply.demand": 300, "limits.max_pool": 8, "limits.max_pcr_pool": 16}
    scenario = load_scenario("low-prevalence", free | groups | small | {"pcr.sensitivity": 0.99})
    prices, best = [], pairing.Pairing.best
    monkeypatch.setattr(pairing, "_MOST_WORK", 1e5)
    monkeypatch.setattr(pairing.Pairing, "best", lambda *args: prices.append(args[3]) or best(*args))
    result = frontier(scenario.replace({"limits.max_residual_risk": None}), periods=20)
    assert (result.proven, len(result.points) > 3, len(list(filter(None, prices)))) == (False, True, 1)
