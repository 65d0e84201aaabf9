import json
from itertools import count

import numpy as np
import pytest
from cases import reference
from hypothesis import given
from hypothesis import strategies as st
from identification_oracles import enumerate_array, enumerate_nested, every_list_layout, figures, numbered

from hemopool import InputError
from hemopool.identification import best_list, pools
from hemopool.identification.identify import identify
from hemopool.identification.layout import parts_of
from hemopool.identification.model import Assay
from hemopool.identification.risks import Risks, list_scheme

COLUMNS = ("expected_tests", "pse", "psp", "pppv", "pnpv")
RISK = st.sampled_from([0.01, 0.001, 0.03, 0.08, 0.2, 0.5])


def assays(stages, figures=(0.95, 1, 0.99, 0.8, 0.6)):
    accuracies = st.tuples(*[st.sampled_from(figures)] * stages)
    return st.builds(Assay, accuracies, accuracies)


def named(node):
    return [named(part) for part in node] if isinstance(node, list) else str(node)


def asked(row):
    risks = dict(enumerate(json.loads(row["probabilities"])))
    return {"risks": risks, "sensitivity": json.loads(row["se"]), "specificity": json.loads(row["sp"])}


def first_stage(row):
    layout = named(json.loads(row["layout"]))
    return layout if row["algorithm"] == "ID2" else [layout]


@pytest.mark.parametrize("row", reference("bingroup2_risks.csv") + reference("bingroup2_risk_optima.csv"))
def test_reference_layouts(row):
    if row["algorithm"] == "IA2":
        result = identify(side=len(json.loads(row["layout"])), **asked(row))
    else:
        result = identify(layout=first_stage(row), **asked(row))
    assert figures(result) == pytest.approx([float(row[name]) for name in COLUMNS], rel=1e-10)


@pytest.mark.parametrize("row", reference("bingroup2_risk_optima.csv"))
def test_never_more_tests_than_the_reference_optimum(row):
    result = identify(stages=int(row["algorithm"][2]), **asked(row))
    assert result.expected_tests <= float(row["expected_tests"]) + 1e-12


def test_one_undivided_pool_beats_the_reference_optimum():
    result = identify(stages=2, **asked(reference("bingroup2_risk_optima.csv")[0]))
    assert (result.sizes, round(result.expected_tests, 4)) == ((8,), 2.3537)


@given(st.lists(RISK, min_size=6, max_size=6), assays(4), st.sampled_from([(((2, 1), 2), 1), (3, 1, 2), ((3, 2, 1),)]))
def test_figures_equal_those_of_every_infection_pattern(risks, assay, tops):
    slow = enumerate_nested(numbered(tops, count()), [(1 - risk, risk) for risk in risks], [assay])
    assert figures(list_scheme(tops, Risks(tuple("ABCDEF"), tuple(risks), assay))) == pytest.approx(slow, rel=1e-10)


@given(st.lists(RISK, min_size=4, max_size=4), assays(2) | assays(3))
def test_an_array_equals_every_pattern(risks, assay):
    result = identify(risks=dict(enumerate(risks)), side=2, master_pool=len(assay.sensitivity) == 3, **vars(assay))
    rows = [list(map(int, row)) for row in result.layout[0]]
    assert figures(result) == pytest.approx(enumerate_array(rows, [(1 - r, r) for r in risks], [assay]), rel=1e-10)


@given(
    st.lists(RISK | st.sampled_from([0, 1]), min_size=1, max_size=6),
    st.integers(1, 4).flatmap(assays),
    st.sampled_from([6, 4, 2]),
    st.sampled_from([1, 5]),
    st.none() | st.floats(0, 1),
)
def test_the_ranking_equals_trying_every_layout(risks, assay, max_pool, top, share):
    units = Risks.sorted_from([(str(number), risk) for number, risk in enumerate(risks)], assay)
    every = [list_scheme(tops, units) for tops in every_list_layout(len(risks), units.stages, max_pool)]
    floor = None if share is None else sorted(each.sensitivity for each in every)[int(share * (len(every) - 1))]
    slow = sorted(each.expected_tests for each in every if each.sensitivity >= (floor or 0) - 1e-12)[:top]
    result = identify(
        risks=risks, stages=units.stages, max_pool=max_pool, top=top, min_sensitivity=floor, **vars(assay)
    )
    assert result.optimal
    assert [each.expected_tests for each in result.ranking] == pytest.approx(slow, rel=1e-10)


def plain_optimum(risks, assay, max_pool):
    """The same recursion with nothing shared between pools."""

    def least(first, end, stage, tested, longest):
        filled = {first: 0.0}
        for last in range(first + 1, end + 1):
            starts = range(max(first, last - longest), last)
            filled[last] = min(filled[start] + part(start, last, stage, tested) for start in starts)
        return filled[end]

    def part(first, end, stage, tested):
        if end - first == 1:
            return tested
        found = np.prod(assay.sensitivity[:stage]) * (1 - np.prod(1 - risks[first:end]))
        split = found * assay.sensitivity[stage] + (tested - found) * (1 - assay.specificity[stage])
        if stage == len(assay.sensitivity) - 2:
            return tested + (end - first) * split
        return tested + least(first, end, stage + 1, split, end - first - 1)

    return least(0, len(risks), 0, 1.0, max_pool)


