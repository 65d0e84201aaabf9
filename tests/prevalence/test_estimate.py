import json
from pathlib import Path

import numpy as np
import pytest
from cases import paper, reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hemopool import InputError, estimate, plan
from hemopool.files.output import xlsx_bytes
from hemopool.files.tables import Source
from hemopool.prevalence.estimators import Method, estimate_rate
from hemopool.prevalence.likelihood import Assay, Tally


def from_text(text, **method):
    return estimate(Source(text.encode(), "f.csv"), **method)


@pytest.mark.parametrize("row", reference("bingroup2_prevalence.csv"))
def test_reference_estimates(row):
    columns = zip(*(row[name].split(";") for name in ("pool_size", "n_pools", "positive_pools")), strict=True)
    text = "pool_size,pools,reactive\n" + "\n".join(map(",".join, columns))
    found = from_text(text, estimator=row["pt_method"].lower(), interval=row["ci_method"].replace("CP", "exact"))
    for name in ("estimate", "lower", "upper"):
        assert getattr(found, name) == pytest.approx(float(row[name]), abs=1e-6)


@pytest.mark.parametrize("row", reference("bingroup2_unequal.csv"), ids=lambda row: row["row"])
def test_reference_intervals_for_unequal_pools(row):
    pools = list(zip(*(json.loads(row[name]) for name in ("sizes", "pools", "reactive")), strict=True))
    found = estimate(pools, interval=row["method"], level=float(row["level"]))
    assert found.estimate == pytest.approx(float(row["mle"]), abs=1e-12)
    assert estimate(pools, estimator="firth").estimate == pytest.approx(float(row["firth"]), abs=1e-12)
    limits = float(row["lower"]), float(row["upper"])
    if row["method"] == "lrt" and not found.estimate:  # there binGroup2 gives its score interval instead
        limits = 0, -np.expm1(-stats.chi2(1).ppf(0.95) / 2 / found.overall.units)
    assert (found.lower, found.upper) == pytest.approx(limits, abs=1e-11)


@pytest.mark.parametrize("assay", [Assay(), Assay(0.9, 0.98)])
def test_the_skew_correction_is_that_of_the_scores_enumerated_law(assay):
    sizes, pools, seen = np.array([3, 12]), np.array([9, 7]), np.array([2, 4])
    outcomes = np.array(list(np.ndindex(*pools + 1)))

    def log_chance(reactive, rate):
        return stats.binom.logpmf(reactive, pools, assay.sensitivity - assay.youden * (1 - rate) ** sizes).sum(axis=-1)

    def score(reactive, rate):
        return (log_chance(reactive, rate + 1e-6) - log_chance(reactive, rate - 1e-6)) / 2e-6

    found = estimate_rate(list(map(Tally, sizes, pools, seen)), Method(interval="skew-score", assay=assay))
    z = stats.norm.ppf(0.975)
    for limit, side in ((found.lower, z), (found.upper, -z)):
        variance, third = (np.exp(log_chance(outcomes, limit)) @ score(outcomes, limit) ** k for k in (2, 3))
        corrected = score(seen, limit) / variance**0.5 - third / variance**1.5 * (z**2 - 1) / 6
        assert corrected == pytest.approx(side, abs=1e-6)


@pytest.mark.parametrize("reactive", [0, 9])
def test_at_an_estimate_of_0_or_1_skew_score_is_the_score_interval_and_says_so(reactive):
    assert (
        estimate([(10, 9, reactive)], interval="skew-score").overall
        == estimate([(10, 9, reactive)], interval="score").overall
    )


@st.composite
def groups(draw):
    sizes = draw(st.lists(st.sampled_from([1, 5, 24, 500]), min_size=1, max_size=3, unique=True))
    return [Tally(size, pools := draw(st.integers(1, 40)), draw(st.integers(0, pools))) for size in sizes]


@given(groups(), st.sampled_from([1, 0.9]), st.sampled_from([1, 0.97]))
def test_the_estimate_and_its_interval_agree_with_a_fine_grid(data, sensitivity, specificity):
    def likelihood(rate):
        clean = (1 - np.asarray(rate)) ** np.array([[group.size] for group in data])
        misses = (1 - sensitivity) * (1 - clean) + specificity * clean
        return stats.binom.logpmf([[g.pools - g.reactive] for g in data], [[g.pools] for g in data], misses).sum(axis=0)

    found = estimate_rate(data, Method(interval="lrt", assay=Assay(sensitivity, specificity)))
    grid = np.concatenate([np.geomspace(1e-7, 1e-2, 2000), np.linspace(0.01, 0.7, 2000)])
    if found.estimate < 0.7:  # beyond that, this plain formula underflows for pools of 500
        peak = likelihood([found.estimate])[0]
        accepted = grid[2 * (peak - likelihood(grid)) < stats.chi2(1).ppf(0.95) - 1e-6]
        assert likelihood(grid).max() <= peak + 1e-8
        assert found.lower <= accepted.min() and accepted.max() <= found.upper
        for end in {found.lower, found.upper} - {0, 1}:
            assert end > 0.7 or 2 * (peak - likelihood([end])[0]) == pytest.approx(stats.chi2(1).ppf(0.95), abs=1e-5)
    assert 0 <= found.lower <= found.estimate <= found.upper <= 1


