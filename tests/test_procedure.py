import pytest
from hypothesis import given
from hypothesis import strategies as st

from hemopool import InputError
from hemopool.procedure import as_strategy, cut, cut_sizes, pool_count, retests


@given(st.integers(1, 200), st.integers(1, 70))
def test_the_counting_rules_describe_the_cut(units, size):
    pools = cut(range(units), size)
    assert [unit for pool in pools for unit in pool] == list(range(units))
    assert [len(pool) for pool in pools] == [held for held, count in cut_sizes(units, size) for _ in range(count)]
    assert pool_count(units, size) == len(pools)
    assert retests(units, size) == (len(pools) if len(pools) > 1 else 0)


@pytest.mark.parametrize("pools", ["64,16,4", "64 16 4", " 64, 16, 4 ", [64, 16, 4]])
def test_sizes_are_read_from_text_or_a_list(pools):
    assert as_strategy(pools) == (64, 16, 4)


@pytest.mark.parametrize(
    ("pools", "fix"),
    [
        ("4,16", "try 16,4"),
        ("8,8", "try 8"),
        ("", "like 64,16,4"),
        ("8,x", "like 64,16,4"),
        ([8.5], "whole numbers"),
        ([True], "whole numbers"),
        ("8,0", "from 1 to 1024"),
        ("2000", "from 1 to 1024"),
        (range(30, 0, -1), "at most 20"),
    ],
)
def test_bad_sizes_come_with_a_fix(pools, fix):
    with pytest.raises(InputError, match=fix):
        as_strategy(pools)
