"""What each row of a results table claims. A non-reactive result must be proved by its whole row."""

from collections.abc import Iterator
from functools import cached_property

from hemopool.bench.intake import doubts, locating, markers, table_layout, table_surroundings
from hemopool.bench.intake.cells import Cell, CellReader
from hemopool.bench.intake.claims import Claim, Intake, Objection, heeding
from hemopool.bench.intake.named_controls import check_control
from hemopool.bench.intake.side_columns import SideColumns
from hemopool.bench.intake.table_keys import RowKeys
from hemopool.bench.intake.values import Interpreter, Number
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.bench.ledger.facts import DEFAULT_MARKER, PCR_MARKER, Assay, Result, Test
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.shapes import ColumnChoices, squeezed
from hemopool.files.tables import Row, Source


def table_claims(source: Source, run: Run, read_as: ReadAs, interpreter: Interpreter) -> Intake:
    return _TableReader(source, run, read_as, interpreter).intake()


class _TableReader:
    def __init__(self, source: Source, run: Run, read_as: ReadAs, interpreter: Interpreter) -> None:
        self._settings, self._run, self._read_as, self._interpreter = run.settings, run, read_as, interpreter
        self._marker = markers.marker_named(run.settings, read_as.marker) if read_as.marker else None
        # A lab's name for a marker may head a column, or stand in the marker column.
        self._own_names = {
            squeezed(name): marker for column, name in read_as.columns if (marker := self._exact_marker(column))
        }
        choices = ColumnChoices(read_as.columns, read_as.ignored_columns)
        self._table = table_layout.results_table(source, run.settings, choices, has_plate=bool(read_as.plate))
        self._side = SideColumns(self._table, interpreter, choices)
        self._cells = CellReader(interpreter, self._table.readings, read_as.reactive_above)
        self._keys = RowKeys(self._table, run, read_as)
        self._intake = Intake(source.name)
        self._titles = " ".join(cell for _, cells in self._table.titles for cell in cells)
        self._around = [Row(number, cells) for number, cells in self._table.titles]

    def intake(self) -> Intake:
        table, intake = self._table, self._intake
        testing, previous = 0, None
        self._last_sample = next((row.number for row in reversed(table.rows) if self._keys.is_ours(row)), None)
        for row in table.rows:
            try:
                if test := self._test(row):
                    if test is not previous:
                        testing, previous = testing + 1, test
                    time, unit = self._side.time(row), table.text(row, "unit_id")
                    for claim in self._claims(row, test):
                        intake.claims.append(claim._replace(testing=testing, time=time, unit=unit))
            except InputError as error:
                table.fault(row, str(error))
        self._check_as_a_whole()
        intake.faults += table.problems
        intake.warnings += table.unread_sheets_note()
        read = sorted(index for places in table.columns.values() for index in places)
        intake.columns_read = [table.heading(index) for index in read]
        intake.columns_passed_over = [table.heading(index) for index in self._side.passed_over]
        intake.columns_ignored = [table.heading(i) for i in table.unread_columns() if i not in self._side.passed_over]
        return intake

    def _check_as_a_whole(self) -> None:
        table = self._table
        if not table.rows and not table.problems:
            raise InputError("has a header but no results; check that it is the right file", source=table.name)
        if self._interpreter.reactive_below and len(self._cells.assays_with_numbers) > 1:
            message = "has numbers for both ELISA and PCR, and --reactive-below cannot suit both; split the file"
            raise InputError(message, source=table.name)
        results = [claim.result for claim in self._intake.claims]
        cleared = {each.test for each in results if each.reactive is False}
        cleared -= {each.test for each in results if each.reactive}
        table_surroundings.check(table, self._around, self._run, cleared)
        titled = markers.markers_mentioned(self._settings, self._titles)
        if self._marker and titled and self._marker not in titled:
            message = f"is titled for {' and '.join(sorted(titled))}, not {self._marker}; check the file and --marker"
            raise InputError(message, source=table.name)

    def _test(self, row: Row) -> Test | None:
        """None for a row that holds no result of this run."""
        keys, intake = self._keys, self._intake
        sample, values = keys.sample(row), [cell.text for cell in self._all_values(row)]
        by_donation = keys.is_keyed_by_donation(row)
        if keys.is_a_control(row):
            remarks = [objection.text for objection in self._side.objections(row, is_pcr=False)]
            texts = [*values, *filter(doubts.is_a_failure, remarks)]
            check_control(sample or keys.well(row) or "", texts, self._interpreter, self._table.readings)
            intake.controls += 1
        elif not keys.is_ours(row) and self._is_no_sample(row, sample, values):
            self._around.append(row)
            intake.notes.append(f"Row {row.number} holds no sample, and was passed over.")
        elif test := keys.test(row, self._assay_of(row) if by_donation else None):
            if by_donation:
                intake.keyed_by_donation.add(test.assay)
            return test
        elif self._read_as.other_samples and not keys.is_ours(row):
            intake.other_samples.append(sample or f"row {row.number}")
        elif sample:
            raise locating.not_of_this_run(self._run, sample)
        elif any(verdict_of(text) != "no result" for text in values):
            raise InputError(f"well {keys.well(row)} holds no pool, yet has a result; check the plate's orientation")
        return None

    def _is_no_sample(self, row: Row, sample: str, values: list[str]) -> bool:
        is_below = self._last_sample is not None and row.number > self._last_sample
        is_a_footer = is_below and table_layout.is_a_footer(sample, values)
        return is_a_footer or table_layout.is_no_sample(self._table, row, sample)

    def _claims(self, row: Row, test: Test) -> list[Claim]:
        self._check_assay(row, test)
        cells = {marker: self._values(row, marker) for marker in self._marker_columns(test)}
        general, marker = self._values(row, "result"), self._marker_of(row, test)
        objections = [*self._side.objections(row, test.kind == "pcr"), *self._keys.objections(row)]
        objections += self._internal_control(row)
        if marker and general:
            cells[marker] = [*cells.get(marker, []), *general]
        elif any(cell.text for cell in general):
            objections += self._overall_result(row, test, general, has_markers=bool(cells))
        claims = [self._cells.claim(test, name, found, row.number) for name, found in cells.items()]
        claims = heeding(claims, objections)
        if objections and not any(claim.result.text for claim in claims):
            return self._doubt_alone(row, test, marker, objections[0])
        return claims

    def _doubt_alone(self, row: Row, test: Test, marker: str | None, objection: Objection) -> list[Claim]:
        """It still speaks against the test's other rows."""
        names = [marker] if marker else self._run.markers(test)
        results = [Result(test.id, name, None, str(objection.text)[:100] or "-", row.number) for name in names]
        return [Claim(result, "no result", failed=doubts.is_a_failure(objection.text)) for result in results]

    def _overall_result(self, row: Row, test: Test, cells: list[Cell], has_markers: bool) -> list[Objection]:
        """Beside the markers it adds nothing, but it must not be more alarming than they are."""
        if not has_markers:
            raise InputError(
                f"result {shown(cells[0].text)} does not say which of {', '.join(self._settings.markers)} it is for; "
                "give a column per marker, a marker column, or --marker"
            )
        overall = self._cells.claim(test, DEFAULT_MARKER, cells, row.number).result
        if overall.reactive is False:
            return []
        return [Objection("reactive" if overall.reactive else "doubt", overall.text, "as the overall result")]

    def _internal_control(self, row: Row) -> Iterator[Objection]:
        """A column that the lab has named as the internal control, where positive therefore means that it worked."""
        for cell in self._values(row, "internal_control"):
            number = Number.parse(cell.text, self._table.readings)
            amplified = number is not None and not number.sign and min(number.values) > 0
            if not (amplified or verdict_of(cell.text) == "reactive" or squeezed(cell.text) in ("valid", "pass", "ok")):
                yield Objection("doubt", cell.text, "as the internal control")

    def _marker_columns(self, test: Test) -> list[str]:
        other = DEFAULT_MARKER if test.kind == "pcr" else PCR_MARKER
        return [name for name in (*self._settings.markers, PCR_MARKER) if name in self._table.columns and name != other]

    def _marker_of(self, row: Row, test: Test) -> str | None:
        """The one that the row's general result is for."""
        names = [text for text in self._table.texts(row, "marker") if text and not markers.assay_named(text)]
        found = {self._marker_called(name) for name in names} - {""}
        if len(found) > 1:
            raise InputError(f"names the markers {' and '.join(sorted(found))} at once; keep one")
        if found:
            return found.pop()
        needed = self._run.markers(test)
        if self._marker and self._marker != DEFAULT_MARKER:
            return self._marker
        is_beside_markers = test.marker is not None and bool(self._marker_columns(test))
        return needed[0] if len(needed) == 1 and not is_beside_markers else None

    def _marker_called(self, name: str) -> str:
        """An assay's trade name will do, if it mentions one marker, or is the only assay of a run that has none."""
        settings = self._settings
        if marker := self._own_names.get(squeezed(name)) or markers.find_marker(settings, name):
            return marker
        if len(mentioned := markers.markers_mentioned(settings, name)) == 1:
            return mentioned.pop()
        if settings.markers == (DEFAULT_MARKER,) and name == self._only_assay and not doubts.alarm_in(name):
            return ""
        return markers.marker_named(settings, name)

    @cached_property
    def _only_assay(self) -> str | None:
        table = self._table
        headers = {squeezed(table.headers[index]) for index in table.columns.get("marker", ())}
        names = {text for row in table.rows for text in table.texts(row, "marker") if text}
        return names.pop() if headers == {"assay"} and len(names) == 1 and len(table.rows) > 1 else None

    def _assays_of(self, row: Row) -> set[Assay]:
        """Those that the user, the row's marker and the headers of its filled cells point to."""
        settings = self._settings
        names = [*self._table.texts(row, "marker"), self._read_as.marker or ""]
        found = [self._read_as.assay]
        found += [markers.assay_named(name) or markers.assay_implied(settings, name) for name in names if name]
        for column in (*settings.markers, PCR_MARKER):
            for cell in self._values(row, column):
                if cell.text:
                    found.append(markers.assay_named(column) or markers.assay_implied(settings, cell.header))
        if self._keys.is_keyed_by_donation(row):
            # The ID does not tell the assay, so anything else that does is heeded.
            filled = [f"{header} {cell}" for header, cell in zip(self._table.headers, row.cells, strict=True) if cell]
            mentioned = markers.assays_mentioned(" ".join([self._titles, *filled]))
            found += mentioned if len(mentioned) == 1 else ()
        return {assay for assay in found if assay}

    def _assay_of(self, row: Row) -> Assay | None:
        return next(iter(self._assays_of(row)), None)

    def _check_assay(self, row: Row, test: Test) -> None:
        for other in self._assays_of(row) - {test.assay}:
            raise InputError(f"{test.id} is no {other.upper()} test, yet has a {other.upper()} result; check the ID")

    def _values(self, row: Row, column: str) -> list[Cell]:
        places = self._table.columns.get(column)
        return [Cell(self._table.headers[index], row.cells[index]) for index in places] if places else []

    def _all_values(self, row: Row) -> list[Cell]:
        return [cell for column in table_layout.value_columns(self._settings) for cell in self._values(row, column)]

    def _exact_marker(self, text: str) -> str | None:
        return next((marker for marker in self._settings.markers if squeezed(marker) == squeezed(text)), None)
