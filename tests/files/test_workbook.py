"""What a person sees in a workbook is what is read."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.styles import Border, Side

from hemopool import InputError
from hemopool.files.tables import Shape, Source, read_table
from hemopool.instruments.sheets import workbook_sheets

SHAPE = Shape({"unit_id": []}, [("unit_id",)], plain_list="unit_id")


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()


def listing(*values):
    book = openpyxl.Workbook()
    for value in ("unit_id", *values):
        book.active.append([value])
    return book


def edited(content, part, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(out := io.BytesIO(), "w") as copy:
        for name in archive.namelist():
            xml, changes = re.subn(old, new, archive.read(name)) if name == part else (archive.read(name), 1)
            assert changes
            copy.writestr(name, xml)
    return out.getvalue()


def column(content, **source):
    table = read_table(Source(content, "f", **source), SHAPE)
    table.check()
    return [row.cells[0] for row in table.rows]


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (42007731, "0000000000", "0042007731"),
        (12345, "000", "12345"),
        (17, '"BD"0000', "BD0017"),
        (1234, r"000\-000", "001-234"),
        (0.85, "0%", "85%"),
        (0.07, "0.0%", "7%"),
        (0.996, "0.00", "0.996"),
        (85, r"0\%", "85"),
    ],
)
def test_a_format_adds_its_zeros_or_its_percent_sign_but_rounds_nothing(value, code, text):
    book = listing(value)
    book.active["A2"].number_format = code
    assert column(saved(book)) == [text]


def test_errors_and_formulas_that_were_never_calculated_are_not_blank_or_zero():
    assert column(saved(listing("a", "#N/A", "=1+1"))) == ["a", "#N/A", "#UNCALCULATED"]
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["unit_id", "=9/2", 0])
        sheet.write_formula("A4", "=9/2", value=4.5)
    assert column(out.getvalue()) == ["#UNCALCULATED", "0", "4.5"]
    by_excel = edited(out.getvalue(), "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")
    assert column(by_excel) == ["0", "0", "4.5"]


def test_a_hidden_sheet_is_read_only_by_name():
    book = listing("old")
    book.create_sheet("Today").append(["new"])
    book["Sheet"].sheet_state, book.active = "hidden", 1
    assert (column(saved(book)), column(saved(book), sheet="Sheet")) == (["new"], ["old"])
    assert [sheet.title for sheet in workbook_sheets(Source(saved(book), "f"))] == ["Today"]


def test_a_hidden_row_is_a_fault():
    book = listing("a", "b")
    book.active.row_dimensions[3].hidden = True
    with pytest.raises(InputError, match="row 3: is hidden"):
        column(saved(book))


def test_a_far_border_and_a_size_given_in_whole_rows_do_no_harm():
    book = listing("a")
    book.active["XFD1048576"].border = Border(left=Side("thin"))
    book.create_sheet("Notes").append(["x"])
    content = edited(saved(book), "xl/worksheets/sheet2.xml", rb'<dimension ref="[^"]*"', b'<dimension ref="1:4"')
    assert column(content) == ["a"]


def test_an_escaped_carriage_return_is_no_part_of_an_id():
    with xlsxwriter.Workbook(out := io.BytesIO()) as book:
        book.add_worksheet().write_column("A1", ["unit_id", "A1\r"])
    assert column(out.getvalue()) == ["A1"]
