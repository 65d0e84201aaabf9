import pytest
from cases import paper

from hemopool import InputError, compare, evaluate, load_scenario, plan, policy


def rows(scenario, **flags):
    return {protocol.name: protocol for protocol in compare(scenario, **flags).protocols}


def test_each_protocol_is_what_its_name_says():
    found = rows(paper(), pcr_pool=16)
    expected = {
        "single ELISA, single PCR": evaluate(paper(), [1]),
        "single ELISA, pooled PCR": evaluate(paper({"pcr.pool": 16}), [1]),
        "incomplete identification": plan(paper()).best_single_cycle,
        "RIIP": plan(paper()).best,
        "RIIP to single units": evaluate(paper(), (64, 16, 4, 1)),
        "RIIP with pooled PCR": plan(paper({"pcr.pool": 16})).best,
        "adaptive RIIP": policy(paper()).outcome,
    }
    assert {name: found[name].outcome for name in expected} == expected


def test_skipping_pcr_earns_most_and_lets_the_pcr_only_infections_through():
    found = rows(paper({"limits.max_residual_risk": 1, "limits.min_pool": 1}))
    bare = found.pop("complete identification, no PCR")
    assert bare.outcome.expected_profit > max(row.outcome.expected_profit for row in found.values())
    assert (bare.outcome.residual_risk, bare.outcome.expected_pcr_tests) == (pytest.approx(40), 0)
    assert bare.broken_limits == ("limits.max_residual_risk",)
    assert not any(row.broken_limits for row in found.values())


def test_rows_that_cannot_keep_to_the_limits_are_marked():
    found = rows(paper({"limits.max_tests": 150, "limits.max_cycles": 1}))
    assert found["single ELISA, single PCR"].broken_limits == ("limits.min_pool", "limits.max_tests")
    assert "limits.max_cycles" in found["RIIP to single units"].broken_limits
    assert found["RIIP"].broken_limits == ()


def test_a_raced_winner_is_reported_exactly_where_it_can_be():
    found = rows(load_scenario("low-prevalence"), periods=3000)
    assert found["RIIP with pooled PCR"].outcome == found["single ELISA, pooled PCR"].outcome
    assert "adaptive RIIP" not in found


def test_a_pcr_pool_beyond_the_table_is_refused():
    with pytest.raises(InputError, match="pcr_pool"):
        compare(paper({"pcr.sensitivity": {1: 1, 6: 0.9}}), 8)
