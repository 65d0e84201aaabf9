"""From an analyser's messages to results."""

from pathlib import Path

import pytest
from lab import Lab

KIT = """
[kit]
name = "Test analyser"
assay = "elisa"
cutoff = 1
grey_zone = [0.9, 0.99]
ignore = ["RAW"]
[tests]
561 = "HIV"
[words]
"-1" = "non-reactive"
"1" = "reactive"
[flags]
CNTL = "harmless"
"""


def hl7(sample, *results, role="P"):
    """Each result is code, value, flag and status."""
    lines = ["MSH|^~\\&|LAB||LIS||20260105090000||OUL^R22|1|P|2.5", "PID|1||7||Doe^Jane||19800214"]
    lines += [f"SPM|1|{sample}||PLAS|||||||{role}", "OBR|1|||SCREEN"]
    lines += [f"OBX|1|ST|{code}||{value}|||{flag}|||{status}" for code, value, flag, status in results]
    return "\r".join(lines) + "\r"


def astm(sample, *records):
    lines = ["H|\\^&|||LAB|||||||P|1", "P|1||||Doe^Jane||19800214", f"O|1|{sample}||^^^T"]
    lines += [f"R|{number}|^^^{test}|{value}|||||{status}" for number, (test, value, status) in enumerate(records, 1)]
    return "\n".join([*lines, "L|1|N\n"])


@pytest.fixture
def lab(shell):
    Path("kit.toml").write_text(KIT)
    lab = Lab(shell, 1, "--pools 1 --markers HIV")
    (lab.test,) = lab.owed()
    return lab


def verdict(lab):
    return "R" if lab.statuses() == ["discarded"] else "?" if lab.test in lab.owed() else "N"


@pytest.mark.parametrize(
    ("value", "flag", "status", "expected"),
    [
        *[(*pair, "F", "N") for pair in [("0.2", "N"), ("ValueNotSet", "NR"), ("-1\\S\\0.2", "N"), ("0.2", "CNTL")]],
        *[(*pair, "F", "R") for pair in [("2.14", "N"), ("1\\S\\2.14", "N"), ("ValueNotSet", "RR"), (">8", "H")]],
        *[
            (value, "N", "F", "?")
            for value in ("", "ValueNotSet", "???", "< Titer min", "0.95", "Invalid", "0\\S\\0.2")
        ],
        *[("0.2", flag, "F", "?") for flag in ("A", "H", "Q7", "EXP")],
        *[("0.2", "", status, "?") for status in ("P", "R", "X", "W", "D", "", "Z")],
        ("0.2", "", "C", "N"),
        ("8.0", "", "P", "?"),
    ],
)
def test_only_a_final_result_that_is_understood_counts(lab, value, flag, status, expected):
    lab.enter(hl7(lab.test, ("561", value, flag, status), ("RAW", "9000", "", "F")), "--kit kit.toml")
    assert verdict(lab) == expected


def test_a_value_and_its_flag_must_agree(lab):
    assert "is both" in lab.enter(hl7(lab.test, ("561", "8.0", "NR", "F")), "--kit kit.toml", 2).stderr


def test_a_correction_that_contradicts_the_record_goes_to_a_person(lab):
    first = hl7(lab.test, ("561", "0.2", "", "F"))
    lab.enter(first, "--kit kit.toml")
    for value, status in (("8.0", "C"), ("0.2", "W")):
        said = lab.enter(first + hl7(lab.test, ("561", value, "", status)), "--kit kit.toml", 2).stderr
        assert "a person must decide" in said
    lab("correct", f"{lab.test} --result reactive --operator ann --reason corrected")
    assert "1 already recorded" in lab.enter(first + hl7(lab.test, ("561", "8.0", "", "C")), "--kit kit.toml").stdout


@pytest.mark.parametrize(
    ("results", "expected"),
    [
        ([("Invalid", "F"), ("0.2", "F")], "N"),
        ([("0.2", "P"), ("0.2", "F")], "N"),
        ([("0.2", "F"), ("8.0", "C")], "R"),
        ([("8.0", "F"), ("0.2", "C")], "?"),
        ([("8.0", "P"), ("0.2", "F")], "?"),
        ([("0.2", "F"), ("0.2", "D")], "?"),
    ],
)
def test_later_messages_in_one_file(lab, results, expected):
    lab.enter("".join(hl7(lab.test, ("561", value, "", status)) for value, status in results), "--kit kit.toml")
    assert verdict(lab) == expected


def test_every_code_of_a_marker_is_needed_and_an_unknown_code_is_refused(lab):
    Path("kit.toml").write_text(KIT.replace("[words]", '562 = { marker = "HIV", reactive = "below" }\n[words]'))
    assert "not a result for 562" in lab.enter(hl7(lab.test, ("561", "0.2", "", "F")), "--kit kit.toml").stdout
    assert "'HTLV' is for none" in lab.enter(hl7(lab.test, ("HTLV", "9", "", "F")), "--kit kit.toml", 2).stderr
    lab.enter(hl7(lab.test, ("561", "0.2", "", "F"), ("562", "0.2", "", "F")), "--kit kit.toml")
    assert verdict(lab) == "R"


