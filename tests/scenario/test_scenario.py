import math
import pickle

import pytest
from cases import paper
from hypothesis import given
from hypothesis import strategies as st

from hemopool import InputError, Scenario
from hemopool.scenario.keys import KEYS, with_changes


@pytest.mark.parametrize("text", ["0.068%", " 0.068 % ", "68/100000", "6.8e-4", 0.00068])
def test_ways_to_write_a_chance(text):
    assert paper({"supply.prevalence": text}).supply.prevalence == 0.00068


@pytest.mark.parametrize(
    ("changes", "budget", "cycles"),
    [
        ({}, None, None),
        ({"supply.units": 5, "elisa.cost": 0.1, "limits.max_cost": 0.3}, 3, None),
        ({"limits.max_tests": 150, "limits.max_cost": 301}, 120, None),
        ({"elisa.cost": 0, "limits.max_cost": 0}, None, None),
        ({"elisa.hours": 0.1, "limits.max_hours": 0.3, "limits.max_cycles": 4}, None, 3),
        ({"elisa.timing": "per_test", "elisa.hours": 0.1, "limits.max_hours": 12.1}, 121, None),
    ],
)
def test_limits_become_a_budget_and_a_cycle_limit(changes, budget, cycles):
    scenario = paper(changes)
    assert (scenario.budget, scenario.cycle_limit) == (budget, cycles)


def test_dilution_is_linear_in_log_size_and_flat_below_the_table():
    elisa = paper({"elisa.sensitivity": {32: 0.8, 2: 0.96}}).elisa
    assert [elisa.sensitivity_at(size) for size in (1, 2, 8, 32)] == pytest.approx([0.96, 0.96, 0.88, 0.8])


def test_the_surplus_reward_follows_the_reward_unless_set():
    assert paper({"economics.surplus_reward": None}).replace({"economics.reward": 9}).economics.surplus_price == 9


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("supply.prevalence", 5, '"5%" or 0.05'),
        ("supply.prevalence", "n/a", "'n/a' is not a number"),
        ("supply.prevalence", "1/0", "divides by zero"),
        ("supply.prevalence", "0,068%", "decimal point"),
        ("supply.units", 10_000_001, "1 to 10,000,000"),
        ("supply.units", "6.000", "write 6000"),
        ("supply.units", True, "not a number"),
        ("supply.demand", math.inf, "finite"),
        ("supply.demnd", 1, "did you mean supply.demand"),
        ("supply.max_pool", 1, "did you mean limits.max_pool"),
        ("elisa.cost", -1, "-1 is negative"),
        ("elisa.timing", "per-test", "did you mean per_test"),
        ("elisa.sensitivity", {"6": 97}, "at pool size '6'"),
        ("limits.min_pool", 65, "above limits.max_pool"),
        ("limits.max_tests", 104, "smallest that fits is 105"),
        ("limits.max_cost", 100, "smallest that fits is 262.5"),
        ("limits.max_hours", 0.5, "smallest that fits is 1"),
        ("economics.currency", "\x1b[2J", "short text"),
    ],
)
def test_a_mistake_names_its_key_and_its_fix(key, value, message):
    with pytest.raises(InputError) as caught:
        paper({key: value})
    ((place, text),) = caught.value.problems
    assert place == key
    assert message in text


def test_a_pcr_pool_beyond_its_table_is_refused():
    with pytest.raises(InputError, match="at most 6"):
        paper({"pcr.pool": 8, "pcr.sensitivity": {1: 1, 6: 0.9}})


def test_a_scenario_is_frozen_and_cannot_be_built_inconsistent():
    scenario = paper()
    with pytest.raises(ValueError, match="frozen"):
        scenario.supply.units = 1
    with pytest.raises(ValueError, match="min_pool"):
        Scenario(**with_changes(scenario.to_dict(), {"limits.min_pool": 100}))
    assert pickle.loads(pickle.dumps(scenario)) == scenario


_ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from([*KEYS, "supply", "limits", "other"]), _ANYTHING, max_size=4))
def test_any_value_gives_a_scenario_that_round_trips_or_an_input_error(changes):
    try:
        scenario = paper().replace(changes)
    except InputError as error:
        assert all(place and message for place, message in error.problems)
    else:
        assert Scenario.from_dict(scenario.to_dict()) == scenario
