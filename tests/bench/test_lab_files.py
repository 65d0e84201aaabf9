"""What labs' files really hold."""

import re
from pathlib import Path

import openpyxl
import pytest
from cases import paper
from hypothesis import given
from hypothesis import strategies as st
from lab import Lab, table
from stdnum.iso7064 import mod_37_2

from hemopool import InputError, plan
from hemopool.bench.intake.unit_ids import check_character, normalise
from hemopool.bench.intake.unit_list import read_units
from hemopool.bench.intake.values import Interpreter, with_thresholds
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.files.numbers import readings
from hemopool.files.output import xlsx_bytes
from hemopool.files.tables import Source


def ids(content, isbt=False):
    source = Source(content.encode() if isinstance(content, str) else content, "f")
    return [unit.id for unit in read_units(source, isbt).units]


def test_ids_stay_text():
    assert ids("0042007731\n417e2\n3E5\n=G12349865432100\n") == ["0042007731", "417e2", "3E5", "G123498654321"]
    assert ids(xlsx_bytes(["Donation ID"], [[5502981], ["007"]])) == ["5502981", "007"]


@given(st.text("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", min_size=13, max_size=13))
def test_the_check_character_agrees_with_stdnum(number):
    assert check_character(number) == mod_37_2.calc_check_digit(number)


@pytest.mark.parametrize("text", ["G123498654321", "g1234 98 654321 H", "=G12349865432177", "G1234 98 654321 00 H"])
def test_isbt_numbers_are_normalised(text):
    assert normalise(text, isbt=True) == "G123498654321"


@pytest.mark.parametrize(
    ("text", "isbt", "message"),
    [
        ("A1\n4.2007E+11\n", False, "row 2: ID '4.2007E\\+11' has been destroyed"),
        ("A1\nG123498654321\nA2\n=G12349865432100\n", False, "row 4: ID 'G123498654321' is also in row 2"),
        ("=G12348965432177\n", False, "fails its ISBT 128 check"),
        ("=G123498654321\n", False, "scan it again"),
        ("G123489654321H\n", True, "fails its ISBT 128 check"),
        ("0179220008\n", True, "not an ISBT 128"),
        ("Week 12\nA1\nA2\n", False, "row 1: 'Week 12' looks like a title"),
        ("unit_id\nA1\nA2\nTotal: 2\n", False, "row 4: 'Total: 2' looks like a total"),
        ("unit_id,rack,position\nA1,R,B1\nA2,R,2\n", False, "row 3: rack 'R', position 2 is also in row 2"),
        ("unit_id,rack,position\nA1,R,top\n", False, "position 'top'"),
        ("unit_id,note\n,x\n", False, "the ID is empty"),
        ("A1\nКровь2\n".encode("cp1251"), False, "row 2: .* looks garbled"),
        ("A1\nA2\nunit_id\nA3\n", False, "row 1: 'A1' looks like part of a table"),
        ("A1\n#N/A\n", False, "error mark"),
        ("=G12349865432100\nG1234 98 654321 H\n", False, "also in row 1"),
        ("unit_id\n", False, "lists no units"),
    ],
)
def test_bad_unit_lists_are_refused(text, isbt, message):
    with pytest.raises(InputError, match=message):
        ids(text, isbt)


def meaning(text, cutoff=None, grey=None, below=False, codes=None):
    return (
        Interpreter.of(with_thresholds(ReadAs(reactive_below=below), cutoff, grey, codes))
        .meaning(text, readings)
        .reactive
    )


def test_words():
    assert {meaning(w) for w in ("Nonreactive", "Non-Reactive", "NR", "NEG", "Negative", "Not detected")} == {False}
    assert {meaning(w) for w in ("Reactive", "R", "RR", "POS", "Positive", "Detected")} == {True}
    assert {meaning(w) for w in ("Invalid", "Error", "Path?", "MISSED", "Equivocal", "", "-", "NaN", "#DIV/0!")} == {
        None
    }


@pytest.mark.parametrize(
    ("text", "flags", "reactive"),
    [
        *[("< 0.10", {}, False), ("> 250.0", {}, True), ("7,41", {}, True), ("1,234", {}, True), ("1", {}, True)],
        *[("<5", {}, None), ("<1", {}, False), ("<=1", {}, None), (">0.5", {}, None), ("-0.02", {}, False)],
        *[(text, {"grey": "0.90:0.99"}, None) for text in ("0.9", "0.995", "<0.95")],
        *[("0.89", {"grey": "0.9-0.99"}, False), ("1", {"grey": "0.9:0.99"}, True), ("1.1", {"grey": "0.9:1.1"}, None)],
        *[("0.2", {"below": True}, True), ("1", {"below": True}, True), ("> 3", {"below": True}, False)],
    ],
)
def test_numbers_against_a_cutoff_of_one(text, flags, reactive):
    assert meaning(text, "1", **flags) is reactive


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        *[(text, {}, "ambiguous") for text in ("0", "1", "-1")],
        ("0.3", {}, "--cutoff"),
        ("Negative?", {}, "not known"),
        ("85%", {"cutoff": "50"}, "--cutoff 50%"),
        ("0.85", {"cutoff": "50%"}, "fraction or a percentage"),
        ("1,234", {"cutoff": "2"}, "could be 1.234 or 1234"),
        ("2", {"codes": "1=reactive,0=NR"}, "not among"),
        ("1", {"codes": "invalid=NR"}, "--codes"),
    ],
)
def test_what_cannot_be_known_is_refused(text, flags, message):
    with pytest.raises(ValueError, match=message):
        meaning(text, **flags)


