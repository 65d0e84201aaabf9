"""Pooling by hand: which well a scanned tube goes to, and which tubes have gone in.

A scan belongs to the log entry that handed its test out. A plate that has to be pipetted again is handed out again,
and so starts empty.
"""

import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hemopool.bench.intake import locating
from hemopool.bench.ledger.events import HandedOut
from hemopool.bench.ledger.facts import Result, Test
from hemopool.bench.outputs.worklists import select
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, shown
from hemopool.lab.admissions import operator_for
from hemopool.lab.database import Database, timestamp, write_in_journal
from hemopool.lab.roles import User
from hemopool.lab.runs import Runs

Verdict = Literal["go", "repeated", "wrong", "plate"]


class WellProgress(NamedTuple):
    well: str
    pool_id: str
    scanned: int
    size: int


@dataclass(frozen=True)
class Scan:
    verdict: Verdict  # "plate": it was the label of `plate`, on which tests are owed
    plate: str
    unit_id: str = ""
    wells: tuple[WellProgress, ...] = ()  # two, for repeats in duplicate
    message: str = ""


@dataclass(frozen=True)
class Pooled:
    """How far one plate is."""

    plate: str
    wells: tuple[WellProgress, ...]
    handed_out: bool

    @property
    def scanned(self) -> int:
        return sum(well.scanned for well in self.wells)

    @property
    def size(self) -> int:
        return sum(well.size for well in self.wells)


class _Scanned(NamedTuple):
    test: str
    unit: int
    user: str
    request: str


class _Plate:
    """The tests owed on one plate, and their scans."""

    def __init__(self, name: str, now: Snapshot, plate: str) -> None:
        self.name, self.id = name, now.run.find_plate(plate)
        self.tests = select(now.review, {"plate": self.id}).tests
        at_the_bench = {test.id for test in self.tests} & now.run.handed_out
        self.hand_outs = {
            test: entry.number
            for entry in now.entries
            if isinstance(entry.event, HandedOut)
            for test in at_the_bench.intersection(entry.event.tests)
        }

    @property
    def is_handed_out(self) -> bool:
        return len(self.hand_outs) == len(self.tests)

    def progress(self, connection: sqlite3.Connection) -> Pooled:
        rows = connection.execute(
            "SELECT test, hand_out, count(*) FROM scans WHERE run = ? AND plate = ? GROUP BY test, hand_out",
            (self.name, self.id),
        )
        counts = {test: count for test, hand_out, count in rows if self.hand_outs.get(test) == hand_out}
        wells = (WellProgress(test.well, test.id, counts.get(test.id, 0), len(test.units)) for test in self.tests)
        return Pooled(self.id, tuple(wells), self.is_handed_out)

    def scans(self, connection: sqlite3.Connection, unit: int | None = None) -> list[_Scanned]:
        """In the order in which they were made."""
        query = "SELECT number, hand_out, test, unit, user, request FROM scans WHERE run = ? AND plate = ?"
        if unit is None:
            rows = connection.execute(query, (self.name, self.id))
        else:
            rows = connection.execute(f"{query} AND unit = ?", (self.name, self.id, unit))
        return [_Scanned(*row[2:]) for row in sorted(rows) if self.hand_outs.get(row[2]) == row[1]]

    def tests_of(self, unit: int) -> list[Test]:
        return [test for test in self.tests if unit in test.units]


