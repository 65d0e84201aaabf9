from functools import cache
from itertools import product

import pytest
from cases import reference
from hypothesis import given
from hypothesis import strategies as st

from hemopool import InputError
from hemopool.identification.best_layout import best_layout
from hemopool.identification.layout import Stages, characteristics, parse_layout, size_of

COLUMNS = {"expected_tests": "expected_tests", "sensitivity": "pse", "specificity": "psp", "ppv": "pppv", "npv": "pnpv"}


def stages_of(row):
    return Stages.read(row["p"], row["se"].split(";"), row["sp"].split(";"), int(row["algorithm"][1]))


def assert_matches(result, row):
    expected = {name: float(row[column]) for name, column in COLUMNS.items()}
    assert {name: getattr(result, name) for name in COLUMNS} == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("row", reference("bingroup2_layouts.csv"))
def test_reference_layouts(row):
    assert_matches(characteristics(parse_layout(row["layout"]), stages_of(row)), row)


@pytest.mark.parametrize("row", reference("bingroup2_optima.csv"))
def test_reference_optima(row):
    layout = best_layout(stages_of(row), 40)
    assert layout == parse_layout(row["layout"])
    assert_matches(characteristics(layout, stages_of(row)), row)


def partitions(total, most):
    if not total:
        yield ()
    for first in range(1, min(total, most) + 1):
        yield from ((first, *rest) for rest in partitions(total - first, first))


@cache
def every_layout(size, stages):
    if size == 1 or stages == 2:
        return [size]
    return [
        parts
        for sizes in partitions(size, size - 1)
        for parts in product(*(every_layout(s, stages - 1) for s in sizes))
    ]


@given(st.data(), st.integers(3, 5), st.sampled_from([0.001, 0.03, 0.1, 0.25]))
def test_the_optimum_equals_trying_every_layout(data, count, prevalence):
    accuracies = st.lists(st.sampled_from([1, 0.99, 0.9, 0.7]), min_size=count, max_size=count)
    stages, most = Stages.read(prevalence, data.draw(accuracies), data.draw(accuracies), count), 13 - count
    every = (layout for size in range(1, most + 1) for layout in every_layout(size, count))
    fewest = min(characteristics(layout, stages).tests_per_unit for layout in every)
    assert characteristics(best_layout(stages, most), stages).tests_per_unit == pytest.approx(fewest, rel=1e-12)


def test_four_stages_and_pools_of_100_beat_three():
    three, four = (Stages.read(0.002, 0.95, 0.95, count) for count in (3, 4))
    fewer, more = characteristics(best_layout(three, 100), three), characteristics(best_layout(four, 100), four)
    assert more.stages == 4
    assert more.tests_per_unit < fewer.tests_per_unit


def test_no_pooling_at_high_prevalence_and_the_largest_pool_at_none():
    assert best_layout(Stages.read(0.4, 1, 1, 3), 40) == 1
    clean = Stages.read(0, 1, 1, 3)
    assert size_of(best_layout(clean, 40)) == 40
    assert characteristics(40, clean).ppv is None


@pytest.mark.parametrize("text", ["[]", "[0]", "[1.5]", "[true]", "[4,", "[" * 2000, "[1000,1000]"], ids=len)
def test_bad_layouts_are_refused(text):
    with pytest.raises(InputError, match="not a layout"):
        parse_layout(text)


def test_a_search_too_large_is_refused():
    with pytest.raises(InputError, match="fewer stages"):
        best_layout(Stages.read(0.01, 0.9, 0.9, 6), 1024)
