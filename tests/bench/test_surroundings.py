"""Titles, footers, notes, other sheets and other grids can speak against a result, and harmless ones must not."""

import pytest
from bench_files import CONTROLS, ELISA, Batch, Reader, as_csv, as_xlsx, grid
from openpyxl.comments import Comment
from openpyxl.styles import Font


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    return Batch(tmp_path_factory.mktemp("batch"))


def rows(batch):
    return [["pool_id", "result"], *([pool, "NR"] for pool in batch.pools)]


DOUBTS = ["Run invalid", "Run valid,No", "Controls OK: No", "Assay validity: not met", "PRELIMINARY REPORT"]
DOUBTS += [
    "Controls failed",
    "ERROR: lamp failure",
    "Note: {pool} clotted",
    "# UNIT-0 is reactive",
    "* well E1 had a bubble",
]
HARMLESS = ["Checked by,A. Jones", "Signed:,____", "Reactive,0", "Invalid: 0", "No failed wells", "QC pass/fail,Pass"]
HARMLESS += ["Repeat the run if a control is invalid", "Error: none"]


@pytest.mark.parametrize("other_samples", [False, True])
@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize("text", DOUBTS + HARMLESS)
def test_a_title_or_a_footer_can_speak_against_a_table(tmp_path, text, above, other_samples):
    batch = Batch(tmp_path, prefix="UNIT-")
    line = [text.format(pool=batch.pools[0]).split(",")]
    outcome = batch.outcome(as_csv(line + rows(batch) if above else rows(batch) + line), other_samples=other_samples)
    assert outcome == ("refused" if text in DOUBTS else [True] * 3)


def test_a_summary_may_name_the_pool_that_reacted(batch):
    table = [*rows(batch)[:3], [batch.pools[2], "R"], [f"Reactive: {batch.pools[2]}"]]
    assert batch.outcome(as_csv(table)) == [True, True, False]


@pytest.mark.parametrize(
    ("lines", "refused"),
    [
        ([["Control", "Status"], ["PC", "FAILED"]], True),
        ([["{pool} clotted"]], True),
        ([["Tube", "S/CO"], ["{pool}", "14.2"]], True),
        ([["Tube", "S/CO"], ["{pool}", "0.2"], ["PC", "14.2"]], False),
    ],
)
def test_another_sheet_can_speak_against_a_table(batch, lines, refused):
    def add_sheet(book):
        sheet = book.create_sheet("More")
        for line in lines:
            sheet.append([cell.format(pool=batch.pools[0]) for cell in line])

    assert batch.outcome(as_xlsx(rows(batch), add_sheet)) == ("refused" if refused else [True] * 3)


def test_a_struck_out_result_is_not_proved(batch):
    source = as_xlsx(rows(batch), lambda book: setattr(book.active["B2"], "font", Font(strike=True)))
    assert batch.outcome(source) == [False, True, True]


def test_a_table_titled_for_another_marker_is_refused(tmp_path):
    batch = Batch(tmp_path, markers="HBV,HIV")
    source = as_csv([["Assay: HIV Ag/Ab"], *rows(batch)])
    assert batch.outcome(source, marker="HBV") == "refused"
    assert batch.outcome(source, marker="HIV") != "refused"


def words(title, word):
    return f"\n{title}\n,1,2\nA,,\nB,,\nC,,\nD,,\nE,,\nF,{word},\n"


@pytest.mark.parametrize(
    ("above", "below", "verdicts"),
    [
        ("Run status: INVALID\n", "", "????"),
        ("", "\nQC: FAILED\n", "????"),
        ("", "\nF1: clot\n", "N?NN"),
        ("", "\nSample 2 F1 0.051 0.048 Range? FAIL Plate 1\n", "NNNN"),
        ("", "\nF9: invalid\n", "NNNN"),
        ("", words("Flags", "Clot"), "N?NN"),
        ("", words("Interpretation", "R"), "N?NN"),
        ("", words("S/CO", "5.1"), "N?NN"),
        ("", words("S/CO", "0.3") + words("Layout", "SPL2"), "NNNN"),
        ("Cut-off formula: NC+0.1\nPositive control D1, samples from E1\nErrors: none\n", "\nQC passed\n", "NNNN"),
    ],
)
def test_what_stands_around_a_grid_can_speak_against_it(shell, above, below, verdicts):
    lab = Reader(shell)
    lab.read(above + grid(CONTROLS, title="Raw data") + below)
    assert lab.verdicts() == verdicts


def test_a_kit_may_call_such_a_word_harmless(shell):
    lab = Reader(shell, ELISA.format("") + '[flags]\n"comment=invalid" = "harmless"\n')
    lab.read(grid(CONTROLS) + "\nKey: INV means invalid\n")
    assert lab.verdicts() == "NNNN"


def test_a_note_on_a_grids_cell_can_speak_against_its_row(shell, tmp_path):
    lab, cells = Reader(shell), [line.split(",") for line in grid(CONTROLS, title="OD").splitlines()]
    source = as_xlsx(cells, lambda book: setattr(book.active["B8"], "comment", Comment("bubble", "")))
    (tmp_path / "plate.xlsx").write_bytes(source.content)
    lab("record", f"{tmp_path / 'plate.xlsx'} --kit kit.toml --plate PL001")
    assert lab.verdicts() == "N?NN"


def test_an_error_code_and_the_readers_own_ratio_are_heeded(shell):
    lab = Reader(shell)
    wells = {well: f"{od},0.3" for well, od in CONTROLS.items()}
    wells |= {"E1": "-9.999,0", "F1": "0.05,5.1", "G1": "-0.02,0", "H1": "0.05,0.3"}
    lab.read("Well,OD,S/CO\n" + "".join(f"{well},{cells}\n" for well, cells in wells.items()))
    assert lab.verdicts() == "??NN"


def test_a_failed_plate_does_not_get_in_as_a_table(shell):
    lab = Reader(shell)
    wells = CONTROLS | {"D1": 0.05, "E1": 0.051, "F1": 0.052, "G1": 0.053, "H1": 0.054}
    text = "well,value\n" + "".join(f"{well},{value}\n" for well, value in wells.items())
    assert "FAILED" in lab.read(text).stdout
    assert "with which" in lab.enter(text, "--plate PL001 --cutoff 0.15 --repeat", 2).stderr


def test_a_reference_may_have_a_grid_of_its_own(shell):
    lab = Reader(shell, ELISA.format('channel = "450"\nreference_channel = "620"'))
    lab.read(grid(CONTROLS | {"E1": 2}, title="Measurement filter 450") + "\n" + grid({}, 1, "Reference filter 620"))
    assert lab.verdicts() == "RNNN"
