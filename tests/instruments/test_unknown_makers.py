import made_exports as made
import pytest
from made_exports import book, grid, plate, read, source, text, values

from hemopool.errors import InputError, TooLargeError
from hemopool.instruments import limits
from hemopool.instruments.exports import recognise
from hemopool.instruments.reading import NotRecognisedError

GRID = text(grid())
SAVED = {
    "plain": GRID,
    "no last line break": GRID.rstrip(),
    "decimal commas": text(grid(), ";").replace(".", ","),
    "quoted decimal commas": text([f'"{cell}"' for cell in row] for row in grid()).replace(".", ","),
    "tabs in UTF-16": text(grid(), "\t").encode("utf-16"),
    "spaces": text(grid(), "   "),
    "double-spaced": GRID.replace("\n", "\r\r\n"),
    "no corner": GRID[1:],
    "set in from the edge": text(["Reader 9", "", *(["", "", *row] for row in grid(corner="Row"))]),
    "turned": text(zip(*grid(), strict=True)),
    "under a plate map": text([grid()[0], *([letter, *["-"] * 12] for letter in made.LETTERS), "", *grid()]),
    "in a workbook": book(Notes=["Monday"], Data=["Reader 9", *grid()]),
    "by its title": text(["Blank corrected", *grid(1), "", "Raw data", *grid(), "", "Concentration", *grid(2)]),
    "by its corner": text([*grid(1, "S/CO"), "", *grid(0, "OD")]),
    "by its sheet": book(Blank_subtracted=grid(1), Raw=grid()),
    "side by side": text([["Raw", *[""] * 13, "Ratio"], *([*a, "", *b] for a, b in zip(grid(), grid(1), strict=True))]),
    "not blanked": text(["Absorbance, blank correction: off", *grid()]),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_grid_is_read_however_it_was_saved(how):
    export = read(SAVED[how])
    assert export.format == recognise(source(SAVED[how])) == "grid"
    assert values(export) == plate()
    assert len(export.readings) == 96


def test_part_of_a_384_well_plate():
    assert values(read(",22,23,24\nO,0.1,,0.3\nP,0.4,0.5,0.6\n")) == {
        "O22": 0.1,
        "O24": 0.3,
        "P22": 0.4,
        "P23": 0.5,
        "P24": 0.6,
    }


def test_a_single_strip():
    assert values(read(",3\nA,0.1\nB,0.2\n")) == {"A3": 0.1, "B3": 0.2}


def test_titles_give_plates_and_wavelengths():
    rows = ["Plate ID: X1", "Wavelength: 450 nm", *grid(), "", "Wavelength: 620 nm", *grid(1)]
    export = read(text([*rows, "", "Barcode: X2, Repeat: 1", "OD450", *grid(2)]))
    found = {(each.plate, each.channel): each.value for each in export.readings if each.well == "A1"}
    assert found == {("X1", "450"): 0.1017, ("X1", "620"): 1.1017, ("X2", "450"): 2.1017}


def test_a_difference_of_wavelengths_is_read_only_where_there_is_nothing_rawer():
    net = ["OD 450-620 nm", *grid(1), ""]
    assert values(read(text([*net, "OD 450 nm", *grid()]))) == plate()
    export = read(text(net))
    assert values(export, channel="450-620") == plate(1)
    assert "reference wavelength is already subtracted" in export.notes[0]


@pytest.mark.parametrize(
    ("first", "second", "choice"), [("", "", "grid #2"), ("Table 1", "Table 2", "Table 2"), ("OD 450", "", "grid")]
)
def test_unclear_grids_are_refused_with_the_choices(first, second, choice):
    content = text([first, *grid(), "", second, *grid(1)])
    with pytest.raises(InputError, match=f"which grid is raw.*2: '{choice}'"):
        read(content)
    assert values(read(content, choice)) == plate(1)
    with pytest.raises(InputError, match="'other' is not in the file; use one of 1: "):
        read(content, "other")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GRID.replace("0.2037,", ""), "row 3: has fewer cells"),
        (GRID.replace("0.2037", "0,2037"), "row 3: has values past"),
        (GRID.replace(".", ","), "row 2: has values past"),
        (GRID.replace("\nC", "\nB"), "row 4: the label 'B' is out of order"),
        (GRID[:-3], "row 9: ends without a line break"),
        (text([["", *map(str, range(1, 49))], ["A", *["1.5"] * 48]]), "past well P24"),
        ("well\tvalue\nA1\t12,345\n", "row 2: '12,345' could mean 12.345 or 12345"),
        ("well,value\nA1,0.1\nA1,0.2\n", "row 3: well A1 is already in row 2"),
        ("well,value\nA1,0.1\nZ1,0.2\nA2,0.3\n", "row 3: names no well"),
        ("well,value\nA1,0.1\nA2,0,2\n", "row 3: has more cells"),
    ],
)
def test_damage_is_refused_by_its_row(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "well,value\nA01,0.125\nb1,2.5\n",
        "A1;0,125\nB1;2,5\n",
        "Reader 9\n\nOD450\tPosition\n0.125\tA1\n2.5\tB1\n\nOperator: 7\n",
        "Row,Column,Absorbance\nA,1,0.125\nB,1,2.5\n",
        "plate,well,result\nP1,A1,0.125\nP1,B1,2.5\n",
        "well,Raw,Blank corrected\nA1,0.125,0.025\nB1,2.5,2.4\n",
        "well,Extinktion\nA1,0.125\nB1,2.5\n",
    ],
)
def test_lists(content):
    export = read(content)
    assert (export.format, export.family, values(export)) == ("list", "plate reader", {"A1": 0.125, "B1": 2.5})


