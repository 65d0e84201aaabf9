"""Every unit's status, and every test that is owed, by the rules in `safety`.

A unit passes only on positive evidence, from ELISA and from PCR, and with nothing against it.
"""

from typing import Literal, NamedTuple

from hemopool.bench.ledger.facts import Test
from hemopool.bench.rules import safety
from hemopool.bench.rules.state import Run

Status = Literal["passed", "in_testing", "held", "discarded"]
_GRAVITY: dict[Status, int] = {"passed": 0, "in_testing": 1, "held": 2, "discarded": 3}
_ASSAYS = {"elisa": "ELISA", "pcr": "PCR", "follow-up": "follow-up ELISA", "repeat": "repeat ELISA"}


class Disposition(NamedTuple):
    status: Status
    reason: str


class Review:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.waiting: list[Test] = []  # reactive pools, neither split nor given up yet
        self.discarded_pools: list[Test] = []
        self._unexplained: list[Test] = []
        self._incomplete: list[Test] = []
        self._against: dict[int, Disposition] = {}  # by unit, the gravest finding
        self._doubted_by_elisa: set[int] = set()
        self._cleared_by_elisa: dict[int, Test] = {}
        self._cleared_by_pcr: dict[int, Test] = {}
        for test in run.tests.values():
            if safety.bears_on_its_units(run, test):
                self._weigh(test)

        self.dispositions = [self._disposition(unit) for unit in range(len(run.units))]
        self.held = [pool for pool in self._unexplained if any(map(self._is_held_by_results, pool.units))]
        self.follow_ups = [test for test in self._incomplete if test.kind == "follow-up"]
        self.outstanding = sorted(filter(self._is_due, self._incomplete), key=lambda test: test.assay)

    def with_status(self, status: Status) -> list[int]:
        return [unit for unit, disposition in enumerate(self.dispositions) if disposition.status == status]

    def may_go_to_pcr(self, unit: int) -> bool:
        if unit in self._doubted_by_elisa or unit in self.run.withdrawn_units:
            return False
        return unit in self._cleared_by_elisa

    def _weigh(self, test: Test) -> None:
        if safety.clears_its_units(self.run, test):
            self._count_as_evidence(test)
            return
        finding = self._reactive_finding(test) if self.run.reacted(test.id) else None
        if not safety.is_complete(self.run, test):
            self._incomplete.append(test)
            finding = finding or self._owed_finding(test)
        if finding:
            self._count_against(test, finding)

    def _count_as_evidence(self, test: Test) -> None:
        """A follow-up clears nobody, and a repeat speaks only through the test that it repeats."""
        if test.kind == "elisa":
            self._cleared_by_elisa.update(dict.fromkeys(test.units, test))
        elif test.kind == "pcr":
            self._cleared_by_pcr.update(dict.fromkeys(test.units, test))

    def _count_against(self, test: Test, finding: Disposition) -> None:
        names_the_donor = test.kind == "follow-up" and finding.status == "discarded"
        for unit in test.units:
            before = self._against.get(unit)
            if before is None or _GRAVITY[finding.status] > _GRAVITY[before.status] or names_the_donor:
                self._against[unit] = finding
        if test.assay == "elisa":
            self._doubted_by_elisa.update(test.units)

    def _owed_finding(self, test: Test) -> Disposition | None:
        if test.kind in ("follow-up", "repeat"):
            return None
        missing = f" for {', '.join(self.run.missing_markers(test))}" if self.run.results.get(test.id) else ""
        return Disposition("in_testing", f"awaiting the result of {_name(test)}{missing}")

    def _reactive_finding(self, test: Test) -> Disposition | None:
        reacted = f"{_name(test)} was reactive"
        if test.assay == "elisa" and len(self.run.settings.markers) > 1:
            reacted += f" for {', '.join(self.run.reactive_markers(test.id))}"
        if len(test.units) == 1:
            return self._single_finding(test, reacted)
        return self._pool_finding(test, reacted)

    def _single_finding(self, test: Test, reacted: str) -> Disposition | None:
        if safety.confirmed_markers(self.run, test):
            again = ", and again on repeat" if safety.needs_repeats(self.run, test) else ""
            return Disposition("discarded", f"{reacted}{again}: the donor is identified")
        if safety.markers_awaiting_repeats(self.run, test):
            return Disposition("in_testing", f"{reacted}; awaiting its repeats")
        return None

    def _pool_finding(self, pool: Test, reacted: str) -> Disposition | None:
        run = self.run
        if why := safety.why_given_up(run, pool):
            self.discarded_pools.append(pool)
            return Disposition("discarded", f"{reacted}, and {why}")
        if pool.id not in run.parts:
            self.waiting.append(pool)
            return Disposition("in_testing", f"{reacted}, and waits for its cycle to end")
        if not safety.unexplained_markers(run, pool):
            return None
        if safety.awaits_its_parts(run, pool):
            return Disposition("in_testing", f"{reacted}; awaiting the results of its parts")
        if safety.is_accepted(run, pool):
            return None
        self._unexplained.append(pool)
        return Disposition("held", f"{reacted}, but none of its parts accounts for that; needs run resolve")

    def _disposition(self, unit: int) -> Disposition:
        """A person's decision can only make a status graver."""
        run, by_results = self.run, self._by_results(unit)
        if by_results.status == "discarded":
            return by_results
        if unit in run.withdrawn_units:
            return Disposition("discarded", f"withdrawn: {run.withdrawn_units[unit]}")
        if unit in run.holds:
            return Disposition("held", f"on hold: {run.holds[unit]}")
        return by_results

    def _by_results(self, unit: int) -> Disposition:
        if unit in self._against:
            return self._against[unit]
        elisa, pcr = self._cleared_by_elisa.get(unit), self._cleared_by_pcr.get(unit)
        if elisa is None:
            return Disposition("in_testing", "not tested yet")
        if pcr is None:
            return Disposition("in_testing", f"cleared by ELISA {elisa.id}; waits for a PCR pool to fill")
        if self.run.reacted(elisa.id):
            return Disposition("passed", f"non-reactive in both repeats of ELISA {elisa.id} and in PCR {pcr.id}")
        return Disposition("passed", f"non-reactive in ELISA {elisa.id} and PCR {pcr.id}")

    def _is_held_by_results(self, unit: int) -> bool:
        return unit not in self.run.withdrawn_units and self._by_results(unit).status == "held"

    def _is_due(self, test: Test) -> bool:
        run = self.run
        if test.kind == "follow-up" or safety.serves_only_withdrawn_units(run, test):
            return False
        if test.kind == "repeat" and test.parent:
            return test.marker in safety.markers_awaiting_repeats(run, run.tests[test.parent])
        if test.kind == "pcr" and test.parent is None:
            return any(map(self.may_go_to_pcr, test.units))
        return True


def _name(test: Test) -> str:
    return f"{_ASSAYS[test.kind]} {'pool' if len(test.units) > 1 else 'test'} {test.id}"
