"""Repeats, holds, void plates, late tubes, groups, donors and release."""

from pathlib import Path

import pytest
from lab import Lab, table

import hemopool
from hemopool.bench.ledger.events import Operator
from hemopool.bench.rules.names import may_be_one_person
from hemopool.bench.run_file import AlreadyDoneError, RunMovedError

SIGNED = "--operator ann --reason why"


def repeats(lab):
    return [test for test in lab.owed() if "-R" in test]


def enter_words(lab, tests, *words):
    lab.enter("pool_id,result\n" + "".join(f"{test},{word}\n" for test, word in zip(tests, words, strict=True)))


def released(lab):
    return [number for number, unit in enumerate(lab.shell.json("run units a.run")["units"]) if unit["released"]]


@pytest.mark.parametrize(
    ("words", "status"),
    [(("NR", "NR"), "passed"), (("NR", "R"), "discarded"), (("R", "Invalid"), "discarded"), (("NR", ""), "in_testing")],
)
def test_a_reactive_single_stands_only_if_a_repeat_reacts(shell, words, status):
    lab = Lab(shell, 2, "--pools 1 --duplicate-repeat")
    lab.answer([0])
    assert (lab.statuses()[0], lab.status()["reactive_units"]) == ("in_testing", [])
    enter_words(lab, repeats(lab), *words)
    lab.answer(flags="--assay pcr")
    assert lab.statuses() == [status, "passed"]
    assert lab.status()["reactive_units"] == (["U0"] if status == "discarded" else [])
    assert lab.status()["elisa_tests_used"] == 2
    assert shell.json("run trace a.run U0")["tests"][0]["history"][0]["result"] == "reactive"


def test_a_result_that_did_not_repeat_explains_no_pool(shell):
    lab = Lab(shell, 4, "--pools 4,1 --duplicate-repeat")
    lab.answer([0])
    lab.answer([0])
    assert (lab.counts(), lab.owed("--assay pcr")) == ({"in_testing": 4}, {})
    enter_words(lab, repeats(lab), "NR", "NR")
    assert lab.counts() == {"held": 4}


def test_a_repeat_is_for_one_marker_but_any_reaction_counts(shell):
    lab = Lab(shell, 1, "--pools 1 --markers HBV,HIV --duplicate-repeat")
    lab.enter(f"pool_id,HBV,HIV\n{next(iter(lab.owed()))},NR,R\n")
    assert [row["marker"] for row in table(lab("worklist").stdout)] == ["HIV", "HIV"]
    first, second = repeats(lab)
    lab.enter(f"pool_id,HBV,HIV\n{first},NR,\n{second},NR,NR\n")
    assert repeats(lab) == [first]
    lab.enter(f"pool_id,HBV,HIV\n{first},R,NR\n")
    assert lab.statuses() == ["discarded"]


@pytest.mark.parametrize(("word", "named"), [("R", ["U1"]), ("NR", [])])
def test_a_follow_up_is_repeated_too_and_never_undoes_the_discard(shell, word, named):
    lab = Lab(shell, 2, "--pools 2 --duplicate-repeat")
    lab.answer([1])
    lab.answer([1], "--follow-up")
    assert not lab.status()["finished"]
    enter_words(lab, repeats(lab), word, "NR")
    status = lab.status()
    assert (lab.counts(), status["reactive_units"], status["finished"]) == ({"discarded": 2}, named, True)
    assert len(status["pools_without_donor"]) == 1 - len(named)


def test_an_acceptance_does_not_cover_a_marker_that_reacts_later(shell):
    lab = Lab(shell, 4, "--pools 4,2 --markers HBV,HIV")
    (pool,) = lab.owed()
    lab.enter(f"pool_id,HBV,HIV\n{pool},R,NR\n")
    lab.enter("pool_id,HBV,HIV\n" + "".join(f"{part},NR,NR\n" for part in lab.owed()))
    lab("correct", f"{pool} --marker HIV --result invalid {SIGNED}")
    lab("resolve", f"{pool} --action accept {SIGNED}")
    lab.enter(f"pool_id,HIV\n{pool},R\n")
    assert lab.counts() == {"held": 4}


