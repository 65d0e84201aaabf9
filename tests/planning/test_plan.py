import pytest
from cases import ERRORS, paper, reference, small_scenarios
from hypothesis import given
from oracles import all_strategies

from hemopool import InputError, Scenario, evaluate, load_scenario, plan, simulate
from hemopool.planning.search.options import Options
from hemopool.planning.search.race import race
from hemopool.planning.search.space import Space
from hemopool.planning.search.strongest import search
from hemopool.progress import silent


def by_evaluating_everything(scenario, last=None):
    limit = scenario.limits.max_residual_risk
    outcomes = [evaluate(scenario, pools) for pools in all_strategies(scenario) if last in (None, pools[-1])]
    safe = [outcome for outcome in outcomes if limit is None or outcome.residual_risk <= limit]
    return sorted(safe, key=lambda o: (-round(o.expected_profit, 7), len(o.pools), o.pools))


def assert_same_ranking(found, truth):
    assert [o.expected_profit for o in found] == pytest.approx([o.expected_profit for o in truth], rel=1e-11, abs=1e-8)


@pytest.mark.parametrize("case", reference("search.json"))
def test_reference_optima(case):
    result = plan(Scenario.from_dict(case["scenario"]))
    assert (list(result.best.pools), result.strategies) == (case["best"]["pools"], case["strategies"])
    assert result.best.expected_profit == pytest.approx(case["best"]["expected_profit"], rel=1e-9)
    assert result.proven


@given(small_scenarios(most_units=60))
def test_the_ranking_equals_evaluating_every_strategy(scenario):
    assert_same_ranking(plan(scenario, 6).ranking, by_evaluating_everything(scenario)[:6])


@given(small_scenarios(most_units=60, errors=True, budgets=False, most_pool=12))
def test_so_does_the_ranking_with_test_errors(scenario):
    scenario = scenario.replace({"pcr.pool": 1})
    assert_same_ranking(plan(scenario, 4).ranking, by_evaluating_everything(scenario)[:4])


@pytest.mark.parametrize("changes", [{}, {"limits.max_tests": 140}, ERRORS, {"limits.max_cycles": 2}])
def test_the_whole_order_at_the_papers_size(changes):
    scenario = paper(changes)
    assert_same_ranking(plan(scenario, 240).ranking, by_evaluating_everything(scenario))


@pytest.mark.parametrize("changes", [{}, {"limits.max_tests": 25}, ERRORS])
def test_a_search_can_be_held_to_end_with_single_units(changes):
    small = {"supply.units": 100, "supply.prevalence": 0.03, "elisa.cost": 200, "limits.max_pool": 12}
    scenario = paper(small | {"limits.min_pool": 1} | changes)
    assert_same_ranking(search(scenario, 5, last=1).outcomes, by_evaluating_everything(scenario, last=1)[:5])


@pytest.mark.parametrize("changes", [{}, {"limits.max_tests": 150}, {"elisa.sensitivity": 0.9}])
def test_ties_go_to_fewer_cycles_and_then_to_smaller_pools(changes):
    ranking = plan(paper({"supply.prevalence": 0, "supply.units": 100} | changes), 17).ranking
    assert [outcome.pools for outcome in ranking] == [*((m,) for m in range(50, 65)), (50, 5), (50, 10)]


def test_the_risk_limit_is_honoured_and_priced():
    scenario = load_scenario("low-prevalence")
    result, free = plan(scenario), plan(scenario.replace({"limits.max_residual_risk": None}))
    assert_same_ranking(result.ranking, by_evaluating_everything(scenario)[:10])
    assert result.best.residual_risk <= 0.25 < free.best.residual_risk
    assert result.risk_limit_cost == pytest.approx(free.best.expected_profit - result.best.expected_profit)
    assert plan(scenario.replace({"limits.max_residual_risk": 5})).risk_limit_cost == 0


@pytest.mark.parametrize("changes", [{}, {"pcr.pool": 6}, {"elisa.sensitivity": 1, "elisa.specificity": 1}])
def test_when_nothing_is_safe_enough_the_safest_is_named(changes):
    with pytest.raises(InputError, match=r"no strategy meets 0\.01 per million\. The safest") as caught:
        plan(load_scenario("low-prevalence", changes | {"limits.max_residual_risk": 0.01}), periods=2000)
    if not changes:
        assert caught.value.safest.pools == (1,)


def test_noise_does_not_hide_a_strategy_that_is_known_to_be_safe():
    best = plan(load_scenario("low-prevalence", {"pcr.pool": 2}), periods=200).best
    assert (best.pools, best.method) == ((1,), "exact")


def test_a_budget_that_hardly_ever_binds_does_not_change_the_choice():
    assert plan(load_scenario("low-prevalence", {"limits.max_tests": 1000}), 1, periods=3000).best.pools == (17, 1)


def test_sizes_beyond_the_dilution_table_are_left_out():
    result = plan(paper({"elisa.sensitivity": {1: 0.99, 12: 0.98}}), 50)
    assert max(outcome.pools[0] for outcome in result.ranking) == 12
    assert "elisa.sensitivity" in result.binding_limits


@pytest.mark.parametrize(
    ("changes", "binding"),
    [
        ({}, ("limits.max_pool", "limits.min_pool")),
        ({"limits.min_pool": 1, "supply.prevalence": 0.05, "limits.max_tests": 5000}, ()),
        ({"limits.min_pool": 1, "limits.max_cost": 375}, ("limits.max_pool", "limits.max_cost")),
        ({"limits.max_hours": 2}, ("limits.max_pool", "limits.min_pool", "limits.max_hours")),
        ({"limits.max_cycles": 3}, ("limits.max_pool", "limits.min_pool")),
        ({"limits.min_pool": 1, "limits.max_cycles": 1}, ("limits.max_cycles",)),
    ],
)
def test_the_limits_that_the_optimum_sits_on(changes, binding):
    assert plan(paper(changes)).binding_limits == binding


def test_the_gain_is_over_the_best_single_cycle():
    result, singles = plan(paper()), [evaluate(paper(), [m]).expected_profit for m in range(4, 65)]
    assert result.gain_over_single_cycle == pytest.approx(result.best.expected_profit - max(singles))


@pytest.mark.parametrize("case", reference("search.json"))
def test_the_shortlist_holds_the_optimum_where_that_is_known(case):
    scenario = Scenario.from_dict(case["scenario"])
    ranking = race(scenario, [Options(Space(scenario), silent)], [], 1, None, 0, silent)
    assert list(ranking.outcomes[0].pools) == case["best"]["pools"]


def test_a_simulated_search_picks_what_simulating_everything_would():
    small = {"supply.units": 480, "supply.demand": 450, "supply.prevalence": 0.01, "limits.max_pool": 40}
    scenario = paper(small | ERRORS | {"limits.max_tests": 45})
    result = plan(scenario, 3, periods=3000, seed=5)
    profits = {p: simulate(scenario, p, periods=3000, seed=5).expected_profit for p in all_strategies(scenario)}
    assert (result.best.method, result.proven) == ("simulation", False)
    assert result.best.pools == max(profits, key=profits.get)


def test_a_simulated_search_says_when_it_cannot_tell():
    result = plan(paper(ERRORS | {"limits.max_tests": 180}), 3, periods=40)
    assert result.ranking[1].pools in result.too_close_to_call


def test_a_supply_below_the_smallest_pool_leaves_no_strategy():
    with pytest.raises(InputError, match="lower it to 1"):
        plan(paper({"supply.units": 1}))
