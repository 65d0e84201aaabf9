import made_exports as made
import pytest
from made_exports import book, read, text

from hemopool.errors import InputError


def findings(export):
    return {(each.well, each.channel): each.value or each.state for each in export.readings}


@pytest.mark.parametrize(
    "content",
    [
        made.quantstudio(),
        made.quantstudio().replace("\tCT\t", "\tCRT\t"),
        book(Setup=[["Well", "Task"], ["1", "NTC"]], Results=[["Block Type", "96-Well"], "", *made.QUANTSTUDIO]),
        text(["# Block Type: 96-Well", *([f'"{cell}"' for cell in row] for row in made.QUANTSTUDIO)]).replace(
            "CT", "Cq"
        ),
    ],
    ids=["text", "CRT", "workbook", "Design and Analysis"],
)
def test_quantstudio(content):
    export = read(content)
    assert (export.format, export.family) == ("QuantStudio", "cycler")
    assert findings(export) == {
        ("A1", "HIV"): "no amplification",
        ("B1", "HIV"): 24.215,
        ("C1", "HIV"): "masked",
        ("A1", "IC"): 30.115,
        ("B1", "IC"): 31.315,
        ("C1", "IC"): "unread",
    }
    control, doubtful = export.readings[:2]
    assert (control.control, doubtful.control, doubtful.sample) == (True, False, "S1")
    assert doubtful.flags == ("Amp Status=Inconclusive", "NOAMP=Y")


def test_quantstudio_names_its_plate_by_the_barcode():
    assert read(made.quantstudio()).readings[0].plate == "Q7"
    assert read(made.quantstudio().replace("= Q7", "= NA")).readings[0].plate is None


def test_an_unclear_omission_is_refused():
    with pytest.raises(InputError, match="'maybe' does not say whether the well counts"):
        read(made.quantstudio().replace("true", "maybe"))


@pytest.mark.parametrize("content", [text(made.CFX), text(made.CFX, ";").replace(".", ",")])
def test_cfx(content):
    export = read(content)
    assert export.format == "CFX"
    expected = {("A1", "FAM"): "no amplification", ("B1", "FAM"): 24.215, ("A1", "IC"): 30.115, ("B1", "IC"): 31.315}
    assert findings(export) == expected
    assert [(each.control, each.flags) for each in export.readings[:2]] == [(True, ()), (False, ("Well Note=bubble",))]


def test_cfx_without_wells_goes_by_sample():
    reading = read(text(row[2:] for row in made.CFX)).readings[1]
    assert (reading.well, reading.sample, reading.value) == (None, "S1", 24.215)


def test_an_empty_cq_is_no_finding():
    assert findings(read(text(made.CFX).replace("NaN", "")))["A1", "FAM"] == "unread"


def test_lightcycler_reads_an_empty_cp_as_a_finding_unless_the_well_is_left_out():
    export = read(made.lightcycler("FAM") + made.lightcycler("HEX", 4))
    assert export.format == "LightCycler"
    assert list(findings(export).items())[:5] == [
        (("A1", "FAM"), 2.61),
        (("A2", "FAM"), "no amplification"),
        (("A3", "FAM"), "masked"),
        (("P24", "FAM"), 32.25),
        (("A1", "HEX"), 4.61),
    ]
    assert export.readings[3].flags == ("Status=> - Late Cp",)


def test_an_unknown_cycler_has_no_amplification_only_where_it_says_so():
    export = read("Well,Target,Ct\nA1,HIV,No Ct\nA2,HIV,\nA3,HIV,N/A\nA4,HIV,what\nA5,HIV,31.5\n")
    assert (export.format, export.family) == ("list", "cycler")
    assert list(findings(export).values()) == ["no amplification", "unread", "failed", "failed", 31.5]


def test_a_column_of_cycles_for_each_target():
    export = read("Well,HIV Ct,Ct (IC),Ct Mean,Call\nA1,Undetermined,30.5,30.1,Valid\n")
    assert findings(export) == {("A1", "HIV"): "no amplification", ("A1", "IC"): 30.5}
    assert "Call=Valid" in export.readings[0].flags


def test_a_kind_of_fluorescence_is_no_target():
    export = read(
        "Well,Well Type,Dye,Target,Cq (∆R),Excluded\nA1,Unknown,FAM,HIV,No Cq,Unchecked\nA2,NTC,FAM,HIV,22.1,Checked\n"
    )
    assert findings(export) == {("A1", "HIV"): "no amplification", ("A2", "HIV"): "masked"}
    assert [(each.control, each.flags) for each in export.readings] == [(False, ()), (True, ())]


def test_cycles_by_sample_alone():
    export = read("Sample ID,Target,Cq\n0071,HBV,28.5\n0072,HBV,Undetermined\n")
    assert [(each.well, each.sample, each.value) for each in export.readings] == [
        (None, "0071", 28.5),
        (None, "0072", None),
    ]