def test_donors_are_named_marker_by_marker(shell):
    lab = Lab(shell, 2, "--pools 2 --markers HBV,HIV")
    (pool,) = lab.owed()
    lab.enter(f"pool_id,HBV,HIV\n{pool},NR,R\n")
    assert (lab.status()["finished"], lab.status()["units_settled"]) == (False, True)
    assert "still owes 2 follow-up tests" in lab("status").stdout
    first, second = lab.owed("--follow-up")
    lab.enter(f"pool_id,HBV,HIV\n{first},R,NR\n{second},NR,NR\n")
    assert lab.status()["markers_without_donor"] == {pool: ["HIV"]}
    rows = [(row["unit_id"], row["marker"], row["pool_id"], row["pool_units"]) for row in table(lab("donors").stdout)]
    assert rows == [("U0", "HBV", first, ""), ("", "HIV", pool, "U0 U1")]


def test_a_hold_or_a_withdrawal_touches_one_unit(shell):
    lab = Lab(shell, 4, "--pools 4")
    lab("hold", f"U0 {SIGNED}")
    lab("hold", f"U3 {SIGNED}")
    lab("withdraw", "U1 --operator ann --reason 'leaking bag'")
    lab.answer()
    assert list(lab.answer([3]).values()) == [[0], [2], [3]]
    assert lab.statuses() == ["held", "discarded", "passed", "discarded"]
    assert "final" in lab("lift", f"U1 {SIGNED}", 2).stderr
    assert "no hold of its own" in lab("lift", f"U2 {SIGNED}", 2).stderr
    lab("lift", f"U0 {SIGNED}")
    lab("lift", f"U3 {SIGNED}")
    assert "RECALL 1 unit" in lab("withdraw", f"U2 {SIGNED}").stdout
    assert lab.statuses() == ["passed", "discarded", "discarded", "discarded"]
    assert "leaking bag" in lab("trace", "U1").stdout


def test_late_tubes_get_pools_of_their_own_and_hold_nobody_up(shell):
    lab = Lab(shell, 6, "--pools 4,1")
    first = lab.owed()
    Path("late.txt").write_text("U6\nU7\n")
    lab("add", "--units late.txt")
    assert "already in this run" in lab("add", "--units late.txt", 2).stderr
    assert list(lab.owed().values()) == [[0, 1, 2, 3], [4, 5], [6, 7]]
    enter_words(lab, first, "NR", "R")
    assert list(lab.owed("--assay elisa").values()) == [[6, 7], [4], [5]]
    lab.finish([4, 7])
    assert [unit for unit, status in enumerate(lab.statuses()) if status != "passed"] == [4, 7]


def test_a_void_withdraws_the_non_reactive_results_and_recalls_their_units(shell):
    lab = Lab(shell, 3, "--pools 1")
    tests = list(lab.owed())
    lab.finish([0])
    assert shell.json(f"run void a.run PL001 {SIGNED}")["recall"] == ["U1", "U2"]
    assert (lab.statuses(), list(lab.owed())) == (["discarded", "in_testing", "in_testing"], tests[1:])
    assert "already recorded" in lab("record", "results1.csv").stdout
    lab.enter(f"pool_id,result\n{tests[1]},negative\n{tests[2]},negative\n")
    assert list(lab.owed()) == tests[1:]
    lab("record", f"results{lab.files}.csv --repeat")
    assert lab.statuses() == ["discarded", "passed", "passed"]


def test_release_needs_a_second_person_and_a_recall_needs_a_new_one(shell):
    lab = Lab(shell, 3, "--pools 1")
    assert "no unit is ready" in lab("release", "--operator cy", 2).stderr
    lab.answer()
    first, second, third = lab.owed()
    lab.enter(f"pool_id,result\n{first},NR\n", "--operator 'Ann Lee'")
    assert "a second person" in lab("release", "--operator 'lee,  ANN'", 2).stderr
    lab.enter(f"pool_id,result,x\n{second},NR,y\n", "--operator bob --ignore-column x")
    said = lab("release", "--operator ann.lee").stdout
    assert said.index("ignored columns") < said.index("Released 1 unit") < said.index("NOT released")
    assert released(lab) == [1]
    lab.enter(f"pool_id,result\n{third},NR\n", "--operator bob")
    lab("release", "--operator cy --dry-run")
    assert released(lab) == [1]
    lab("release", "--operator cy")
    assert "RELEASED" in lab("hold", f"U2 {SIGNED}").stdout
    lab("lift", f"U2 {SIGNED}")
    assert (lab.counts(), released(lab)) == ({"passed": 3}, [0, 1])
    record = shell.json("run release a.run --operator '<b>Cy</b>'")
    page = Path(record["batch_record"]).read_text()
    assert all(text in page for text in (record["hash"], "&lt;b&gt;Cy", "ignored columns", "lifted hold", "U2"))
    assert list(table(lab("units").stdout)[0]) == ["unit_id", "status", "reason"]


