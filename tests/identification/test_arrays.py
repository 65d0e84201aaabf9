import json

import numpy as np
import pytest
from cases import reference
from hypothesis import given
from hypothesis import strategies as st
from identification_oracles import enumerate_array, figures

from hemopool import InputError
from hemopool.identification.arrays import array_scheme
from hemopool.identification.identify import identify
from hemopool.identification.model import Assay, Model

ACCURACIES = ("pse", "psp", "pppv", "pnpv")


def asked(row):
    accuracy = {"sensitivity": json.loads(row["se"]), "specificity": json.loads(row["sp"])}
    return {"prevalence": row["p"], "design": "array", "master_pool": row["algorithm"] == "A2M", **accuracy}


def expected(row):
    return pytest.approx([float(row[name]) for name in ("expected_tests", *ACCURACIES)], rel=1e-10)


@pytest.mark.parametrize("row", reference("bingroup2_arrays.csv"))
def test_reference_arrays(row):
    assert figures(identify(side=int(row["side"]), **asked(row))) == expected(row)


@pytest.mark.parametrize("row", reference("bingroup2_array_optima.csv"))
def test_reference_optima(row):
    result = identify(max_side=int(row["max_side"]), **asked(row))
    assert (result.side, figures(result)) == (int(row["side"]), expected(row))
    assert result.at_limit == (row["side"] == row["max_side"])


@pytest.mark.parametrize("row", reference("bingroup2_two_diseases.csv"))
def test_reference_values_for_two_diseases(row):
    result = identify(
        joint=[row[name] for name in ("p00", "p10", "p01", "p11")],
        sensitivity=[json.loads(row["se_1"]), json.loads(row["se_2"])],
        specificity=[json.loads(row["sp_1"]), json.loads(row["sp_2"])],
        layout=row["layout"] or None,
        side=row["side"] or None,
        master_pool=row["algorithm"] == "A2M",
    )
    names = ["expected_tests", *(f"{name}_{disease}" for disease in (1, 2) for name in ACCURACIES)]
    assert figures(result) == pytest.approx([float(row[name]) for name in names], rel=1e-10)


@given(st.data(), st.sampled_from([(2, (0.7, 0.1, 0.15, 0.05)), (2, (0.9, 0.1)), (3, (0.97, 0.03))]), st.integers(2, 3))
def test_figures_equal_those_of_every_pattern(data, case, stages):
    side, chances = case
    accuracies = st.tuples(*[st.sampled_from([0.95, 1, 0.8, 0.6])] * stages)
    model = Model(chances, tuple(Assay(data.draw(accuracies), data.draw(accuracies)) for _ in chances[::2]))
    slow = enumerate_array(np.arange(side**2).reshape(side, side).tolist(), [chances] * side**2, model.assays)
    assert figures(array_scheme(side, model)) == pytest.approx(slow, rel=1e-10)


def test_a_large_array_of_two_diseases_agrees_with_simulation():
    rng, side, rounds, chances = np.random.default_rng(0), 30, 4000, (0.998, 0.0008, 0.0007, 0.0005)
    states = rng.choice(4, (rounds, side, side), p=chances)
    picked = np.zeros(states.shape, bool)
    for bit, sensitivity, specificity in ((1, 0.8, 0.99), (2, 0.9, 0.995)):
        row, column = (
            rng.random(holds.shape) < np.where(holds, sensitivity, 1 - specificity)
            for holds in ((states & bit).any(axis=axis, keepdims=True) for axis in (2, 1))
        )
        picked |= (row & column) | (row & ~column.any(2, keepdims=True)) | (column & ~row.any(1, keepdims=True))
    tests = 2 * side + picked.sum(axis=(1, 2))
    exact = identify(joint=chances, sensitivity="0.8/0.9", specificity="0.99/0.995", side=side)
    assert exact.expected_tests == pytest.approx(tests.mean(), abs=4 * tests.std() / rounds**0.5)


def test_the_ranking_under_a_floor_holds_only_arrays_that_reach_it():
    every = [identify(0.01, sensitivity=0.95, specificity=0.98, side=side) for side in range(2, 31)]
    slow = sorted((each for each in every if each.sensitivity >= 0.87), key=lambda each: each.tests_per_unit)
    result = identify(0.01, sensitivity=0.95, specificity=0.98, max_side=30, min_sensitivity=0.87, top=3)
    assert [each.side for each in result.ranking] == [each.side for each in slow[:3]]
    assert result.side < min(every, key=lambda each: each.tests_per_unit).side


@pytest.mark.parametrize("prevalence", [0, 1e-9, 0.3, 1])
def test_a_perfect_test_is_never_shown_to_err(prevalence):
    result = identify(prevalence, side=200, master_pool=True)
    assert (result.sensitivity, result.specificity) == (1, 1)


def test_two_diseases_read_worse_than_chance_are_refused_and_left_out_of_the_table():
    question = {"joint": "0.9,0.05,0.05,0", "sensitivity": 0.3, "specificity": 0.3}
    with pytest.raises(InputError, match="better than chance"):
        identify(side=5, **question)
    assert [each.name for each in identify(**question).comparison] == ["Nested layout", "Single testing"]
