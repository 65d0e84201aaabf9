"""Plates as they are drawn. Each state of a well has a sign as well as a colour."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hemopool.bench.intake.claims import JudgedPlate
from hemopool.bench.ledger.facts import Test
from hemopool.bench.snapshot import Snapshot

SIGNS = {"reactive": "R", "non-reactive": "–", "no result": "?", "owed": "○", "not due": "×", "control": "C"}
_STAGES = {"pcr": "PCR", "follow-up": "Follow-up ELISA", "repeat": "Repeat ELISA"}


class Well(NamedTuple):
    state: str
    sign: str
    figure: str = ""


@dataclass(frozen=True)
class PlateMap:
    id: str
    stage: str
    wells: Mapping[str, Well]
    failed: bool

    @property
    def counts(self) -> Counter[str]:
        return Counter(well.state for well in self.wells.values() if well.state != "control")

    @property
    def owed(self) -> int:
        return self.counts["owed"] + self.counts["no result"]

    @property
    def in_words(self) -> str:
        counts = self.counts
        return ", ".join(f"{counts[state]} {state}" for state in SIGNS if counts[state])


class Stage(NamedTuple):
    name: str
    largest: int  # pool
    tests: int
    reactive: int
    owed: int


def stage_of(test: Test) -> str:
    if test.kind == "pcr" and test.parent:
        return "PCR, reactive pools' units"
    return _STAGES.get(test.kind, f"ELISA cycle {test.cycle}")


class Plates:
    def __init__(self, now: Snapshot) -> None:
        self._now, self._run = now, now.run
        self._owed = {test.id: test for test in (*now.review.outstanding, *now.review.follow_ups)}

    def owed(self) -> dict[str, list[Test]]:
        """By plate. Failed plates come first, and follow-ups last."""
        found: dict[str, list[Test]] = {plate: [] for plate in self._now.status.failed_plates}
        for test in self._owed.values():
            found.setdefault(test.plate, []).append(test)
        return found

    def in_order(self) -> list[str]:
        """Those with work to do, then those on which something reacted, then the rest."""
        reacted = (self._run.tests[test].plate for test in self._run.results if self._run.reacted(test))
        return list(dict.fromkeys([*self.owed(), *reacted, *self._run.plates]))

    def state_of(self, test: Test) -> str:
        run = self._run
        if run.reacted(test.id):
            return "reactive"
        if test.id not in self._owed:
            return "not due" if run.missing_markers(test) else "non-reactive"
        keys = {(test.id, marker) for marker in run.missing_markers(test)}
        was_tried = keys & run.invalid_results or keys & run.withdrawn_results
        return "no result" if was_tried or test.plate in self._now.status.failed_plates else "owed"

    def map_of(self, plate: str) -> PlateMap:
        tests = self._run.plates[plate]
        states = dict.fromkeys(self._run.settings.controls, "control") | {t.well: self.state_of(t) for t in tests}
        wells = {well: Well(state, SIGNS[state]) for well, state in states.items()}
        return PlateMap(plate, _stages_of(tests), wells, plate in self._now.status.failed_plates)

    def judged(self, plate: JudgedPlate) -> PlateMap:
        """As one file shows it. A control is under its own name."""
        wells = {
            well: Well(label, SIGNS[label], figure) if label in SIGNS else Well("control", label[:4], figure)
            for well, (label, figure) in plate.wells.items()
        }
        record = plate.record
        return PlateMap(record.plate, _stages_of(self._run.plates[record.plate]), wells, bool(record.failed))

    def stages(self) -> list[Stage]:
        found: dict[str, list[Test]] = {}
        for test in sorted(self._run.tests.values(), key=lambda test: (test.assay, test.kind != "elisa")):
            found.setdefault(stage_of(test), []).append(test)
        return [
            Stage(
                name,
                max(len(test.units) for test in tests),
                len(tests),
                sum(self._run.reacted(test.id) for test in tests),
                sum(test.id in self._owed for test in tests),
            )
            for name, tests in found.items()
        ]


def _stages_of(tests: Sequence[Test]) -> str:
    return "; ".join(dict.fromkeys(map(stage_of, tests)))
