"""From a reader's or a cycler's own file, through a kit, to results."""

import math
from pathlib import Path

import pytest
from bench_files import CONTROLS, ELISA, SIGNED, Reader, grid
from hypothesis import given
from hypothesis import strategies as st
from lab import Lab, table

from hemopool import InputError
from hemopool.bench.intake.kits import formula
from hemopool.bench.intake.kits.examples import EXAMPLES, example_kit
from hemopool.bench.intake.kits.kit_file import read_kit
from hemopool.files.tables import Source


@pytest.mark.parametrize(
    ("signal", "verdict"),
    [(0.134, "N"), (0.135, "?"), (0.149, "?"), (0.15, "R"), (-0.01, "N"), ("OVRFLW", "R"), (">4.0", "R")]
    + [(text, "?") for text in ("*0.05*", "MISSED", "?????", "", "<0.5")],
)
def test_each_well_is_judged_against_the_plates_own_cutoff(shell, signal, verdict):
    lab = Reader(shell)
    others = dict.fromkeys(("F1", "G1", "H1"), 0.05) | {f"{r}{c}": "" for r in "ABCDEFGH" for c in range(2, 13)}
    lab.read(grid(CONTROLS | others | {"E1": signal}))
    assert lab.verdicts() == f"{verdict}NNN"


@pytest.mark.parametrize(
    ("wells", "rule"),
    [
        ({"D1": 0.2}, "min(PC) - mean(NC) >= 0.4 does not hold (PC = 0.200; NC = 0.040, 0.050, 0.030)"),
        ({"B1": 0.3}, "max(NC) < 0.1 does not hold"),
        ({"D1": ""}, "control PC in D1 has no usable signal (missing)"),
        ({"A1": "*0.04*"}, "control NC in A1 has no usable signal"),
        ({"A1": "OVRFLW"}, "gives no cut-off above zero"),
    ],
)
def test_nothing_on_a_failed_plate_counts_and_its_rerun_goes_straight_in(shell, wells, rule):
    lab = Reader(shell)
    before = lab("worklist").stdout
    said = lab.read(grid(CONTROLS | {"E1": 2.0} | wells)).stdout
    assert "FAILED" in said
    assert rule in said
    assert (lab("worklist").stdout, len(lab.status()["failed_plates"])) == (before, 1)
    assert rule in table(lab("log", "--csv").stdout)[-1]["summary"]
    lab.read(grid(CONTROLS | {"F1": 2.0}, seed=1))
    assert (lab.verdicts(), lab.status()["failed_plates"]) == ("NRNN", [])
    failed, valid = (event["measurement"] for event in shell.json("run trace a.run U1")["tests"][0]["history"])
    assert any(rule in text for text in failed["failed_rules"])
    assert (valid["kit"], valid["lot"], valid["expiry"], valid["cutoff"]) == ("Test ELISA", "L1", "2999-01-01", 0.15)
    assert [signal["value"] for signal in valid["signals"]] == [2.0]
    assert [control["value"] for control in valid["controls"]] == list(CONTROLS.values())


def test_a_control_that_no_rule_mentions_must_still_work(shell):
    lab = Reader(shell, ELISA.format("").replace(', "min(PC) - mean(NC) >= 0.4"', ""))
    assert "control PC is not reactive" in lab.read(grid(CONTROLS | {"D1": 0.05})).stdout


def test_one_outlying_control_may_be_dropped_but_not_two(shell):
    lab = Reader(shell, ELISA.format("") + '[outliers]\nNC = "abs(value - median(NC)) <= 0.05"')
    assert "more than one well of NC" in lab.read(grid(CONTROLS | {"A1": 0.3, "B1": 0.6})).stdout
    said = lab.read(grid(CONTROLS | {"A1": 0.06, "B1": 0.9, "C1": 0.08, "E1": 0.17, "F1": 0.15}, 1)).stdout
    assert "0.900 (dropped)" in said
    assert lab.verdicts() == "RNNN"


def test_the_reference_and_the_blank_are_taken_from_controls_and_samples_alike(shell):
    kit = ELISA.format('channel = "450"\nreference_channel = "620"\nblank = "BL"').replace(', "C1"]', ']\nBL = ["C1"]')
    lab = Reader(shell, kit)
    wells = {"A1": (0.35, 0.1), "B1": (0.37, 0.1), "C1": (0.3, 0.1), "D1": (2, 0.1)}
    wells |= {"E1": (0.46, 0.1), "F1": (0.9, 0.6), "G1": (0.1, 0.1), "H1": (0.3, "OVER")}
    rows = (f"{well},{nm},{od}\n" for well, pair in wells.items() for nm, od in zip((450, 620), pair, strict=True))
    Path("list.csv").write_text("well,wavelength,od\n" + "".join(rows))
    (plate,) = shell.json("run record a.run list.csv --kit kit.toml --plate PL001")["plates"]
    assert (plate["cutoff"], plate["wells"]["G1"]["figure"], lab.verdicts()) == (0.16, "-0.200", "RNN?")


