import csv
import dataclasses
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from hemopool import identify

RELEASED_KEYS = {"layout", "pool_size", "stages", "expected_tests", "tests_per_unit", "method"}
RELEASED_KEYS |= {"sensitivity", "specificity", "ppv", "npv"}
RISKS = {"007": 0.01, "B": 0.6, "=C": 0.02, "D": 0.005, "E": 0.03}


@pytest.fixture
def risks(shell):
    Path("risks.csv").write_text("unit_id,risk\n" + "".join(f"{name},{risk}\n" for name, risk in RISKS.items()))


@pytest.mark.parametrize(
    "flags",
    [
        "--prevalence 1%",
        "--prevalence 0.01 --design array --side 8 --master-pool",
        "--prevalence 0.01 --design array --max-side 20 --top 2",
        "--risks risks.csv --stages 4 --max-pool 4",
        "--joint 0.95,0.03,0.015,0.005 --layout [3,2,1]",
    ],
)
def test_every_kind_has_the_released_keys(shell, risks, flags):
    record = shell.json(f"identify {flags}")
    assert set(record) >= RELEASED_KEYS
    assert record["tests_per_unit"] == record["expected_tests"] / record["units"]
    assert f"{record['tests_per_unit']:.4f}" in shell(f"identify {flags}").stdout


def test_a_slash_parts_two_diseases_and_is_a_ratio_for_one(shell):
    flags = "--sensitivity 0.95,0.9/0.88,0.93 --specificity 0.96,0.99/0.98,0.92"
    record = shell.json(f"identify --joint 0.9,0.04,0.04,0.02 --layout 2 {flags}")
    assert [disease["sensitivity"] for disease in record["diseases"]] == pytest.approx([0.870348, 0.86077824])
    assert record["sensitivity"] is None
    assert shell.json("identify --prevalence 1/100 --layout 2 --sensitivity 9/10")["sensitivity"] == pytest.approx(0.81)


def test_the_table_holds_what_each_search_finds_alone(shell):
    record = shell.json("identify --prevalence 0.01 --sensitivity 0.9,0.95,0.99 --specificity 0.98 --max-pool 30")
    alone = [
        identify(0.01, sensitivity=(0.9, 0.95, 0.99), specificity=0.98, max_pool=30),
        identify(0.01, sensitivity=(0.9, 0.99), specificity=0.98, max_side=30),
        identify(0.01, sensitivity=(0.9, 0.95, 0.99), specificity=0.98, max_side=5, master_pool=True),
        identify(0.01, sensitivity=0.99, specificity=0.98, layout=1),
    ]
    table = [(row["best"]["tests_per_unit"], row["best"]["sensitivity"]) for row in record["comparison"]]
    assert table == [(each.tests_per_unit, each.sensitivity) for each in alone]
    assert record["information_bound"] == pytest.approx(0.0807931358959)


def test_two_diseases_and_known_risks_have_their_own_bounds():
    assert identify(joint=[0.25] * 4).information_bound == 1
    assert identify(risks=[0.5, 0, 1, 0.5]).information_bound == 0.5


def test_a_design_that_cannot_reach_the_floor_is_shown_so(shell):
    assert "none reaches the floor" in shell("identify --prevalence 5% --sensitivity 0.9 --min-sensitivity 0.8").stdout


def test_who_goes_in_which_pool(shell, risks):
    record = shell.json("identify --risks risks.csv --stages 2 -o pools.xlsx")
    assert record["layout"] == [["D", "007", "=C", "E"], "B"]
    assert record["assignment"][0] == {"unit_id": "D", "risk": 0.005, "pools": ["P1"]}
    rows = list(openpyxl.load_workbook("pools.xlsx").active.values)
    assert (rows[2], rows[3], rows[5]) == (("007", 0.01, "P1"), ("=C", 0.02, "P1"), ("B", 0.6, None))
    printed = shell("identify --risks risks.csv --stages 2 --csv -o pools.csv").stdout
    assert printed == Path("pools.csv").read_text()
    assert list(csv.reader(printed.splitlines()))[::3] == [["unit_id", "risk", "stage_1_pool"], ["'=C", "0.02", "P1"]]
    assert identify(risks=RISKS, layout=record["layout"]).expected_tests == record["expected_tests"]


def test_a_long_list_is_cut_on_the_screen_and_says_so(shell):
    Path("long.csv").write_text("unit_id,risk\n" + "".join(f"U{number},0.9\n" for number in range(500)))
    assert "These are the first 200 of 500 units. Add -o FILE" in shell("identify --risks long.csv").stdout


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Sample ID;Probability\nA;0,02\nB;0,125\n", ""),
        ("unit_id,Risk (%)\nA,2\nB,12.5\n", "read as percentages"),
        ("unit_id,risk,site\nA,2%,x\nB,1/8,y\n", "not read: 'site'"),
        ("risk\tid\n2e-2\tA\n12,5 %\tB\n", ""),
    ],
)
def test_risks_as_people_write_them(shell, text, note):
    Path("risks.csv").write_text(text)
    assert [(unit.unit_id, unit.risk) for unit in identify(risks="risks.csv").assignment] == [("A", 0.02), ("B", 0.125)]
    assert note in shell("identify --risks risks.csv").stderr


