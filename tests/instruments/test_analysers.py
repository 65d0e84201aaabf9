import pytest
from made_exports import astm_message, framed, hl7_header, hl7_specimen, mllp, read, text

from hemopool.errors import InputError

TWO = astm_message() + astm_message("S2", "14.25", "Reactive")


def astm(*records, header="H|\\^&", order="O|1|S1", end="L|1|N"):
    return read(text([header, "P|1||||Surname^Forename||19800102", order, *records, end]))


def hl7(*segments, **header):
    return read(text([hl7_header(**header), "PID|1||||Surname^Forename||19800102", *segments]))


@pytest.mark.parametrize(
    "content",
    [
        text(TWO),
        "\r".join(TWO),
        text(TWO).translate(str.maketrans("|\\^&", "!@~$")),
        b"".join([b"\x05", *framed(TWO), b"\x04"]),
        b"".join(framed(TWO, size=7)),
        b"".join(framed(TWO)).replace(b"\r\n", b"\n").replace(b"\r", b"\n"),
        b"".join(framed(TWO)).replace(b"\x02", b"<STX>").replace(b"\x03", b"<ETX>"),
    ],
)
def test_astm_framed_or_not(content):
    export = read(content)
    assert (export.format, export.family) == ("ASTM", "analyser")
    assert [(each.sample, each.quantity, each.text, each.value, each.order) for each in export.readings] == [
        ("S1", "value", "0.345", 0.345, 1),
        ("S1", "interpretation", "Nonreactive", None, 1),
        ("S2", "value", "14.25", 14.25, 2),
        ("S2", "interpretation", "Reactive", None, 2),
    ]
    first = export.readings[0]
    assert (first.channel, first.unit, first.flags, first.status) == ("561", "S/CO", ("N",), "final")


def test_a_bad_frame_counts_only_as_its_good_copy():
    frames = framed(TWO)
    bad = frames[3].replace(b"0.345", b"0.845")
    assert read(b"".join([*frames[:3], bad, frames[3], *frames[3:]])) == read(b"".join(frames))
    with pytest.raises(InputError, match="frame 4: fails its checksum"):
        read(b"".join([*frames[:3], bad, *frames[4:]]))
    with pytest.raises(InputError, match="frame 4: is out of sequence"):
        read(b"".join(frames[:3] + frames[4:]))


@pytest.mark.parametrize(
    ("code", "status"),
    [
        *{"F": "final", "F\\R": "final", "R": "repeated", "C": "corrected", "P": "preliminary"}.items(),
        *{"F\\P": "preliminary", "X": "unobtainable", "W": "unknown", "": "unstated"}.items(),
    ],
)
def test_astm_statuses(code, status):
    assert astm(f"R|1|^^^HIV|0.1|||||{code}").readings[0].status == status


@pytest.mark.parametrize(
    ("context", "flag", "status"),
    [
        ({"header": "H|\\^&||||||||||T"}, "processing ID=T", "unknown"),
        ({"order": "O|1|S1" + "|" * 23 + "X"}, "order status=X", "unobtainable"),
        ({"order": "O|1|S1" + "|" * 9 + "C"}, "action code=C", "withdrawn"),
        ({"end": "L|1|E"}, "termination code=E", "unknown"),
        ({"end": ""}, "incomplete message", "unknown"),
    ],
)
def test_what_surrounds_a_final_astm_result_can_overrule_it(context, flag, status):
    (reading,) = astm("R|1|^^^HIV|0.1|||||F", **context).readings
    assert (reading.flags, reading.status) == ((flag,), status)


def test_astm_flags_and_instrument_comments_are_kept_but_no_names():
    export = astm("C|1|I|clot|I", "R|1|^^^HIV|0.1|||EXP^A||F", "C|1|I|foam, SURNAME|I", "C|2|L|ask Forename|G")
    assert export.readings[0].flags == ("EXP", "A", "foam, ...", "clot")
    assert export.notes == ("Free-text comments, not shown since they may name a person: 1.",)


def test_astm_controls():
    assert astm("R|1|^^^HIV|0.1", order="O|1|QC1" + "|" * 9 + "X\\Q").readings[0].control
    assert astm("R|1|^^^HIV|0.1", header="H|\\^&||||||||||Q").readings[0].control
    assert not astm("R|1|^^^HIV|0.1").readings[0].control


def test_astm_samples_escapes_bounds_and_decimal_commas():
    records = ["P|1||A 1 ", "O|1", "R|1|^^^G|7,41", "R|2|^^^M|>8", "P|2", "O|1|B&F&2^rack", "R|1|^^^G|1,234"]
    export = read(text(["H|\\^&", *records, "L|1"]))
    found = [(each.sample, each.value, each.state) for each in export.readings]
    assert found == [("A 1", 7.41, "number"), ("A 1", None, "bound"), ("B|2", 1.234, "number")]
    assert astm("R|1|^^^G|1,234").readings[0].state == "word"


def test_panther_names_the_quantity():
    export = astm("R|1|^^^Triplex^ICInterpretation^^1|Invalid", "R|2|^^^Triplex^AnalyteSCO^^1|0.08")
    assert [(each.channel, each.quantity) for each in export.readings] == [
        ("Triplex", "ICInterpretation"),
        ("Triplex", "AnalyteSCO"),
    ]


