import pytest
from cases import centre, paper

from hemopool import InputError, evaluate, load_scenario, plan
from hemopool.planning.batch import BatchGroup, for_batch, plan_batch

COUNTS = {"first_time": 700, "repeat": 2301}
LIMITS = {"limits.max_pcr_pool": 16, "limits.max_residual_risk": 5}


def outcome_of(scenario, counts, sizes):
    pools, pcr_pools = ({name: getattr(group, key) for name, group in sizes.items()} for key in ("pools", "pcr_pool"))
    return evaluate(for_batch(scenario, counts), pools, pcr_pool=pcr_pools)


def test_a_batch_without_groups_is_planned_for_its_own_size():
    scenario = paper({"limits.max_tests": 150, "limits.max_cycles": 2, "pcr.pool": 6})
    best = plan(scenario.replace({"supply.units": 500})).best
    assert plan_batch(scenario, {"": 500}) == {"": BatchGroup(best.pools, 6, 150, 2)}
    assert plan_batch(scenario, {"": 500}, {"": (50, 8, 4)}, {"": 3}) == {"": BatchGroup((50, 8), 3, 150, 2)}


@pytest.mark.parametrize(
    "counts", [COUNTS, {"repeat": 7}, {"first_time": 1, "repeat": 199_999}, {"first_time": 0, "repeat": 3}]
)
def test_the_counts_replace_the_shares_exactly(counts):
    present = {name: count for name, count in counts.items() if count}
    assert {name: cohort.supply.units for name, cohort in for_batch(centre(), counts).cohorts.items()} == present
    assert list(plan_batch(centre({"limits.min_pool": 2}), counts)) == list(present)


def test_given_sizes_stay_and_the_rest_make_room_under_the_summed_limit():
    scenario = centre(LIMITS)
    free = plan_batch(scenario, COUNTS)
    assert (
        tuple((group.pools, group.pcr_pool) for group in free.values()) == plan(for_batch(scenario, COUNTS)).best.choice
    )
    held = plan_batch(scenario, COUNTS, {"first_time": (5, 2)}, {"repeat": 3})
    assert (held["first_time"].pools, held["repeat"].pcr_pool) == ((5, 2), 3)
    assert outcome_of(scenario, COUNTS, held).residual_risk <= 5


@pytest.mark.parametrize(
    ("counts", "pools", "pcr_pools", "message"),
    [
        (COUNTS, {"repeat": (8, 1)}, {}, "repeat=8,1 breaks limits.max_pool = 6"),
        (COUNTS, {"": (6, 3, 1)}, {}, "breaks limits.max_residual_risk = 5"),
        (COUNTS, {}, {"repeat": 17}, "above the largest size in pcr.sensitivity"),
        (COUNTS, {"repaet": (1,)}, {}, "did you mean repeat"),
        ({"": 10}, {}, {}, "give each unit its group"),
        ({"first": 10}, {}, {}, "did you mean first_time"),
    ],
)
def test_what_breaks_a_limit_is_refused_by_name(counts, pools, pcr_pools, message):
    with pytest.raises(InputError, match=message):
        plan_batch(centre(LIMITS), counts, pools, pcr_pools)


def test_a_given_pcr_pool_above_its_limit_is_refused():
    with pytest.raises(InputError, match=r"PCR pool 8 breaks limits\.max_pcr_pool = 4"):
        plan_batch(load_scenario("low-prevalence", {"limits.max_pcr_pool": 4}), {"": 900}, pcr_pools={"": 8})
