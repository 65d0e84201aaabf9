"""Lists that would start the wrong run."""

import io
from pathlib import Path

import openpyxl
import pytest

from hemopool import InputError, start_run
from hemopool.bench.intake.unit_list import read_units
from hemopool.files.tables import Source


def listed(content, **source):
    return read_units(Source(content.encode() if isinstance(content, str) else content, "f", **source), isbt=False)


def ids(content, **source):
    return [unit.id for unit in listed(content, **source).units]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        for cell in cells:
            sheet.append([cell])
    book.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize("header", ["donationIdentificationNumber", "DIN", "Donation No.", "barcode"])
def test_a_column_that_names_donations_beats_one_called_id(header):
    assert ids(f"id,{header}\n1,BD1001\n2,BD1002\n") == ["BD1001", "BD1002"]


@pytest.mark.parametrize("text", ["id,Spendennummer\n1,BD1001\n2,BD1002\n", "Sample,Beutel\n7,4400123\n9,4400124\n"])
def test_row_numbers_beside_another_column_of_ids_are_not_guessed_at(shell, text):
    with pytest.raises(InputError, match="--column unit_id=HEADER"):
        ids(text)
    Path("u.csv").write_text(text)
    shell(f"run start a.run --units u.csv --pools 2 --column unit_id={text.split()[0].split(',')[1]}")
    assert shell.json("run units a.run")["units"][0]["unit_id"] == text.split()[1].split(",")[1]


def test_short_numbers_beside_dates_are_ids():
    assert ids("id,collected\n101,2026-01-05\n102,2026-01-06\n") == ["101", "102"]


@pytest.mark.parametrize(
    "mark", ["No Tube", "EMPTY", "NOSCAN", "NULL", "NO_READ", "<no barcode>", "nan", "ERROR 12", "????", "0", "Niets"]
)
def test_a_scanners_remark_is_no_donation(mark):
    with pytest.raises(InputError, match="row 3: "):
        ids(f"unit_id\nBD1001\n{mark}\nBD1002\n")


def test_an_empty_place_in_a_rack_scan_is_left_out_and_said():
    found = listed("rack,position,barcode\nR,A1,BD1\nR,B1,No Tube\nR,C1,BD2\n")
    assert [(unit.id, unit.position) for unit in found.units] == [("BD1", "A1"), ("BD2", "C1")]
    assert found.notes == ["Rack places that the list marks as empty were left out: 1."]


@pytest.mark.parametrize("twin", ["bd1001a", "BD 1001A", "ＢＤ1001A"])
def test_ids_that_people_would_take_for_one_are_a_repeat(twin):
    with pytest.raises(InputError, match="also in row 2"):
        ids(f"unit_id\nBD1001A\n{twin}\n")


def test_no_sheet_or_row_of_units_is_lost():
    two = workbook(Monday=["unit_id", "BD1001"], Tuesday=["BD1002", "BD1003"])
    with pytest.raises(InputError, match="'Tuesday' holds more IDs"):
        ids(two)
    assert ids(two, sheet="Tuesday") == ["BD1002", "BD1003"]
    assert "NOT read: 'About'" in listed(workbook(Units=["unit_id", "BD1001"], About=["Week 12"])).notes[0]
    with pytest.raises(InputError, match="row 3: '#N/A' is an error mark"):
        ids(workbook(Units=["unit_id", "BD1001", "#N/A", "BD1003"]))


@pytest.mark.parametrize("scan", ["=G12349865432100=%5100", "=%5100=G12349865432177", "=G12349865432100&>0261232359"])
def test_a_joined_scan_gives_its_donation_number(scan):
    assert ids(f"{scan}\n") == ["G123498654321"]


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        ("=G12348965432177=%5100", "fails its ISBT 128 check"),
        ("=%5100", "another of the label's barcodes"),
        ("=<E0158V00", "another of the label's barcodes"),
        ("=G12349865432100=G12348965432100", "joins two donation numbers"),
    ],
)
def test_other_scans_are_refused(scan, message):
    with pytest.raises(InputError, match=message):
        ids(f"unit_id\n{scan}\n")


def test_long_ordinary_ids_stay_apart_and_trace_finds_only_the_one_asked_for(tmp_path):
    names = ["202401150001001", "202401150001002", "A20240115000101", "A20240115000102", "G123498654321"]
    now = start_run(tmp_path / "a.run", names, pools="2", operator="me").read()
    assert [now.trace(name).unit_id for name in names] == names
    assert now.trace("=G12349865432100=%5100").unit_id == now.trace("g1234 98 654321 H").unit_id == names[-1]
    for stranger in ("202401150001003", "2024011500010", "A20240115000103"):
        with pytest.raises(InputError, match="not in this run"):
            now.trace(stranger)


def test_a_group_column_of_blood_groups_keeps_nobody_apart():
    assert {unit.group for unit in listed("unit_id,group\nA1,O+\nA2,AB neg\n").units} == {""}
    assert [unit.group for unit in listed("unit_id,group\nA1,First time\nA2,first_time\n").units] == ["First time"] * 2


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("=G12349865432100\nG12349865432100\n", "also in row 1"),
        ("unit_id\nA101\n\\N\n", "error mark"),
        ("unit_id,status\nA101,quarantine\nA102,Withdrawn by donor\n", "row 3: 'Withdrawn by donor' stands under"),
    ],
)
def test_more_lists_that_would_start_the_wrong_run(text, fault):
    with pytest.raises(InputError, match=fault):
        listed(text)


def test_more_names_for_columns():
    assert listed("Rack ID,Tube Position,Bag Number,Group\nR1,A01,A101,a\n").units == [("A101", "R1", "A1", "a")]
