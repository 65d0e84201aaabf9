import pytest
from cases import paper
from hypothesis import given
from hypothesis import strategies as st
from oracles import all_strategies, profit
from scipy import stats

from hemopool import InputError
from hemopool.paper import case_i, case_ii, case_iii, strategies
from hemopool.paper.poisson import contaminated, ranked_by_approximation, up_to

CHANCES = stats.poisson(6720 * 0.00068).pmf(range(60))


def profit_given(scenario, pools, count):
    tests, size = 6720 // pools[0], pools[0]
    for smaller in pools[1:]:
        if tests + count * size // smaller > (scenario.budget or 10**9):
            break
        tests, size = tests + count * size // smaller, smaller
    return profit(scenario, 6720 - count * size, tests, 6720 - count * size)


@given(st.integers(6650, 6730), st.sampled_from([(48, 24, 12, 4), (60, 30, 15, 5), (64, 8)]))
def test_the_closed_forms_of_case_i_equal_the_sum(demand, pools):
    scenario = paper({"supply.demand": demand})
    parts, cleared = case_i(scenario, pools), [6720 - count * pools[-1] for count in range(60)]
    assert parts.profit == pytest.approx(CHANCES @ [profit_given(scenario, pools, i) for i in range(60)], rel=1e-11)
    assert parts.revenue_without_surplus == pytest.approx(
        CHANCES @ [250 * n * (n <= demand) for n in cleared], abs=1e-6
    )


@pytest.mark.parametrize("count", [0, 3, 9, 20, 40])
def test_case_ii_is_the_best_continuation(count):
    scenario = paper({"limits.max_tests": 150})
    best = max(profit_given(scenario, pools, count) for pools in all_strategies(scenario) if pools[0] == 64)
    found = case_ii(scenario, 64, count)
    assert found.profit == best == profit_given(scenario, found.pools, count)


@pytest.mark.parametrize("budget", [None, 150, 120])
def test_case_iii_stops_for_each_count_and_sums_up_to_z(budget):
    scenario, pools = paper({"limits.max_tests": budget}), (64, 32, 8, 4)
    outcome = case_iii(scenario, pools)
    assert (outcome.method, up_to(contaminated(scenario)).high) == ("approximation", 14)
    assert outcome.expected_profit == pytest.approx(
        CHANCES[:15] @ [profit_given(scenario, pools, i) for i in range(15)]
    )


def test_the_papers_space_and_its_best_row():
    assert set(strategies(paper())) == {pools for pools in all_strategies(paper()) if 6720 % pools[0] == 0}
    (best,) = ranked_by_approximation(paper(), 1, whole_pools=True)
    assert (best.exact.pools, round(best.approximate.expected_profit, 1)) == ((64, 16, 4), 197_321.8)


@pytest.mark.parametrize(
    ("changes", "pools", "message"),
    [
        ({"supply.prevalence": 0.05}, (64, 4), "no meaning"),
        ({"elisa.sensitivity": 0.9}, (64, 4), "perfect tests"),
        ({"pcr.pool": 6}, (64, 4), "pcr.pool"),
        ({}, (50, 8), "divide"),
    ],
)
def test_the_approximation_is_refused_where_it_has_no_meaning(changes, pools, message):
    with pytest.raises(InputError, match=message):
        case_iii(paper(changes), pools)