class Pooling:
    def __init__(self, database: Database, runs: Runs) -> None:
        self._database, self._runs = database, runs

    def progress(self, name: str, now: Snapshot, plate: str) -> Pooled:
        with self._database.reading() as connection:
            return _Plate(name, now, plate).progress(connection)

    def missing(self, name: str, now: Snapshot, plate_id: str) -> Mapping[str, Sequence[str]]:
        """The tubes still to scan, by well."""
        plate = _Plate(name, now, plate_id)
        with self._database.reading() as connection:
            done = {(scan.test, scan.unit) for scan in plate.scans(connection)}
        left = {
            test.well: [now.run.units[u].id for u in test.units if (test.id, u) not in done] for test in plate.tests
        }
        return {well: units for well, units in left.items() if units}

    def left_out(self, name: str, before: Snapshot, results: Sequence[Result]) -> list[str]:
        """The tubes that these results would clear, but that were not scanned on a plate where others were."""
        cleared = [before.run.tests[result.test] for result in results if result.reactive is False]
        units: list[str] = []
        for plate in dict.fromkeys(test.plate for test in cleared if test.id in before.run.handed_out):
            if self.progress(name, before, plate).scanned:
                missing = self.missing(name, before, plate)
                units += [unit for test in cleared if test.plate == plate for unit in missing.get(test.well, ())]
        return list(dict.fromkeys(units))

    def latest(self, name: str, now: Snapshot, plate_id: str, user: User) -> Scan | None:
        """This person's last tube on the plate."""
        plate = _Plate(name, now, plate_id)
        with self._database.reading() as connection:
            own = [scan for scan in plate.scans(connection) if scan.user == user.name]
            return _answer("go", now, plate, own[-1].unit, plate.progress(connection)) if own else None

    def scan(self, name: str, plate_id: str, text: str, user: User, request: str = "") -> tuple[Scan, Pooled]:
        """The first right tube hands the plate out. A scan sent twice under one `request` gets its answer again."""
        now = self._runs.read(name)
        plate, unit = _Plate(name, now, plate_id), now.locator.unit(text)
        if unit is None or not plate.tests_of(unit):
            return _not_for_this_plate(now, plate.id, text, unit), self.progress(name, now, plate.id)
        if not plate.is_handed_out:
            with self._runs.handing_out(name, operator_for(user), {"plate": plate.id}):
                pass
            return self.scan(name, plate.id, text, user, request)
        with self._database.writing() as connection:
            earlier = plate.scans(connection, unit)
            due = [test for test in plate.tests_of(unit) if test.id not in {scan.test for scan in earlier}]
            connection.executemany(
                "INSERT INTO scans VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
                [(name, plate.id, plate.hand_outs[t.id], t.id, unit, user.name, timestamp(), request) for t in due],
            )
            pooled = plate.progress(connection)
        resent = [scan.test for scan in earlier if request and scan.request == request]
        if due or resent:
            return _answer("go", now, plate, unit, pooled, only=[test.id for test in due] or resent), pooled
        wells = " and ".join(test.well for test in plate.tests_of(unit))
        message = f"This tube was scanned into {wells} by {earlier[-1].user}. Do not pipette it again."
        return _answer("repeated", now, plate, unit, pooled, message), pooled

    def take_back(self, name: str, plate_id: str, unit_id: str, user: User) -> None:
        """For a tube that was scanned, but not pipetted."""
        now = self._runs.read(name)
        plate, unit = _Plate(name, now, plate_id), now.locator.listed_unit(unit_id)
        with self._database.writing() as connection:
            scans = plate.scans(connection, unit)
            if not scans:
                raise InputError(f"{shown(unit_id)} has not been scanned into {plate.id}; check the ID", "unit")
            connection.executemany(
                "DELETE FROM scans WHERE run = ? AND plate = ? AND unit = ? AND test = ? AND hand_out = ?",
                [(name, plate.id, unit, scan.test, plate.hand_outs[scan.test]) for scan in scans],
            )
            write_in_journal(connection, user.name, "scan taken back", f"{name}: {unit_id} on {plate.id}")


def _answer(
    verdict: Verdict,
    now: Snapshot,
    plate: _Plate,
    unit: int,
    pooled: Pooled,
    message: str = "",
    only: Sequence[str] = (),
) -> Scan:
    tests = only or [test.id for test in plate.tests_of(unit)]
    if not message and unit in now.run.withdrawn_units:
        message = "This unit is withdrawn, but its sample still belongs in this well."
    wells = tuple(well for well in pooled.wells if well.pool_id in tests)
    return Scan(verdict, plate.id, now.run.units[unit].id, wells, message)


def _not_for_this_plate(now: Snapshot, plate: str, text: str, unit: int | None) -> Scan:
    owed = (*now.review.outstanding, *now.review.follow_ups)
    if unit is not None:
        others = dict.fromkeys(test.plate for test in owed if unit in test.units)
        why = f"It belongs on plate {', '.join(others)}." if others else "No test is owed for it now."
        return Scan("wrong", plate, now.run.units[unit].id, message=f"{why} Do not pipette it here.")
    if label := locating.plate_id_in(text):
        if any(test.plate == label for test in owed):
            return Scan("plate", label)
        return Scan("wrong", plate, label, message="This run owes no test on that plate.")
    if test := now.run.tests.get(text.strip().upper()):
        return Scan("wrong", plate, test.id, message=f"That is the label of the pool in {test.plate} {test.well}.")
    return Scan("wrong", plate, text.strip()[:80], message="This tube is not in this run. Do not pipette it.")
