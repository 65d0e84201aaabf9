import json
from pathlib import Path

import numpy as np
import pytest
from cases import DATA, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

from hemopool import InputError, estimate, regress
from hemopool.prevalence import fitting

RISKS = {"logit": special.expit, "cloglog": lambda eta: -np.expm1(-np.exp(eta))}


def simulated(seed, pools, link="logit", sensitivity=1, specificity=1, size=4):
    random = np.random.default_rng(seed)
    x = random.normal(size=(pools, size))
    tainted = (random.random(x.shape) < RISKS[link](-2.5 + 0.8 * x)).any(axis=1)
    result = random.random(pools) < np.where(tainted, sensitivity, 1 - specificity)
    return {"pool": np.arange(pools).repeat(size), "result": result.repeat(size), "x": x.ravel()}


def figures(fit, name="estimate"):
    return [getattr(coefficient, name) for coefficient in fit.coefficients.values()]


@pytest.mark.parametrize("row", reference("bingroup2_regression.csv"), ids=lambda row: row["row"])
def test_reference_fits(row):
    names, accuracy = row["covariates"].split("+"), {"sensitivity": float(row["se"]), "specificity": float(row["sp"])}
    fit = regress(DATA / row["data"], names, pool_by="pool", link=row["link"], **accuracy)
    places = range(len(names) + 1)
    assert list(fit.coefficients) == ["intercept", *names]
    assert figures(fit) == pytest.approx([float(row[f"exact_b{n}"]) for n in places], abs=1e-8)
    assert figures(fit, "standard_error") == pytest.approx([float(row[f"exact_stderr_b{n}"]) for n in places], abs=1e-8)
    assert (fit.deviance, fit.df_residual) == (pytest.approx(float(row["exact_deviance"])), int(row["df_residual"]))
    # In some rows binGroup2's fit without covariates ends where every pool is infected, far from the maximum.
    whole = estimate(DATA / row["data"], pool_by="pool", **accuracy)
    sizes, pools, reactive = np.array([entry.tally for entry in whole.findings.entries]).T
    theta = accuracy["sensitivity"] - (sum(accuracy.values()) - 1) * (1 - whole.estimate) ** sizes
    assert fit.null_deviance == pytest.approx(-2 * (reactive @ np.log(theta) + (pools - reactive) @ np.log(1 - theta)))
    assert fit.null_deviance == pytest.approx(float(row["null_deviance"])) or float(row["null_deviance"]) > 590


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from(list(RISKS)), st.sampled_from([1, 0.9]), st.sampled_from([1, 0.97]))
def test_the_fit_is_the_maximum_of_the_plain_likelihood(seed, link, sensitivity, specificity):
    data = simulated(seed, 300, link, sensitivity, specificity)

    def deviance(beta):
        clean = (1 - RISKS[link](beta[0] + beta[1] * data["x"])).reshape(-1, 4).prod(axis=1)
        theta = sensitivity - (sensitivity + specificity - 1) * clean
        return -2 * np.log(np.where(data["result"][::4], theta, 1 - theta)).sum()

    fit = regress(data, "x", pool_by="pool", link=link, sensitivity=sensitivity, specificity=specificity)
    slow = optimize.minimize(deviance, [-2.5, 0.8], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    assert fit.converged
    assert figures(fit) == pytest.approx(slow.x, abs=1e-5)
    assert fit.deviance == pytest.approx(slow.fun)


def test_the_standard_errors_are_the_spread_of_simulated_fits():
    accuracy = {"sensitivity": 0.95, "specificity": 0.98}
    fits = [regress(simulated(seed, 600, **accuracy), "x", pool_by="pool", **accuracy) for seed in range(60)]
    scores = [(fit.coefficients["x"].estimate - 0.8) / fit.coefficients["x"].standard_error for fit in fits]
    assert abs(np.mean(scores)) < 3 / 60**0.5
    assert 0.75 < np.std(scores) < 1.25


def test_a_row_for_each_pool_gives_what_a_row_for_each_member_does():
    rows = reference("regression_pool_data.csv")
    sizes = {row["pool"]: sum(other["pool"] == row["pool"] for other in rows) for row in rows[::2]}
    pools = {row["pool"]: row | {"pool_size": sizes[row["pool"]]} for row in rows}
    by_member = regress(rows[::2] + rows[1::2], "x1,x2", pool_by="pool")
    assert figures(regress(list(pools.values()), "x1,x2")) == pytest.approx(figures(by_member), abs=1e-10)


@pytest.mark.parametrize("link", RISKS)
def test_a_category_gives_each_level_its_own_estimate(link):
    data = {"site": ["b", "a", "c", "a"], "pool_size": [5, 10, 20, 3], "pools": [30] * 4, "reactive": [6, 4, 20, 2]}
    fit, groups = regress(data, "site", link=link), estimate(data, by="site").groups
    assert (list(fit.coefficients), fit.baselines) == (["intercept", "site=b", "site=c"], {"site": "a"})
    base, *others = figures(fit)
    assert RISKS[link](base + np.array([0, *others])) == pytest.approx([groups[site].estimate for site in "abc"])


def test_units_and_origin_do_not_matter():
    data = simulated(1, 200)
    plain, moved = (regress(data | {"x": x}, "x", pool_by="pool") for x in (data["x"], 1e9 + 1e4 * data["x"]))
    assert moved.coefficients["x"].estimate * 1e4 == pytest.approx(plain.coefficients["x"].estimate, rel=1e-7)
    assert moved.coefficients["x"].p_value == pytest.approx(plain.coefficients["x"].p_value, rel=1e-5)


@pytest.mark.parametrize("link", RISKS)
@pytest.mark.parametrize("accuracy", [1, 0.95])
@pytest.mark.parametrize("results", [[0] * 10 + [1] * 10, [0] * 20, [1] * 20])
def test_complete_separation_gives_no_figure(link, accuracy, results):
    data = {"pool_size": [5] * 20, "x": range(20), "result": results}
    fit = regress(data, "x", link=link, sensitivity=accuracy, specificity=accuracy)
    assert (fit.converged, fit.separation, figures(fit)) == (False, True, [None, None])
    assert "separation" in fit.warnings[0].lower()


@pytest.mark.parametrize("link", RISKS)
@pytest.mark.parametrize("reactive", [0, 30])
def test_a_level_with_one_kind_of_result_loses_only_its_own_coefficient(link, reactive):
    data = {"site": list("abc"), "pool_size": [5] * 3, "pools": [30] * 3, "reactive": [6, 12, reactive]}
    fit, without = regress(data, "site", link=link), regress(data, "site", link=link, where={"site": ["a", "b"]})
    assert fit.separation and "'site=c'" in fit.warnings[0]
    for name in ("estimate", "standard_error"):
        assert figures(fit, name) == [*map(pytest.approx, figures(without, name)), None]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 9), st.booleans()), min_size=3, max_size=14), st.sampled_from(list(RISKS)))