def test_codes_count_once_the_user_has_said_what_they_are():
    assert [meaning(text, codes="-1=non-reactive,1=reactive") for text in ("-1", "1")] == [False, True]


def test_plate_and_well_in_any_spelling_and_order_with_controls_and_blanks(shell):
    lab = Lab(shell, 24)
    plate = table(lab("worklist").stdout)[0]["plate"]
    lab.enter(f"Reader 2\nPlate;Well;S/CO\n{plate};g01;0,1\n{plate};A1;9,9\n{plate};H12;\n\n\n", "--cutoff 1")
    said = lab.enter(f"plate,well,result\n{plate.lower()},F01,<5\n{plate},e1,7.4\n", "--cutoff 1").stdout
    assert "'<5' is undecidable" in said
    assert list(lab.owed("--assay elisa").values()) == [list(range(8, 16))]


def test_a_worklist_with_results_filled_in_can_be_recorded(shell):
    lab = Lab(shell)
    lines = lab("worklist").stdout.splitlines()
    lab.enter(f"{lines[0]},result\n" + "".join(f"{line},NR\n" for line in lines[1:]))
    assert len(lab.owed("--assay pcr")) == 16


def test_pcr_results_by_marker_need_every_marker(shell):
    lab = Lab(shell, 3, "--pools 3 --markers HBV,HIV")
    lab.enter(f"pool_id,HBV,HIV\n{next(iter(lab.owed()))},NR,NR\n")
    first, second, third = lab.owed()
    lab.enter(f"pool_id,HBV,HIV\n{first},NR,NR\n{second},NR,\n{third},,R\n")
    assert lab.statuses() == ["passed", "in_testing", "discarded"]
    assert f"{second} (HIV)" in lab.enter(f"pool_id,result\n{second},NR\n", "--marker HBV").stdout
    assert lab.statuses()[1] == "in_testing"
    lab.enter(f"pool_id,result\n{second},NR\n", "--marker HIV")
    assert lab.statuses()[1] == "passed"


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("pool_id,result,Syphilis\n{0},NR,R\n", "row 2: 'R' stands under 'Syphilis'"),
        ("pool_id,S/CO,Interpretation\n{0},8.5,NR\n", "keep the right one"),
        ("pool_id,result\n{0},R\n\npool_id,well,result\n{0},E1,NR\n", "row 1: 'pool_id,result' looks like part"),
        ("pool_id,result\n{0},NR\nresult,pool_id\nR,{1}\n", "row 3: is a second header"),
        ("pool_id,well,result\n{0},F1,NR\n", "belongs in"),
        ("pool_id,plate,result\n{0},OTHER-PL001,NR\n", "not of this run"),
        ("pool_id,unit_id,result\n{0},U9,NR\n", "'U9' is not in pool"),
        ("pool_id,well,result\n{0}9,A1,R\n", "has not been issued"),
    ],
)
def test_a_file_at_odds_with_itself_is_refused(shell, text, fault):
    lab = Lab(shell)
    assert fault in lab.enter(text.format(*lab.owed()), "--cutoff 1", status=2).stderr


@pytest.mark.parametrize(
    "text",
    [
        "pool_id,result\n{0},0.85\n{0},1.08\n",
        "pool_id,S/CO,Result\n{0},0.4,Invalid\n",
        "pool_id,result\n{0},Error\n{0},NR\n",
    ],
)
def test_doubt_beside_a_non_reactive_result_leaves_the_test_owed(shell, text):
    lab = Lab(shell, 8)
    owed = lab.owed()
    assert "still owed" in lab.enter(text.format(*owed), "--cutoff 1 --grey-zone 0.9:1.1").stdout
    assert lab.owed() == owed


def test_an_instrument_export_with_ratios_words_and_controls(shell):
    lab = Lab(shell, 8)
    said = lab.enter(
        f"Sample ID,S/CO,Interpretation\nNC1,0.1,NEG\nPos Ctrl,9,POS\n{next(iter(lab.owed()))},0.2,NEG\n"
    ).stdout
    assert "1 new result, 0 reactive. Skipped 2 controls." in said


def test_a_labs_own_plate_name_does_not_get_in_the_way(shell):
    lab = Lab(shell, 8)
    lab.enter(f"pool_id,plate,well,result\n{next(iter(lab.owed()))},Tuesday 2,A1,NR\n")
    assert len(lab.owed("--assay pcr")) == 8