def test_a_code_page_that_was_assumed_is_said(shell):
    Path("risks.csv").write_bytes("unit_id,risk\nЖ1,0.1\n".encode("cp1251"))
    assert "read as Windows-1252" in shell("identify --risks risks.csv").stderr
    told = shell("identify --risks risks.csv --encoding cp1251")
    assert ("Ж1" in told.stdout, told.stderr) == (True, "")


def test_runners_up_of_a_long_list_say_where_they_differ(shell):
    Path("long.csv").write_text("unit_id,risk\n" + "".join(f"U{n},{n / 2000}\n" for n in range(200)))
    assert shell("identify --risks long.csv --top 3").stdout.count("in place of") == 2


def test_a_search_cut_short_is_not_called_best(shell, monkeypatch):
    monkeypatch.setattr("hemopool.identification.pools._MOST_STEPS", 10)
    line = "identify --prevalence 0.01 --sensitivity 0.95 --min-sensitivity 0.87"
    assert shell(line).stdout.startswith("Best layout found:")
    assert "not proved the best" in shell(f"{line} --json").stderr


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,0.1\nB,\n", "row 3: risk '' will not do"),
        ("A,12\n", "row 2: risk '12' will not do"),
        ("A,-0.1\n", "from 0 to 1"),
        ("A,nan\n", "from 0 to 1"),
        ("A,0,1\n", "more cells than the header"),
        ("A,0.1\na,0.2\n", "also in row 2"),
        (",0.1\n", "give each unit an ID"),
        ("A,0.1\nTotal,0.1\n", "looks like a summary"),
        ("", "lists no units"),
    ],
)
def test_bad_risks_are_refused_and_nothing_is_written(shell, rows, message):
    Path("risks.csv").write_text(f"unit_id,risk\n{rows}")
    assert message in shell.refuses("identify --risks risks.csv -o pools.csv")
    assert not Path("pools.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--prevalence: is needed"),
        ("--prevalence 0.1 --risks risks.csv", "--risks: cannot go together with prevalence"),
        ("--prevalence 0.1 --layout 4 --stages 2", "--stages: does not apply"),
        ("--prevalence 0.1 --side 4 --top 2", "--top: does not apply"),
        ("--prevalence 0.1 --design nested --master-pool", "--master-pool: does not apply"),
        ("--prevalence 0.1 --design array --layout 4", "--layout: does not apply"),
        ("--prevalence 0.1 --side 1", "--side: 1 is out of range"),
        ("--prevalence 0.1 --side 4 --sensitivity 0.9,0.9,0.9", "3 values for 2 stages"),
        ("--prevalence 0.1 --top 0", "--top: 0 is out of range"),
        ("--prevalence 0.1 --min-sensitivity 90", "90%"),
        ("--prevalence 0.1 --csv", "needs --risks"),
        ("--joint 0.9,0.05,0.05", "not four chances"),
        ("--joint 0.9,0.05,0.05,0.01", "adds up to 1.01, not 1; with these three, the first must be 0.89"),
        ("--joint 0.9,0.05,0.05,0 --sensitivity 0.9/0.9/0.9", "values for 3 diseases"),
        ("--risks risks.csv -o risks.csv", "the file of risks itself"),
        ("--risks risks.csv -o pools.pdf", ".csv or .xlsx"),
        ("--risks missing.csv", "cannot be read"),
    ],
)
def test_bad_flags(shell, risks, flags, message):
    assert message in shell.refuses(f"identify {flags}")


def test_results_are_frozen():
    result = identify(risks=RISKS, top=2)
    assert hash(result) == hash(identify(risks=RISKS, top=2))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.expected_tests = 0


def test_a_plain_search_loads_nothing_heavy():
    line = [sys.executable, "-X", "importtime", "-m", "hemopool", "identify", "--prevalence", "0.01", "--max-side", "9"]
    loaded = subprocess.run(line, capture_output=True, text=True, check=True).stderr
    assert [name for name in ("numpy", "pydantic", "scipy") if name in loaded] == ["numpy"]


def test_a_file_of_risks_may_have_its_own_headers(shell):
    Path("own.csv").write_text("Person,Score,Clinic\nA,0.01,x\nB,0.6,y\nC,0.02,x\n")
    flags = "--column unit_id=Person --column risk=Score"
    assert shell.json(f"identify --risks own.csv {flags}")["layout"] == [["A", "C"], "B"]
    assert "Clinic" in shell(f"identify --risks own.csv {flags}").stderr
    assert "Clinic" not in shell(f"identify --risks own.csv {flags} --ignore-column Clinic").stderr
    assert "--column: applies only to a file" in shell.refuses(f"identify --prevalence 1% {flags}")


def test_a_better_design_in_the_table_is_pointed_out(shell):
    assert "The nested layout takes 1.3% fewer tests." in shell("identify --prevalence 2% --max-side 20").stdout
    assert "fewer tests" not in shell("identify --prevalence 2% --max-pool 20").stdout
