import pickle

import pytest
from cases import ERRORS, paper, reference, small_scenarios, strategies_for
from hypothesis import given
from hypothesis import strategies as st
from oracles import enumerate_outcome

from hemopool import InputError, Scenario, evaluate
from hemopool.engine.chain import Chain
from hemopool.engine.exact import finish
from hemopool.engine.walk import following, walk


def assert_equals_enumeration(scenario, outcome):
    means, laws = enumerate_outcome(scenario, outcome.pools)
    assert outcome.method == "exact"
    assert {name: getattr(outcome, name) for name in means} == pytest.approx(dict(means), rel=1e-10, abs=1e-10)
    for name, truth in laws.items():
        law = getattr(outcome.laws, name)
        values = sorted({*truth, *law.values.tolist()})
        assert [law.pmf(value) for value in values] == pytest.approx([truth[value] for value in values], abs=1e-12)


@pytest.mark.parametrize("case", reference("exact.json") + reference("imperfect.json"))
def test_reference_outcomes(case):
    outcome = evaluate(Scenario.from_dict(case["scenario"]), case["pools"])
    assert outcome.method == "exact"
    assert {key: getattr(outcome, key) for key in case["expected"]} == pytest.approx(case["expected"], rel=1e-9, abs=0)
    assert outcome.laws.dropped_mass < 1e-15


@given(st.data(), small_scenarios())
def test_perfect_tests_equal_every_contamination_pattern(data, scenario):
    assert_equals_enumeration(scenario, evaluate(scenario, data.draw(strategies_for(scenario, dividing=True))))


@pytest.mark.parametrize("budget", range(2, 18))
@pytest.mark.parametrize(("units", "pools"), [(11, (8, 4, 2, 1)), (10, (8, 4, 2, 1)), (11, (6, 3, 1))])
def test_every_budget_with_a_short_pool(units, pools, budget):
    small = {"supply.units": units, "supply.demand": 8, "supply.prevalence": 0.11, "elisa.timing": "per_test"}
    scenario = paper(small | {"limits.max_hours": budget})
    assert_equals_enumeration(scenario, evaluate(scenario, pools))


@given(st.data(), small_scenarios(most_units=6, errors=True, budgets=False))
def test_errors_and_uneven_cuts_equal_every_pattern_and_result(data, scenario):
    scenario = scenario.replace({"pcr.pool": 1})
    assert_equals_enumeration(scenario, evaluate(scenario, data.draw(strategies_for(scenario, False, most=7))))


@given(st.data(), small_scenarios(most_units=6, errors=True))
def test_whatever_is_called_exact_is_exact(data, scenario):
    pools = data.draw(strategies_for(scenario, False, most=7))
    outcome = evaluate(scenario, pools, periods=10)
    if outcome.method == "exact":
        assert_equals_enumeration(scenario, outcome)


@pytest.mark.parametrize(("pools", "elisa"), [((1,), 0.8), ((4, 2), 1)])
def test_imperfect_pooled_pcr_is_exact_where_cleared_units_are_alike(pools, elisa):
    small = {"supply.units": 7, "supply.demand": 5, "supply.prevalence": 0.2, "supply.pcr_only_rate": 0.1}
    scenario = paper(small | ERRORS | {"pcr.pool": 3, "pcr.sensitivity": {1: 0.9, 3: 0.6}, "elisa.sensitivity": elisa})
    assert_equals_enumeration(scenario, evaluate(scenario, pools))


def test_the_chain_and_the_tree_agree_at_full_size():
    scenario, pools = paper({"supply.units": 20_011, "supply.prevalence": 0.02}), (48, 12, 3, 1)
    by_chain, by_tree = finish(scenario, pools, walk(Chain(scenario), 48, following(pools))), evaluate(scenario, pools)
    for chain_law, tree_law in zip(by_chain.laws, by_tree.laws, strict=True):
        assert [chain_law.pmf(v) for v in tree_law.values] == pytest.approx(tree_law.probabilities, rel=1e-9, abs=1e-18)


def test_a_budget_that_always_or_never_stops_a_cycle_stays_exact_at_any_size():
    huge = ERRORS | {"supply.units": 10**7}
    stopped, free = evaluate(paper(huge | {"limits.max_tests": 200_000}), (64, 16, 4)), evaluate(paper(huge), (64, 16))
    assert (stopped.method, stopped.cut_short_probability) == ("exact", 1)
    assert stopped.expected_profit == free.expected_profit


def test_a_state_too_large_falls_back_on_labelled_simulation():
    scenario = paper({"supply.units": 10**6, "supply.prevalence": 0.02, "limits.max_tests": 131_000})
    assert evaluate(scenario, (64, 16, 4), periods=5).method == "simulation"


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"limits.max_tests": 110}, "pools of at least 62"), ({"elisa.sensitivity": {24: 0.9}}, "48,4 starts with")],
)
def test_an_infeasible_strategy_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        evaluate(paper(changes), (48, 4))


def test_shelf_life_is_what_transit_and_testing_leave():
    outcome = evaluate(paper({"shelf_life.days.white_cells": 0.5}), (8,))
    assert outcome.shelf_life_days == pytest.approx(
        {"platelets": 5 - 22 / 24, "red_cells": 35 - 22 / 24, "white_cells": 0}
    )
    assert pickle.loads(pickle.dumps(outcome)) == outcome
