"""A non-reactive result must be proved by its row, and an ordinary file must still go in."""

import io
from pathlib import Path

import pytest
import xlsxwriter
from bench_files import Batch, as_csv, as_xlsx
from hypothesis import given, settings
from hypothesis import strategies as st
from lab import Lab, table
from openpyxl.comments import Comment

from hemopool.files.tables import Source


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Batch(tmp_path_factory.mktemp("plain"))


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    return Batch(tmp_path_factory.mktemp("marked"), markers="HBV,HCV,HIV")


ALARMING = [
    *("Reactive", "R", "RR", "POS", "Positive", "Weak positive", "Reactive*", "pos?", "Detected", "+", "2+", "reaktiv"),
    *("Invalid", "Void", "Error", "FAILED", "Equivocal", "grey zone", "Indeterminate", "QNS", "#N/A", "#DIV/0!", "NaN"),
    *("haemolysed", "clot", "retest", "Repeat", "do not use", "Preliminary", "Pending", "ungültig", "mislabelled?"),
]
HEADERS = [
    *("Status", "Flag", "IC", "Overall Result", "Valid", "Comment", "QC", "Operator", "Lot", "Rack", "Date", "Ct"),
    *("Syphilis", "anti-HBc", "Interpretation", "final result", "PCR", "well", "plate", "unit_id", "marker", ""),
]
CLEAN = {
    "plain": ["pool_id,S/CO,result,Operator,Date,Status", "{},0.12,Negative,ann,2026-01-05,Final"],
    "marked": ["Sample ID,HBV,HCV,HIV,Kit lot", "{},NR,0.3,Not detected,L77"],
}


@settings(max_examples=400)
@given(
    layout=st.sampled_from(sorted(CLEAN)),
    value=st.sampled_from(ALARMING),
    header=st.sampled_from(HEADERS) | st.text("abcdefgHIJKL xyz_", max_size=8),
    cell=st.integers(0, 12),
    target=st.integers(0, 2),
)
def test_an_alarming_value_in_any_cell_keeps_its_row_from_clearing(plain, marked, layout, value, header, cell, target):
    batch, (headers, line) = {"plain": plain, "marked": marked}[layout], CLEAN[layout]
    rows = [headers.split(","), *(line.format(pool).split(",") for pool in batch.pools)]
    assert batch.outcome(as_csv(rows), cutoff=1) == [True] * 3
    if cell >= len(rows[0]):
        cell, rows = len(rows[0]), [[*rows[0], header], *([*row, ""] for row in rows[1:])]
    rows[target + 1][cell] = value
    outcome = batch.outcome(as_csv(rows), cutoff=1)
    assert outcome == "refused" or not outcome[target]
    assert batch.outcome(as_xlsx(rows), cutoff=1) == outcome


@pytest.mark.parametrize(
    ("header", "row", "outcome"),
    [
        *[("result,interpretation", f"Negative,{word}", "refused") for word in ("Weak positive", "Reactive*")],
        ("result,interpretation", "Negative,Void", "owed"),
        *[(f"result,{name}", "Negative,Invalid", "owed") for name in ("Status", "Flag", "IC", "Overall Result")],
        *[("result,Valid", f"Negative,{word}", "owed") for word in ("No", "FALSE", "0")],
        *[("result,Omit", f"Negative,{word}", "owed") for word in ("Yes", "TRUE", "1")],
        *[("result,Flag", f"Negative,{word}", "owed") for word in ("H", "A", "*", "E42", "7")],
        *[("result,Note", f"Negative,{word}", "owed") for word in ("see supervisor", "not ok", "Probe trüb")],
        *[("result,IC", f"Negative,{word}", "owed") for word in ("Negative", "Not detected", "0", "44")],
        *[(f"result,{name}", "Negative,8.5", "owed") for name in ("S/CO", "COI", "OD", "HBsAg")],
        ("result,Ct", "Negative,31.2", "owed"),
        ("result,OD,Cut-off", "Negative,0.4,0.15", "owed"),
        ("result,Befund2", "Negative,unklar", "owed"),
        ("result,Xyz", "Negative,No", "owed"),
        ("result,", "Negative,Reactive", "refused"),
    ],
)
def test_what_speaks_against_a_non_reactive_result(plain, header, row, outcome):
    assert plain.first_row(header, row) == outcome


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("result,Operator,Date,Time,Kit lot,Rack,Position", "NR,R. Gray,05/01/2026,09:15,4471,R1,3"),
        ("result,Status,Valid,QC,IC,Flag,Error,Comment", "NR,Final,Yes,Pass,Valid,,No,routine run"),
        ("result,Instrument,Site,Sample type,Blood group,Donor type", "NR,Alinity 2,North,Plasma,A POS,Repeat"),
        ("Result,Ct,IC Ct,Approved by,HIV kit lot", "Not detected,Undetermined,28.4,J. Low,88"),
        ("S/CO,Interpretation,RLU,Units,Cut-off,Flags", "0.08,Nonreactive,640,S/CO,1.0,N"),
        ("result,Syphilis,Remarks,Xyz", "NR,NT,no errors,AB-1234"),
    ],
)
@pytest.mark.parametrize("cutoff", [None, 1])
def test_harmless_columns_need_no_flag(plain, header, row, cutoff):
    assert plain.first_row(header, row, cutoff=cutoff) == "cleared"


