"""Nested layouts for units that share one risk, of one disease or two."""

from itertools import count

import pytest
from cases import reference
from hypothesis import given
from hypothesis import strategies as st
from identification_oracles import enumerate_nested, every_layout, figures, numbered

from hemopool import InputError
from hemopool.identification import pools
from hemopool.identification.best_layout import best_layouts
from hemopool.identification.identify import identify
from hemopool.identification.layout import nested_scheme, parse_layout, size_of
from hemopool.identification.model import Assay, Model

COLUMNS = ("expected_tests", "pse", "psp", "pppv", "pnpv")
ONE_DISEASE = [(1 - prevalence, prevalence) for prevalence in (0.001, 0.03, 0.1, 0.25)]
TWO_DISEASES = [(0.95, 0.03, 0.015, 0.005), (0.8, 0.05, 0.05, 0.1), (0.99, 0.004, 0.006, 0)]


@st.composite
def models(draw, stages, populations=ONE_DISEASE + TWO_DISEASES):
    chances, count = draw(st.sampled_from(populations)), draw(stages)
    accuracies = st.tuples(*[st.sampled_from([0.95, 1, 0.99, 0.9, 0.7])] * count)
    return Model(chances, tuple(Assay(draw(accuracies), draw(accuracies)) for _ in range(len(chances) // 2)))


def asked(row):
    return {"prevalence": row["p"], "sensitivity": row["se"].split(";"), "specificity": row["sp"].split(";")}


@pytest.mark.parametrize("row", reference("bingroup2_layouts.csv"))
def test_reference_layouts(row):
    result = identify(layout=row["layout"], **asked(row))
    assert figures(result) == pytest.approx([float(row[name]) for name in COLUMNS], rel=1e-9)


@pytest.mark.parametrize("row", reference("bingroup2_optima.csv"))
def test_reference_optima(row):
    result = identify(stages=int(row["algorithm"][1]), **asked(row))
    assert result.layout == parse_layout(row["layout"])
    assert figures(result) == pytest.approx([float(row[name]) for name in COLUMNS], rel=1e-9)


@given(models(st.just(4)), st.sampled_from([((2, 1), 1), (2, 2), 4, ((1, 1), (2,)), (3, 1)]))
def test_figures_equal_those_of_every_infection_pattern(model, layout):
    slow = enumerate_nested([numbered(layout, count())], [model.chances] * size_of(layout), model.assays)
    assert figures(nested_scheme(layout, model)) == pytest.approx(slow, rel=1e-10)


@given(models(st.integers(2, 5)), st.sampled_from([1, 4, 30]), st.none() | st.floats(0, 1))
def test_the_ranking_equals_trying_every_layout(model, top, share):
    most = {2: 12, 3: 10, 4: 7, 5: 6}[model.stages]
    every = [nested_scheme(each, model) for size in range(1, most + 1) for each in every_layout(size, model.stages)]

    def weakest(scheme):
        return min(disease.sensitivity for disease in scheme.diseases)

    # A floor that some layout just reaches is the hardest kind.
    floor = None if share is None else sorted(map(weakest, every))[int(share * (len(every) - 1))]
    slow = sorted(scheme.tests_per_unit for scheme in every if weakest(scheme) >= (floor or 0) - 1e-12)[:top]
    ranking = best_layouts(model, most, top, floor)
    schemes = [nested_scheme(layout, model) for layout in ranking.layouts]
    assert ranking.optimal
    assert [scheme.tests_per_unit for scheme in schemes] == pytest.approx(slow, rel=1e-10)
    assert min(map(weakest, schemes)) >= (floor or 0) - 2e-12


def test_a_floor_can_call_for_a_layout_that_no_price_makes_cheapest():
    result = identify(0.01, sensitivity=0.95, specificity=0.95, max_pool=16, min_sensitivity=0.86)
    model = Model((0.99, 0.01), (Assay((0.95,) * 3, (0.95,) * 3),))
    every = [nested_scheme(layout, model) for size in range(1, 17) for layout in every_layout(size, 3)]
    fewest = min(scheme.tests_per_unit for scheme in every if scheme.sensitivity >= 0.86)
    assert (result.tests_per_unit, result.optimal) == (pytest.approx(fewest, rel=1e-12), True)
    assert result.layout.count(1) == 1


def test_a_floor_stops_a_layout_from_winning_by_misses():
    assert identify(0.4, sensitivity=0.9).saves_by_missing
    assert identify(0.4, sensitivity=0.9, min_sensitivity="90%").design == "single"
    with pytest.raises(InputError, match=r"nothing within these limits reaches a sensitivity of 91%.* has 90%"):
        identify(0.4, sensitivity=0.9, min_sensitivity=0.91)


def test_a_search_cut_short_says_so_and_its_bound_holds(monkeypatch):
    question = {"sensitivity": 0.95, "specificity": 0.95, "min_sensitivity": 0.87}
    best = identify(0.01, **question)
    monkeypatch.setattr(pools, "_MOST_STEPS", 10)
    cut = identify(0.01, **question)
    assert (best.optimal, cut.optimal) == (True, False)
    assert cut.lower_bound < best.tests_per_unit <= cut.tests_per_unit
    assert cut.sensitivity >= 0.87


def test_four_stages_and_pools_of_100_beat_three():
    three, four = (identify(0.002, sensitivity=0.95, specificity=0.95, stages=n, max_pool=100) for n in (3, 4))
    assert four.stages == 4
    assert four.tests_per_unit < three.tests_per_unit


def test_no_pooling_at_high_prevalence_and_the_largest_pool_at_none():
    assert identify(0.4).layout == 1
    clean = identify(0)
    assert (clean.layout, clean.ppv, clean.sensitivity, clean.at_limit) == (40, None, 1, True)
    assert identify(1).npv is None


def test_a_second_disease_that_nobody_has_and_never_shows_changes_nothing():
    one = identify(0.02, sensitivity=0.9, specificity=0.97, stages=4, max_pool=30)
    two = identify(joint=(0.98, 0.02, 0, 0), sensitivity=0.9, specificity="0.97/1", stages=4, max_pool=30)
    assert two.layout == one.layout
    assert figures(two)[:5] == pytest.approx(figures(one), rel=1e-12)


@pytest.mark.parametrize("text", ["[]", "[0]", "[1.5]", "[true]", "[4,", "[" * 2000, "[1000,1000]"], ids=len)
def test_bad_layouts_are_refused(text):
    with pytest.raises(InputError, match="not a layout"):
        parse_layout(text)


def test_a_search_too_large_is_refused():
    with pytest.raises(InputError, match="fewer stages"):
        identify(0.01, sensitivity=0.9, specificity=0.9, stages=6, max_pool=1024)
