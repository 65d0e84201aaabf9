"""What only the lab knows of a run: its other runs, and its scans."""

from pathlib import Path

import pytest
from staffed_lab import SUPERVISOR, TECH, answer, finish, start, table_for

from hemopool.files.tables import Source
from hemopool.lab.admissions import operator_for


def release(lab, name):
    return lab.runs.change(name, lambda run: run.release(operator=operator_for(SUPERVISOR))).released


@pytest.mark.parametrize("by_command_line", [False, True])
def test_a_donation_that_one_run_discards_is_held_in_the_other(staffed, shell, by_command_line):
    start(staffed, "first", ["U1"], pools="1")
    finish(staffed, "first", ["U1"])
    if by_command_line:
        Path("units.txt").write_text("u1\nU2\n")
        shell("run start lab/second.run --units units.txt --pools 1")
    else:
        start(staffed, "second", ["u1", "U2"], SUPERVISOR, "a retest", pools="1")
    assert "discarded in run first: ELISA test" in finish(staffed, "second").units[0].reason
    assert release(staffed, "second") == ["U2"]
    staffed.runs.change("second", lambda run: run.lift("u1", operator=operator_for(SUPERVISOR), reason="wrong tube"))
    assert release(staffed, "second") == ["u1"]


def test_a_released_donation_that_reacts_in_another_run_is_recalled(staffed):
    start(staffed, "first", ["U1", "U2"], pools="1")
    finish(staffed, "first")
    release(staffed, "first")
    start(staffed, "second", ["U1"], SUPERVISOR, "a retest", pools="1")
    answer(staffed, "second", ["U1"])
    assert staffed.runs.read("first").status.recall_released == ("U1",)
    assert [(run.name, run.recalls) for run in staffed.catalogue.listed(1)] == [("first", 1)]


@pytest.mark.parametrize(("scanned", "named"), [(0, False), (7, True), (8, False)])
def test_tubes_that_were_cleared_without_a_scan_are_named(staffed, scanned, named):
    now = start(staffed)
    for unit in now.run.units[:scanned]:
        staffed.pooling.scan("run", "PL001", unit.id, TECH)
    preview = staffed.record("run", Source(table_for(now), "f"), operator_for(TECH), dry_run=True)
    assert any("U007" in warning for warning in preview.intake.warnings) == named
    looks = [(item.kind, item.detail[-4:]) for item in answer(staffed).second_look]
    assert looks == [("tubes not scanned", "U007")] * named