def test_an_unknown_column_is_harmless_only_if_it_singles_out_no_row(plain):
    assert plain.first_row("result,Xyz", "NR,Haifa", others="NR,Haifa") == "cleared"
    assert plain.first_row("result,Xyz", "NR,dubious", others="NR,") == "owed"
    assert plain.first_row("result,Xyz", "NR,Invalid", others="NR,Invalid") == "owed"
    assert plain.first_row("result,Xyz", "NR,8.5", others="NR,0.1", cutoff=1) == "owed"


@pytest.mark.parametrize(
    ("header", "row", "others"),
    [
        ("HBV,HCV,HIV,Syphilis", "NR,NR,NR,POS", "NR,NR,NR,NT"),
        ("HBV,HCV,HIV,Syphilis", "R,NR,NR,POS", None),
        ("HBV,HCV,HIV,HTLV I/II", "NR,NR,NR,7.2", None),
        ("HBV,HCV,HIV,result,final result", "NR,NR,NR,NR,Reactive", None),
        ("HBV,HCV,HIV,result", "NR,NR,,Reactive", None),
        ("HBV,HCV,HIV,result", "NR,NR,NR,3.1", None),
        ("HBV DNA,HCV,HIV", "NR,NR,NR", None),
    ],
)
def test_a_reactive_word_that_no_marker_carries_is_refused(marked, header, row, others):
    assert marked.first_row(header, row, others, cutoff=1) == "refused"


def test_markers_go_by_their_common_names_or_the_labs_own(marked):
    assert marked.first_row("HBsAg,Anti-HCV S/CO,HIV Ag/Ab", "NR,0.2,NR", cutoff=1) == "cleared"
    assert marked.first_row("anti-HBc,HCV,HIV", "NR,NR,NR") == "owed"
    rows = [["pool_id", "assay", "result"], *([marked.pools[0], name, "NR"] for name in ("B1", "HCV", "HIV combo"))]
    assert marked.outcome(as_csv(rows)) == "refused"
    assert marked.outcome(as_csv(rows), columns={"HBV": "B1"})[0]


def test_pools_in_each_others_wells_are_refused_however_wells_are_written(plain):
    first, second, _ = plain.pools
    for header, right, wrong in [("Well,Well Position", ["49,E1", "61,F1"], ["61,F1", "49,E1"]), ("Well", "56", "65")]:
        for wells, outcome in ((right, [True, True, False]), (wrong, "refused")):
            rows = [f"{header},Sample ID,Result", f"{wells[0]},{first},NR", f"{wells[1]},{second},NR"]
            assert plain.outcome(as_csv([row.split(",") for row in rows])) == outcome


def test_what_a_workbook_shows_is_what_is_judged(plain):
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        book.add_worksheet().write_row("A1", ["pool_id", "S/CO"])
        book.worksheets()[0].write_row("A2", [plain.pools[0], "=2.4/0.2"])
    assert plain.outcome(Source(out.getvalue(), "f"), cutoff=1) == [False] * 3
    assert plain.first_row("S/CO,result", "#N/A,NR") == "owed"
    assert plain.first_row("result", "85%", cutoff=50) == "refused"
    assert [plain.first_row("result", text, cutoff="50%") for text in ("85%", "20%")] == ["owed", "cleared"]


def test_notes_hidden_rows_merged_cells_and_other_sheets_can_speak_against_a_result(plain):
    rows = [["pool_id", "result", "Status"], *([pool, "NR", ""] for pool in plain.pools)]

    def merge(book):
        book.active["C2"] = "Invalid"
        book.active.merge_cells("C2:C3")

    def hidden_sheet(book):
        book.create_sheet("Repeats").append([plain.pools[1], "Reactive"])
        book["Repeats"].sheet_state = "hidden"

    note = lambda book: setattr(book.active["B2"], "comment", Comment("read by eye", ""))  # noqa: E731
    hide = lambda book: setattr(book.active.row_dimensions[3], "hidden", True)  # noqa: E731
    outcomes = [plain.outcome(as_xlsx(rows, edit)) for edit in (note, hide, merge, hidden_sheet)]
    assert outcomes == [[False, True, True], [True, False, True], [False, False, True], "refused"]