def test_a_competitive_assay_reacts_below_its_cutoff(shell):
    lab = Reader(shell, example_kit("competitive").decode())
    lab.read(grid({"A1": 1.5, "B1": 1.5, "C1": 0.1, "D1": 0.1, "E1": 0.66, "F1": 0.7, "G1": 1.2, "H1": "OVRFLW"}))
    assert lab.verdicts() == "R?NN"


def test_a_dry_run_draws_the_plate_and_saves_nothing(shell, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    lab = Reader(shell)
    before, said = lab.content(), lab.read(grid(CONTROLS | {"E1": 2.0, "F1": 0.14}), "--plate PL001 --dry-run").stdout
    rows = {line.split()[0]: line.split()[1:3] for line in said.splitlines() if line.strip()}
    assert (rows["D"][0], rows["E"], rows["F"], rows["G"][0]) == ("PC:1.500", ["R", "2.000"], ["?", "0.140"], "N")
    assert lab.content() == before


def test_an_expired_lot_is_refused_and_a_new_one_can_be_named(shell):
    lab = Reader(shell, ELISA.format("").replace("2999-01-01", "2020-01-31"))
    for flags, message in [("", "expired on 2020-01-31"), ("--expiry 2999-01", "new --lot"), ("--lot L2", "--expiry")]:
        assert message in lab.read(grid(CONTROLS), f"--plate PL001 {flags}", 2).stderr
    lab.read(grid(CONTROLS), "--plate PL001 --lot L2 --expiry 2999-02")
    assert "lot L2, expiry 2999-02-28" in lab("trace", "U0").stdout


def test_signs_of_the_wrong_plate(shell):
    lab, other = Reader(shell, units=96), Lab(shell, name="other.run")
    code, first = lab.status()["code"], grid(CONTROLS)
    assert "give --plate" in lab.read(first, "", 2).stderr
    assert "H12, which" in lab.read(grid(CONTROLS | {"H12": 2.0}), "--plate PL002", 2).stderr
    for name in (f"{code}-PL001", f"{other.status()['code']}-PL002"):
        text = "plate,well,od\n" + "".join(f"{name},{well},{od}\n" for well, od in CONTROLS.items())
        assert f"says that it is plate {name}" in lab.read(text, "--plate PL002", 2).stderr
    assert "not of this run" in lab.read(text, "", 2).stderr
    lab.read(first)
    assert "already recorded" in lab.read(first).stdout
    for again in (first, first.replace(",", ";")):
        assert "the very signals" in lab.read(again, "--plate PL002", 2).stderr
    assert "1 sample" in lab.read(grid(CONTROLS | {"H12": 2.0}, 1), "--plate PL002 --other-samples").stdout


def test_one_markers_file_cannot_clear_another(shell):
    lab = Reader(shell, flags="--pools 1 --markers HBV,HIV")
    assert "kit.marker" in lab.read(grid(CONTROLS), status=2).stderr
    lab.read(grid(CONTROLS), "--plate PL001 --marker HBsAg")
    assert "the very signals" in lab.read(grid(CONTROLS), "--plate PL001 --marker HIV", 2).stderr
    lab.read(grid(CONTROLS, 1), "--plate PL001 --marker HIV")
    assert lab.verdicts() == "NNNN"


def test_a_file_of_several_plates(shell):
    lab = Reader(shell, units=96)
    wells = [f"{row}{column}" for column in range(1, 13) for row in "ABCDEFGH"]

    def text(*names):
        rows = [f"{names[0]},{well},{CONTROLS.get(well, 0.05)}\n" for well in wells]
        rows += [f"{names[1]},{well},0.04\n" for well in wells[:8]]
        return "plate,well,od\n" + "".join(rows)

    assert "--file-plate" in lab.read(text("one", "two"), status=2).stderr
    assert "NOT judged: 'two'" in lab.read(text("one", "two"), "--plate PL001 --file-plate one --dry-run").stdout
    lab.read(text(*(f"{lab.status()['code']}-PL00{number}" for number in (1, 2))), "")
    assert lab.verdicts() == "N" * 92 + "?" * 4


def test_a_kits_control_wells_and_the_runs_must_agree(shell):
    lab = Reader(shell, ELISA.format("").replace('"D1"', '"H12"'))
    assert "controls in H12" in lab.read(grid(CONTROLS), status=2).stderr
    wells = [row["well"] for row in table(Lab(shell, 93, "--pools 1 --kit kit.toml", "b.run")("worklist").stdout)]
    assert (wells[0], wells[-2:]) == ("D1", ["G12", "D1"])
    assert "lacks" in shell.refuses("run start c.run --units units.txt --pools 1 --kit kit.toml --controls A1")


def test_after_a_void_only_a_new_reading_counts_and_an_emptied_well_undoes_nothing(shell):
    lab = Reader(shell)
    first = grid(CONTROLS | {"E1": 2.0})
    lab.read(first)
    lab("void", f"PL001 {SIGNED}")
    assert "voided since" in lab.read(first, "--plate PL001 --repeat", 2).stderr
    lab.read(grid(CONTROLS, 1))
    assert lab.verdicts() == "RNNN"
    assert "contradicts" in lab.read(grid(CONTROLS | {"F1": 2.0}, 2), status=2).stderr


def test_a_plate_needs_a_kit_with_controls(shell):
    lab = Reader(shell)
    assert "--kit" in lab.enter(grid(CONTROLS), "--plate PL001 --cutoff 0.15", 2).stderr
    Path("kit.toml").write_bytes(example_kit("analyser"))
    assert "--kit" in lab.read(grid(CONTROLS), status=2).stderr


NONE = "Undetermined"


def ct_table(**wells):
    """Each well is HIV, HCV, HBV and IC, where None leaves the row out."""
    plate = dict.fromkeys(("A1", "B1"), (NONE,) * 4) | dict.fromkeys(("C1", "D1"), (25, 26, 27, 28))
    plate |= dict.fromkeys(("E1", "F1"), (NONE, NONE, NONE, 29)) | wells
    rows = (
        f"{well}\t{str(ct).startswith('omit')}\t{target}\t{str(ct).removeprefix('omit')}\n"
        for well, cts in plate.items()
        for target, ct in zip(("HIV", "HCV", "HBV", "IC", "HEV"), cts, strict=False)
        if ct is not None
    )
    return "* Instrument Type = QuantStudio 5\n\n[Results]\nWell Position\tOmit\tTarget Name\tCT\n" + "".join(rows)


def cycler(shell, flags=""):
    lab = Reader(shell, example_kit("qpcr").decode(), f"--pools 2 {flags}", units=2)
    markers = lab.status()["markers"]
    lab.enter(f"pool_id,{','.join(markers)}\n{next(iter(lab.owed()))}{',NR' * len(markers)}\n")
    return lab


@pytest.mark.parametrize(
    ("well", "status"),
    [
        *[(cts, "passed") for cts in [(NONE, NONE, NONE, 35), (38.5, NONE, NONE, 30), (0, 0, 0, 30)]],
        *[(cts, "discarded") for cts in [(NONE, 38, NONE, 30), (21, NONE, NONE, NONE), (None, 30, None, None)]],
        *[((NONE, NONE, NONE, ic), "in_testing") for ic in (NONE, 35.1, 0, None, "omit29")],
        *[(cts, "in_testing") for cts in [(None, NONE, NONE, 30), (f"omit{NONE}", NONE, NONE, 30), (None,) * 4]],
        ((NONE, NONE, NONE, 30, 24), "in_testing"),
    ],
)
def test_a_pcr_well_is_non_reactive_only_with_every_target_and_its_internal_control(shell, well, status):
    lab = cycler(shell)
    lab.read(ct_table(E1=well), "--plate PL002")
    assert lab.statuses() == [status, "passed"]


@pytest.mark.parametrize(
    ("wells", "rule"),
    [
        ({"A1": (NONE, 33, NONE, NONE)}, "control NC in A1 must be clear of HCV (HCV 33.00)"),
        ({"B1": (39.5, NONE, NONE, NONE)}, "control NC in B1 must be clear of HIV (HIV 39.50)"),
        ({"D1": (25, 26, NONE, 28)}, "control PC in D1 must show HBV"),
        ({"C1": (None,) * 4}, "control PC in C1 is missing"),
    ],
)
def test_a_pcr_plate_fails_with_its_controls(shell, wells, rule):
    lab = cycler(shell)
    assert rule in lab.read(ct_table(**wells), "--plate PL002").stdout
    assert lab.counts() == {"in_testing": 2}


def test_a_kit_may_give_a_cyclers_own_word_for_no_amplification(shell):
    lab, text = cycler(shell), ct_table().replace(NONE, "N/A")
    assert "no_ct" in lab.read(text, "--plate PL002 --dry-run").stdout
    Path("kit.toml").write_text(Path("kit.toml").read_text().replace("# no_ct", "no_ct"))
    lab.read(text, "--plate PL002")
    assert lab.counts() == {"passed": 2}


def test_a_pcr_kit_must_cover_the_runs_markers_and_fit_the_plate(shell):
    lab = cycler(shell, "--markers HBV,HIV,Syphilis")
    assert "holds ELISA tests" in lab.read(ct_table(), status=2).stderr
    assert "G1, which" in lab.read(ct_table(G1=(NONE, NONE, NONE, 29)), "--plate PL002", 2).stderr
    whole = Path("kit.toml").read_text()
    Path("kit.toml").write_text(whole.replace('["HIV", "HCV", "HBV"]', '["HIV"]'))
    lab.read(ct_table(E1=(NONE, None, None, 31)), "--plate PL002")
    assert lab.counts() == {"in_testing": 2}
    Path("kit.toml").write_text(whole)
    lab.read(ct_table(), "--plate PL002")
    assert lab.counts() == {"passed": 2}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mean(NC), 0.05", "mean(NX), 0.05", "kit.cutoff: .*'NX' at character 10 is no control; use one of PC, NC"),
        ("max(mean(NC), 0.05)", "maen(NC)", "did you mean mean"),
        ("max(mean(NC), 0.05)", "NC", "has several wells"),
        ("0.05) + 0.1", "0,05) + 0.1", "kit.cutoff"),
        ("0.05) + 0.1", "0.05) + 0,1", "decimal point"),
        ("0.05) + 0.1", "0.05 + 0.1", "cannot be read at character"),
        ("max(mean(NC), 0.05)", "__import__('os').getpid()", "is not allowed"),
        ("max(mean(NC), 0.05)", "9**9**9", "is not allowed"),
        ("max(NC) < 0.1", "max(NC)", "kit.valid: .* is no comparison"),
        ("grey_zone", "gray_zone", "kit.gray_zone: is not known; did you mean grey_zone"),
        ("[0.9, 0.99]", "[1, 0.9]", "kit.grey_zone"),
        ('"D1"', '"A1"', "controls.PC: A1 is also a well of NC"),
        ('"D1"', '"Z1"', "controls.PC"),
        ("2999-01-01", '"soon"', "kit.expiry"),
        ('assay = "elisa"', "assay = elisa", "line 4"),
    ],
)
def test_a_mistake_in_a_kit_names_its_place(old, new, message):
    with pytest.raises(InputError, match=message):
        read_kit(Source(ELISA.format("").replace(old, new).encode(), "kit.toml"))


