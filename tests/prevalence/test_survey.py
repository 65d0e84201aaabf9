import math

import numpy as np
import pytest
from cases import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hemopool import InputError, survey
from hemopool.prevalence.estimators import Method, estimate_rate
from hemopool.prevalence.likelihood import Assay, Tally
from hemopool.prevalence.operating import Sampler

SIDES = {"two.sided": "both", "less": "upper", "greater": "lower"}


def rows_of(*tasks):
    rows = [row for row in reference("bingroup2_design.csv") if row["task"] in tasks]
    return pytest.mark.parametrize("row", rows, ids=lambda row: row["row"])


def method_of(row):
    interval = row["method"].replace("CP", "exact")
    return {"interval": interval, "level": float(row["level"]), "sides": SIDES[row["alternative"]]}


def truths(row):
    signs = {"less": [-1], "greater": [1], "two.sided": [-1, 1]}[row["alternative"]]
    return [float(row["p"]) + sign * float(row["delta"]) for sign in signs]


@rows_of("designEst")
def test_reference_sizes_of_least_error(row):
    rate, pools, size = float(row["p"]), int(row["pools"]), int(row["out_size"])
    best = survey(rate, pools=pools, max_pool=int(row["max_size"]), max_bias=float(row["max_bias"])).best
    assert best.pool_size == size
    if row["out_stop"] == "max_size":  # there binGroup2 gives the moments of the size before
        best = survey(rate, pools=pools, pool_size=size - 1).best
    assert (best.mean_squared_error, best.bias) == pytest.approx((float(row["out_mse"]), float(row["out_bias"])))


@rows_of("gtWidth")
def test_reference_widths(row):
    found = survey(float(row["p"]), pools=int(row["pools"]), pool_size=int(row["size"]), **method_of(row))
    assert found.best.expected_width == pytest.approx(float(row["out_width"]), rel=1e-9)


@rows_of("gtPower", "designPower")
def test_reference_powers(row):
    design = {"pools": int(row["pools"] or row["out_pools"]), "pool_size": int(row["size"] or row["out_size"])}
    found = [survey(truth, threshold=float(row["p"]), **design, **method_of(row)).best for truth in truths(row)]
    assert min(each.power for each in found) == pytest.approx(float(row["out_power"]), abs=1e-10)
    assert max(each.bias for each in found) == pytest.approx(float(row["out_bias"]), rel=1e-6)


@rows_of("designPower")
def test_reference_searches(row):
    goal = {"threshold": float(row["p"]), "power": float(row["target_power"]), "max_bias": float(row["max_bias"])}
    if row["size"]:
        found = [survey(truth, pool_size=int(row["size"]), **goal, **method_of(row)) for truth in truths(row)]
        pools = max(each.best.pools for each in found)
        assert pools == int(row["out_pools"]) if row["out_stop"] == "power" else pools > int(row["max_pools"])
    else:
        fixed = {"pools": int(row["pools"]), "max_pool": int(row["max_size"])}
        found = [survey(truth, **fixed, **goal, **method_of(row)) for truth in truths(row)]
        assert max(each.best.pool_size for each in found) == int(row["out_size"])
        assert all(each.meets_goal for each in found) == (row["out_stop"] == "power")


@pytest.mark.parametrize("interval", ["exact", "score"])
@pytest.mark.parametrize(("sensitivity", "specificity"), [(1, 1), (0.95, 0.99)])
def test_a_design_promises_what_estimate_then_gives(interval, sensitivity, specificity):
    assay = Assay(sensitivity, specificity)
    chances = stats.binom.pmf(range(31), 30, sensitivity - assay.youden * 0.96**8)
    found = [estimate_rate([Tally(8, 30, count)], Method(interval=interval, assay=assay)) for count in range(31)]
    best = survey(0.04, threshold=0.1, pools=30, pool_size=8, interval=interval, **vars(assay)).best
    assert best.expected_width == pytest.approx(chances @ [each.upper - each.lower for each in found])
    assert best.power == pytest.approx(chances @ [not each.lower <= 0.1 < each.upper for each in found])
    assert best.bias == pytest.approx(chances @ [each.estimate - 0.04 for each in found])