@pytest.mark.parametrize("line", ["Run status,INVALID", "Neg Ctrl,Reactive", "PC1,Negative", "NC,Invalid"])
def test_a_failed_run_or_control_sinks_the_file(plain, line):
    rows = [["pool_id", "result"], [plain.pools[0], "NR"]]
    rows.insert(0 if line.startswith("Run") else 2, line.split(","))
    assert plain.outcome(as_csv(rows)) == "refused"


def test_one_bad_cell_a_units_row_and_a_total_do_not_sink_the_file(plain):
    rows = [["Pool", "Value"], ["", "S/CO"], *zip(plain.pools, ["#DIV/0!", "NaN", "0.2"], strict=True), ["Total", "3"]]
    assert plain.outcome(as_csv(rows), cutoff=1) == plain.outcome(as_xlsx(rows), cutoff=1) == [False, False, True]


def test_ct_values_are_never_read_upward_by_default(shell):
    lab = Lab(shell, 2, "--pools 2")
    lab.answer()
    text = "pool_id,{}\n{},31.2\n{},41\n"
    for header in ("result", "Ct"):
        assert "looks like a Ct value" in lab.enter(text.format(header, *lab.owed()), "--cutoff 38", 2).stderr
    assert (
        "1 reactive" in lab.enter(text.format("result", *lab.owed()), "--cutoff 38 --reactive-above --dry-run").stdout
    )
    lab.enter(text.format("Ct", *lab.owed()), "--cutoff 38 --reactive-below")
    assert lab.statuses() == ["discarded", "passed"]


def test_a_lab_can_name_and_ignore_columns_and_the_log_keeps_that(shell):
    lab = Lab(shell, 8)
    Path("r.csv").write_text(f"Probe,Befund,Last week,Lot\n{next(iter(lab.owed()))},NR,Invalid,7\n")
    named = "r.csv --column pool_id=Probe --column result=Befund"
    assert "--ignore-column 'Last week'" in lab("record", named).stdout
    said = " ".join(lab("record", f"{named} --ignore-column 'last week'").stdout.split())
    assert "Columns read Probe, Befund Columns passed over Lot Columns ignored Last week" in said
    assert len(lab.owed("--assay pcr")) == 8
    summary = table(lab("log", "--csv").stdout)[-1]["summary"]
    assert "columns named: pool_id=Probe, result=Befund; columns ignored: last week" in summary


@pytest.mark.parametrize(
    ("lines", "cleared"),
    [
        (["{0},Invalid,2026-01-05 09:00", "{0},NR,2026-01-05 11:00"], True),
        (["{0},NR,2026-01-05 11:00", "{0},Invalid,2026-01-05 09:00"], True),
        (["{0},Invalid,", "{1},NR,", "{0},NR,"], True),
        (["{0},Invalid,2026-01-05 11:00", "{1},NR,", "{0},NR,2026-01-05 09:00"], False),
        (["{0},NR,", "{1},NR,", "{0},Invalid,"], False),
        (["{0},Equivocal,", "{1},NR,", "{0},NR,"], False),
        (["{0},Invalid,", "{0},NR,"], False),
    ],
)
def test_a_valid_rerun_replaces_an_invalid_test_and_nothing_else(plain, lines, cleared):
    rows = [line.format(*plain.pools).split(",") for line in ["pool_id,result,Completed at", *lines]]
    assert plain.outcome(as_csv(rows))[0] is cleared


def test_a_cumulative_export_goes_in_each_time_it_grows(shell):
    lab = Lab(shell, 8)
    text = f"pool_id,result\n{next(iter(lab.owed()))},Invalid\n"
    lab.enter(text)
    lab.enter(text + text.splitlines()[1].replace("Invalid", "NR"))
    assert len(lab.owed("--assay pcr")) == 8