def test_a_lost_order_cannot_hand_its_result_to_the_sample_before():
    with pytest.raises(InputError, match=r"record 5: .* an O record may be missing"):
        astm("R|1|^^^HIV|0.1", "R|1|^^^HIV|9.1")


def test_hl7_wrapped_or_not():
    messages = [[hl7_header(), *hl7_specimen(role="L")], [hl7_header(), *hl7_specimen("QC", "5.5", "RR", role="Q")]]
    for content in (mllp(*messages), "\n".join(["BHS|^~\\&", *messages[0], *messages[1]])):
        export = read(content)
        assert export.format == "HL7"
        found = [
            (each.sample, each.channel, each.value, each.flags, each.control, each.order) for each in export.readings
        ]
        assert found == [("S1", "HIV", 0.345, ("NR",), False, 1), ("QC", "HIV", 5.5, ("RR",), True, 2)]


@pytest.mark.parametrize(
    ("codes", "status"),
    [
        ("F", "final"),
        ("C", "corrected"),
        ("RPIS", "preliminary"),
        ("DW", "withdrawn"),
        ("X", "unobtainable"),
        ("Z", "unknown"),
    ],
)
def test_hl7_statuses(codes, status):
    assert {hl7(*hl7_specimen(status=code)).readings[0].status for code in codes} == {status}


def test_what_surrounds_a_final_hl7_result_can_overrule_it():
    specimen, order, result = hl7_specimen()
    doubted = {
        "processing ID=D": hl7(specimen, order, result, processing="D"),
        "order status=X": hl7(specimen, order + "|" * 21 + "X", result),
        "order control=CA": hl7(specimen, order, "ORC|SC||||CA", result),
        "order control=OC": hl7(specimen, "ORC|OC", order, result),
        "specimen rejected=RH": hl7(specimen + "|" * 10 + "RH", order, result),
        "incomplete message": read(mllp([hl7_header(), specimen, order, result])[:-2]),
    }
    for flag, export in doubted.items():
        assert export.readings[0].flags == ("NR", flag)
        assert export.readings[0].status != "final"


@pytest.mark.parametrize(
    ("kind", "written", "value", "state", "flags"),
    [
        ("", "1\\S\\2.14", 2.14, "number", ("code=1", "N")),
        ("", "-1\\S\\0.05", 0.05, "number", ("code=-1", "N")),
        ("", "34\\S\\", None, "word", ("N",)),
        ("", "???\\S\\???", None, "word", ("N",)),
        ("SN", ">^8", None, "bound", ("N",)),
        ("SN", "^1^:^8", None, "word", ("N",)),
        ("CE", "260385009", None, "word", ("N",)),
        ("NA", "41.47^^37.53", None, "word", ("N",)),
        ("ST", "< Titer min", None, "word", ("N",)),
        ("NM", '""', None, "word", ("N",)),
    ],
)
def test_hl7_values(kind, written, value, state, flags):
    (reading,) = hl7("SAC|||S1", "OBR|1", f"OBX|1|{kind}|HIV||{written}|||N|||F", kind="OUL^R21").readings
    assert (reading.sample, reading.value, reading.state, reading.flags) == ("S1", value, state, flags)
    assert reading.text == written.replace("\\S\\", "^").strip('"')


def test_in_oru_the_specimen_follows_its_results():
    first = ["OBR|1|order1", "OBX|1|NM|HIV||0.1||||||F", "SPM|1|S1||SER"]
    export = hl7(*first, "OBR|2|S2", "OBX|1|NM|HIV||9.1||||||F", kind="ORU^R01")
    assert [(each.sample, each.value) for each in export.readings] == [("S1", 0.1), ("S2", 9.1)]
    with pytest.raises(InputError, match="second specimen of one order"):
        hl7(*first, "SPM|2|S2||SER", kind="ORU^R01")


def test_hl7_keeps_nothing_about_the_person():
    export = hl7(*hl7_specimen(), "NTE|1||Forename rang", "NTE|2|L|clot Surname|I", "OBX|2|DT|21112-8||19800102||||||F")
    assert [each.flags for each in export.readings] == [("NR", "clot ...")]
    assert len(export.notes) == 2


def test_hl7_names_its_own_encoding():
    content = text([hl7_header(encoding="8859/2"), *hl7_specimen("Ł1")])
    assert {read(content.encode(encoding)).readings[0].sample for encoding in ("iso-8859-2", "utf-8")} == {"Ł1"}


def test_other_messages_hold_no_results():
    with pytest.raises(InputError, match="no results"):
        hl7(*hl7_specimen(), kind="ORM^O01")


def test_records_that_have_run_together_are_refused():
    with pytest.raises(InputError, match="record 4: is damaged"):
        astm("R|1|^^^HIV|0.1|Ratio|P|2||S2||Other^Name")
    with pytest.raises(InputError, match="segment 5: is damaged"):
        hl7(*hl7_specimen(status="FPID|2||||Other^Name"))


def test_a_cut_result_is_refused():
    for content in (text(TWO), text([hl7_header(), *hl7_specimen()])):
        with pytest.raises(InputError, match="may have been cut short"):
            read(content[: content.index("0.345") + 3])