def test_separation_is_reported_exactly_when_the_results_do_not_overlap(pools, link):
    x, results = zip((0, False), (9, pools[0][1]), *pools, strict=True)
    quiet, reactive = ([value for value, result in zip(x, results, strict=True) if result == kind] for kind in (0, 1))
    overlap = bool(reactive) and min(reactive) < max(quiet) and min(quiet) < max(reactive)
    fit = regress({"x": x, "result": results, "pool_size": [3] * len(x)}, "x", link=link)
    assert (fit.converged, fit.separation) == (overlap, not overlap)


def test_a_fit_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr(fitting, "MOST_STEPS", 2)
    fit = regress(simulated(1, 100), "x", pool_by="pool")
    assert (fit.converged, fit.separation, figures(fit)) == (False, False, [None, None])
    assert "did not converge" in fit.warnings[0]


def test_a_missing_covariate_leaves_out_its_whole_pool():
    data = simulated(2, 100)
    rest = regress({name: column[4:] for name, column in data.items()}, "x", pool_by="pool")
    data["x"][1] = np.nan
    fit = regress(data, "x", pool_by="pool")
    assert figures(fit) == figures(rest)
    assert "1 of 100 pools were left out for a missing covariate, such as 'x' in row 3" in fit.warnings[0]


@pytest.mark.parametrize(
    ("change", "covariates", "message"),
    [
        ({"y": [2.0] * 80}, "x,y", "'y' is '2.0' throughout"),
        ({"y": [0, 1] * 40}, "x,y", "'y' does not vary between pools"),
        ({"y": range(80), "z": range(3, 163, 2)}, "y,z", "'z' .* is collinear"),
        ({"y": ["1O", *range(79)]}, "y", "row 2: y '1O' is not a usable number"),
        ({"y": ["1,234", *range(79)]}, "y", "could mean 1.234 or 1234"),
        ({"result": [1] + [0] * 79}, "x", "row 3: result '0' differs from that of the same pool in row 2"),
        ({"target": ["WNV", "SLEV"] * 40}, "x", "2 targets"),
        ({"pool": ["", *range(79)]}, "x", "row 2: names no pool"),
        ({"pool_size": [5] * 80}, "x", "the size 5 but 4 rows"),
        ({}, "age", "no column is 'age'"),
        ({}, "result", "the result itself"),
        ({}, "x,x", "name each column once"),
    ],
)
def test_what_cannot_be_fitted_is_refused(change, covariates, message):
    with pytest.raises(InputError, match=message):
        regress(simulated(3, 20) | change, covariates, pool_by="pool")


def test_the_command_gives_json_csv_and_words(shell):
    text = (DATA / "regression_individual_data.csv").read_text()
    Path("a.csv").write_text(text.replace(",", ";").replace(".", ","))
    line = "estimate a.csv --regress x1,x2 --pool-by pool --link cloglog"
    assert shell.json(line)["coefficients"]["x2"]["standard_error"] == pytest.approx(0.407840190706)
    assert shell(f"{line} --csv").stdout.splitlines()[2].startswith("x1,1.05622680")
    assert "Hazard" in shell(line).stdout
    assert "--regress and --by cannot go together" in shell.refuses(f"{line} --by x2")
    assert "--pool-by" in shell.refuses("estimate a.csv --regress x1")


def test_separation_is_said_beside_the_json_too(shell):
    Path("a.csv").write_text("pool_size,x,result\n5,1,0\n5,2,0\n5,3,1\n5,4,1\n")
    printed = shell("estimate a.csv --regress x --json")
    assert json.loads(printed.stdout)["coefficients"]["x"]["estimate"] is None
    assert "Separation" in printed.stderr


def test_the_baseline_is_a_level_with_both_results():
    fit = regress({"site": list("ABC"), "size": [5] * 3, "pools": [20] * 3, "reactive": [0, 4, 9]}, "site")
    assert (dict(fit.baselines), fit.separation) == ({"site": "B"}, True)
    assert [name for name, term in fit.coefficients.items() if term.estimate is None] == ["site=A"]


def test_many_numbers_in_an_odd_spelling_are_not_taken_for_labels():
    doses = [f"({n})" if n % 3 else str(n) for n in range(90)]
    with pytest.raises(InputError, match=r"dose '\(1\)' is not a usable number"):
        regress({"dose": doses, "size": [5] * 90, "result": [0, 1] * 45}, "dose")
