import pytest
from lab import Lab, table

SIGNED = "--operator ann --reason why"


def held_lab(shell, assay):
    """Units 0 to 7 sit in a reactive pool whose parts were all non-reactive."""
    lab = Lab(shell, flags="--pools 8,2 --pcr-pool 8")
    if assay == "pcr":
        lab.answer()
    pool = next(iter(lab.answer([0])))
    lab.finish()
    return lab, pool


def test_a_unit_passes_only_with_every_marker_and_pcr(shell):
    lab = Lab(shell, 4, "--pools 4 --markers HBV,HCV,HIV")
    (pool,) = lab.owed()
    lab.enter(f"pool_id,HBV,HCV,HIV\n{pool},NR,,Invalid\n")
    lab.enter(f"pool_id,marker,result\n{pool},hcv,0.2\n{pool},HIV,0.95\n", "--cutoff 1 --grey-zone 0.9:0.99")
    assert list(lab.owed()) == [pool]
    lab.enter(f"pool_id,result\n{pool},NR\n", "--marker HIV")
    assert lab.counts() == {"in_testing": 4}
    words = ("NR", "Reactive", "Error", "")
    lab.enter("pool_id,result\n" + "".join(f"{test},{word}\n" for test, word in zip(lab.owed(), words, strict=True)))
    assert lab.statuses() == ["passed", "discarded", "in_testing", "in_testing"]


def test_cleared_units_go_to_pcr_while_the_next_cycle_waits_for_the_last_pool(shell):
    lab = Lab(shell, 24)
    first, second, third = lab.owed()
    lab.enter(f"pool_id,result\n{first},R\n{second},NR\n")
    assert list(lab.owed("--assay elisa")) == [third]
    assert list(lab.owed("--assay pcr").values()) == [[unit] for unit in range(8, 16)]
    assert "4 ELISA tests of cycle 2" in lab.enter(f"pool_id,result\n{third},NR\n").stdout


@pytest.mark.parametrize("assay", ["elisa", "pcr"])
@pytest.mark.parametrize(("action", "status"), [("accept", "passed"), ("discard", "discarded"), ("retest", "held")])
def test_an_unexplained_pool_is_held_until_resolved(shell, assay, action, status):
    lab, pool = held_lab(shell, assay)
    assert lab.statuses() == ["held"] * 8 + ["passed"] * 8
    lab("resolve", f"{pool} --action {action} {SIGNED}")
    lab.finish()
    assert lab.statuses() == [status] * 8 + ["passed"] * 8
    assert "ann" in lab("trace", "U3").stdout


def test_a_retest_that_finds_the_reactive_part_frees_the_rest(shell):
    lab, pool = held_lab(shell, "elisa")
    lab("resolve", f"{pool} --action retest {SIGNED}")
    lab.finish([5])
    assert [unit for unit, status in enumerate(lab.statuses()) if status != "passed"] == [4, 5]


def test_parts_that_react_for_another_marker_explain_nothing(shell):
    lab = Lab(shell, 4, "--pools 4,2 --markers HBV,HIV")
    lab.enter(f"pool_id,HBV,HIV\n{next(iter(lab.owed()))},R,NR\n")
    one, other = lab.owed()
    lab.enter(f"pool_id,HBV,HIV\n{one},NR,R\n{other},NR,NR\n")
    assert lab.statuses() == ["discarded"] * 2 + ["held"] * 2


def test_decisions_need_an_operator_a_reason_and_a_held_pool(shell):
    lab, pool = held_lab(shell, "elisa")
    before = lab.content()
    assert "--reason" in lab("resolve", f"{pool} --action accept --operator ann --reason ' '", 2).stderr
    assert "--operator" in lab("correct", f"{pool} --result NR --reason why", 2).stderr
    assert f"the held pools are {pool}" in lab("resolve", f"{pool[:-1]}2 --action accept {SIGNED}", 2).stderr
    assert lab.content() == before


