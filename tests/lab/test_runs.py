"""The folder's runs: their names, their noted hashes, and the donations that they hold."""

import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st
from staffed_lab import SUPERVISOR, TECH, answer, finish, hold, ids, start

from hemopool.bench.intake.unit_list import listed_units
from hemopool.bench.run_file import RunFile
from hemopool.bench.starting import start_run
from hemopool.errors import InputError
from hemopool.lab import names
from hemopool.lab.folder import Lab
from hemopool.lab.refusals import ConflictError, NotFoundError, UntrustedRunError
from hemopool.lab.summary import Urgency


def urgencies(lab):
    lab.runs.catch_up()
    return [(run.name, Urgency.UNTRUSTED if run.trouble else run.urgency) for run in lab.catalogue.listed(100)]


@given(st.text("./\\:a \0~%", max_size=8) | st.text(max_size=70))
def test_no_name_leads_out_of_the_folder(name):
    with suppress(NotFoundError):
        assert names.file_in(Path("/lab"), name, ".run").resolve().parent == Path("/lab")


@pytest.mark.parametrize(
    "name", ["../out", "a/b", "a\\b", "..", ".hidden", "", "nul", "COM1.x", "a" * 61, "a\0", "c:d"]
)
def test_a_name_that_is_no_plain_file_name_is_refused(staffed, name):
    with pytest.raises(InputError, match="will not do"):
        start(staffed, name)
    assert not list(staffed.folder.parent.rglob("*.run"))


def test_names_differ_by_more_than_case(staffed):
    start(staffed, "Monday")
    with pytest.raises(ConflictError, match="already has a run 'Monday'"):
        start(staffed, "monday", ids(4, "V"))


def test_a_link_is_not_followed(staffed, tmp_path):
    start_run(tmp_path / "outside.run", ids(4), pools="4", operator="a")
    (staffed.folder / "link.run").symlink_to(tmp_path / "outside.run")
    with pytest.raises(UntrustedRunError, match="is a link"):
        staffed.runs.read("link")


def test_the_command_line_can_start_and_change_runs(staffed, shell):
    start(staffed)
    staffed.runs.read("run")
    shell("run hold lab/run.run U001 --operator tech-c --reason leak")
    start_run(staffed.folder / "typed.run", ids(4, "V"), pools="4", operator="tech-c")
    assert urgencies(staffed) == [("run", Urgency.HOLD), ("typed", Urgency.IN_PROGRESS)]
    assert [line.signed_in for line in staffed.runs.read("run").log] == [True, False]
    assert staffed.admissions.holding("V002") == [("typed", "V002")]


def test_a_kill_between_the_commit_and_the_note_loses_nothing(staffed):
    start(staffed)
    with mock.patch.object(staffed.catalogue, "note"):
        committed = hold(staffed, "U001").hash
    restarted = Lab(staffed.folder)
    assert restarted.catalogue.noted("run").hash != committed
    assert restarted.runs.read("run").status.held_units == ("U001",)
    assert restarted.catalogue.noted("run").hash == committed


@pytest.mark.parametrize("carried_on", [False, True])
def test_a_file_that_was_put_back_is_noticed(staffed, tmp_path, carried_on):
    start(staffed)
    path = staffed.runs.path("run")
    older = shutil.copy2(path, tmp_path / "older")
    hold(staffed, "U001")
    latest = shutil.copy2(path, tmp_path / "latest")
    shutil.copy2(older, path)
    for unit in ("U002", "U003") if carried_on else ():
        RunFile(path).hold(unit, operator="a", reason="b")
    for lab in (staffed, Lab(staffed.folder)):
        for action in (lambda lab: lab.runs.read("run"), lambda lab: hold(lab, "U004")):
            with pytest.raises(UntrustedRunError, match="rewritten or is an older copy"):
                action(lab)
    assert urgencies(staffed) == [("run", Urgency.UNTRUSTED)]
    shutil.copy2(latest, path)
    assert urgencies(staffed) == [("run", Urgency.HOLD)]


def test_an_edit_is_noticed_though_the_run_is_in_memory(staffed):
    start(staffed)
    hold(staffed, "U001")
    with closing(sqlite3.connect(staffed.runs.path("run"))) as connection:
        connection.executescript("DROP TRIGGER no_update; UPDATE log SET operator = 'tech-z' WHERE number = 1")
    with pytest.raises(UntrustedRunError, match="does not match its hash"):
        staffed.runs.read("run")