def test_a_single_test_may_go_by_its_donation_number_if_only_one_can_be_meant(shell):
    lab = Lab(shell, 5, "--pools 4")
    assert "no test of its own" in lab.enter("Sample ID,Result\nU1,NR\n", status=2).stderr
    lab.answer()
    assert "no ELISA test of its own" in lab.enter("Sample ID,ELISA\nU1,NR\n", status=2).stderr
    for text in ("Sample ID,Result,Method\nU1,NR,ELISA\n", "HBsAg results\nSample ID,Result\nU1,NR\n"):
        assert "no ELISA test of its own" in lab.enter(text, status=2).stderr
    assert "taken as that donation's PCR" in lab.enter("Sample ID,Result\nU0,NR\nu1,R\nU4,NR\n").stdout
    assert lab.statuses() == ["passed", "discarded", "in_testing", "in_testing", "passed"]


def test_elisa_results_by_donation_number_do_not_count_again_as_pcr(shell):
    lab = Lab(shell, 2, "--pools 1")
    lab.enter("Donation,Result\nU0,NR\n")
    assert "--assay" in lab.enter("Donation,Result\nU0,NR\nU1,NR\n", status=2).stderr
    lab.enter("Donation,Result\nU0,Negative\n", "--assay pcr")
    assert lab.statuses() == ["passed", "in_testing"]


@pytest.mark.parametrize(
    ("header", "odd", "usual"),
    [
        *[("Status", text, "Final") for text in ("Not tested", "NT", "No", "")],
        *[("IC", text, "Valid") for text in ("Not tested", "N/A", "")],
        *[("Viral load", "<20", ""), ("IU/mL", "250", "TND"), ("Valid", "", "Yes"), ("Sample Type", "NC", "Plasma")],
        *[("Rack", text, "R1") for text in ("HIV+", "NOK", "react.", "no sample", "not tested")],
        *[("Positive control", "Negative", "Positive"), ("Estado", "inválido", "OK"), ("Operator", "RR", "AB")],
    ],
)
def test_a_row_that_the_file_does_not_vouch_for_like_the_others(plain, header, odd, usual):
    first, *others = plain.pools
    rows = [["pool_id", "result", header], *([pool, "NR", usual] for pool in others)]
    assert plain.outcome(as_csv([*rows, [first, "NR", usual]])) == [True] * 3
    assert plain.outcome(as_csv([*rows, [first, "NR", odd]])) in ("refused", [False, True, True])


@pytest.mark.parametrize(
    ("header", "text"),
    [("Assay", "Maker HBsAg v3"), ("Operator", "RR"), ("Signed", "yes"), ("Pos control", "1.8"), ("NC", "0.05")],
)
def test_more_harmless_columns(plain, header, text):
    assert plain.first_row(f"result,{header}", f"NR,{text}", f"NR,{text}") == "cleared"


def test_an_internal_control_that_is_mostly_detected_must_be_detected(shell):
    lab = Lab(shell, 3, "--pools 3")
    lab.answer()
    lab.enter("Sample ID,Result,IC\nU0,Not detected,Detected\nU1,Detected,Detected\nU2,Not detected,Not detected\n")
    assert lab.statuses() == ["passed", "discarded", "in_testing"]


def test_a_value_over_its_rows_own_cutoff_is_not_proved(plain):
    assert plain.first_row("result,Cutoff", "0.65,0.15", cutoff=1) == "owed"
    assert plain.first_row("S/CO,Cutoff", "0.65,0.15", cutoff=1) == "cleared"


@pytest.mark.parametrize("form", ["21/12/2026 {}:00", "12/21/26 {}:00", "01.02.2026 {}:00:00", "2026/12/21 {}:00"])
def test_times_outweigh_the_order_of_rows(plain, form):
    first, second, _ = plain.pools
    header, early, late = ["pool_id", "result", "Date"], form.format("09"), form.format("11")
    assert plain.outcome(as_csv([header, [first, "Invalid", early], [first, "NR", late]]))[0]
    assert not plain.outcome(as_csv([header, [first, "Invalid", late], [second, "NR", late], [first, "NR", early]]))[0]


def test_other_samples_are_passed_over_only_on_the_users_word_and_never_count(shell):
    lab, other = Lab(shell), Lab(shell, name="other.run")
    ours, theirs = list(lab.owed()), list(other.owed())
    text = f"pool_id,result\n{ours[0]},NR\n{theirs[1]},NR\nPATIENT-7,Reactive\n"
    assert "--other-samples" in lab.enter(text, status=2).stderr
    assert "2 samples" in lab.enter(text, "--other-samples").stdout
    assert list(lab.owed("--assay elisa")) == ours[1:]
    assert "not been issued" in lab.enter(f"pool_id,result\n{ours[1]}9,R\n", "--other-samples", 2).stderr
    lab.enter(f"plate,well,result\n{other.status()['code']}-PL001,F1,NR\n", "--other-samples")
    assert list(lab.owed("--assay elisa")) == ours[1:]
