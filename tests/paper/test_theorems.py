from collections import Counter
from fractions import Fraction
from itertools import combinations
from math import comb

import pytest
from cases import paper
from hypothesis import given
from hypothesis import strategies as st
from oracles import chop, patterns

from hemopool import InputError, evaluate
from hemopool.paper import joint_law, stopped_laws, transition, urn_law


def state(pools, red, size):
    held = Counter(len(red.intersection(pool)) for pool in pools)
    return tuple(held[count] for count in range(size + 1))


@pytest.mark.parametrize(("balls", "size"), [(12, 3), (12, 4), (10, 5), (6, 1), (6, 6)])
def test_theorem_1_equals_direct_counting(balls, size):
    for red in range(balls + 1):
        counts = Counter(state(chop(range(balls), size), set(at), size) for at in combinations(range(balls), red))
        assert urn_law(balls, red, size) == {y: Fraction(count, comb(balls, red)) for y, count in counts.items()}


def test_theorem_2_cuts_only_the_contaminated_pools():
    assert transition((5, 1, 1, 0, 0), 2) == {(1, 3, 0): Fraction(2, 3), (2, 1, 1): Fraction(1, 3)}


def test_theorem_3_equals_following_every_pattern():
    truth = Counter()
    for chance, red in patterns(range(12), Fraction(1, 7)):
        pools, path = [range(12)], []
        for size in (6, 2, 1):
            pools = [part for pool in pools if red.intersection(pool) or not path for part in chop(pool, size)]
            path.append(state(pools, red, size))
        truth[len(red), tuple(path)] += chance
    assert joint_law(12, Fraction(1, 7), (6, 2, 1)) == truth


@given(
    st.sampled_from([(12, (6, 3, 1)), (16, (8, 4, 2)), (24, (12, 4, 2, 1)), (8, (8, 1)), (18, (3,))]),
    st.sampled_from([0.11, 0.5, 0, 1]),
    st.none() | st.integers(6, 24),
)
def test_theorem_4_equals_the_fast_engine(shape, prevalence, budget):
    units, pools = shape
    rates = {"supply.prevalence": prevalence, "supply.pcr_only_rate": 0.03}
    scenario = paper(rates | {"supply.units": units, "limits.max_tests": budget})
    theorem, outcome = stopped_laws(scenario, pools), evaluate(scenario, pools)
    for name, law in outcome.laws._asdict().items():
        truth = getattr(theorem, name)
        assert sum(truth.values()) == 1
        assert [law.pmf(value) for value in truth] == pytest.approx(list(map(float, truth.values())), abs=1e-13)
    assert outcome.cut_short_probability == pytest.approx(
        1 - float(theorem.stopping_time.get(len(pools), 0)), abs=1e-13
    )


def test_the_theorems_refuse_what_they_cannot_do():
    with pytest.raises(InputError, match="at most 24"):
        stopped_laws(paper(), (64, 16))
    with pytest.raises(InputError, match="must divide"):
        joint_law(10, 0.1, (4, 2))
    with pytest.raises(InputError, match="too many outcomes"):
        urn_law(6720, 500, 64)
