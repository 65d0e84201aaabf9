import json

import numpy as np
import pytest
from cases import reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from hemopool.prevalence.difference import difference
from hemopool.prevalence.estimators import Method, estimate_rate
from hemopool.prevalence.likelihood import Assay, Tally


def between(first, second, **method):
    return difference("ab", [[Tally(*each) for each in first], [Tally(*each) for each in second]], Method(**method))


@pytest.mark.parametrize("row", reference("bingroup2_difference.csv"), ids=lambda row: row["row"])
def test_reference_differences(row):
    first, second = (
        list(map(Tally, *(json.loads(row[f"{name}_{n}"]) for name in ("sizes", "pools", "reactive")))) for n in "12"
    )
    method = {"interval": row["method"], "level": float(row["level"])}
    lower, upper = float(row["lower_tight"]), float(row["upper_tight"])
    # binGroup2 halves the statistic where a prevalence rests at 0, and swaps the samples where neither reacts.
    if row["row"] in ("25", "26"):
        lower = -estimate_rate(second, Method(**method)).upper
    elif row["row"] == "29":
        upper = estimate_rate(first, Method(**method)).upper
    elif row["row"] == "35":
        lower, upper = -upper, -lower
    found = between(first, second, **method)
    assert found.estimate == pytest.approx(float(row["difference_mle"]), abs=1e-12)
    assert (found.lower, found.upper) == pytest.approx((lower, upper), abs=1e-10)
    assert between(first, second, estimator="firth").estimate == pytest.approx(
        float(row["difference_firth"]), abs=1e-12
    )


@st.composite
def samples(draw):
    sizes = draw(st.lists(st.sampled_from([1, 4, 20]), min_size=1, max_size=2, unique=True))
    return [(size, pools := draw(st.integers(1, 30)), draw(st.integers(0, pools))) for size in sizes]


ASSAYS = st.sampled_from([Assay(), Assay(0.9, 0.95)])


@settings(max_examples=25)
@given(samples(), samples(), ASSAYS)
def test_the_likelihood_ratio_limits_agree_with_a_fine_grid(first, second, assay):
    def likelihood(sample, rates):
        quiet = [1 - assay.sensitivity + assay.youden * (1 - rates) ** size for size, _, _ in sample]
        return sum(stats.binom.logpmf(n - x, n, chance) for (_, n, x), chance in zip(sample, quiet, strict=True))

    def profile(d):
        rates = np.linspace(max(0, -d), min(1, 1 - d), 20_001)
        return (likelihood(first, np.clip(rates + d, 0, 1)) + likelihood(second, rates)).max()

    found = between(first, second, interval="lrt", assay=assay)
    for limit in {found.lower, found.upper} - {-1, 1}:
        assert 2 * (profile(found.estimate) - profile(limit)) == pytest.approx(stats.chi2(1).ppf(0.95), abs=2e-3)


@settings(max_examples=30)
@given(samples(), samples(), ASSAYS, st.sampled_from([None, "score", "lrt"]))
def test_the_interval_holds_its_estimate_and_turns_round_with_the_groups(first, second, assay, interval):
    there, back = (between(*pair, interval=interval, assay=assay) for pair in ((first, second), (second, first)))
    assert -1 <= there.lower <= there.estimate <= there.upper <= 1
    assert there.upper - there.lower > 1e-4
    assert (there.lower, there.upper) == pytest.approx((-back.upper, -back.lower), abs=1e-7)


def test_the_default_interval_covers_about_as_often_as_it_says():
    rates, size, pools = (0.02, 0.008), 10, 20
    first, second = (stats.binom.pmf(range(pools + 1), pools, 1 - (1 - rate) ** size) for rate in rates)
    chances = np.outer(first, second)
    likely, covered = np.argwhere(chances > 3e-4), 0
    for x1, x2 in likely:
        found = between([(size, pools, x1)], [(size, pools, x2)])
        covered += chances[x1, x2] * (found.lower <= rates[0] - rates[1] <= found.upper)
    assert 0.94 < covered < 0.97