def test_a_correction_recalls_what_had_passed_and_erases_nothing(shell):
    lab = Lab(shell)
    pool = next(iter(lab.owed()))
    lab.finish([12])
    said = lab("correct", f"{pool} --result reactive {SIGNED}").stdout
    assert "RECALL 8 units" in said
    assert lab.status()["recall"] == [f"U{unit}" for unit in range(8)]
    assert lab.counts() == {"in_testing": 8, "passed": 6, "discarded": 2}
    lab.finish([3, 12])
    assert lab.status()["recall"] == ["U2", "U3"]
    history = shell.json("run trace a.run U2")["tests"][0]["history"]
    assert [(event["result"], event["superseded"]) for event in history] == [
        ("non-reactive", True),
        ("reactive", False),
    ]


def test_correcting_the_one_reactive_part_holds_its_passed_neighbours(shell):
    lab = Lab(shell, 8)
    lab.answer([0])
    part = next(iter(lab.owed()))
    lab.finish([0])
    assert "RECALL 6 units" in lab("correct", f"{part} --result non-reactive {SIGNED}").stdout
    assert lab.counts() == {"held": 8}


def test_a_reactive_part_stands_when_its_parent_is_corrected(shell):
    lab = Lab(shell, 8)
    (pool,) = lab.owed()
    lab.finish([0])
    lab("correct", f"{pool} --result non-reactive {SIGNED}")
    lab.finish()
    assert lab.counts() == {"discarded": 2, "passed": 6}


def test_a_correction_withdraws_tests_that_are_no_longer_needed(shell):
    lab = Lab(shell, 8)
    (pool,) = lab.answer([0])
    lab("correct", f"{pool} --result non-reactive {SIGNED}")
    assert (lab.owed("--assay elisa"), len(lab.owed()), lab.status()["elisa_tests_used"]) == ({}, 8, 1)


def test_a_withdrawn_result_does_not_come_back_with_its_file(shell):
    lab = Lab(shell, 8)
    (pool,) = lab.answer()
    lab("correct", f"{pool} --result invalid {SIGNED}")
    assert "already recorded" in lab("record", "results1.csv").stdout
    assert "--repeat" in lab.enter(f"pool_id,result\n{pool},negative\n").stdout
    assert list(lab.owed()) == [pool]
    lab("record", "results1.csv --repeat")
    assert len(lab.owed("--assay pcr")) == 8


def test_units_that_come_back_from_a_discard_are_pointed_out(shell):
    lab = Lab(shell, 4, "--pools 4")
    (pool,) = lab.answer([0])
    lab.answer([], "--follow-up")
    assert "no donor is named" in lab("status").stdout
    assert "4 discarded units" in lab("correct", f"{pool} --result NR {SIGNED}").stdout


def test_a_pool_whose_units_are_all_discarded_needs_no_decision(shell):
    lab = Lab(shell, 4, "--pools 4,2 --markers HBV,HIV")
    for words in ("R,R", "R,NR"):
        lab.enter("pool_id,HBV,HIV\n" + "".join(f"{pool},{words}\n" for pool in lab.owed()))
    assert (lab.status()["held_pools"], lab.status()["units_settled"]) == ([], True)


def test_follow_ups_name_the_donor_and_never_undo_the_discard(shell):
    lab = Lab(shell, flags="--pools 8,4")
    lab.finish([5])
    assert list(lab.answer([5], "--follow-up").values()) == [[4], [5], [6], [7]]
    assert lab.statuses()[4:8] == ["discarded"] * 4
    assert lab.status()["reactive_units"] == ["U5"]
    assert "donor is identified" in table(lab("units").stdout)[5]["reason"]


def test_a_cycle_that_does_not_fit_the_budget_discards_its_pools(shell):
    lab = Lab(shell, 32, "--pools 16,4 --scenario paper --set limits.max_tests=9")
    lab.finish([0, 31])
    assert (lab.counts(), lab.status()["elisa_tests_used"]) == ({"discarded": 32}, 2)
    assert "did not fit" in lab("status").stdout


def test_a_finished_run_feeds_the_estimate(shell):
    lab = Lab(shell, 32)
    assert "record them first" in shell.refuses("estimate a.run")
    lab.finish([9])
    assert shell.json("estimate a.run")["estimate"] == pytest.approx(1 - 0.75 ** (1 / 8))
