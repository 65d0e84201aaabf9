"""Markers, groups, the window and harm: exact, approximate and simulated."""

import pickle
import random

import pytest
from cases import KINETICS, centre, paper, random_centre, reference, strategies_for, tiny_centres
from hypothesis import given
from hypothesis import strategies as st
from oracles import enumerate_outcome, figure

from hemopool import InputError, Scenario, evaluate, simulate
from hemopool.engine.choice import choice_of
from hemopool.engine.exact import computed_outcome
from hemopool.engine.outcome import COUNTS
from hemopool.engine.window import risk_days
from hemopool.scenario.centre import Kinetics

REFERENCE = reference("centre.json")


def flat(expected):
    risks = {(name, kind): risk for name, risks in expected["risk_by_marker"].items() for kind, risk in risks.items()}
    scale = expected["expected_released"] / 1e6
    figures = {name: value for name, value in expected.items() if name != "risk_by_marker"}
    return figures | {name: risk * scale for name, risk in risks.items()}


def assert_within_four_errors(simulated, truths, allowance=0.0):
    periods = simulated.sampling.periods
    for name, truth in truths.items():
        # A marker's share is a count of rare events; one that was never seen leaves no spread to measure.
        error = simulated.sampling.standard_error.get(name, (1.5 * abs(truth) / periods) ** 0.5)
        assert abs(figure(simulated, name) - truth) <= (4 * error or 10 / periods) + allowance * abs(truth), name


@pytest.mark.parametrize("case", [*REFERENCE["enumerated"], *REFERENCE["weeks"], *REFERENCE["plans"]])
def test_reference_outcomes(case):
    outcome = evaluate(Scenario.from_dict(case["scenario"]), case["pools"], pcr_pool=case.get("pcr_pools"))
    truths = flat(case["outcome"])
    if outcome.sampling:
        assert case in REFERENCE["enumerated"][5:]
        assert_within_four_errors(outcome, truths)
    else:
        singly = all(part.pcr_pool == 1 for part in outcome.parts)
        assert outcome.method == "exact" or not singly
        found = {name: figure(outcome, name) for name in truths}
        assert found == pytest.approx(truths, rel=1e-9 if singly else 0.005, abs=0)


@pytest.mark.parametrize("row", reference("risk_days.csv"))
def test_reference_window_days(row):
    inputs = {name: row[name] for name in ("doubling_days", "lod50", "lod95", "plasma_ml")}
    days = risk_days(Kinetics(**inputs, infectivity=row["k_per_copy"]), int(row["pool_size"]), int(row["retests"]))
    assert days == pytest.approx(float(row["risk_days"]), rel=1e-8)


def test_a_pool_is_retested_once_and_a_single_unit_never():
    hiv = {"doubling_days": 0.85, "lod50": 2.7, "lod95": 12.3, "infectivity": 0.1097, "plasma_ml": 20}
    scenario = centre({"markers.HCV.kinetics": hiv, "markers.HCV.incidence": 365.25e-6})
    days = [evaluate(scenario, [1], pcr_pool=pool).risk_by_marker["HCV"].window for pool in (16, 8, 1)]
    assert days == pytest.approx([6.30, 5.48, 2.92], abs=0.005)


@pytest.mark.parametrize("changes", [{"lod95": 3.5500001}, {"lod50": 1e-300}, {"infectivity": 1e-300}, {"lod95": 1e12}])
def test_extreme_kinetics_give_a_finite_window(changes):
    assert 0 <= risk_days(Kinetics(**KINETICS | changes), 96, 1) < 1e4


@given(st.data(), tiny_centres(budgets=True))
def test_tiny_centres_equal_every_pattern_and_result(data, scenario):
    pools = {name: data.draw(strategies_for(cohort, False, most=4)) for name, cohort in scenario.cohorts.items()}
    outcome = computed_outcome(scenario, choice_of(scenario, pools))
    budgeted = any(cohort.budget for cohort in scenario.cohorts.values())
    assert outcome or budgeted or any(cohort.pcr.pool > 1 for cohort in scenario.cohorts.values())
    means, laws = enumerate_outcome(scenario, pools.get("", pools))
    if outcome is None:
        assert_within_four_errors(simulate(scenario, pools, periods=4000), means, allowance=0.02)
    elif outcome.method == "approximation":
        assert outcome.shortfall_probability == pytest.approx(means["shortfall_probability"], abs=0.01)
        assert {name: getattr(outcome, name) for name in COUNTS} == pytest.approx(
            {name: means[name] for name in COUNTS}, rel=0.005, abs=0.001
        )
    else:
        assert {name: figure(outcome, name) for name in means} == pytest.approx(dict(means), rel=1e-10, abs=1e-10)
        for name, truth in laws.items():
            law = getattr(outcome.laws, name)
            assert {value: law.pmf(value) for value in truth} == pytest.approx(dict(truth), abs=1e-12)


