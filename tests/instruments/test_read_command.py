import csv
import io
from pathlib import Path

import made_exports as made
import pytest

from hemopool.files import workbook
from hemopool.present.instruments.plate import fitted, plate_grid


@pytest.fixture
def marked(shell):
    content = (
        made.gen5(labels=["450"]).replace("0.1017", "OVRFLW").replace("0.1027", "*0.2*").replace("0.1037", "MISSED")
    )
    Path("plate.dat").write_text(content.replace("0.1047", ""))
    return "read plate.dat"


def test_a_plate_fits_a_terminal_and_its_marks_differ(shell, marked, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = shell(marked).stdout.splitlines()
    assert max(map(len, lines)) <= 80
    row = next(line.split() for line in lines if line.startswith(" A "))
    assert (row[:6], len(row)) == (["A", "OVER", "MASK", "MISS", ".", "0.106"], 13)


def test_json(shell, marked):
    found = shell.json(marked)
    assert (found["format"], len(found["readings"])) == ("Gen5", 95)
    expected = {"plate": "Plate 1", "well": "A1", "sample": None, "channel": "450", "text": "OVRFLW", "value": None}
    assert found["readings"][0].items() >= expected.items()


def test_tidy_tables(shell, marked):
    printed = shell(f"{marked} --csv -o tidy.csv").stdout
    assert printed == Path("tidy.csv").read_text()
    rows = list(csv.DictReader(io.StringIO(printed)))
    assert [(row["well"], row["value"], row["state"]) for row in rows[2:4]] == [
        ("A3", "", "unread"),
        ("A5", "0.1057", "number"),
    ]
    shell(f"{marked} -o tidy.xlsx")
    (sheet,) = (each.rows for each in workbook.read_workbook(Path("tidy.xlsx").read_bytes(), "tidy.xlsx").values())
    assert sheet[4][:6] == ["Plate 1", "A5", "", "450", "0.1057", "0.1057"]


def test_the_export_is_never_written_over(shell):
    Path("plate.csv").write_text(made.mars())
    assert "is the export itself" in shell.refuses("read plate.csv -o ./plate.csv")
    assert "end the name with .csv or .xlsx" in shell.refuses("read plate.csv -o tidy.pdf")
    assert Path("plate.csv").read_text() == made.mars()


def test_an_analysers_results_are_listed_without_names(shell):
    Path("out.txt").write_text(made.text(made.astm_message("=1+1")))
    for flag in ("", "--json", "--csv"):
        output = shell(f"read out.txt {flag}").output
        assert "Nonreactive" in output
        assert "Surname" not in output
    assert ",'=1+1," in output


def test_a_plate_grows_to_384_wells_and_is_then_shown_in_parts():
    assert [len(row) for row in plate_grid("P", {"H12": "x"}).rows] == [13] * 8
    large = plate_grid("P", {"A1": "0.123", "P24": "9.876"})
    left, right = fitted(large, 80)
    assert (left.rows[0][1].split()[0], right.rows[15][1].split()[-1]) == ("0.123", "9.876")
    assert right.headers[1].split()[0] == "13"
    assert len(fitted(large, 200)) == 1