@pytest.mark.parametrize("specificity", [(0.99, 0.6, 0.9, 1), (0.7, 0.8, 0.95, 0.9), (0.9, 1, 0.99, 1)])
def test_four_stages_equal_the_plain_recursion(specificity, monkeypatch):
    monkeypatch.setattr(best_list, "_BLOCK", 1)
    risks, assay = np.geomspace(0.0002, 0.3, 22), Assay((0.9, 0.95, 0.99, 1), specificity)
    units = Risks.sorted_from([(str(number), risk) for number, risk in enumerate(risks)], assay)
    ranking = best_list.best_lists(units, 14)
    slow = plain_optimum(risks, assay, 14)
    assert ranking.lower_bound * 22 == pytest.approx(slow, rel=1e-12)
    assert list_scheme(parts_of(ranking.layouts[0]), units).expected_tests == pytest.approx(slow, rel=1e-12)


def test_the_size_of_a_block_makes_no_difference(monkeypatch):
    question = {"risks": np.geomspace(0.0005, 0.2, 300), "specificity": 0.8, "stages": 4, "max_pool": 16}
    whole = identify(**question)
    monkeypatch.setattr(best_list, "_BLOCK", 1)
    assert identify(**question) == whole


@pytest.mark.parametrize("stages", [2, 3, 4])
def test_equal_risks_give_the_layout_for_one_prevalence(stages):
    question = {"sensitivity": 0.95, "specificity": 0.9, "stages": stages, "max_pool": 30}
    one = identify(0.01, **question)
    assert identify(risks=[0.01] * (3 * one.units), **question).tests_per_unit == pytest.approx(one.tests_per_unit)


def test_playing_out_the_assignment_gives_the_figures():
    rng, rounds = np.random.default_rng(1), 3000
    sensitivity, specificity = (0.9, 0.95, 0.92, 0.99), (0.97, 0.95, 0.99, 0.98)
    risks = {f"U{number}": risk for number, risk in enumerate(rng.beta(0.4, 8, 400))}
    result = identify(risks=risks, sensitivity=sensitivity, specificity=specificity, stages=4, min_sensitivity=0.86)
    assert sorted((unit.unit_id, unit.risk) for unit in result.assignment) == sorted(risks.items())
    infected = {unit_id: rng.random(rounds) < risk for unit_id, risk in risks.items()}
    holds, split, tests, found = {}, {(): np.ones(rounds, bool)}, np.zeros(rounds), np.zeros(rounds)
    for unit in result.assignment:
        for depth in range(1, len(unit.pools) + 1):
            holds[unit.pools[:depth]] = holds.get(unit.pools[:depth], False) | infected[unit.unit_id]
    for path, tainted in holds.items():
        stage = len(path) - 1
        tests += split[path[:-1]]
        reacts = rng.random(rounds) < np.where(tainted, sensitivity[stage], 1 - specificity[stage])
        split[path] = split[path[:-1]] & reacts
    for unit in result.assignment:
        tests += split[unit.pools]
        found += split[unit.pools] * infected[unit.unit_id] * sensitivity[len(unit.pools) or -1]
    assert result.expected_tests == pytest.approx(tests.mean(), abs=4 * tests.std() / rounds**0.5)
    assert result.sensitivity * sum(risks.values()) == pytest.approx(found.mean(), abs=4 * found.std() / rounds**0.5)
    assert result.sensitivity >= 0.86


def test_a_thinned_search_is_not_called_proved(monkeypatch):
    question = {"risks": [0.02] * 300, "sensitivity": 0.9, "stages": 2, "max_pool": 10, "min_sensitivity": 0.851}
    best = identify(**question)
    monkeypatch.setattr(pools, "_MOST_HELD", 1)
    thinned = identify(**question)
    assert (best.optimal, thinned.optimal) == (True, False)
    assert thinned.lower_bound <= best.tests_per_unit <= thinned.tests_per_unit + 1e-12
    assert thinned.sensitivity >= 0.851


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"risks": [0.1] * 9, "stages": 5}, "from 1 to 4"),
        ({"risks": [0.01] * 20_000, "stages": 4, "max_pool": 200}, "too many to solve exactly"),
        ({"risks": [0.1] * 10, "side": 3}, "do not fill whole arrays"),
        ({"risks": [0.1] * 3, "layout": [2, 2]}, "holds 4 units"),
        ({"risks": [0.1] * 3, "layout": [["1", "2"], "2"]}, "does not name the unit '3'"),
        ({"risks": [0.1] * 3, "layout": 3}, "not a list of first-stage pools"),
        ({"risks": {"A": 2}}, r"risks\['A'\]: 2 is above 1"),
        ({"risks": {1: 0.1, "1": 0.2}}, "ID twice"),
        ({"risks": []}, "lists no units"),
        ({"risks": 0.1}, "no list of risks"),
    ],
)
def test_refusals(question, message):
    with pytest.raises(InputError, match=message):
        identify(**question)
