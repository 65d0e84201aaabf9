"""What a run's log says has happened: the tests issued, their results, and the decisions taken.

Nothing here judges a unit. Statuses are never stored: `review` derives them every time.
"""

from collections.abc import Sequence
from functools import cached_property

from hemopool.bench.ledger import events
from hemopool.bench.ledger.events import Entry, Event, Steps
from hemopool.bench.ledger.facts import PCR_MARKER, Result, Test
from hemopool.errors import InputError, shown


class Run:
    def __init__(self, start: events.Started) -> None:
        self.settings, self.units = start.settings, list(start.units)
        self.arrivals = [0]  # the first unit of the batch, and of each lot of late tubes
        self.tests: dict[str, Test] = {}
        self.plates: dict[str, list[Test]] = {}
        self.parts: dict[str, list[Test]] = {}  # by pool; follow-ups and repeats are not parts
        self.repeats: dict[str, list[Test]] = {}  # by the single test that they repeat
        self.replaced: set[str] = set()
        self.cycles: dict[str, list[int]] = {}  # by group: the size of each cycle that has begun
        self.stopped: dict[str, str] = {}  # pools that will not be split, and why

        self.results: dict[str, dict[str, bool]] = {}
        self.clear_pcr_markers: dict[str, set[str]] = {}  # for PCR results that come a marker at a time
        self.withdrawn_results: set[tuple[str, str]] = set()  # (test, marker), until a new result comes
        self.invalid_results: set[tuple[str, str]] = set()  # (test, marker), once a file has given no result
        self.keyed_by_donation: set[str] = set()  # assays whose results have come under donation numbers
        self.handed_out: set[str] = set()  # tests at the bench, until they have to be pipetted again
        self.ever_handed_out: set[str] = set()
        self.closed_plates: set[str] = set()  # that may have been pipetted, and so take no more tests

        self.accepted: dict[str, frozenset[str]] = {}  # by pool: the markers that the acceptance covers
        self.resolved_by_discard: set[str] = set()
        self.holds: dict[int, str] = {}  # by unit, with the reason
        self.withdrawn_units: dict[int, str] = {}
        self.released: set[int] = set()

    @classmethod
    def replay(cls, entries: Sequence[Entry]) -> "Run":
        start = entries[0].event
        assert isinstance(start, events.Started)
        run = cls(start)
        for entry in entries:
            run.apply(entry.event)
            run.take(entry.steps)
        return run

    def apply(self, event: Event) -> None:
        match event:
            case events.Added():
                self.arrivals.append(len(self.units))
                self.units += event.units
                self.__dict__.pop("unit_numbers", None)
            case events.HandedOut():
                self.handed_out.update(event.tests)
                self.ever_handed_out.update(event.tests)
                self.closed_plates.update(self.tests[test].plate for test in event.tests)
            case events.Recorded():
                self._record(event)
            case events.Corrected():
                self._supersede(event.correction)
            case events.Voided():
                for result in event.withdrawn:
                    self._supersede(result)
            case events.Resolved(resolution="accept"):
                self.accepted[event.pool] = frozenset(self.reactive_markers(event.pool))
            case events.Resolved():
                self.accepted.pop(event.pool, None)
                if event.resolution == "discard":
                    self.resolved_by_discard.add(event.pool)
            case events.Held():
                self.holds[event.unit] = event.reason
            case events.Lifted():
                del self.holds[event.unit]
            case events.Withdrawn():
                self.withdrawn_units[event.unit] = event.reason
            case events.Released():
                self.released.update(event.units)

    def take(self, steps: Steps) -> None:
        for group, size in steps.cycles:
            self.cycles.setdefault(group, []).append(size)
        self.stopped.update(steps.stopped)
        for test in steps.issued:
            self.tests[test.id] = test
            self.plates.setdefault(test.plate, []).append(test)
            if test.parent and test.kind == "repeat":
                self.repeats.setdefault(test.parent, []).append(test)
            elif test.parent and test.kind != "follow-up":
                self.parts.setdefault(test.parent, []).append(test)
            if test.replaces:
                self.replaced.add(test.replaces)
        self.released.difference_update(self.unit_numbers[unit_id] for unit_id in steps.recall)

    def _record(self, event: events.Recorded) -> None:
        self.keyed_by_donation.update(event.keyed_by_donation)
        for plate in event.plates:
            if plate.failed:
                self.handed_out.difference_update(test.id for test in self.plates[plate.plate])
        for result in event.results:
            test, key = self.tests[result.test], (result.test, result.marker)
            self.closed_plates.add(test.plate)
            if result.reactive is None:
                self.invalid_results.add(key)
                self.handed_out.discard(test.id)
            elif test.kind == "pcr" and result.marker != PCR_MARKER:
                self.clear_pcr_markers.setdefault(test.id, set()).add(result.marker)
            else:
                self.results.setdefault(test.id, {})[result.marker] = result.reactive
                self.withdrawn_results.discard(key)

    def _supersede(self, result: Result) -> None:
        test, results = self.tests[result.test], self.results.setdefault(result.test, {})
        if result.reactive is None:
            results.pop(result.marker, None)
            self.withdrawn_results.add((test.id, result.marker))
            self.clear_pcr_markers.pop(test.id, None)
            self.handed_out.discard(test.id)
        else:
            results[result.marker] = result.reactive
        self._end_acceptances(test)

    def _end_acceptances(self, changed: Test) -> None:
        """An acceptance rested on the results of the pool, its parts and their repeats, as they were."""
        if changed.kind == "repeat" and changed.parent:
            changed = self.tests[changed.parent]
        self.accepted.pop(changed.id, None)
        if changed.parent:
            self.accepted.pop(changed.parent, None)

    @cached_property
    def unit_numbers(self) -> dict[str, int]:
        return {unit.id: number for number, unit in enumerate(self.units)}

    def group_of(self, test: Test) -> str:
        return self.units[test.units[0]].group

    def markers(self, test: Test) -> tuple[str, ...]:
        """Those that the test needs a result for."""
        if test.kind == "pcr":
            return (PCR_MARKER,)
        return (test.marker,) if test.marker else self.settings.markers

    def missing_markers(self, test: Test) -> list[str]:
        known = self.results.get(test.id, ())
        return [marker for marker in self.markers(test) if marker not in known]

    def reactive_markers(self, test_id: str) -> list[str]:
        return [marker for marker, reactive in self.results.get(test_id, {}).items() if reactive]

    def reacted(self, test_id: str) -> bool:
        return test_id in self.results and any(self.results[test_id].values())

    def result(self, test_id: str, marker: str) -> bool | None:
        return self.results.get(test_id, {}).get(marker)

    def find(self, test_id: str) -> Test:
        if test := self.tests.get(test_id.strip().upper()):
            return test
        if test_id.strip().upper().startswith(f"{self.settings.code}-"):
            raise InputError(f"pool {shown(test_id)} has not been issued; check the ID against the worklist")
        raise InputError(
            f"pool {shown(test_id)} is not of this run, whose IDs begin with {self.settings.code}; "
            "check that the file and the run belong together"
        )

    def find_plate(self, text: str) -> str:
        """By its whole ID, or by its last part, like PL001."""
        name = text.strip().upper()
        for plate in (name, f"{self.settings.code}-{name}"):
            if plate in self.plates:
                return plate
        plates = list(self.plates)
        known = f"plates are {plates[0]} to {plates[-1]}" if len(plates) > 1 else f"only plate is {plates[0]}"
        raise InputError(
            f"plate {shown(text)} is not of this run, whose {known}; check that the file and the run belong together"
        )
