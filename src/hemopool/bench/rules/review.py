"""Every unit's status, derived from all the tests that hold it.

A unit passes only on positive evidence (a complete non-reactive ELISA and PCR) and with nothing
against it: no test owed, and no reactive pool that its own parts have not accounted for.
"""

from typing import Literal, NamedTuple

from hemopool.bench.rules.state import Run, Test

Status = Literal["passed", "in_testing", "held", "discarded"]
_SEVERITY: dict[Status, int] = {"passed": 0, "in_testing": 1, "held": 2, "discarded": 3}
_ASSAYS = {"elisa": "ELISA", "pcr": "PCR", "follow-up": "follow-up ELISA"}


class Disposition(NamedTuple):
    status: Status
    reason: str


class Review:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.waiting: list[Test] = []  # reactive, and neither split nor stopped yet
        self.held: list[Test] = []
        self.discarded_pools: list[Test] = []
        count = len(run.units)
        self._against: list[Disposition | None] = [None] * count
        clear: dict[str, list[str | None]] = {"elisa": [None] * count, "pcr": [None] * count}
        elisa_doubt, owed = bytearray(count), []
        for test in filter(run.live, run.tests.values()):
            complete, reactive = run.complete(test), run.reactive(test.id)
            if not complete:
                owed.append(test)
            if complete and not reactive:
                for unit in test.units if test.kind in clear else ():
                    clear[test.kind][unit] = test.id
            elif finding := self._finding(test, complete, reactive):
                for unit in test.units:
                    self._note(unit, finding, override=test.kind == "follow-up")
                    elisa_doubt[unit] |= test.kind != "pcr"

        self.cleared = [bool(pool) and not doubt for pool, doubt in zip(clear["elisa"], elisa_doubt, strict=True)]
        self.dispositions = list(map(_disposition, self._against, clear["elisa"], clear["pcr"]))
        self.held = [pool for pool in self.held if any(self.dispositions[u].status == "held" for u in pool.units)]
        self.follow_ups = [test for test in owed if test.kind == "follow-up"]
        self.outstanding = [
            test
            for test in owed
            if test.kind == "elisa"
            or (test.kind == "pcr" and (test.parent or any(self.cleared[u] for u in test.units)))
        ]
        self.outstanding.sort(key=lambda test: test.kind)

    def with_status(self, status: Status) -> list[int]:
        return [unit for unit, disposition in enumerate(self.dispositions) if disposition.status == status]

    def _note(self, unit: int, finding: Disposition, override: bool) -> None:
        """The gravest finding stands. Among equals, a follow-up that names the donor says the most."""
        before = self._against[unit]
        if before is None or _SEVERITY[finding.status] + override > _SEVERITY[before.status]:
            self._against[unit] = finding

    def _finding(self, test: Test, complete: bool, reactive: bool) -> Disposition | None:
        name = f"{_ASSAYS[test.kind]} {'pool' if len(test.units) > 1 else 'test'} {test.id}"
        finding = self._reactive_finding(test, name) if reactive else None
        if finding or complete or test.kind == "follow-up":
            return finding
        known = self.run.results.get(test.id, ())
        missing = f" for {', '.join(m for m in self.run.markers(test) if m not in known)}" if known else ""
        return Disposition("in_testing", f"awaiting the result of {name}{missing}")

    def _reactive_finding(self, test: Test, name: str) -> Disposition | None:
        run = self.run
        markers = [marker for marker, reactive in run.results[test.id].items() if reactive]
        reacted = f"{name} was reactive" + (f" for {', '.join(markers)}" if len(run.markers(test)) > 1 else "")
        if len(test.units) == 1:
            return Disposition("discarded", f"{reacted}: the donor is identified")
        resolution, parts = run.resolutions.get(test.id), run.parts.get(test.id)
        if resolution == "discard" or test.id in run.stopped:
            self.discarded_pools.append(test)
            return Disposition("discarded", f"{reacted}, and {run.stopped.get(test.id, 'was resolved by discarding')}")
        if not parts:
            self.waiting.append(test)
            return Disposition("in_testing", f"{reacted}, and waits for its cycle to end")
        if all(any(run.results.get(part.id, {}).get(marker) for part in parts) for marker in markers):
            return None
        if not all(run.complete(part) for part in parts if part.id not in run.replaced):
            return Disposition("in_testing", f"{reacted}; awaiting the results of its parts")
        if resolution == "accept":
            return None
        self.held.append(test)
        return Disposition("held", f"{reacted}, but none of its parts accounts for that; needs run resolve")


def _disposition(against: Disposition | None, elisa: str | None, pcr: str | None) -> Disposition:
    if against:
        return against
    if elisa and pcr:
        return Disposition("passed", f"non-reactive in ELISA {elisa} and PCR {pcr}")
    return Disposition(
        "in_testing", f"cleared by ELISA {elisa}; waits for a PCR pool to fill" if elisa else "not tested yet"
    )
