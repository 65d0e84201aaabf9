import made_exports as made
import pytest
from made_exports import book, grid, plate, read, text, values

from hemopool.errors import InputError


def test_gen5_gives_each_plate_and_wavelength_and_nothing_derived():
    export = read(made.gen5() + made.gen5(2, first=3))
    assert (export.format, export.family, len(export.readings)) == ("Gen5", "plate reader", 384)
    assert values(export, plate="Plate 1", channel="620") == plate(1)
    assert values(export, plate="Plate 2", channel="450") == plate(3)
    assert export.notes == ("Passed over: 'Blank ELISA:450'.",)
    assert not export.blank_subtracted


def test_gen5_goes_by_a_lines_label_not_its_place():
    swapped = (
        made.gen5().replace("0.2127\tELISA:450", "0.2127\tELISA:620").replace("1.2127\tELISA:620", "1.2127\tELISA:450")
    )
    assert values(read(swapped), channel="450")["B3"] == 1.2037


@pytest.mark.parametrize(
    ("written", "state"),
    [("OVRFLW", "over-range"), ("*0.356*", "masked"), ("MISSED", "unread"), ("?????", "failed"), (">4.000", "bound")],
)
def test_a_mark_is_never_a_number(written, state):
    (found,) = (each for each in read(made.gen5().replace("0.2037", written)).readings if each.value is None)
    assert (found.well, found.text, found.state) == ("B3", written, state)


def test_gen5_needs_no_results_heading_and_may_be_a_workbook():
    rows = [line.split("\t") for line in made.gen5(labels=["450", "Conc"]).replace("Results", "450").splitlines()]
    assert values(read(text(rows, "\t"))) == values(read(book(Plate=rows))) == plate()


def test_two_reads_of_one_wavelength_need_a_choice_that_keeps_the_reference():
    content = made.gen5(labels=["Read 1:450", "Read 2:450", "Read 2:620"])
    with pytest.raises(InputError, match="--grid: 1: 'Read 1:450', 2: 'Read 2:450', 3: 'Read 2:620'"):
        read(content)
    export = read(content, "read 2:450")
    assert (values(export, channel="450"), values(export, channel="620")) == (plate(1), plate(2))
    assert read(content, "2") == export


def test_blanked_signals_are_read_only_on_request_and_say_so():
    content = made.gen5(labels=["Blank 450"])
    with pytest.raises(InputError, match=r"no raw signals.*'Blank 450'"):
        read(content)
    export = read(content, "Blank 450")
    assert export.blank_subtracted
    assert "already blank-subtracted" in export.notes[0]
    assert values(export, channel="450") == plate()


@pytest.mark.parametrize("content", [made.softmax(), made.softmax_time()])
def test_softmax_skips_the_temperature_the_reduced_table_and_the_groups(content):
    export = read(content.replace("\n", "\r\n").encode("utf-16"))
    assert (export.format, len(export.readings)) == ("SoftMax Pro", 192)
    assert values(export, plate="P1", channel="450") == plate()
    assert values(export, channel="620") == plate(1)


@pytest.mark.parametrize("trimmed", [False, True])
def test_softmax_unread_rows_keep_the_others_in_place(trimmed):
    content = made.softmax(made.softmax_block(letters="CDE"))
    if trimmed:
        content = text(line.rstrip() for line in content.splitlines())
    assert values(read(content), channel="450") == plate(wells=made.WELLS[24:60])


def test_softmax_passes_over_kinetic_plates_and_remarks_on_negative_signals():
    kinetic = [made.softmax_header(name="K", kind="Kinetic"), *made.softmax_block()[1:]]
    export = read(made.softmax(kinetic, made.softmax_block()).replace("0.2037", "-0.004"))
    assert {each.plate for each in export.readings} == {"P1"}
    assert "'Kinetic'" in export.notes[0]
    assert "blank may already have been subtracted" in export.notes[1]


def test_softmax_plates_of_one_name_need_a_choice():
    with pytest.raises(InputError, match="'450 #2'"):
        read(made.softmax(made.softmax_block(), made.softmax_block(first=2)))


def test_magellan_takes_wavelengths_from_the_footer_and_the_plate_from_the_first_row():
    export = read(book(Magellan=made.magellan()))
    assert (export.format, len(export.readings)) == ("Magellan", 192)
    assert values(export, plate="BC7", channel="450") == plate()
    assert values(export, plate="BC7", channel="620") == plate(1)


def test_icontrol_is_found_on_any_sheet():
    export = read(book(Notes=["for Monday"], Sheet2=made.icontrol()))
    assert export.format == "i-control"
    assert (values(export, channel="450"), values(export, channel="620")) == (plate(), plate(1))


def test_icontrol_reads_the_reference_and_not_the_difference():
    settings = [["Mode", "Absorbance"], ["Measurement wavelength [nm]", "450"], ["Reference wavelength [nm]", "620"]]
    grids = [*grid(0, "<>"), "", "Reference", *grid(1, "<>"), "", "Difference", *grid(2, "<>")]
    export = read(book(Result=["Application: SparkControl", *settings, "", *grids]))
    assert (values(export, channel="450"), values(export, channel="620")) == (plate(), plate(1))
    assert len(export.readings) == 192


def test_icontrol_sheets_are_plates_and_one_can_be_chosen():
    content = book(Sheet1=made.icontrol(), Sheet2=made.icontrol())
    assert {each.plate for each in read(content).readings} == {"Sheet1", "Sheet2"}
    assert len(read(content, sheet="Sheet2").readings) == 192
    with pytest.raises(InputError, match="use one of 'Sheet1', 'Sheet2'"):
        read(content, sheet="Sheet3")


def test_skanit_tells_measurements_from_grids_that_look_like_them():
    export = read(book(Absorbance_1=made.skanit(), Step_2=made.skanit("Blank Subtraction 1", first=4)))
    assert (export.format, len(export.readings)) == ("SkanIt", 192)
    assert values(export, plate="Plate 2", channel="450") == plate(1)


def test_mars_reads_raw_data_only():
    export = read(made.mars())
    assert (export.format, len(export.readings)) == ("MARS", 192)
    assert values(export, plate="P1", channel="620") == plate(1)


@pytest.mark.parametrize("labelled", [True, False])
def test_envision_names_plates_by_barcode_or_number_and_skips_calculations(labelled):
    export = read(made.envision(labelled))
    assert (export.format, len(export.readings)) == ("EnVision", 192)
    assert (values(export, plate="1", channel="450"), values(export, plate="007")) == (plate(), plate(1))


def test_envision_without_labels_keeps_an_unread_row_in_its_place():
    export = read(made.envision(labelled=False).replace(",".join(made.row("A")), "," * 11))
    assert values(export, plate="1") == plate(wells=made.WELLS[12:])