def test_one_marker_in_one_group_is_the_plain_scenario():
    errors = {"elisa.sensitivity": 0.9, "elisa.specificity": 0.99, "pcr.sensitivity": 0.9, "pcr.pool": 4}
    named = {"supply.prevalence": None, "markers.any.prevalence": 0.00068, "groups.all.share": 1}
    for method in (evaluate, simulate):
        plain, same = (method(paper(errors | more), (24, 6, 1), periods=200) for more in ({}, named))
        assert (same.pools, same.pcr_pool, same.choice) == (None, None, plain.choice)
        assert (same.expected_profit, same.residual_risk, same.laws) == (
            plain.expected_profit,
            plain.residual_risk,
            plain.laws,
        )


def at_the_edge(seed):
    """The choice of a random centre, with its prevalence raised until the approximation is about to be refused."""
    rng = random.Random(seed)
    scenario = random_centre(seed, units=(400, 1500), most_pool=24, most_pcr_pool=None)
    pools, pcr_pool = rng.choice([(24, 6, 1), (12, 4), (16, 1), (10,), (23, 5, 2)]), rng.choice([4, 8, 16, 48])
    edge = None
    for step in range(40):
        varied = scenario.replace({"markers.HIV.prevalence": 1e-4 * 1.2**step})
        if (outcome := computed_outcome(varied, choice_of(varied, pools, pcr_pool))) is None:
            break
        edge = varied.replace({"supply.demand": outcome.laws.released.quantile(0.4)})
    return edge, pools, pcr_pool


@pytest.mark.parametrize("seed", range(8))
def test_the_approximation_holds_against_the_simulator_up_to_its_edge(seed):
    scenario, pools, pcr_pool = at_the_edge(seed)
    outcome = scenario and computed_outcome(scenario, choice_of(scenario, pools, pcr_pool))
    if outcome is None:
        scenario = random_centre(seed)
        outcome = evaluate(scenario, pools, pcr_pool=4)
    assert outcome.method == "approximation"
    simulated = simulate(scenario, pools, pcr_pool=outcome.parts[0].pcr_pool, periods=15_000, seed=seed)
    assert_within_four_errors(simulated, {name: getattr(outcome, name) for name in (*COUNTS, "residual_risk")}, 0.005)
    noise = 4 * simulated.sampling.standard_error["shortfall_probability"]
    assert simulated.shortfall_probability == pytest.approx(outcome.shortfall_probability, abs=0.01 + noise)


def test_beyond_the_edge_it_simulates():
    crowded = centre({"markers.HIV.prevalence": 0.05, "elisa.sensitivity": 0.7, "supply.units": 200})
    assert evaluate(crowded, (12, 4), pcr_pool=16, periods=10).method == "simulation"


def test_each_group_has_its_own_figures_in_the_simulator_too():
    scenario = centre({"groups.repeat.limits.max_tests": 900, "economics.harm": 1000, "supply.demand": 3988})
    pools, pcr_pools = {"first_time": [1], "repeat": [6, 2]}, {"first_time": 4}
    exact, simulated = (f(scenario, pools, pcr_pool=pcr_pools, periods=20_000) for f in (evaluate, simulate))
    assert (exact.method, exact.choice) == ("exact", (((1,), 4), ((6, 2), 1)))
    assert_within_four_errors(simulated, {name: getattr(exact, name) for name in simulated.sampling.standard_error})
    for name, group in exact.groups.items():
        played = simulated.groups[name]
        assert (played.units, played.expected_pcr_tests) == (
            group.units,
            pytest.approx(group.expected_pcr_tests, rel=0.001),
        )
        assert played.risk_by_marker["HCV"].window == pytest.approx(group.risk_by_marker["HCV"].window)
    assert pickle.loads(pickle.dumps(exact)).components.harm == 1000 * exact.expected_infected_released


def test_the_components_still_unpack_as_the_papers_six():
    outcome = evaluate(centre({"economics.harm": 1e5}), [1])
    assert len(outcome.components) == 6
    assert sum(outcome.components[:2]) - sum(outcome.components[2:]) == pytest.approx(outcome.profit_before_harm)


def test_a_budget_that_almost_never_binds_is_approximated_and_kept():
    free = evaluate(centre({"groups": None}), (6, 1))
    scenario = centre({"groups": None, "limits.max_tests": free.laws.elisa_tests.quantile(1 - 1e-9)})
    outcome = evaluate(scenario, (6, 1))
    assert (outcome.method, outcome.expected_profit) == ("approximation", pytest.approx(free.expected_profit))
    assert 0 < outcome.cut_short_probability < 1e-9
    assert outcome.laws.elisa_tests.high == scenario.budget


@pytest.mark.parametrize(
    ("pools", "pcr_pool", "message"),
    [
        ("first_time=1", None, "no sizes are given for repeat"),
        ({"first": [1], "": [1]}, None, "did you mean first_time"),
        ("repeat=4; repeat=2", None, "repeat is given twice"),
        ("1; repeat=16", None, "for repeat, 16 starts with pools of 16, but elisa.sensitivity"),
        ("1", "repeat=24", "above the largest size in pcr.sensitivity"),
        ("1", 0, "pcr_pool: 0 is out of range"),
    ],
)
def test_pools_by_group_are_checked(pools, pcr_pool, message):
    with pytest.raises(InputError, match=message):
        evaluate(centre(), pools, pcr_pool=pcr_pool)
