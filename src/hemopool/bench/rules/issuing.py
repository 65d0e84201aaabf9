"""Giving new tests their IDs and their wells. A test keeps both for good."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from hemopool.bench.ledger.facts import Kind, Test
from hemopool.bench.plates import WELLS
from hemopool.bench.rules.state import Run

_LETTERS = {"elisa": "E", "pcr": "P", "follow-up": "F", "repeat": "R"}


class Order(NamedTuple):
    units: Sequence[int]
    parent: str | None = None
    replaces: str | None = None
    marker: str | None = None


class Issuer:
    """Serves one change to a run."""

    def __init__(self, run: Run) -> None:
        self._run, self._earlier_plates = run, set(run.plates)

    def tests(self, kind: Kind, cycle: int, orders: Sequence[Order]) -> tuple[Test, ...]:
        run = self._run
        so_far = Counter((test.kind, test.cycle) for test in run.tests.values())[kind, cycle]
        prefix = f"{run.settings.code}-{_LETTERS[kind]}{cycle}"
        return tuple(
            Test(f"{prefix}-{number:04}", kind, cycle, list(units), parent, replaces, plate, well, marker)
            for number, (units, parent, replaces, marker), (plate, well) in zip(
                count(so_far + 1), orders, self._free_wells(kind, cycle)
            )
        )

    def _free_wells(self, kind: Kind, cycle: int) -> Iterator[tuple[str, str]]:
        run = self._run
        wells = sample_wells(run)
        for plate, tests in run.plates.items():
            if self._may_join(tests[0], kind, cycle):
                yield from ((plate, well) for well in wells[len(tests) :])
        for number in count(len(run.plates) + 1):
            yield from ((f"{run.settings.code}-PL{number:03}", well) for well in wells)

    def _may_join(self, first: Test, kind: Kind, cycle: int) -> bool:
        """A plate that may have been pipetted takes nothing more: its new wells would be read while empty."""
        if self._run.settings.fill_plates:
            return first.kind == kind and first.plate not in self._run.closed_plates
        return (first.kind, first.cycle) == (kind, cycle) and first.plate not in self._earlier_plates


def sample_wells(run: Run) -> list[str]:
    return [well for well in WELLS if well not in run.settings.controls]
