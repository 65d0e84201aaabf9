"""Robot files, hand-outs and labels."""

import io
from pathlib import Path

import pypdfium2
import pytest
import zplkit
import zxingcpp
from lab import Lab, table
from PIL import Image


def racked(shell, *places):
    Path("u.csv").write_text("unit_id,rack,position\n" + "".join(f"X{n},{place}\n" for n, place in enumerate(places)))
    shell(f"run start a.run --units u.csv --pools {len(places)}")


def aspirations(result):
    return [line.split(";") for line in result.stdout.splitlines() if line.startswith("A;")]


def test_positions_follow_the_racks_shape_and_an_assumed_one_is_said(shell):
    racked(shell, "R,A2", "R,D6", "R,3")
    assumed = shell("run worklist a.run --format gwl")
    assert "ASSUMES racks of 8 x 12" in assumed.stderr
    assert "only WASHES a fixed one" in assumed.stderr
    given = shell("run worklist a.run --format gwl --rack-shape 4x6")
    assert ([line[4] for line in aspirations(given)], "ASSUMES" in given.stderr) == (["5", "24", "3"], False)
    assert "has no position D6" in shell.refuses("run worklist a.run --format gwl --rack-shape 3x8")


def test_two_tubes_that_come_to_one_position_are_refused(shell):
    racked(shell, "R,A2", "R,5")
    assert "stand in one place" in shell.refuses("run worklist a.run --format gwl --rack-shape 4x6")


def test_tubes_with_no_racks_fill_racks_of_the_shape_given(shell):
    lines = aspirations(Lab(shell, 25, "--pools 5")("worklist", "--format gwl --rack-shape 4x6"))
    assert [(line[1], line[4]) for line in lines[-2:]] == [("Rack001", "24"), ("Rack002", "1")]


def test_a_large_transfer_is_split_and_a_tiny_one_warned_of(shell):
    racked(shell, "R,1", "R,2")
    split = shell("run worklist a.run --format gwl --volume 450 --tip-volume 200")
    assert [(line[5], line[6]) for line in aspirations(split)] == [("X0", "150")] * 3 + [("X1", "150")] * 3
    assert split.stdout.count("W;") == 6
    assert "2 transfers below 2 µL" in shell("run worklist a.run --format transfer --pool-volume 1").stderr


@pytest.mark.parametrize(("rack", "kept"), [("-80 A", True), ("=1+1", False), ("-2+SUM(A1)", False)])
def test_a_racks_name_is_kept_to_the_letter_or_refused(shell, rack, kept):
    racked(shell, f"{rack},1")
    result = shell("run worklist a.run --format transfer", 0 if kept else 2)
    assert [row["source_plate"] for row in table(result.stdout)] == ([rack] if kept else [])


def test_a_new_worklist_leaves_out_what_is_at_the_bench(shell):
    lab = Lab(shell, 16)
    first, second = lab.owed()
    before = lab.content()
    assert list(lab.owed("--new --dry-run")) == [first, second]
    assert "overfill" in lab("worklist", "--new --format gwl --volume 900", 2).stderr
    assert lab.content() == before
    assert (list(lab.owed("--plate PL001")), lab.owed("--new")) == ([first, second], {})
    lab.enter(f"pool_id,result\n{first},NR\n")
    assert list(lab.owed("--new").values()) == [[unit] for unit in range(8)]
    assert "REPEATS 9 tests" in lab("worklist", "--format gwl").stderr
    lab.enter(f"pool_id,result\n{second},Invalid\n")
    assert list(lab.owed("--new")) == [second]


@pytest.mark.parametrize(("flag", "plates"), [("", 25), ("--fill-plates", 3)])
def test_plates_can_fill_up_before_they_are_handed_out(shell, flag, plates):
    lab = Lab(shell, 200, f"--pools 8 {flag}")
    for pool in lab.owed():
        lab.enter(f"pool_id,result\n{pool},NR\n")
    assert len(lab.owed("--full-plates --dry-run")) == (184 if flag else 200)
    assert len({row["plate"] for row in table(lab("worklist").stdout)}) == plates


def test_a_plate_that_was_handed_out_takes_no_more_and_one_that_was_not_takes_no_readings(shell):
    lab = Lab(shell, 16, "--pools 8 --fill-plates")
    first, second = lab.owed()
    lab.enter(f"pool_id,result\n{first},NR\n")
    assert "not been handed out" in lab.enter("well,result\nE1,NR\n", "--plate PL002", 2).stderr
    handed_out = table(lab("worklist", "--assay pcr").stdout)
    lab.enter(f"pool_id,result\n{second},NR\n")
    rows = table(lab("worklist").stdout)
    assert rows[:8] == handed_out
    assert {row["plate"][-5:] for row in rows[8:]} == {"PL003"}


def decoded(images):
    found = [code for image in images for code in zxingcpp.read_barcodes(image, formats=zxingcpp.BarcodeFormat.Code128)]
    return sorted(code.text for code in found)


def test_labels_scan_as_their_pools_and_plates(shell):
    lab = Lab(shell, 27, "--pools 1")
    expected = sorted([*lab.owed(), f"{lab.status()['code']}-PL001"])
    lab("labels", "-o labels.pdf")
    assert decoded(page.render(scale=300 / 72).to_pil() for page in pypdfium2.PdfDocument("labels.pdf")) == expected
    lab("labels", "-o labels.zpl")
    printed = zplkit.render(Path("labels.zpl").read_bytes())
    assert decoded(Image.open(io.BytesIO(label.png())) for label in printed.labels) == expected
    assert ".pdf or .zpl" in lab("labels", "-o labels.txt", 2).stderr
