"""The columns of a results table that are not read as results. Every cell of them is still looked at."""

import re
from collections.abc import Iterator
from itertools import pairwise

from hemopool.bench.intake import doubts, times
from hemopool.bench.intake.claims import Objection
from hemopool.bench.intake.doubts import Alarm
from hemopool.bench.intake.headers import header_words, role_of
from hemopool.bench.intake.side_values import SideValues
from hemopool.bench.intake.values import Interpreter, Number
from hemopool.errors import shown
from hemopool.files.result_words import verdict_of
from hemopool.files.shapes import ColumnChoices, squeezed
from hemopool.files.tables import Row, Table

_LABEL = re.compile(r"[\w./:#-]*\d[\w./:+-]*( [\d:.+-]+Z?)?( [AP]M)?")  # an ID, a lot or a date
_NOT_THE_TEST_S_TIME = {"expiry", "expiration", "expires", "birth", "collection", "collected", "donation", "received"}
_PEOPLE = {"operator", "user", "tech", "technician", "analyst", "initials", "reviewer", "by"}
_VOUCHING = {"valid", "validity", "status"}
_ELISA_TEST = re.compile(r"-[EFR]\d+-\d+$", re.IGNORECASE)


class SideColumns:
    def __init__(self, table: Table, interpreter: Interpreter, choices: ColumnChoices) -> None:
        self._table, self._values = table, SideValues(interpreter, table.readings)
        self.passed_over = [index for index in table.unread_columns() if not choices.ignores(table.heading(index))]
        self._roles = {index: role_of(table.headers[index]) for index in self.passed_over}
        for index, role in self._roles.items():
            if role in ("unknown", "result") and self._only_counts_the_rows(index):
                self._roles[index] = "bookkeeping"
        self._uniform = {index for index, role in self._roles.items() if role == "unknown" and self._is_uniform(index)}
        self._times = {
            index: times.sortable([row.cells[index] for row in table.rows])
            for index in self.passed_over
            if self._tells_the_time(index)
        }
        self._cutoffs, self._signals = self._named("cutoff"), self._named("od", "abs", "absorbance", "signal")
        if not interpreter.reactive_below:
            read = table.columns.get("result", ())
            self._signals += [index for index in read if squeezed(table.headers[index]) in ("result", "value", "od")]
        self._judged: dict[tuple[int, str], Alarm | None] = {}
        self._amplifying_controls = {index for index in self.passed_over if self._is_mostly_detected(index)}
        of_elisa = [row for row in table.rows if _ELISA_TEST.search(table.text(row, "pool_id"))]
        self._filled_for_elisa = self._columns_to_be_filled(of_elisa)
        self._filled_for_pcr = self._columns_to_be_filled(table.rows)

    def objections(self, row: Row, is_pcr: bool) -> Iterator[Objection]:
        for index in self.passed_over:
            text = row.cells[index]
            if is_pcr and index in self._amplifying_controls and verdict_of(text) == "reactive":
                continue
            if alarm := self._alarm(index, text):
                yield self._objection(alarm, index, text)
        for index in self._filled_for_pcr if is_pcr else self._filled_for_elisa:
            if doubts.says_nothing(row.cells[index]):
                yield self._objection("doubt", index, row.cells[index])
        yield from self._signals_over_their_own_cutoff(row)
        for note in row.notes:
            yield Objection("doubt", note, "as a mark on a cell", "if it is harmless, remove it")
        if row.hidden:
            yield Objection("doubt", "hidden", "as the state of its row", "if the row is meant, show it")

    def time(self, row: Row) -> tuple[str, ...]:
        return tuple(moment for index in self._times if (moment := self._times[index].get(row.cells[index])))

    def _alarm(self, index: int, text: str) -> Alarm | None:
        if (index, text) not in self._judged:
            role = self._roles[index]
            if role == "unknown" and self._is_only_a_label(index, text):
                role = "bookkeeping"
            alarm = self._values.alarm(self._table.headers[index], role, text)
            self._judged[index, text] = None if alarm and self._are_initials(index, text) else alarm
        return self._judged[index, text]

    def _are_initials(self, index: int, text: str) -> bool:
        """RR under Operator is a person, if it stands in every row."""
        is_a_person = not _PEOPLE.isdisjoint(header_words(self._table.headers[index]))
        return is_a_person and len(text) == 2 and text.isalpha() and self._is_uniform(index)

    def _is_mostly_detected(self, index: int) -> bool:
        """An internal control that is positive in most rows shows what this lab writes for one that worked."""
        if self._roles[index] != "internal control":
            return False
        detected = [row for row in self._table.rows if verdict_of(row.cells[index]) == "reactive"]
        return len(detected) > 1 and 2 * len(detected) > len(self._table.rows)

    def _columns_to_be_filled(self, rows: list[Row]) -> list[int]:
        """Those that vouch for these rows, so that a row with nothing there is not vouched for."""
        table, found = self._table, []
        for index, role in self._roles.items():
            words = set(header_words(table.headers[index]))
            filled = (row.cells[index] for row in rows if not doubts.says_nothing(row.cells[index]))
            if role == "internal control" and any(filled):
                found.append(index)
            if role in ("validity", "remark") and words & _VOUCHING:
                vouched_for = [text for text in filled if not self._alarm(index, text)]
                if 2 * len(vouched_for) > len(rows):
                    found.append(index)
        return found

    def _is_only_a_label(self, index: int, text: str) -> bool:
        """Under an unknown header, words are harmless only if they single out no row, and are no yes or no."""
        if Number.parse(text, self._table.readings) or text.casefold() in ("yes", "no", "y", "n", "true", "false"):
            return False
        return index in self._uniform or bool(_LABEL.fullmatch(text))

    def _signals_over_their_own_cutoff(self, row: Row) -> Iterator[Objection]:
        for cutoff in (value for index in self._cutoffs for value in self._table.readings(row.cells[index])):
            for index in self._signals:
                number = Number.parse(row.cells[index], self._table.readings)
                if number and number.may_reach(cutoff):
                    yield Objection("abnormal", row.cells[index], f"at or above the row's own cut-off of {cutoff:g}")

    def _objection(self, alarm: Alarm, index: int, text: str) -> Objection:
        heading, role = self._table.heading(index), self._roles[index]
        fix = f"if that column is harmless, add --ignore-column {shown(heading)}"
        if role in ("infection", "result", "unknown") and alarm != "doubt":
            fix = f"if it is a result, name it with --column, or {fix}"
        if role in ("validity", "warning", "remark", "internal control") and verdict_of(text) == "no result":
            fix = ""
        return Objection(alarm, text, f"under {shown(heading)}", fix, own_infection=role == "infection")

    def _only_counts_the_rows(self, index: int) -> bool:
        cells = [row.cells[index] for row in self._table.rows]
        if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
            return False
        is_named_as_a_signal = self._roles[index] == "result" and len(cells) < 3
        return not is_named_as_a_signal and all(int(after) == int(before) + 1 for before, after in pairwise(cells))

    def _is_uniform(self, index: int) -> bool:
        return len(self._table.rows) > 1 and len({row.cells[index] for row in self._table.rows}) == 1

    def _named(self, *words: str) -> list[int]:
        return [index for index in self.passed_over if " ".join(header_words(self._table.headers[index])) in words]

    def _tells_the_time(self, index: int) -> bool:
        words = set(header_words(self._table.headers[index]))
        is_a_time = not words.isdisjoint({"date", "time", "datetime", "timestamp", "at"})
        return is_a_time and words.isdisjoint(_NOT_THE_TEST_S_TIME)