def test_a_list_keeps_what_it_does_not_understand_but_no_names():
    header = "Plate,Well,Sample,Wavelength,OD,Error,Result,Patient name,Date of birth\n"
    export = read(
        header + "P1,A1,007,450 nm,0.1,clot,Reactive,Surname,1980-01-02\nP1,A1,007,620,,,,Surname,1980-01-02\n"
    )
    first, second = export.readings
    assert first[:6] == ("P1", "A1", "007", "450", "0.1", 0.1)
    assert first.flags == ("Error=clot", "Result=Reactive")
    assert (second.channel, second.state, second.flags) == ("620", "unread", ())


def test_a_list_may_have_a_column_for_each_wavelength_and_a_table_for_each_plate():
    export = read("Plate 1\nwell,OD450,OD620\nA1,0.5,0.1\n\nPlate 2\nwell,OD450,OD620\nA1,0.7,0.2\n")
    found = {(each.plate, each.channel): each.value for each in export.readings}
    assert found == {("Plate 1", "450"): 0.5, ("Plate 1", "620"): 0.1, ("Plate 2", "450"): 0.7, ("Plate 2", "620"): 0.2}


@pytest.mark.parametrize(
    "content",
    [
        "pool_id,result\nC1-001,reactive\n",
        "plate,well,result\nP1,A1,reactive\nP1,B1,invalid\n",
        "plate,well,result\nP1,A1,invalid\nP1,B1,error\n",
        "plate,well,result\nP1,A1,\n",
        "Sample ID,S/CO,Interpretation\nS1,0.1,Nonreactive\n",
        "Well,S/CO,Interpretation\nA1,0.1,Nonreactive\n",
        "",
    ],
)
def test_a_table_of_results_is_no_export(content):
    assert recognise(source(content)) is None
    with pytest.raises(NotRecognisedError):
        read(content)


def test_the_encoding_can_be_given():
    content = "well,sample,value\nA1,Проба,0.1\n".encode("cp1251")
    assert read(content, encoding="cp1251").readings[0].sample == "Проба"
    assert "give --encoding" in read(content).notes[0]


@pytest.mark.parametrize(
    ("head", "piece", "count", "limit"),
    [
        (GRID, " " * 100, 300_000, "30 MB"),
        (made.hl7_header(), "\n", limits.MOST_LINES + 1, "500,000 lines"),
        (GRID + "\n" * 600, ",", limits.MOST_CELLS, "5,000,000 cells"),
        ("", ",1,2\nA,0.1,0.2\n\n", limits.MOST_GRIDS + 1, "2,000 grids"),
        ("well,a450,a620,a650\n", "A1,1,1,1\n", limits.MOST_READINGS // 3 + 1, "500,000 readings"),
        ("H|\\^&\nO|1|S1\nR|1|^^^A|1\nO|2|S2\n" + "C|1|I|clot|I\n" * 201, "R|1|^^^A|1\n", 1, "200 flags"),
    ],
    ids=["bytes", "lines", "cells", "grids", "readings", "flags"],
)
def test_limits(head, piece, count, limit):
    with pytest.raises(TooLargeError, match=limit):
        read(head + piece * count)
