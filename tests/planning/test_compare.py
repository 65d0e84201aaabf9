import pytest
from cases import centre, paper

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


def test_protocols_that_share_an_optimum_name_the_first():
    twins = {name: row.same_as for name, row in rows(load_scenario("low-prevalence")).items() if row.same_as}
    assert twins == {"RIIP to single units": "RIIP", "RIIP with pooled PCR": "single ELISA, pooled PCR"}


def test_without_pcr_every_marker_has_its_serology_window():
    scenario = load_scenario("high-burden-centre")
    found = rows(scenario)
    bare = found["complete identification, no PCR"]
    assert (bare.pcr_pool, bare.outcome.expected_pcr_tests) == (0, 0)
    assert bare.outcome.risk_by_marker["HCV"].window == pytest.approx(1e6 * 0.03056 * 66 / 365.25)
    assert found["RIIP with pooled PCR"].outcome == plan(scenario).best
    assert rows(scenario, pcr_pool=4)["RIIP with pooled PCR"].pcr_pool == 4


def test_an_unknown_serology_window_is_never_taken_for_none():
    result = compare(centre())
    assert result.windows_missing == ("markers.HIV.serology_days", "markers.HCV.serology_days")
    assert 0 not in {row.pcr_pool for row in result.protocols}