@pytest.mark.parametrize(
    "name",
    [
        *(
            "ann  MÜLLER",
            "Müller, Ann",
            "ann.muller",
            "Ann Mueller",
            "A. Müller",
            "amuller",
            "Dr Ann Müller",
            "Ann",
            "AM",
        ),
        *("LAB\\annmuller", "ann.muller@lab.example", "Аnn Mu\u0308ller", "Ann\u200b Müller", "Ann B. Müller"),
    ],
)
def test_one_person_however_they_spell_it(name):
    assert may_be_one_person(Operator("Ann Müller"), Operator(name))
    assert may_be_one_person(Operator(name, signed_in=True), Operator("Ann Müller"))


@pytest.mark.parametrize(
    "names",
    [("ann", "anna"), ("Ann Lee", "Bob Lee"), ("tech 1", "tech 2"), ("Tech A", "Tech B"), ("day shift", "night shift")],
)
def test_two_people(names):
    assert not may_be_one_person(*map(Operator, names))


def grouped(shell, flags):
    groups = ["first_time" if number % 4 == 0 else "repeat" for number in range(16)]
    Path("u.csv").write_text("unit_id,group\n" + "".join(f"U{n},{group}\n" for n, group in enumerate(groups)))
    lab = Lab(shell, name="unused.run")
    lab.name = "a.run"
    shell(f"run start a.run --units u.csv {flags}")
    return lab, groups


def test_groups_never_share_a_pool(shell):
    lab, _ = grouped(shell, "--pools first_time=1 --pools repeat=6,1 --pcr-pool repeat=4 --pcr-pool 3")
    assert list(lab.answer([5]).values()) == [[0], [4], [8], [12], [1, 2, 3, 5, 6, 7], [9, 10, 11, 13, 14, 15]]
    assert list(lab.owed("--assay pcr").values()) == [[0, 4, 8], [12], [9, 10, 11, 13]]
    lab.finish([5])
    assert lab.counts() == {"passed": 15, "discarded": 1}
    start = "run start b.run --units u.csv --pools"
    assert "no sizes for group 'repeat'" in shell.refuses(f"{start} first_time=1")
    assert "'repaet' is no group" in shell.refuses(f"{start} repaet=6 --pools 1")


def test_a_scenario_plans_each_group_for_its_actual_count_and_gives_the_markers(shell):
    lab, _ = grouped(shell, "--scenario us-centre")
    centre = hemopool.load_scenario("us-centre")
    best = hemopool.plan(
        centre.replace({"supply.units": 16, "groups.first_time.share": 0.25, "groups.repeat.share": 0.75})
    ).best
    status = lab.status()
    assert status["markers"] == list(centre.markers)
    assert {name: (g["units"], tuple(g["pools"]), g["pcr_pool"]) for name, g in status["groups"].items()} == {
        name: (group.units, group.pools, group.pcr_pool) for name, group in best.groups.items()
    }


def test_a_change_can_be_tied_to_a_preview_and_to_a_request(tmp_path):
    run = hemopool.start_run(tmp_path / "a.run", ["U0", "U1"], pools=[2], operator="ann")
    shown, bob = run.read().hash, Operator("bob", signed_in=True, request="key")
    run.hold("U0", operator=bob, reason="why")
    with pytest.raises(AlreadyDoneError):
        run.hold("U1", operator=bob, reason="why")
    with pytest.raises(RunMovedError):
        hemopool.RunFile(run.path, ends_in=shown).hold("U1", operator="ann", reason="why")
    assert [line.signed_in for line in run.read().log] == [False, True]
    with pytest.raises(TypeError, match="cutof"):
        run.record("f", operator="ann", cutof=1)
