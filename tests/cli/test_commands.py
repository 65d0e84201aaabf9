import csv
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from cases import paper

import hemopool

CONTRACT = {
    *("pools", "method", "expected_profit", "expected_elisa_tests", "expected_pcr_tests", "expected_cleared"),
    *("expected_released", "expected_discarded", "shortfall_probability", "expected_infected_released"),
}


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stdout


def test_the_module_runs_and_knows_its_version():
    assert python("-m", "hemopool", "--version") == f"hemopool {hemopool.__version__}\n"


def test_every_public_name_exists():
    assert all(callable(getattr(hemopool, name)) for name in hemopool.__all__)


def test_planning_loads_no_heavy_library():
    planning = "from hemopool.cli.main import cli; cli(['plan', 'paper'], standalone_mode=False)"
    script = f"{planning}; import sys; print(*sys.modules)"
    assert not {"scipy", "matplotlib", "fastapi", "jinja2", "uvicorn"} & set(python("-c", script).split())


def test_the_plan_goes_to_stdout_and_its_notes_to_stderr(shell):
    result = shell("plan paper")
    assert "pool 64; split reactive pools into 16, then 4; discard what still reacts" in result.stdout
    assert ["limits.max_pool" in result.stderr, "dilution" in result.stderr, "Note" in result.stdout] == [
        True,
        True,
        False,
    ]
    assert "dilution" not in shell("plan paper --set limits.max_pool=6").stderr


def test_losses_and_risks_are_spelt_out(shell):
    assert "Every strategy loses money" in shell("plan paper --set economics.reward=100").stdout
    assert "Every strategy loses money" in shell("plan paper --set economics.reward=100 --json").stderr
    assert "Residual risk" in shell("plan paper --set elisa.sensitivity=99%").stdout
    assert "risk of 0 is an assumption" in shell("plan paper --set elisa.sensitivity=99%").stderr
    assert "not proven" in shell("plan low-prevalence --set limits.max_tests=700 --periods 200").stdout


def test_json_keeps_its_contract(shell):
    planned = shell.json("plan paper --top 3")
    assert (len(planned["ranking"]), planned["strategies"], planned["ranking"][0]) == (3, 240, planned["best"])
    assert planned["best"] == shell.json("evaluate paper --pools 64,16,4")
    simulated = shell.json("simulate paper --policy --set limits.max_tests=150 --periods 100 --seed 4")
    assert set(simulated["standard_error"]) >= CONTRACT - {"pools", "method"}
    for outcome in (planned["best"], simulated, *shell.json("compare paper")["protocols"]):
        assert set(outcome) >= CONTRACT
    assert set(shell.json("policy paper")) >= {"first_pool", "expected_profit", "gain_over_fixed", "rules"}
    assert len(shell.json("sweep paper --vary supply.demand=6000:6720")["points"]) == 11
    assert shell.json("identify --prevalence 0.15 --layout [[4,3],[3,2]]")["layout"] == [[4, 3], [3, 2]]


def test_csv_has_a_row_per_strategy_or_point(shell):
    rows = list(csv.DictReader(shell("plan paper --top 2 --csv").stdout.splitlines()))
    assert [row["pools"] for row in rows] == ["64 16 4", "64 16 8 4"]
    assert float(rows[0]["expected_profit"]) == hemopool.plan(paper()).best.expected_profit
    assert shell("sweep paper --vary elisa.cost=1,2 --csv").stdout.startswith("elisa.cost,pools,method")


def test_the_approximation_is_labelled_and_shows_its_error(shell):
    outcome = shell.json("evaluate paper --pools 64,16,4 --method poisson")
    assert (outcome["method"], round(outcome["approximation_error"], 2)) == ("approximation", 45.38)
    said = shell("plan paper --method poisson --set supply.prevalence=5%").stdout
    assert "Best by the approximation: pool 8;" in said
    assert "The exact method chooses 12, 4" in said
    assert shell.json("plan paper --space paper")["strategies"] == 147


def test_identify_warns_when_the_saving_comes_from_misses(shell):
    assert "No pooling is best" in shell("identify --prevalence 0.4").stdout
    assert "sometimes missed" in shell("identify --prevalence 0.4 --sensitivity 0.9").stderr


@pytest.mark.parametrize("name", ["mine.toml", "mine.json"])
def test_init_writes_a_scenario_that_loads_and_is_not_overwritten(shell, name):
    shell(f"init {name}")
    assert hemopool.load_scenario(name) == paper()
    assert "already exists" in shell.refuses(f"init {name}")


@pytest.mark.parametrize(
    "line",
    [
        "compare low-prevalence --periods 100",
        "sweep low-prevalence --vary supply.prevalence=0.01%:1%:4:log",
        "sweep paper --vary limits.max_tests=50,150 --vary supply.prevalence=0,1%,1",
        "sweep paper --set limits.max_pool=8 --set 'economics.currency=$\\x$'",
    ],
)
def test_charts_are_drawn(shell, line):
    shell(f"{line} --chart c.png")
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plan nowhere.toml", "nowhere.toml: no such file"),
        ("plan .", "cannot be read"),
        ("plan paper --set limits", "not KEY=VALUE"),
        ("plan paper --set elisa.cost=2,5", "elisa.cost: '2,5'"),
        ("plan paper --top 0", "--top: 0 is out of range"),
        ("plan paper --json --csv", "choose one"),
        ("evaluate paper --pools 4,16", "--pools: in '4,16'"),
        ("simulate paper --pools 8 --policy", "cannot go together"),
        ("sweep paper --chart c.gif", ".png, .svg or .pdf"),
        ("compare paper --chart nowhere/c.png", "cannot be written"),
        ("identify --prevalence 0.1 --sensitivity 0,95 --stages 3", "2 values for 3 stages"),
        ("estimate --donations 5 --elisa-positive 6", "--elisa-positive: 6 is out of range"),
        ("estimate --donations 5 --elisa-positive 1 --level 95", "95%"),
        ("estimate", "give either FILE"),
    ],
)
def test_bad_input_exits_with_2_and_says_what_to_do(shell, line, message):
    assert message in shell.refuses(line)


def test_slow_work_shows_a_progress_bar_on_a_terminal():
    script = """
import time
from hemopool.cli.output import progress_bar
with progress_bar("Working") as progress:
    progress(0.5)
    time.sleep(3)
"""
    screen, terminal = pty.openpty()
    process = subprocess.Popen([sys.executable, "-c", script], stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    seen = b""
    with suppress(OSError):  # how Linux says that the other end has closed
        while chunk := os.read(screen, 4096):
            seen += chunk
    os.close(screen)
    assert process.wait() == 0
    assert b"Working" in seen
    assert b"50%" in seen
