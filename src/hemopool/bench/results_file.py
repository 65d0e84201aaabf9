"""Reading a file of results against a run. Every fault is collected before any is reported."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from hemopool.bench import plates
from hemopool.bench.state import DEFAULT_MARKER, PCR_MARKER, Reading, Run, Test
from hemopool.bench.values import Interpreter
from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.tables import Row, Shape, Source, read_table, squeezed

COLUMNS = {
    "pool_id": ["pool", "sample id", "sample", "test id", "id"],
    "plate": ["plate id", "plate barcode"],
    "well": ["well id", "well position", "position"],
    "marker": ["assay", "analyte", "target"],
    "result": ["interpretation", "outcome", "value", "s/co", "s/co ratio", "ratio"],
}
_ASSAY_NAMES = {"elisa": ("", "elisa"), "pcr": ("", "pcr", "nat")}


@dataclass
class Results:
    new: list[Reading] = field(default_factory=list)  # results, and cells that explain why there is none
    already_recorded: int = 0
    blank: int = 0
    still_owed: list[tuple[int, str]] = field(default_factory=list)  # by row
    warnings: list[str] = field(default_factory=list)


def word(reactive: bool | None) -> str:
    return "no result" if reactive is None else "reactive" if reactive else "non-reactive"


def marker_named(run: Run, text: str) -> str:
    for marker in run.settings.markers:
        if squeezed(marker) == squeezed(text):
            return marker
    raise InputError(f"marker {shown(text)} is not of this run; use one of {', '.join(run.settings.markers)}")


def read_results(source: Source, run: Run, interpreter: Interpreter, marker: str | None) -> Results:
    """`marker` is the one that a file's result column is for, if the file does not say."""
    return _Reader(source, run, interpreter, marker and marker_named(run, marker)).results()


