"""Which test a row of a results table is about. Whatever the row gives of ID, plate, well and unit must agree."""

import re
from collections.abc import Iterator
from functools import lru_cache

from hemopool.bench import plates
from hemopool.bench.intake import doubts, locating
from hemopool.bench.intake.claims import Objection
from hemopool.bench.intake.headers import header_words
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.bench.ledger.facts import Assay, Test
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.files.tables import Row, Table

_PLATE_NUMBER = re.compile(r".*-PL\d+", re.IGNORECASE)


class RowKeys:
    def __init__(self, table: Table, run: Run, read_as: ReadAs) -> None:
        self._table, self._run, self._read_as, self._locator = table, run, read_as, locating.Locator(run)
        self._given_plate = run.find_plate(read_as.plate) if read_as.plate else None
        # Beside a rack, or as a bare number, a position is the tube's and not the pool's.
        has_racks = any("rack" in header_words(header) for header in table.headers)
        places = table.columns.get("well", [])
        self._wells = [index for index in places if header_words(table.headers[index]) != ["position"]]
        self._positions = [index for index in places if index not in self._wells and not has_racks]

    def sample(self, row: Row) -> str:
        sample = self._table.text(row, "pool_id")
        return sample if sample or self._is_keyed_by_well(row) else self._table.text(row, "unit_id")

    def well(self, row: Row) -> str | None:
        return next(filter(None, map(plates.well_name, self._places(row))), None)

    def is_ours(self, row: Row) -> bool:
        sample = self.sample(row)
        if not sample:
            return self._named_plate(row) in self._run.plates
        return self._locator.has_our_code(sample) or self._locator.unit(sample) is not None

    def is_keyed_by_donation(self, row: Row) -> bool:
        sample = self.sample(row)
        return bool(sample) and not self._locator.has_our_code(sample) and self._locator.unit(sample) is not None

    def is_a_control(self, row: Row) -> bool:
        sample = self.sample(row)
        if sample and (self.is_ours(row) or locating.is_a_test_id(sample)):
            return False
        plate = self._named_plate(row)
        on_our_plate = plate is None or plate in self._run.plates
        return on_our_plate and (locating.names_a_control(sample) or self.well(row) in self._run.settings.controls)

    def test(self, row: Row, assay: Assay | None) -> Test | None:
        """None for a sample from outside the run, or an unused well."""
        sample, plate = self.sample(row), self._named_plate(row)
        if plate and plate not in self._run.plates:
            if self._read_as.other_samples and not self._locator.has_our_code(sample):
                return None
            self._run.find_plate(plate)
        test = self._locator.by_sample(sample, assay) if sample else self._in_well(row, plate)
        if test:
            self._locator.check_place(test, plate, self._places(row))
            if donation := self._table.text(row, "unit_id"):
                self._locator.check_holds(test, donation)
            if self._given_plate not in (None, test.plate):
                raise InputError(f"pool {test.id} is on {test.plate}, not on --plate {self._given_plate}; check both")
        elif sample and plate and (well := self.well(row)) and (owner := self._locator.in_well(plate, well)):
            raise InputError(f"{plate} {well} holds {owner.id}, not {shown(sample)}; check the plate")
        return test

    def objections(self, row: Row) -> Iterator[Objection]:
        """A key that is free text, such as the lab's own name for a plate, can hold a remark like any other cell."""
        for column in ("plate", "well", "unit_id"):
            for index in self._table.columns.get(column, ()):
                text = row.cells[index]
                if text not in self._run.unit_numbers and (alarm := _alarm(text)):
                    yield Objection(alarm, text, f"under {shown(self._table.heading(index))}")

    def _in_well(self, row: Row, plate: str | None) -> Test | None:
        places = self._places(row)
        if not places:
            raise InputError("names no test; give its pool_id, or its plate and well")
        if plate is None:
            self._run.find_plate(self._table.text(row, "plate"))
        well = self.well(row)
        if plate is None or well is None:
            raise InputError(f"well {shown(places[0])} does not exist; use A1 to H12")
        test = self._locator.in_well(plate, well)
        if test:
            self._locator.check_was_handed_out(test)
        return test

    def _is_keyed_by_well(self, row: Row) -> bool:
        return self._named_plate(row) is not None and self.well(row) is not None

    def _named_plate(self, row: Row) -> str | None:
        """The plate of this run or another that the row is on. None for no plate, or one that the lab named itself."""
        text = self._table.text(row, "plate").upper()
        if _PLATE_NUMBER.fullmatch(text):
            return text
        return locating.plate_id_in(text) or self._given_plate

    def _places(self, row: Row) -> list[str]:
        if self._table.text(row, "plate") and self._table.text(row, "pool_id") and not self._named_plate(row):
            return []  # the lab's own plate and layout: the pool's ID says it all
        positions = [row.cells[index] for index in self._positions if not row.cells[index].isdecimal()]
        return [place for place in (*(row.cells[index] for index in self._wells), *positions) if place]


@lru_cache(maxsize=1024)
def _alarm(text: str) -> doubts.Alarm | None:
    return doubts.alarm_in(text)
