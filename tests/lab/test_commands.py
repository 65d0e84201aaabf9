"""hemopool lab, and the flags of serve."""

import re
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from staffed_lab import PASSWORD, TECH, hold, start

from hemopool.cli.main import cli
from hemopool.files.tables import Source
from hemopool.lab.admissions import operator_for
from hemopool.lab.folder import Lab


def test_from_an_empty_folder_to_a_token(shell):
    shell("lab init bench")
    assert "is a lab already" in shell.refuses("lab init bench")
    line = ["lab", "user", "add", "bench", "tech-a", "--role", "technician", "--password-stdin"]
    assert CliRunner().invoke(cli, line, input=f"{PASSWORD}\r\n").exit_code == 0
    lab = Lab("bench")
    assert lab.sessions.sign_in("tech-a", PASSWORD, "here")
    token = shell("lab token bench tech-a --label LIS").stdout.removesuffix("\n")
    assert lab.tokens.user_of(token) == TECH
    assert "LIS" in shell("lab tokens bench").stdout
    shell("lab revoke bench 1")
    assert lab.tokens.user_of(token) is None
    assert "no user 'tech-z'" in shell.refuses("lab token bench tech-z")
    assert shell.json("lab journal bench")["lines"][-1]["action"] == "token revoked"


def test_users_are_changed_and_listed(shell, staffed):
    shell("lab user role lab tech-a --role viewer")
    shell("lab user disable lab tech-a")
    assert re.search(r"tech-a +viewer +disabled", shell("lab user list lab").stdout)
    shell("lab user enable lab tech-a")
    password = shell("lab user password lab tech-a").stdout.split()[-1]
    assert staffed.sessions.sign_in("tech-a", password, "here")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("serve --lab nowhere", "is not a lab"),
        ("serve --lab lab --host 0.0.0.0", "give --cert and --key for TLS, or --behind-proxy"),
        ("serve --lab lab --cert lab/lab.db", "go together"),
        ("serve --lab lab --cert lab/kits/elisa.toml --key lab/kits/elisa.toml", "cannot serve HTTPS"),
        ("serve --behind-proxy", "needs --lab"),
        ("lab practice lab", "is a real lab"),
        ("lab backup lab lab/kits", "already exists"),
    ],
)
def test_refusals(shell, staffed, monkeypatch, line, words):
    monkeypatch.delattr("socket.create_server")
    assert words in shell.refuses(line)


def test_a_backup_is_a_lab_without_its_sessions(shell, staffed):
    start(staffed)
    key = staffed.sessions.sign_in(TECH.name, PASSWORD, "here")
    shell("lab backup lab copy")
    copy = Lab("copy")
    assert copy.runs.verify("run").hash == staffed.runs.read("run").hash
    assert (copy.users.all(), copy.kits.names()) == (staffed.users.all(), ["elisa"])
    assert copy.sessions.user_of(key) is None


def test_a_backup_tells_of_a_run_that_cannot_be_trusted(shell, staffed):
    start(staffed)
    shutil.copy(staffed.runs.path("run"), "older")
    hold(staffed, "U001")
    shutil.copy("older", staffed.runs.path("run"))
    assert "run.run has been damaged or edited" in shell("lab backup lab copy", status=1).stderr


def test_the_practice_lab_has_new_passwords_and_files_that_fit(shell):
    first, second = (dict(re.findall(r"  (\w+) +(\S+)\n", shell("lab practice try").stdout)) for _ in range(2))
    assert list(first) == ["viewer", "technician", "supervisor"]
    assert len({*first.values(), *second.values()}) == 6
    lab = Lab("try")
    assert lab.sessions.sign_in("technician", second["technician"], "here")
    for file in sorted(Path("try/samples/batch-13").glob("?-*")):
        _, plate, assay, *_ = file.stem.split("-")
        kit = lab.kits.source(f"practice-{assay}")
        now = lab.record("batch-13", Source.from_path(file), operator_for(TECH), kit=kit, plate=plate).after
    assert now.status.finished
    assert (now.status.statuses["discarded"], now.second_look[0].kind) == (3, "failed plate")