def test_forgetting_the_grey_zone_does_not_clear_a_recorded_file(shell):
    lab = Lab(shell, 8)
    lab.enter(f"pool_id,result\n{next(iter(lab.owed()))},0.95\n", "--cutoff 1 --grey-zone 0.9:0.99")
    assert "another cut-off" in lab("record", "results1.csv --cutoff 1", 2).stderr


@pytest.mark.parametrize("text", ["pool_id,result\n{},NR\n", "pool_id,HBV,HIV,result\n{},NR,NR,Reactive\n"])
def test_a_result_that_does_not_fit_the_markers_is_refused(shell, text):
    lab = Lab(shell, 3, "--pools 3 --markers HBV,HIV")
    assert "row 2" in lab.enter(text.format(*lab.owed()), status=2).stderr


def test_a_file_goes_in_whole_or_not_at_all_and_lists_every_fault(shell):
    lab, last_week = Lab(shell, 32), Lab(shell, name="old.run")
    a, b, c, d = lab.owed()
    lab.enter(f"pool_id,result\n{a},NR\n")
    before, rows = (
        lab.content(),
        [(b, "NR"), (a, "R"), (next(iter(last_week.owed())), "NR"), (c, "?"), (d, "R"), (d, "NR")],
    )
    said = lab.enter("pool_id,result\n" + "".join(f"{pool},{word}\n" for pool, word in rows), status=2).stderr
    assert re.findall(r"^  row (\d)", said, re.MULTILINE) == ["3", "4", "5", "7"]
    assert "contradicts the recorded non-reactive" in said
    assert "not of this run" in said
    assert lab.content() == before


def test_a_dry_run_and_a_repeat_change_nothing(shell):
    lab = Lab(shell)
    text, before = "pool_id,result\n" + "".join(f"{pool},NR\n" for pool in lab.owed()), lab.content()
    assert "16 PCR tests" in lab.enter(text, "--dry-run").stdout
    assert lab.content() == before
    lab.enter(text)
    after = lab.content()
    lab.enter(text)
    lab.enter(text.replace("NR", "negative"))
    assert lab.content() == after != before


def test_starting_plans_for_the_count_and_never_overwrites(shell):
    lab = Lab(shell, 50, "--scenario paper --set pcr.pool=6")
    assert tuple(lab.status()["pools"]) == plan(paper({"supply.units": 50, "pcr.pool": 6})).best.pools
    assert lab.status()["pcr_pool"] == 6
    before = lab.content()
    assert "already exists" in shell.refuses("run start a.run --units units.txt --pools 4")
    assert "never overwritten" in lab("worklist", "-o a.run --format csv", 2).stderr
    assert lab.content() == before
    assert "limits.min_pool" in shell.refuses("run start b.run --units units.txt --pools 8,2 --scenario paper")
    assert not Path("b.run").exists()


def test_robot_worklists(shell):
    Path("units.csv").write_text("unit_id,rack,position\nX1,Rä,a02\nX2,Rä,3\n", encoding="utf-8")
    plate = shell.json("run start a.run --units units.csv --pools 2 --controls A1")["code"] + "-PL001"
    shell("run worklist a.run -o w.gwl --volume 12.5")
    lines = Path("w.gwl").read_bytes().decode("latin-1").split("\r\n")
    dispense = f"D;{plate};;;2;;12.5;;;;"
    assert lines == ["A;Rä;;;9;X1;12.5;;;;", dispense, "W;", "A;Rä;;;3;X2;12.5;;;;", dispense, "W;", ""]
    moves = shell("run worklist a.run --format transfer --headers a,b,c,d,e --pool-volume 100").stdout
    assert moves == f"a,b,c,d,e\nRä,A2,{plate},B1,50\nRä,3,{plate},B1,50\n"
    assert "overfill" in shell.refuses("run worklist a.run --format gwl --volume 1500")


def test_plates_keep_their_control_wells_free(shell):
    rows = table(Lab(shell, 200, "--pools 1")("worklist").stdout)
    assert len({(row["plate"], row["well"]) for row in rows}) == 200
    assert len({row["plate"] for row in rows}) == 3
    assert not {row["well"] for row in rows} & {"A1", "B1", "C1", "D1"}


def test_users_text_never_becomes_a_formula_or_markup(shell):
    Path("units.csv").write_text("unit_id\n=1+1\n<b>[red]x\n007\n")
    shell("run start a.run --units units.csv --pools 3 --operator @me")
    assert [row["unit_id"] for row in table(shell("run units a.run").stdout)] == ["'=1+1", "<b>[red]x", "007"]
    assert table(shell("run log a.run --csv").stdout)[0]["operator"] == "'@me"
    assert "&lt;b&gt;[red]x" in shell("run worklist a.run --format html").stdout
    assert "<b>[red]x is in_testing" in shell("run trace a.run <b>[red]x").stdout
    shell("run worklist a.run -o w.xlsx")
    cells = [row[-1] for row in openpyxl.load_workbook("w.xlsx").active.iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("<b>[red]x", "s"), ("007", "s")]
