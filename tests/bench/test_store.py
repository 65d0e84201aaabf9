import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest
from lab import SCRIPT, Lab, launch

from hemopool.bench.ledger import store
from hemopool.files.database import file_uri, transaction


def edit(script):
    with closing(sqlite3.connect("a.run")) as connection:
        connection.executescript(script)


@pytest.fixture
def big_lab(shell):
    lab = Lab(shell, 2000, "--pools 50,5")
    Path("all.csv").write_text("pool_id,result\n" + "".join(f"{pool},NR\n" for pool in lab.owed()))
    return lab


@pytest.mark.parametrize("statement", ["INSERT INTO log", "UPDATE head", "COMMIT"])
def test_a_killed_record_leaves_the_run_as_it_was(big_lab, statement):
    # With so small a cache, pages reach the file before the commit does.
    setup = f"""
def prepare(connection):
    connection.execute("PRAGMA cache_size = 2")
    connection.set_trace_callback(lambda sql: sql.startswith({statement!r}) and os.kill(os.getpid(), signal.SIGKILL))
"""
    before, owed = big_lab.content(), big_lab.owed()
    process = launch("run record a.run all.csv", setup)
    process.communicate()
    assert process.returncode == -9
    assert (big_lab.content() != before) == (statement != "INSERT INTO log")
    assert big_lab.owed() == owed
    big_lab("verify")
    big_lab("record", "all.csv")
    assert len(big_lab.owed()) == 2000


def test_records_at_once_lose_nothing(shell):
    lab = Lab(shell, 48)
    for number, pool in enumerate(lab.owed()):
        Path(f"{number}.csv").write_text(f"pool_id,result\n{pool},{'R' if number % 2 else 'NR'}\n")
    # Each dawdles between reading the run and writing to it.
    setup = (
        "import time\ndef prepare(c): c.set_trace_callback(lambda sql: sql.startswith('INSERT') and time.sleep(0.1))"
    )
    processes = [launch(f"run record a.run {number}.csv", setup) for number in range(6)]
    assert [(process.communicate()[1], process.returncode) for process in processes] == [("", 0)] * 6
    assert lab.status()["outstanding"] == {"elisa": 12, "pcr": 24, "follow_up": 0}
    assert shell.json("run verify a.run")["entries"] == 7


@pytest.mark.parametrize(
    "setup",
    [
        "def prepare(connection): connection.execute('PRAGMA max_page_count = 1')",
        "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (90_000, 90_000))",
    ],
    ids=["no pages left", "no bytes left"],
)
@pytest.mark.parametrize("command", ["record a.run all.csv", "start b.run --units units.txt --pools 1"])
def test_a_full_disk_is_explained_and_changes_nothing(big_lab, setup, command):
    before, files = big_lab.content(), set(Path().iterdir())
    process = launch(f"run {command}", setup)
    assert "disk is full" in process.communicate()[1]
    assert process.returncode == 2
    big_lab("verify")
    assert (big_lab.content(), set(Path().iterdir())) == (before, files)


def test_a_read_only_run_can_be_read_but_not_changed(big_lab):
    Path("a.run").chmod(0o444)
    assert "read-only" in big_lab("record", "all.csv", 2).stderr
    assert big_lab.counts() == {"in_testing": 2000}


def test_files_that_are_no_run(shell):
    assert "cannot be read" in shell.refuses("run status a.run")
    assert not Path("a.run").exists()
    edit("CREATE TABLE other (x)")
    Path("text.run").write_text("hello")
    for name in ("a.run", "text.run"):
        assert "is not a hemopool run" in shell.refuses(f"run status {name}")


def test_a_run_from_a_newer_version_asks_for_an_upgrade(big_lab):
    edit("PRAGMA user_version = 3")
    assert "upgrade hemopool" in big_lab("status", status=2).stderr


def test_the_log_is_append_only(big_lab):
    for statement in ("UPDATE log SET operator = 'x'", "DELETE FROM log"):
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            edit(statement)


@pytest.mark.parametrize(
    "statement",
    [
        *(f"UPDATE log SET {name} = 'x' WHERE number = 2" for name in ("time", "operator", "source_digest", "hash")),
        "UPDATE log SET payload = replace(payload, 'true', 'false')",
        "DELETE FROM log WHERE number = 2",
        "DELETE FROM log WHERE number = (SELECT max(number) FROM log)",
        "DROP TABLE head",
    ],
)
def test_an_edited_run_is_found_out_by_every_command(shell, statement):
    lab = Lab(shell)
    lab.finish([3])
    edit(f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {statement}; {'; '.join(store._SCHEMA[2:])}")
    for command in ("verify", "units"):
        assert "damaged or edited" in lab(command, status=2).stderr


@pytest.mark.parametrize("damage", [lambda b: b[: len(b) // 2], lambda b: b.replace(b"U1999", b"U\xff999")])
def test_a_damaged_run_is_found_out(big_lab, damage):
    Path("a.run").write_bytes(damage(big_lab.content()))
    assert "damaged or edited" in big_lab("verify", status=2).stderr


def test_verify_notices_missing_guards_and_an_older_copy(big_lab, shell):
    older = big_lab.content()
    big_lab("record", "all.csv")
    noted = shell.json("run verify a.run")["hash"]
    big_lab("verify", f"--hash {noted}")
    Path("a.run").write_bytes(older)
    assert "older copy" in big_lab("verify", f"--hash {noted}", 2).stderr
    edit("DROP TRIGGER no_update")
    assert "guards" in big_lab("verify", status=2).stderr


def test_a_commit_is_synced_to_the_end(shell):
    Lab(shell)
    with transaction(Path("a.run"), "a.run", write=True) as connection:
        assert connection.execute("PRAGMA synchronous").fetchone() == (3,)  # EXTRA


def test_a_windows_share_gives_a_uri_that_sqlite_takes(tmp_path):
    assert file_uri(PureWindowsPath(r"\\lab\runs\week 1.run")) == "file:////lab/runs/week%201.run"
    assert file_uri(PureWindowsPath(r"C:\runs\a.run")) == "file:///C:/runs/a.run"
    # Here two leading slashes are the root, so the same form can be tried for real.
    sqlite3.connect(file_uri(PureWindowsPath(f"/{tmp_path}/a.db")), uri=True).execute("CREATE TABLE t (x)").close()
    assert (tmp_path / "a.db").exists()


@pytest.mark.parametrize("unbuffered", ["1", ""])
def test_output_that_the_disk_only_half_takes_is_an_error(big_lab, unbuffered):
    script = SCRIPT.format(setup="import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))")
    with Path("units.csv").open("w") as file:
        process = subprocess.run(
            [sys.executable, "-c", script, "run", "units", "a.run"],
            stdout=file,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        )
    assert (process.returncode, process.stderr) == (2, "Error: output: File too large; check the path and the disk\n")


def test_running_out_of_memory_is_explained(big_lab, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(store.codec, "decoded", exhausted)
    assert "ran out of memory" in big_lab("status", status=2).stderr
