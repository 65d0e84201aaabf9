"""From the values that a file gives for one marker of one test, such as a ratio and a word, to one claim."""

from collections.abc import Sequence
from typing import NamedTuple

from hemopool.bench.intake import doubts
from hemopool.bench.intake.claims import Claim
from hemopool.bench.intake.headers import role_of
from hemopool.bench.intake.values import Interpreter, Meaning, Number, Readings
from hemopool.bench.ledger.facts import Result, Test
from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of

_LONGEST_TEXT = 100


class Cell(NamedTuple):
    header: str
    text: str


class CellReader:
    def __init__(self, interpreter: Interpreter, readings: Readings, reactive_above: bool = False) -> None:
        self._interpreter, self._readings, self._reactive_above = interpreter, readings, reactive_above
        self.assays_with_numbers: set[str] = set()

    def claim(self, test: Test, marker: str, cells: Sequence[Cell], row: int) -> Claim:
        """Non-reactive only if every value is. Reactive against non-reactive is a fault."""
        filled = [cell for cell in cells if cell.text]
        meanings = [(cell, meaning) for cell in filled if (meaning := self._meaning(test, cell, filled))]
        if not meanings:
            return Claim(Result(test.id, marker, None, "", row))
        first = {meaning.reactive: (cell, meaning) for cell, meaning in reversed(meanings)}
        if True in first and False in first:
            one, other = shown(first[True][0].text), shown(first[False][0].text)
            raise InputError(f"{test.id} is both {one} and {other} here; keep the right one")
        cell, meaning = first.get(True) or first.get(None) or first[False]
        text = ", ".join(dict.fromkeys(each.text for each in filled))[:_LONGEST_TEXT]
        result = Result(test.id, marker, meaning.reactive, text, row)
        return Claim(result, meaning.why_none, failed=doubts.is_a_failure(cell.text))

    def _meaning(self, test: Test, cell: Cell, beside: Sequence[Cell]) -> Meaning | None:
        """None for a value that adds nothing."""
        number = Number.parse(cell.text, self._readings)
        if number and not self._interpreter.reads_numbers and any(verdict_of(other.text) for other in beside):
            # A word decides, but it is not proved beside a ratio that most assays call reactive.
            return Meaning(None, "not proved without the assay's --cutoff") if number.may_reach(1) else None
        if number and self._interpreter.cutoff is not None:
            self.assays_with_numbers.add(test.assay)
            if test.kind == "pcr":
                self._check_is_no_ct_read_upward(cell, number)
                if self._interpreter.reactive_below and not number.sign and max(number.values) <= 0:
                    return Meaning(None, "no Ct value; to read it as no amplification, give a kit")
        if test.kind == "pcr" and cell.text.casefold() == "undetermined":
            return Meaning(None, "no result; to read it as no amplification, give a kit")
        try:
            return self._interpreter.meaning(cell.text, self._readings)
        except ValueError as error:
            raise InputError(str(error)) from None

    def _check_is_no_ct_read_upward(self, cell: Cell, number: Number) -> None:
        if self._interpreter.reactive_below or self._reactive_above:
            return
        in_the_range_of_cycles = any(3 <= value <= 55 for value in number.values)
        if role_of(cell.header) == "ct" or (self._interpreter.could_be_a_ct_limit and in_the_range_of_cycles):
            raise InputError(
                f"{shown(cell.text)} looks like a Ct value, which is reactive BELOW its cut-off; "
                "add --reactive-below, or if it is no Ct, --reactive-above"
            )
