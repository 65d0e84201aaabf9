import numpy as np
import pytest
from cases import paper
from hypothesis import given
from hypothesis import strategies as st
from oracles import profit
from scipy import stats

from hemopool import Distribution
from hemopool.engine import algebra
from hemopool.engine.pcr import released_law
from hemopool.engine.stop_value import StopValue


def test_a_distribution_answers_for_itself_and_cannot_change():
    law = Distribution(3, np.array([0.25, 0, 0.75]))
    assert (law.mean, law.sd) == pytest.approx((4.5, 0.75**0.5))
    assert [law.pmf(x) for x in (2, 3, 3.5, 5, 6)] == [0, 0.25, 0, 0.75, 0]
    assert [law.cdf(x) for x in (-np.inf, 3, 4.9, np.inf)] == [0, 0.25, 0.25, 1]
    assert [law.quantile(q) for q in (0, 0.25, 0.26, 1)] == [3, 3, 5, 5]
    with pytest.raises(ValueError, match="read-only"):
        law.probabilities[0] = 1
    with pytest.raises(AttributeError):
        law.low = 0
    with pytest.raises(ValueError, match="level"):
        law.quantile(95)


@given(st.sampled_from([0, 1, 7, 1000, 10**7]), st.sampled_from([0, 1e-12, 0.00068, 0.5, 0.999, 1]))
def test_binomial_windows_match_scipy_and_own_up_to_what_they_drop(trials, chance):
    law, truth = algebra.binomial(trials, chance, 1 - chance), stats.binom(trials, chance)
    np.testing.assert_allclose(law.probabilities, truth.pmf(law.values), rtol=1e-9)
    assert truth.cdf(law.low - 1) + truth.sf(law.high) <= law.dropped * (1 + 1e-6) < 1e-22


@pytest.mark.parametrize("times", [1, 2, 37, 10**7])
def test_repeated_sums_match_the_binomial_on_a_lattice(times):
    law = algebra.repeated(Distribution(2, np.array([0.999, 0, 0, 0.001])), times)
    truth = stats.binom(times, 0.001).pmf((law.values[::3] - 2 * times) // 3)
    np.testing.assert_allclose(law.probabilities[::3], truth, rtol=1e-8, atol=1e-20)


def test_very_wide_windows_go_through_the_fft_without_noise_in_the_tails():
    half = algebra.binomial(10**7, 0.5, 0.5)
    law, truth = algebra.convolve(half, half), stats.binom(2 * 10**7, 0.5)
    np.testing.assert_allclose(law.probabilities, truth.pmf(law.values), rtol=1e-9, atol=1e-18)
    assert truth.cdf(law.low - 1) + truth.sf(law.high) <= law.dropped < 1e-13


@pytest.mark.parametrize("pool", [1, 6])
def test_the_released_law_is_the_mixture_of_binomials(pool):
    cleared = algebra.scaled(algebra.binomial(500, 0.3, 0.7), 4, 17)
    law = released_law(paper().pcr, pool, 0.02, cleared)
    truth = stats.binom.pmf(law.values[:, None], cleared.values, 0.98) @ cleared.probabilities
    np.testing.assert_allclose(law.probabilities, truth, rtol=1e-9, atol=1e-20)


@given(st.integers(0, 420), st.sampled_from([0, 1e-30, 4e-5, 0.3, 0.99, 1]))
def test_the_stop_value_is_the_mean_profit_for_every_count(demand, rate):
    scenario = paper({"supply.units": 400, "supply.demand": demand, "supply.pcr_only_rate": rate})
    cleared = np.arange(401)
    earnings = np.array([profit(scenario, released, 0, 0) for released in cleared])
    truth = earnings @ stats.binom.pmf(cleared[:, None], cleared, 1 - rate) - 40 * cleared
    np.testing.assert_allclose(StopValue(scenario)(400 - cleared), truth, rtol=0, atol=1e-7)