@given(
    groups(),
    st.sampled_from(["mle", "firth"]),
    st.sampled_from([None, "score", "skew-score"]),
    st.sampled_from([1, 0.8]),
)
def test_every_method_gives_an_interval_with_some_width(data, estimator, interval, accuracy):
    found = estimate_rate(data, Method(estimator, interval, 0.9, Assay(accuracy, accuracy)))
    assert 0 <= found.lower < found.upper <= 1
    assert 0 <= found.estimate <= 1


@pytest.mark.parametrize(("size", "pools", "reactive"), [(7, 24, 3), (5, 12, 12), (500, 10, 10), (500, 1, 1)])
def test_firth_with_equal_sizes_is_the_closed_form_of_burrows(size, pools, reactive):
    truth = 1 - (1 - reactive / (pools + (size - 1) / (2 * size))) ** (1 / size)
    assert estimate_rate([Tally(size, pools, reactive)], Method("firth")).estimate == pytest.approx(truth, rel=1e-10)


def test_the_score_interval_for_single_units_is_wilsons():
    found, wilson = (
        estimate_rate([Tally(1, 50, 7)], Method(interval="score")),
        stats.binomtest(7, 50).proportion_ci(method="wilson"),
    )
    assert (found.lower, found.upper) == pytest.approx(wilson)


def test_all_pools_reactive_gives_a_floor_and_a_warning():
    found = from_text("pool_size,result\n500,TRUE\n500,true\n")
    assert (found.estimate, found.upper) == (1, 1)
    assert found.lower == pytest.approx(1 - (1 - 0.025**0.5) ** (1 / 500))
    assert "Every pool reacted" in found.warnings[0]


def test_both_layouts_and_both_formats_give_one_answer():
    grouped = from_text("Pool Size;Pools;Reactive\n5;2;1\n8;0;0\n10;1;0\n5;1;0\n")
    rows = [(5, "Reactive"), (5, "FALSE"), (10, "0"), (5, "NR")]
    assert estimate(Source(xlsx_bytes(["pool_size", "result"], rows), "f")) == grouped


def test_pools_without_a_result_are_left_out_and_counted():
    found = from_text("pool_size,result\n5,R\n5,Invalid\n5,NR\n")
    assert (found.overall.pools, found.warnings) == (2, ("1 of 3 pools had no result and were left out.",))


def test_later_cycles_are_refused_and_repeated_pools_pointed_out():
    with pytest.raises(InputError, match="row 3: cycle '2'"):
        from_text("pool_size,cycle,result\n8,1,R\n2,2,R\n")
    assert "several rows" in from_text("pool_id,pool_size,result\nP1,8,R\nP1,8,NR\n").warnings[0]


def test_every_bad_row_is_listed():
    with pytest.raises(InputError) as caught:
        from_text('pool_size,pools,reactive\n0,1,0\n5,2,3\n5,"1,000",1\n5,x,0\n')
    assert [place for place, _ in caught.value.problems] == ["row 2", "row 3", "row 4", "row 5"]


def test_counts_give_both_rates_and_the_plan_at_each_end(shell):
    found = shell.json("estimate --donations 294117 --elisa-positive 201 --pcr-only 12 --scenario paper")
    assert (found["estimate"], found["pcr_only_rate"]["estimate"]) == pytest.approx((201 / 294117, 12 / 293916))
    upper = paper({"supply.prevalence": found["upper"], "supply.pcr_only_rate": found["pcr_only_rate"]["upper"]})
    assert found["plan"]["upper"]["expected_profit"] == plan(upper).best.expected_profit
    assert found["plan"]["holds"]


def test_a_wide_interval_shows_what_the_choice_risks(shell):
    Path("few.csv").write_text("pool_size,pools,reactive\n10,5,1\n")
    assert "does not hold" in shell("estimate few.csv --scenario paper").stdout
    assert shell.json("estimate few.csv --scenario paper")["plan"]["largest_regret"] > 100