@given(st.sampled_from(EXAMPLES), st.data())
def test_a_mangled_kit_file_is_read_or_refused(kind, data):
    text = "\n".join(
        line.removeprefix("# ") if " = " in line else line for line in example_kit(kind).decode().split("\n")
    )
    for text_now in (example_kit(kind).decode(), text):
        start = data.draw(st.integers(0, len(text_now)))
        junk = data.draw(st.text('[]"=.,()<>01aN{}\n', max_size=4))
        mangled = text_now[:start] + junk + text_now[start + data.draw(st.integers(0, 30)) :]
        try:
            assert read_kit(Source(mangled.encode(), "kit.toml")).name
        except InputError as error:
            assert error.source == "kit.toml"


_TERMS = st.recursive(
    st.sampled_from(["0.25", "3", "mean(NC)", "min(NC, PC)", "PC"]),
    lambda terms: st.builds("({} {} {})".format, terms, st.sampled_from("+-*"), terms) | st.builds("-{}".format, terms),
    max_leaves=6,
)


@given(_TERMS)
def test_formulas_agree_with_pythons_arithmetic(text):
    expected = eval(text.replace("mean(NC)", "0.3").replace("min(NC, PC)", "0.2").replace("PC", "1.5"))
    value = formula.parse(text, ["PC"], ["NC"], is_rule=False).value({"NC": [0.2, 0.4], "PC": [1.5]})
    assert math.isclose(value, expected, abs_tol=1e-9)


def test_kit_init_writes_marked_examples_and_overwrites_nothing(shell):
    shell("kit init")
    shell("kit init qpcr mine.toml")
    for name in (*EXAMPLES, "mine"):
        assert "no maker's real constants" in Path(f"{name}.toml").read_text()
        assert "is a sound" in shell(f"kit check {name}.toml").stdout
    assert "already exists" in shell.refuses("kit init sandwich")