class _Reader:
    def __init__(self, source: Source, run: Run, interpreter: Interpreter, marker: str | None) -> None:
        self._run, self._interpreter = run, interpreter
        markers = run.settings.markers
        self._marker = marker or (markers[0] if len(markers) == 1 else None)
        value_columns = {name: [f"{name} result", f"{name} s/co"] for name in dict.fromkeys((*markers, PCR_MARKER))}
        needs = [(*key, value) for value in ("result", *value_columns) for key in (("pool_id",), ("plate", "well"))]
        self._table = read_table(source, Shape(COLUMNS | value_columns, needs))
        self._by_well = {(test.plate, test.well): test for test in run.tests.values()}
        self._plates = {plate for plate, _ in self._by_well}
        self._found: defaultdict[tuple[str, str], list[tuple[Reading, str]]] = defaultdict(list)
        self._numeric_assays: set[str] = set()
        self._results = Results()

    def results(self) -> Results:
        table = self._table
        for row in table.rows:
            try:
                if test := self._test(row):
                    self._read_row(row, test)
            except InputError as error:
                table.fault(row, str(error))
        self._merge_pcr_markers()
        for readings in self._found.values():
            self._settle(readings)
        table.check()
        if not table.rows:
            raise InputError("has a header but no results; check that it is the right file", source=table.name)
        if self._interpreter.reactive_below and len(self._numeric_assays) > 1:
            message = "has numbers for both ELISA and PCR, and --reactive-below cannot suit both; split the file"
            raise InputError(message, source=table.name)
        self._warn_of_unread_columns()
        return self._results

    def _test(self, row: Row) -> Test | None:
        """None for a control, or for an unused well that has no result."""
        pool, plate, place = (self._table.text(row, column) for column in ("pool_id", "plate", "well"))
        if not (plate and place):
            if not pool:
                raise InputError("names no test; give its pool_id, or its plate and well")
            return self._run.find(pool)
        if plate.upper() not in self._plates:
            raise InputError(
                f"plate {shown(plate)} is not of this run, whose plates begin with {self._run.settings.code}-PL; "
                "check that the file and the run belong together"
            )
        if (well := plates.well_name(place)) is None:
            raise InputError(f"well {shown(place)} does not exist; use A1 to H12")
        test = self._by_well.get((plate.upper(), well))
        named = self._run.tests.get(pool.upper())
        if (test and pool and named != test) or (named and not test):
            named = self._run.find(pool)
            raise InputError(
                f"pool {named.id} belongs in {named.plate} {named.well}, not {plate} {well}; check the plate"
            )
        if test is None and well not in self._run.settings.controls:
            values = (self._table.text(row, name) for name in ("result", PCR_MARKER, *self._run.settings.markers))
            if any(verdict_of(text) != "no result" for text in values):
                raise InputError(f"{plate} {well} holds no pool, yet has a result; check the plate's orientation")
        return test

    def _cells(self, row: Row, test: Test) -> Iterator[tuple[str, str]]:
        """Each (marker, text) that the row gives for its test."""
        table, run = self._table, self._run
        general, named = table.text(row, "result"), table.text(row, "marker")
        other_assay = DEFAULT_MARKER if test.kind == "pcr" else PCR_MARKER
        if table.text(row, other_assay) or squeezed(named) in _ASSAY_NAMES[other_assay.lower()][1:]:
            raise InputError(f"{test.id} is no {other_assay} test, yet has a {other_assay} result; check the ID")
        own = [name for name in dict.fromkeys((*run.markers(test), *run.settings.markers)) if name in table.columns]
        yield from ((name, table.text(row, name)) for name in own if name != other_assay)
        if "result" not in table.columns or (own and not general):
            return
        if squeezed(named) not in _ASSAY_NAMES[test.assay]:
            yield marker_named(run, named), general
        elif test.kind == "pcr":
            yield PCR_MARKER, general
        elif self._marker:
            yield self._marker, general
        elif own:
            self._check_summary(row, general, own)
        elif general:
            raise InputError(
                f"result {shown(general)} does not say which of {', '.join(run.settings.markers)} it is for; "
                "give a column per marker, a marker column, or --marker"
            )

    def _check_summary(self, row: Row, summary: str, markers: list[str]) -> None:
        """An overall result beside the markers adds nothing, but must not be more alarming than they are."""
        cells = (self._table.text(row, marker) for marker in markers)
        if verdict_of(summary) != "non-reactive" and not any(self._meaning(text)[0] for text in cells):
            raise InputError(f"result {shown(summary)} disagrees with the row's markers; correct one or the other")

    def _meaning(self, text: str) -> tuple[bool | None, str, bool]:
        try:
            return self._interpreter.meaning(text, self._table.readings)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _read_row(self, row: Row, test: Test) -> None:
        for marker, text in self._cells(row, test):
            reactive, why_none, numeric = self._meaning(text)
            if numeric:
                self._numeric_assays.add(test.assay)
            self._found[test.id, marker].append(
                (Reading(test.id, marker, reactive, str(text)[:100], row.number), why_none)
            )

    def _merge_pcr_markers(self) -> None:
        """A run keeps one result per PCR test: reactive if any marker is, non-reactive only if all are."""
        markers, by_test = self._run.settings.markers, defaultdict[str, list[Reading]](list)
        for test_id, marker in list(self._found):
            if marker != PCR_MARKER and self._run.tests[test_id].kind == "pcr":
                by_test[test_id] += [reading for reading, _ in self._found.pop((test_id, marker)) if reading.text]
        for test_id, readings in by_test.items():
            if readings:
                clear = {reading.marker for reading in readings if reading.reactive is False}
                reactive = True if any(r.reactive for r in readings) else False if len(clear) == len(markers) else None
                text = ", ".join(f"{reading.marker} {reading.text}" for reading in readings)
                merged = Reading(test_id, PCR_MARKER, reactive, text, readings[0].row)
                self._found[test_id, PCR_MARKER].append((merged, "not a result for every marker"))

    def _settle(self, found: list[tuple[Reading, str]]) -> None:
        """All that the file says about one marker of one test."""
        decided = [reading for reading, _ in found if reading.reactive is not None]
        first, why_none = (decided[0], "") if decided else max(found, key=lambda pair: bool(pair[0].text))
        name = first.test + f" {first.marker}" * (len(self._run.markers(self._run.tests[first.test])) > 1)
        recorded, row = self._run.results.get(first.test, {}).get(first.marker), first.row or 0
        if rival := next((reading for reading in decided if reading.reactive != first.reactive), None):
            message = (
                f"{name} is {word(rival.reactive)} here but {word(first.reactive)} in row {row}; keep the right one"
            )
            self._table.problems.append((rival.row or 0, message))
        elif recorded is None and not first.text:
            self._results.blank += 1
        elif recorded is None:
            self._results.new.append(first)
            if not decided:
                self._results.still_owed.append((row, f"{name}: {shown(first.text)} is {why_none}"))
        elif decided and recorded != first.reactive:
            message = (
                f"{name} is {word(first.reactive)} here, which contradicts the recorded {word(recorded)}; "
                "if the record is wrong, use run correct"
            )
            self._table.problems.append((row, message))
        elif decided:
            self._results.already_recorded += 1
        elif first.text:
            self._results.warnings.append(
                f"Row {row}: {name} is {shown(first.text)} here, but stays {word(recorded)} as recorded. "
                "To withdraw that result, use run correct."
            )

    def _warn_of_unread_columns(self) -> None:
        table = self._table
        for index, header in enumerate(table.headers):
            unread = index not in table.columns.values()
            if unread and any(
                len(text := row.cells[index]) > 2 and text.casefold() != "true" and verdict_of(text) == "reactive"
                for row in table.rows
            ):
                self._results.warnings.append(
                    f"The column {shown(header)} has reactive results, and was NOT read: it is no marker of this run."
                )