@settings(max_examples=60)
@given(
    st.integers(1, 300),
    st.integers(1, 12),
    st.sampled_from([0, 0.003, 0.04, 0.3]),
    st.sampled_from(["exact", "score"]),
    st.sampled_from(list(SIDES.values())),
    st.sampled_from([Assay(), Assay(0.9, 0.98)]),
)
def test_the_power_is_the_chance_of_the_intervals_that_leave_the_threshold_out(
    pools, size, threshold, interval, sides, assay
):
    sampler, counts = Sampler(0.02, size, assay, interval, 0.9, sides), np.arange(pools + 1.0)
    lower, upper = sampler.limits(counts, np.array(float(pools)))
    left_out = ((lower > threshold) & (sides != "upper")) | ((upper < threshold) & (sides != "lower"))
    power = sampler.power(np.array([float(pools)]), threshold)[0]
    assert power == pytest.approx(stats.binom.pmf(counts, pools, sampler.theta) @ left_out, abs=1e-10)
    span = np.array([max(pools - 7.0, 1)]), np.array([pools + 4.0])
    assert sampler.power_bound(*span, threshold)[0] >= power - 1e-12


@settings(max_examples=25)
@given(
    st.sampled_from([0.03, 0.08, 0.15]),
    st.sampled_from([0, 0.3, 0.5, 2, 3]),
    st.sampled_from([0.5, 0.8, 0.95]),
    st.sampled_from(["exact", "score"]),
    st.sampled_from([0, 0.3]),
    st.sampled_from([Assay(), Assay(0.9, 0.98)]),
)
def test_the_cheapest_design_for_a_power_is_that_of_trying_all(rate, ratio, power, interval, unit_cost, assay):
    goal = {"threshold": rate * ratio, "power": power, "interval": interval, "unit_cost": unit_cost}
    best, tried = survey(rate, max_pool=5, **goal, **vars(assay)).best, []
    for size in range(1, 6):
        counts = np.arange(1.0, best.cost / (1 + size * unit_cost) + 2)
        powers = Sampler(rate, size, assay, interval, 0.95, "both").power(counts, rate * ratio)
        tried += [(count * (1 + size * unit_cost), size, count) for count in counts[powers >= power]]
    assert (best.cost, best.pool_size, best.pools) == min(tried)


@settings(max_examples=12)
@given(
    st.sampled_from([0.02, 0.1]),
    st.sampled_from([0.12, 0.3]),
    st.sampled_from(["exact", "score"]),
    st.sampled_from(list(SIDES.values())[:2]),
    st.sampled_from([0, 0.3]),
)
def test_the_cheapest_design_for_a_width_is_that_of_trying_all(rate, width, interval, sides, unit_cost):
    best = survey(rate, width=width, max_pool=6, interval=interval, sides=sides, unit_cost=unit_cost).best
    tried = [
        (count * (1 + size * unit_cost), size, count)
        for size in range(1, 7)
        for count in range(1, int(best.cost) + 1)
        if Sampler(rate, size, Assay(), interval, 0.95, sides).width(count) <= width
    ]
    assert (best.cost, best.pool_size, best.pools) == min(tried)


def test_a_design_at_the_largest_size_tried_says_so():
    assert "more than 10 were not tried" in survey(0.001, width=0.002, max_pool=10).notes[1]
    assert "not tried" not in str(survey(0.05, width=0.05, unit_cost=1).notes)


def test_a_threshold_of_zero_is_the_chance_of_any_reactive_pool():
    best = survey(0.001, threshold=0, power=0.95, pool_size=50).best
    assert best.pools == math.ceil(math.log(0.05) / math.log(0.999) / 50)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "a width or a threshold"),
        ({"power": 0.9}, "needs a threshold"),
        ({"width": 0.01, "threshold": 0.02}, "choose precision or power"),
        ({"threshold": 0.01}, "the prevalence itself"),
        ({"threshold": 0.02, "sides": "lower"}, "use upper or both"),
        ({"width": 0.01, "pool_size": 0}, "pool_size: 0 is out of range"),
        ({"width": 0.01, "pool_size": 5000}, "would all hold an infection; try 160 or fewer"),
        ({"width": 0.01, "test_cost": math.nan}, "test_cost: nan is out of range"),
        ({"width": 1e-7, "pool_size": 5}, "more than the limit of 1,000,000 pools"),
    ],
)
def test_a_goal_that_makes_no_sense_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        survey(0.01, **arguments)


def test_the_command(shell):
    line = "survey --prevalence 0.2% --threshold 0.5% --sides upper --pool-size 50"
    assert "Test 57 pools of 50 (2,850 units): the power is 82.8%" in shell(line).stdout
    assert (shell.json(line)["pools"], shell.json(f"{line} --pools 20")["meets_goal"]) == (57, False)
    assert "does not meet the goal" in shell(f"{line} --pools 20").stdout
    assert shell(f"{line} --csv").stdout.splitlines()[1].startswith("57,50,2850,")
    assert "--max-pool: 0 is out of range" in shell.refuses(f"{line} --max-pool 0")
