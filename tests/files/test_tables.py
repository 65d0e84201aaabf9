import datetime
import io
import os
import stat
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hemopool import InputError
from hemopool.files.numbers import readings
from hemopool.files.output import csv_text, write_file, xlsx_bytes
from hemopool.files.shapes import ColumnChoices
from hemopool.files.tables import SIZE_LIMIT, Shape, Source, read_table

SHAPE = Shape({"unit_id": ["sample"], "result": ["value"]}, [("unit_id", "result")])


def cells(content, **source):
    table = read_table(Source(content, "f", **source), SHAPE)
    table.check()
    return [(table.text(row, "unit_id"), table.text(row, "result")) for row in table.rows]


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from([[], ["Week 12, plate; two", ""], ["sep=?"]]),
    st.sampled_from([("unit_id", "result"), (" Unit ID ", "RESULT"), ("Sample", "Value")]),
    st.booleans(),
)
def test_dress_does_not_change_a_table(encoding, delimiter, newline, titles, header, extra):
    rows = [header, ("007", '"7,41"' if delimiter == "," else "7,41"), ("", ""), ("é1", "NR")]
    lines = [delimiter.join([*["note"] * (extra and any(row)), *row]) for row in rows]
    text = newline.join([*(title.replace("?", delimiter) for title in titles), *lines, "", ""])
    assert cells(text.encode(encoding)) == [("007", "7,41"), ("é1", "NR")]


def test_xlsx_cells_become_the_text_that_excel_shows():
    rows = [["Title"], [], ["unit_id", "result"], [5502981, True], ["007", 0.5], [4.2e17, datetime.date(2026, 1, 2)]]
    assert cells(workbook(Data=rows, Notes=[["x"]])) == [("5502981", "TRUE"), ("007", "0.5"), ("4.2E+17", "2026-01-02")]


def test_two_fitting_sheets_need_a_name():
    content = workbook(A=[["unit_id", "result"], ["a", "1"]], B=[["unit_id", "result"], ["b", "2"]])
    with pytest.raises(InputError, match="--sheet"):
        cells(content)
    assert cells(content, sheet="B") == [("b", "2")]


def test_a_sheet_with_one_far_cell_is_refused_before_it_is_unpacked():
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(out)
    with pytest.raises(InputError, match="cells"):
        cells(out.getvalue())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"unit_id,result\na,7,41\n", "row 2: 'a,7,41' has more cells"),
        (b"unit_id,result,\na,7,41\n", "row 2"),
        (b"t\nunit_id,result,Result\n", "row 2: 'result' and 'Result'"),
        (b'unit_id,result\na,"NR\nb,R\n', "row 2: has a quote"),
        (b"a,b\n1,2\n", "row 1: 'a,b' is not the header"),
        (b"\n\n", "is empty"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_row(content, message):
    with pytest.raises(InputError, match=message):
        cells(content)


def test_the_size_limit():
    with pytest.raises(InputError, match="30 MB"):
        cells(b"x" * (SIZE_LIMIT + 1))


def test_another_code_page_can_be_named():
    assert cells("unit_id,result\nЖ1,NR".encode("cp1251"), encoding="cp1251") == [("Ж1", "NR")]


@pytest.mark.parametrize(
    ("text", "mark", "values"),
    [
        ("7,41", None, (7.41,)),
        ("0,125", None, (0.125,)),
        ("1,234", None, (1.234, 1234)),
        ("1,234", ",", (1.234,)),
        ("1.234", None, (1.234,)),
        ("1.234,5", None, (1234.5,)),
        ("1 234 567", None, (1234567,)),
        ("1,2,3", None, ()),
        ("nan", None, ()),
        ("1e999", None, ()),
    ],
)
def test_readings_of_a_number(text, mark, values):
    assert readings(text, mark) == values


def test_exported_text_is_never_a_formula():
    rows = [["=1+1", "@x", "-2", -2]]
    assert csv_text(["+a", "b", "c", "d"], rows) == "'+a,b,c,d\n'=1+1,'@x,'-2,-2\n"
    sheet = openpyxl.load_workbook(io.BytesIO(xlsx_bytes("abcd", rows))).active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=1+1", "s"), ("@x", "s"), ("-2", "s"), (-2, "n")]


def test_a_failed_write_leaves_the_old_file_and_no_scraps(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_file(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_lab_may_name_its_columns_either_way_round_and_ignore_one():
    text = b"Sample,Tube,Befund,Value\na,b,NR,7\n"
    for named in (["unit_id=Tube", "result=Befund"], ["Tube=unit_id", "befund=RESULT"]):
        table = read_table(Source(text, "f"), replace(SHAPE, choices=ColumnChoices.from_flags(named)))
        assert table.columns == {"unit_id": [1], "result": [2]}
    with pytest.raises(InputError, match="is not the header"):
        read_table(Source(text, "f"), replace(SHAPE, choices=ColumnChoices(ignored=("value",))))
    with pytest.raises(InputError, match="no header is 'rack'"):
        read_table(Source(text, "f"), replace(SHAPE, choices=ColumnChoices((("result", "Rack"),))))


def test_trailing_commas_in_a_header_do_not_widen_the_rows():
    table = read_table(Source(b"unit_id,result" + b"," * 16_000 + b"\n" + b"a,NR\n" * 1000, "f"), SHAPE)
    assert {len(row.cells) for row in table.rows} == {2}


def test_line_breaks_in_quoted_cells_keep_the_row_numbers():
    table = read_table(Source(b'unit_id,result,note\na,NR,"x\ny"\nb,R,"x\n""y"""\n', "f"), SHAPE)
    assert [(row.number, row.cells[2]) for row in table.rows] == [(2, "x\ny"), (4, 'x\n"y"')]


def test_a_fault_that_repeats_is_shown_a_few_times_with_its_count():
    with pytest.raises(InputError) as caught:
        cells(b"unit_id,result\n" + b"".join(b"a%d,7,41\n" % n for n in range(7000)) + b"result,unit_id\n")
    assert [problem.place for problem in caught.value.problems] == [f"row {n}" for n in (2, 3, 4, 5, 6, 7002)]
    assert "6,995 more like this: 7,000 in all" in str(caught.value)


def test_a_new_file_is_synced_with_its_folder(tmp_path, monkeypatch):
    synced = []
    monkeypatch.setattr("os.fsync", lambda descriptor: synced.append(stat.S_ISDIR(os.fstat(descriptor).st_mode)))
    write_file(tmp_path / "new", "text", overwrite=False)
    assert synced == [False, True]
