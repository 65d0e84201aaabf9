"""Which owed tests a worklist holds, and its rows."""

from dataclasses import dataclass
from typing import TypedDict

from hemopool.bench.ledger.facts import Assay, Test
from hemopool.bench.rules.issuing import sample_wells
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run
from hemopool.files.output import Cell

_HEADERS = ("pool_id", "assay", "cycle", "plate", "well", "unit_id")


class Selection(TypedDict, total=False):
    assay: Assay | None
    follow_up: bool
    plate: str | None
    new: bool  # only what has not been handed out
    full_plates: bool  # leave out a plate that can still fill up


@dataclass(frozen=True)
class Worklist:
    run: Run
    tests: tuple[Test, ...]
    not_handed_out: tuple[Test, ...]  # before this worklist
    follow_ups_left_out: int
    left_to_fill: int

    @property
    def headers(self) -> tuple[str, ...]:
        return (*_HEADERS, "marker") if self._names_markers else _HEADERS

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        """One for each unit of each test."""
        rows: list[tuple[Cell, ...]] = []
        for test in self.tests:
            place, marker = (test.id, test.assay, test.cycle, test.plate, test.well), self._marker_cell(test)
            rows += [(*place, self.run.units[unit].id, *marker) for unit in test.units]
        return rows

    @property
    def _names_markers(self) -> bool:
        """Only a repeat is for one marker among several."""
        return self.run.settings.duplicate_repeat and len(self.run.settings.markers) > 1

    def _marker_cell(self, test: Test) -> tuple[str, ...]:
        return (test.marker or "",) if self._names_markers else ()


def select(review: Review, selection: Selection) -> Worklist:
    run, follow_up = review.run, selection.get("follow_up", False)
    tests = review.follow_ups if follow_up else review.outstanding
    if plate_id := selection.get("plate"):
        plate = run.find_plate(plate_id)
        tests = [test for test in (*review.outstanding, *review.follow_ups) if test.plate == plate]
    tests = [test for test in tests if selection.get("assay") in (None, test.assay)]
    if selection.get("new"):
        tests = [test for test in tests if test.id not in run.handed_out]
    filling = _plates_still_filling(run) if selection.get("full_plates") else set()
    chosen = tuple(test for test in tests if test.plate not in filling)
    return Worklist(
        run,
        chosen,
        not_handed_out=tuple(test for test in chosen if test.id not in run.handed_out),
        follow_ups_left_out=0 if follow_up or plate_id else len(review.follow_ups),
        left_to_fill=len(tests) - len(chosen),
    )


def _plates_still_filling(run: Run) -> set[str]:
    if not run.settings.fill_plates:
        return set()
    room = len(sample_wells(run))
    return {plate for plate, tests in run.plates.items() if len(tests) < room and plate not in run.closed_plates}
