"""Runs that released versions wrote open whole, carry on, and still verify."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from cases import DATA
from lab import Lab, launch, table

STORED = [
    (folder, name, noted)
    for folder in ("format1", "format2")
    for name, noted in json.loads((DATA / folder / "hashes.json").read_text()).items()
]
each_stored_run = pytest.mark.parametrize(("folder", "name", "noted"), STORED, ids=[f"{f}-{n}" for f, n, _ in STORED])


def stored(shell, folder, name):
    lab = Lab(shell)
    shutil.copy(DATA / folder / f"{name}.run", "a.run")
    return lab


def version():
    with closing(sqlite3.connect("a.run")) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def one_result(lab):
    markers = lab.status()["markers"]
    Path("one.csv").write_text(f"pool_id,marker,result\n{next(iter(lab.owed()))},{markers[0]},NR\n")


@each_stored_run
def test_a_stored_run_opens_whole_and_reading_never_alters_it(shell, folder, name, noted):
    lab = stored(shell, folder, name)
    assert lab("units").stdout == (DATA / folder / f"{name}-units.csv").read_text()
    assert shell.json("run verify a.run")["hash"] == noted
    for command in ("status", "log", "donors", "batch-record"):
        lab(command)
    lab("worklist", "--dry-run" if name == "kits" else "")  # a run that fills its plates notes what it hands out
    lab("trace", "U3")
    assert lab.content() == (DATA / folder / f"{name}.run").read_bytes()


@each_stored_run
def test_a_stored_run_can_be_finished_and_still_verifies(shell, folder, name, noted):
    lab = stored(shell, folder, name)
    discarded = {row["unit_id"] for row in table(lab("units").stdout) if row["status"] == "discarded"}
    while not (status := lab.status())["finished"]:
        for pool in status["held_pools"]:
            lab("resolve", f"{pool} --action discard --operator ann --reason why")
        for unit in status["held_units"]:
            lab("lift", f"{unit} --operator ann --reason why")
        if owed := lab.owed() | lab.owed("--follow-up"):
            rows = [f"{pool},{marker},NR\n" for pool in owed for marker in status["markers"] if "-P" not in pool]
            rows += [f"{pool},,NR\n" for pool in owed if "-P" in pool]
            lab.enter("pool_id,marker,result\n" + "".join(rows), "--repeat")
    assert discarded <= {row["unit_id"] for row in table(lab("units").stdout) if row["status"] == "discarded"}
    assert lab.counts()["passed"] > 0
    lab("verify", f"--hash {noted}")
    assert version() == 2


def test_format_1_is_upgraded_by_its_first_change_and_by_nothing_less(shell):
    lab = stored(shell, "format1", "mid-cycle")
    before, entries = lab.content(), shell.json("run log a.run")["entries"]
    one_result(lab)
    lab("record", "one.csv --dry-run")
    lab.enter("pool_id,HBV\nnone,NR\n", status=2)
    lab.enter(f"pool_id,HBV\n{lab.status()['code']}-E1-0002,NR\n")
    assert lab.content() == before
    lab("record", "one.csv")
    now = shell.json("run log a.run")["entries"]
    assert (now[:-2], [entry["action"] for entry in now[-2:]], version()) == (entries, ["migrate", "record"], 2)


@pytest.mark.parametrize(("statement", "count"), [("PRAGMA user_version =", 1), ("INSERT INTO log", 2), ("COMMIT", 1)])
def test_an_upgrade_that_is_killed_leaves_format_1(shell, statement, count):
    lab = stored(shell, "format1", "mid-cycle")
    before = lab.content()
    one_result(lab)
    setup = f"""
seen = []
def trace(sql):
    if sql.startswith({statement!r}):
        seen.append(sql)
        if len(seen) == {count}: os.kill(os.getpid(), signal.SIGKILL)
def prepare(connection):
    connection.execute("PRAGMA cache_size = 1")
    connection.set_trace_callback(trace)
"""
    process = launch("run record a.run one.csv", setup)
    process.communicate()
    assert process.returncode == -9
    lab("verify")
    assert (lab.content(), version()) == (before, 1)
