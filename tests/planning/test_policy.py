from itertools import product

import numpy as np
import pytest
from cases import paper, reference, small_scenarios
from hypothesis import given
from oracles import best_adaptive_profit

from hemopool import InputError, Scenario, plan, policy
from hemopool.engine.walk import walk
from hemopool.planning.adaptive.card import NEGLIGIBLE
from hemopool.procedure import Position, next_size

CASES = reference("search.json")
TIGHT = Scenario.from_dict(CASES[-1]["scenario"])
VARIED = [
    TIGHT,
    TIGHT.replace({"limits.max_cycles": 3}),
    paper({"limits.max_tests": 150}),
    paper({"supply.units": 999}),
]


@pytest.mark.parametrize("case", CASES)
def test_reference_policies_and_their_simulation(case):
    result = policy(Scenario.from_dict(case["scenario"]))
    assert result.first_pool == case["policy"]["first_pool"]
    assert result.expected_profit == pytest.approx(case["policy"]["expected_profit"], rel=1e-9)
    gain = case["policy"]["expected_profit"] - case["best"]["expected_profit"]
    assert result.gain_over_fixed == pytest.approx(gain, abs=1e-6)
    played = result.simulate(periods=30_000)
    for name in ("expected_profit", "expected_elisa_tests", "cut_short_probability", "turnaround_hours"):
        assert abs(getattr(played, name) - getattr(result.outcome, name)) <= 4 * played.sampling.standard_error[name]


@given(small_scenarios(most_units=9))
def test_the_policy_equals_expectimax_over_whole_histories(scenario):
    assert policy(scenario).outcome.expected_profit == pytest.approx(best_adaptive_profit(scenario), abs=1e-8)


@given(small_scenarios(most_units=300, most_pool=24))
def test_a_policy_is_never_worse_than_a_fixed_strategy(scenario):
    assert policy(scenario).outcome.expected_profit >= plan(scenario, 1).best.expected_profit - 1e-7


@pytest.mark.parametrize("scenario", VARIED)
def test_one_rule_covers_each_state_and_agrees_with_the_solution(scenario):
    result = policy(scenario)
    lefts = [None] if scenario.budget is None else range(0, scenario.budget, 3)
    for size, cycle, short in {(r.after_pool, r.cycle or 1, r.short_pool_reactive) for r in result.rules}:
        rules = [rule for rule in result.rules if rule.after_pool == size]
        for count, left in product([*range(14), 30, 500], lefts):
            at = Position(cycle, size, count, short, left)
            used = np.array((scenario.budget or 0) - (left or 0))
            solved = result._induction.choose(cycle, size, np.array(count), np.array(int(short)), used)
            assert sum(rule.covers(at) for rule in rules) == 1
            assert (next_size(rules, at) or 0) == max(solved, 0)


@pytest.mark.parametrize("scenario", VARIED)
def test_the_card_is_true_wherever_it_speaks_and_is_silent_only_on_rare_states(scenario):
    result, silent_on = policy(scenario), {}

    def visit(cycle, reach, choices):
        states = reach.states
        for row, column in zip(*np.nonzero(reach.mass * (states.units > 0)), strict=True):
            short = states.short_reactive[column]
            count, left = states.reactive[column] + short, (scenario.budget or 0) - reach.least_used - row
            said = {
                step.next_pool or 0
                for line in result.card
                if (line.after_pool, line.cycle or cycle) == (states.size, cycle)
                and line.short_pool_reactive in (None, short)
                and (not line.tests_left or line.tests_left[0] <= left <= line.tests_left[1])
                for step in line.steps
                if step.reactive_from <= count <= (step.reactive_to or count)
            }
            assert said <= {max(choices[row, column], 0)}
            if not said and choices[row, column]:
                key = states.size, scenario.cycle_limit and cycle
                silent_on[key] = silent_on.get(key, 0) + reach.mass[row, column]

    walk(result._induction.chain, result.first_pool, result._induction.choose, visit)
    assert 0 < len(result.card) < 40
    assert max(silent_on.values(), default=0) <= NEGLIGIBLE


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"elisa.specificity": 0.99}, "elisa.specificity: 0.99 allows test errors"),
        ({"pcr.sensitivity": {1: 0.9}}, "pcr.sensitivity"),
        ({"supply.units": 10**7, "supply.prevalence": 0.05}, "too many states"),
    ],
)
def test_other_scenarios_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        policy(paper(changes))
