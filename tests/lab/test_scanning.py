"""Scans for a new run, and scans into pools."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from staffed_lab import OTHER_TECH, SUPERVISOR, TECH, answer, ids, start

from hemopool.bench.made_up import instrument_file
from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.lab.admissions import operator_for
from hemopool.lab.folder import Lab
from hemopool.lab.refusals import ConflictError
from hemopool.lab.tray import RepeatedTubeError


def scan(lab, text, plate="PL001", user=TECH, request=""):
    return lab.pooling.scan("run", plate, text, user, request)[0]


def scanned(lab, plate="PL001"):
    return lab.pooling.progress("run", lab.runs.read("run"), plate).scanned


def test_each_scan_for_a_new_run_is_checked_and_kept(staffed):
    now = start(staffed)
    assert staffed.tray.scan(TECH, "=G12349865432100", isbt=True)[:2] == (("G123498654321", "", "", ""), 1)
    with pytest.raises(RepeatedTubeError):
        staffed.tray.scan(TECH, "G123498654321 H", isbt=True)
    for text, isbt in (("G123498654321 K", True), ("0042", True), ("", False), (next(iter(now.run.plates)), False)):
        with pytest.raises(InputError):
            staffed.tray.scan(TECH, text, isbt)
    with pytest.raises(ConflictError, match="already in run 'run'; set the tube aside"):
        staffed.tray.scan(TECH, "U001", isbt=False)
    assert "already in run" in staffed.tray.scan(SUPERVISOR, "U001", isbt=False)[2]
    staffed.tray.scan(TECH, "0042", isbt=False)
    assert [unit.id for unit in Lab(staffed.folder).tray.units(TECH)] == ["G123498654321", "0042"]


def test_every_tube_goes_to_its_worklists_well_in_any_order(staffed):
    start(staffed, units=ids(14))
    rows = staffed.runs.file("run").worklist(operator="a").rows
    random.Random(1).shuffle(rows)
    for pool, _, _, _, well, unit in rows:
        assert [(found.pool_id, found.well) for found in scan(staffed, unit).wells] == [(pool, well)]
    assert scanned(Lab(staffed.folder)) == 14
    assert [line.action for line in staffed.runs.read("run").log] == ["start", "hand-out"]


def test_wrong_and_repeated_tubes_are_not_counted(staffed):
    now = start(staffed, units=ids(100), pools="1")
    assert scan(staffed, "U000").verdict == "go"
    answers = {
        "U000": ("repeated", "scanned into E1 by tech-a"),
        "U099": ("wrong", f"belongs on plate {now.status.code}-PL002"),
        "V000": ("wrong", "not in this run"),
        f"{now.status.code}-E1-0001": ("wrong", "label of the pool"),
        "BCDFGHJ-PL001": ("wrong", "owes no test on that plate"),
        f"{now.status.code}-PL002": ("plate", ""),
    }
    for text, (verdict, words) in answers.items():
        found = scan(staffed, text, user=OTHER_TECH)
        assert found.verdict == verdict and words in found.message
    assert scanned(staffed) == 1


def test_a_resent_scan_gets_its_answer_and_one_can_be_taken_back(staffed):
    start(staffed)
    assert [scan(staffed, "U000", request=key).verdict for key in "aab"] == ["go", "go", "repeated"]
    staffed.pooling.take_back("run", "PL001", "U000", TECH)
    assert scanned(staffed) == 0
    assert scan(staffed, "U000").verdict == "go"


def test_of_scans_of_one_tube_at_once_only_one_says_go(staffed):
    start(staffed)
    with ThreadPoolExecutor(4) as pool:
        verdicts = sorted(found.verdict for found in pool.map(lambda _: scan(staffed, "U000"), range(4)))
    assert verdicts == ["go", "repeated", "repeated", "repeated"]


def test_a_failed_plate_is_pooled_afresh(staffed):
    now = start(staffed)
    scan(staffed, "U000")
    file = instrument_file(now.run, now.run.find_plate("PL001"), (), random.Random(1), fails=True)
    staffed.record("run", Source(file, "a.csv"), operator_for(TECH), kit=staffed.kits.source("elisa"), plate="PL001")
    assert scanned(staffed) == 0
    assert scan(staffed, "U000").verdict == "go"


def test_a_repeat_in_duplicate_goes_to_two_wells(staffed):
    start(staffed, units=ids(1), pools="1", duplicate_repeat=True)
    answer(staffed, infected=["U000"])
    assert [well.well for well in scan(staffed, "U000", "PL002").wells] == ["E1", "F1"]
