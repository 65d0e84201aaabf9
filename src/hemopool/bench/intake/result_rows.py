"""What each row of a results file claims: which test, which marker, which result."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hemopool.bench import plates
from hemopool.bench.intake.values import Interpreter, Meaning
from hemopool.bench.rules.state import DEFAULT_MARKER, PCR_MARKER, Reading, Run, Test
from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.tables import Row, Shape, Source, read_table, squeezed

_VALUE_NAMES = ["interpretation", "outcome", "value", "s/co", "s/co ratio", "ratio", "final result"]
COLUMNS = {
    "pool_id": ["pool", "sample id", "sample", "test id", "id"],
    "plate": ["plate id", "plate barcode"],
    "well": ["well id", "well position", "position"],
    "unit_id": [],
    "marker": ["assay", "analyte", "target"],
    "result": _VALUE_NAMES,
}
_ASSAY_NAMES = {"elisa": ("elisa",), "pcr": ("pcr", "nat")}
_ISSUED_PLATE = re.compile(r".*-PL\d+", re.IGNORECASE)
_CONTROL = re.compile(r"(nc|pc|qc|blank|cal|calibrator|(neg|negative|pos|positive)?(ctrl|control))\d*")


class Claim(NamedTuple):
    reading: Reading
    why_none: str


def marker_named(run: Run, text: str) -> str:
    for marker in run.settings.markers:
        if squeezed(marker) == squeezed(text):
            return marker
    if run.settings.markers == (DEFAULT_MARKER,):
        fix = "it was started without --markers, so it takes one result per pool; remove the column"
    else:
        fix = f"use one of {', '.join(run.settings.markers)}"
    raise InputError(f"marker {shown(text)} is not of this run; {fix}")


class ResultRows:
    """`marker` is the one that the result column is for, where the file does not say. Faults go to `table`."""

    def __init__(self, source: Source, run: Run, interpreter: Interpreter, marker: str | None) -> None:
        self._run, self._interpreter, self._marker = run, interpreter, marker and marker_named(run, marker)
        named = {
            name: [f"{name} {word}" for word in ("result", *_VALUE_NAMES)]
            for name in (*run.settings.markers, PCR_MARKER)
        }
        self._values = ("result", *named)
        needs = [(*key, value) for value in self._values for key in (("pool_id",), ("plate", "well"))]
        self.table = read_table(source, Shape(COLUMNS | named, needs, several=self._values))
        self._by_well = {(test.plate, test.well): test for test in run.tests.values()}
        self._plates = {plate for plate, _ in self._by_well}
        self._unit_numbers = {unit.id: number for number, unit in enumerate(run.units)}
        self._numeric_assays: set[str] = set()
        self.controls = 0

    def claims(self) -> list[Claim]:
        table, claims, stray = self.table, [], self._stray_result_columns()
        for row in table.rows:
            try:
                if test := self._test(row):
                    found = list(self._claims(row, test))
                    if not any(claim.reading.reactive for claim in found):
                        self._check_stray_cells(row, stray)
                    claims += found
            except InputError as error:
                table.fault(row, str(error))
        if self._interpreter.reactive_below and len(self._numeric_assays) > 1:
            message = "has numbers for both ELISA and PCR, and --reactive-below cannot suit both; split the file"
            raise InputError(message, source=table.name)
        return claims

    def _test(self, row: Row) -> Test | None:
        """None for a control, or for an unused well that has no result."""
        run, table = self._run, self.table
        pool, plate, place, unit = (table.text(row, column) for column in ("pool_id", "plate", "well", "unit_id"))
        if pool and plate and not _ISSUED_PLATE.fullmatch(plate):
            plate = place = ""  # the lab's own plate and layout: the pool's ID says it all
        well = plates.well_name(place)
        if plate and plate.upper() not in self._plates:
            raise InputError(
                f"plate {shown(plate)} is not of this run, whose plates begin with {run.settings.code}-PL; "
                "check that the file and the run belong together"
            )
        is_ours = pool.upper().startswith(run.settings.code)
        if not is_ours and (well in run.settings.controls or (not well and _CONTROL.fullmatch(squeezed(pool)))):
            self.controls += 1
            return None
        test = run.find(pool) if pool else self._in_well(row, plate, place)
        if test and (plate.upper() not in ("", test.plate) or well not in (None, test.well)):
            given = f"{plate} {place}".strip()
            raise InputError(f"pool {test.id} belongs in {test.plate} {test.well}, not {given}; check the plate")
        if test and self._unit_numbers.get(unit, test.units[0]) not in test.units:
            raise InputError(f"unit {shown(unit)} is not in pool {test.id}; check the row against the worklist")
        return test

    def _in_well(self, row: Row, plate: str, place: str) -> Test | None:
        if not (plate and place):
            raise InputError("names no test; give its pool_id, or its plate and well")
        if (well := plates.well_name(place)) is None:
            raise InputError(f"well {shown(place)} does not exist; use A1 to H12")
        test = self._by_well.get((plate.upper(), well))
        texts = (text for name in self._values for text in self.table.texts(row, name))
        if test is None and any(verdict_of(text) != "no result" for text in texts):
            raise InputError(f"{plate} {well} holds no pool, yet has a result; check the plate's orientation")
        return test

    def _claims(self, row: Row, test: Test) -> Iterator[Claim]:
        table, markers = self.table, self._run.settings.markers
        named, other = table.text(row, "marker"), DEFAULT_MARKER if test.kind == "pcr" else PCR_MARKER
        if any(table.texts(row, other)) or squeezed(named) in _ASSAY_NAMES[other.lower()]:
            raise InputError(f"{test.id} is no {other} test, yet has a {other} result; check the ID")
        own = [name for name in (*markers, PCR_MARKER) if name in table.columns and name != other]
        by_column = [claim for name in own for claim in self._read(row, test, name, name)]
        yield from by_column
        general = next(filter(None, table.texts(row, "result")), "")
        if "result" not in table.columns or (own and not general):
            return
        if named and squeezed(named) not in _ASSAY_NAMES[test.assay]:
            yield from self._read(row, test, "result", marker_named(self._run, named))
        elif self._marker or len(self._run.markers(test)) == 1:
            yield from self._read(row, test, "result", self._marker or self._run.markers(test)[0])
        elif own:
            # An overall result beside the markers adds nothing, but must not be more alarming than they are.
            if verdict_of(general) != "non-reactive" and all(claim.reading.reactive is False for claim in by_column):
                raise InputError(f"result {shown(general)} disagrees with the row's markers; correct one or the other")
        elif general:
            raise InputError(
                f"result {shown(general)} does not say which of {', '.join(markers)} it is for; "
                "give a column per marker, a marker column, or --marker"
            )

    def _read(self, row: Row, test: Test, column: str, marker: str) -> Iterator[Claim]:
        """A value may stand in several columns, such as a ratio and its interpretation. Each is a claim."""
        texts = self.table.texts(row, column)
        if not self._interpreter.reads_numbers and (worded := [text for text in texts if text and verdict_of(text)]):
            texts = worded
        for text in texts:
            meaning = self._meaning(text)
            if meaning.numeric:
                self._numeric_assays.add(test.assay)
            yield Claim(Reading(test.id, marker, meaning.reactive, str(text)[:100], row.number), meaning.why_none)

    def _meaning(self, text: str) -> Meaning:
        try:
            return self._interpreter.meaning(text, self.table.readings)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _stray_result_columns(self) -> list[int]:
        """Columns that are not read, though they hold nothing but results."""
        table = self.table
        read = {index for places in table.columns.values() for index in places}
        return [
            index
            for index in range(len(table.headers))
            if index not in read and all(verdict_of(row.cells[index]) for row in table.rows)
        ]

    def _check_stray_cells(self, row: Row, stray: list[int]) -> None:
        for index in stray:
            if verdict_of(text := row.cells[index]) == "reactive" and text.casefold() != "true":
                raise InputError(
                    f"{shown(text)} stands under {shown(self.table.headers[index])}, which is no marker of this "
                    "run; rename that column if it is a result, or else remove it"
                )