def test_the_run_in_memory_is_the_run_in_the_file(staffed):
    start(staffed)
    changes = [lambda: answer(staffed, infected=["U001"])] * 2 + [lambda: hold(staffed, "U005")]
    for change in changes:
        change()
        kept, read = staffed.runs.read("run"), RunFile(staffed.runs.path("run")).read()
        assert (kept.status, kept.units, kept.log) == (read.status, read.units, read.log)


def test_a_supervisor_can_accept_a_restored_file(staffed, tmp_path):
    start(staffed)
    older = shutil.copy(staffed.runs.path("run"), tmp_path)
    with pytest.raises(ConflictError, match="sound"):
        staffed.runs.accept("run", SUPERVISOR.name, "no need")
    noted = hold(staffed, "U001").hash
    shutil.copy(older, staffed.runs.path("run"))
    staffed.runs.accept("run", SUPERVISOR.name, "the disk failed")
    now = staffed.runs.read("run")
    assert [line.action for line in now.log] == ["start", "note"]
    assert "1 unit held" in now.second_look[0].detail
    assert f"in place of {noted} (the disk failed)" in staffed.database.journal(1)[0].detail


def test_a_copy_under_another_name_is_not_a_second_run(staffed):
    start(staffed)
    copy = shutil.copy(staffed.runs.path("run"), staffed.runs.path("copy"))
    with pytest.raises(UntrustedRunError, match="is a copy of run 'run'"):
        staffed.runs.read("copy")
    copy.unlink()
    assert urgencies(staffed) == [("run", Urgency.IN_PROGRESS)]


def test_a_missing_run_is_noticed_and_once_archived_keeps_its_donations(staffed, tmp_path):
    start(staffed)
    away = shutil.move(staffed.runs.path("run"), tmp_path)
    assert urgencies(staffed) == [("run", Urgency.UNTRUSTED)]
    staffed.runs.archive("run", SUPERVISOR.name, "to the archive")
    assert staffed.catalogue.counts() == {Urgency.DONE: 1}
    with pytest.raises(ConflictError, match="another run already holds 8 donations"):
        start(staffed, "again")
    shutil.move(away, staffed.folder)
    assert urgencies(staffed) == [("run", Urgency.IN_PROGRESS)]


@pytest.mark.parametrize("spelling", ["G123498654321", "=G12349865432100", "g123498654321"])
def test_a_donation_in_another_run_needs_a_supervisors_reason(staffed, spelling):
    start(staffed, "first", ["G123498654321"])
    for user, reason in ((TECH, ""), (TECH, "a new sample"), (SUPERVISOR, " ")):
        with pytest.raises(ConflictError, match="'G123498654321' in 'first'"):
            start(staffed, "second", [spelling], user, reason)
    now = start(staffed, "second", [spelling], SUPERVISOR, "a new sample")
    assert now.second_look[0].detail.startswith("a new sample (another run already holds 1 donation")


def test_late_tubes_are_checked_too(staffed):
    start(staffed, "first")
    start(staffed, "second", ids(4, "V"))
    with pytest.raises(ConflictError, match="'U001' in 'first'"):
        staffed.admissions.add("second", listed_units(["U001"], isbt=False), TECH)


def test_of_starts_at_once_only_one_gets_the_donation(staffed):
    def try_to_start(number):
        with suppress(ConflictError):
            return start(staffed, f"run-{number}")

    with ThreadPoolExecutor(4) as pool:
        assert len(list(filter(None, pool.map(try_to_start, range(4))))) == 1


def test_a_recall_stays_first_until_it_is_dealt_with_and_counts_again_when_repeated(staffed):
    start(staffed)
    finish(staffed)
    start(staffed, "later", ids(4, "V"))
    assert urgencies(staffed) == [("run", Urgency.READY), ("later", Urgency.IN_PROGRESS)]
    for _ in range(2):
        now = hold(staffed, "U001")
        assert urgencies(staffed)[0] == ("run", Urgency.RECALL)
        with pytest.raises(InputError, match="'U002' is not under recall"):
            staffed.recalls.deal_with("run", now, ["U002"], SUPERVISOR.name, "pulled")
        staffed.recalls.deal_with("run", now, None, SUPERVISOR.name, "pulled")
        assert urgencies(staffed)[0] == ("run", Urgency.HOLD)
        staffed.runs.change("run", lambda run: run.lift("U001", operator="b", reason="no leak"))