def test_results_with_no_status_count_only_where_the_kit_allows(lab):
    text = astm(lab.test, ("561", "0,2", ""))
    assert "also_accept" in lab.enter(text, "--kit kit.toml").stdout
    Path("kit.toml").write_text(KIT.replace("ignore", 'also_accept = ["unstated"]\nignore'))
    lab.enter(text, "--kit kit.toml --repeat")
    assert verdict(lab) == "N"


@pytest.mark.parametrize(
    ("comment", "harmless", "expected"),
    [
        ("Checked by Roe", "", "N"),
        ("Roe saw a clot", "", "?"),
        ("weakly positive on the bench", "", "?"),
        ("Repeat after any exposure", "", "?"),
        ("Repeat after any exposure", '"comment=repeat" = "harmless"', "N"),
    ],
)
@pytest.mark.parametrize("standard", ["ASTM", "HL7"])
def test_a_free_comment_can_cast_doubt_but_is_never_shown(lab, shell, standard, comment, harmless, expected):
    Path("kit.toml").write_text(KIT + harmless)
    text = hl7(lab.test, ("561", "0.2", "", "F")) + f"NTE|1|L|{comment}\r"
    if standard == "ASTM":
        text = astm(lab.test, ("561", "0.2", "F")).replace("L|1|N", f"C|1|L|{comment}|G\nL|1|N")
    said = lab.enter(text, "--kit kit.toml").stdout
    Path("sent.txt").write_text(text)
    assert verdict(lab) == expected
    assert "Roe" not in said + str(shell.json("read sent.txt")) and b"Roe" not in lab.content()


@pytest.mark.parametrize(
    ("segments", "flags", "expected"),
    [
        (["CE|HIV||NR^Non-reactive^L"], "", "N"),
        (["CWE|HIV||260385009^Negative^SCT"], "", "N"),
        (["CWE|HIV||10828004^Positive^SCT"], "", "R"),
        (["CE|HIV||INVALID^Negative^L"], "", "?"),
        (["CE|HIV||NR^See note^L"], "", "?"),
        (["SN|HIV||<^0.10"], "--cutoff 1", "N"),
        (["NM|HIV|1|0.12", "ST|HIV|2|Nonreactive"], "", "N"),
        (["NM|HIV|1|3.2", "ST|HIV|2|Nonreactive"], "", "?"),
    ],
)
def test_hl7s_own_kinds_of_value(lab, segments, flags, expected):
    lab.enter(hl7(lab.test) + "".join(f"OBX|{n}|{text}||||||F\r" for n, text in enumerate(segments, 1)), flags)
    assert verdict(lab) == expected


@pytest.mark.parametrize(("code", "passes"), [("KELL", False), ("CMV IgG", False), ("MPX", True), ("HIV", True)])
def test_another_test_of_a_donation_is_not_taken_for_its_pcr(shell, code, passes):
    lab = Lab(shell, 2, "--pools 2")
    lab.answer()
    lab.enter(hl7("U0", (code, "Negative", "", "F")), status=0 if passes else 2)
    assert lab.statuses()[0] == ("passed" if passes else "in_testing")


def test_words_need_no_kit_and_no_patient_is_stored(lab):
    records = [("HIV^x^^^^^^F", "0.06", "F"), ("HIV^x^^^^^^I", "Nonreactive", "F"), ("HIV^x^^^^^^P", "640", "F")]
    lab.enter(astm(lab.test, *records))
    assert verdict(lab) == "N"
    assert not any(secret in lab.content() for secret in (b"Doe", b"Jane", b"19800214"))


@pytest.mark.parametrize(("control", "status"), [("Valid", "passed"), ("Invalid", "in_testing")])
def test_a_pcr_by_its_donation_number_needs_its_internal_control(shell, control, status):
    lab = Lab(shell, 2, "--pools 2")
    lab.answer()
    quantities = {"ICInterpretation": control, "AnalyteSCO": "0.08", "OverallInterpretation": "Nonreactive"}
    lab.enter(astm("U0", *((f"Triplex^{name}^^1", value, "F") for name, value in quantities.items())))
    assert lab.statuses() == [status, "in_testing"]


def test_a_pcr_by_marker_needs_each_that_pcr_looks_for(shell):
    lab = Lab(shell, 2, "--pools 2 --markers HBV,HIV,Syphilis")
    lab.enter(f"pool_id,HBV,HIV,Syphilis\n{next(iter(lab.owed()))},NR,NR,NR\n")
    hiv, hbv = (("HIV", "ValueNotSet", "NR", "F"), ("HBV", "ValueNotSet", "NR", "F"))
    assert "no ELISA test" in lab.enter(hl7("U0", ("HBsAg", *hbv[1:])), status=2).stderr
    lab.enter(hl7("U0", hiv, hbv) + hl7("U1", hiv))
    assert lab.statuses() == ["passed", "in_testing"]


def test_controls_and_other_samples(lab):
    ours, theirs = hl7(lab.test, ("561", "0.2", "", "F")), hl7("WARD-7", ("561", "9", "", "F"))
    failed = hl7("NEGCTL7", ("561", "ValueNotSet", "RR", "F"), role="Q")
    assert "has failed" in lab.enter(ours + failed, "--kit kit.toml", 2).stderr
    assert "--other-samples" in lab.enter(ours + theirs, "--kit kit.toml", 2).stderr
    said = lab.enter(ours + theirs + failed.replace("RR", "NR"), "--kit kit.toml --other-samples").stdout
    assert "1 new result, 0 reactive. Skipped 1 control." in said
