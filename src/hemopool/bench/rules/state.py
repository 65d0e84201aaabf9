"""What a run's log says has happened: the tests issued, their results, and the decisions taken.

Nothing here judges a unit. Issued tests and stops are facts in the log, since tubes were pipetted and
bags thrown away on their strength. Statuses are never stored: `review` derives them every time.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from hemopool.bench.intake.unit_list import Unit
from hemopool.errors import InputError, shown
from hemopool.procedure import Rule, Strategy

Kind = Literal["elisa", "pcr", "follow-up"]
Action = Literal["retest", "accept", "discard"]
DEFAULT_MARKER = "ELISA"
PCR_MARKER = "PCR"


@dataclass(frozen=True)
class Settings:
    code: str  # begins every pool and plate ID
    pools: Strategy  # only the first size, if there are rules
    rules: tuple[Rule, ...] | None
    budget: int | None
    pcr_pool: int
    markers: tuple[str, ...]
    controls: tuple[str, ...]
    scenario: Mapping[str, Any] | None  # kept for the record

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Settings":
        rules = None if data["rules"] is None else tuple(Rule(**rule) for rule in data["rules"])
        lists = {key: tuple(data[key]) for key in ("pools", "markers", "controls")}
        return cls(**{**data, **lists, "rules": rules})


class Test(NamedTuple):
    id: str
    kind: Kind
    cycle: int
    units: Sequence[int]  # indices into the run's units
    parent: str | None
    replaces: str | None
    plate: str
    well: str

    @property
    def assay(self) -> str:
        return "pcr" if self.kind == "pcr" else "elisa"


class Reading(NamedTuple):
    test: str
    marker: str
    reactive: bool | None  # None: no result
    text: str  # as it was written
    row: int | None


class Entry(NamedTuple):
    number: int
    time: str
    operator: str
    action: str
    source_name: str
    source_digest: str
    payload: dict[str, Any]
    hash: str


class Run:
    def __init__(self, settings: Settings, units: Sequence[Unit]) -> None:
        self.settings, self.units = settings, units
        self.tests: dict[str, Test] = {}
        self.parts: defaultdict[str, list[Test]] = defaultdict(list)  # follow-ups are not parts
        self.results: dict[str, dict[str, bool]] = {}
        self.clear_pcr_markers: dict[str, set[str]] = {}  # for PCR results that come a marker at a time
        self.withdrawn: set[tuple[str, str]] = set()  # (test, marker), until a new result comes
        self.replaced: set[str] = set()
        self.cycles: list[int] = []  # the size of each cycle that has begun
        self.stopped: dict[str, str] = {}  # pools that will not be split, and why
        self.resolutions: dict[str, Action] = {}

    @classmethod
    def replay(cls, entries: Sequence[Entry]) -> "Run":
        start = entries[0].payload
        run = cls(Settings.from_json(start["settings"]), [Unit(*unit) for unit in start["units"]])
        for entry in entries:
            run.apply(entry.payload)
        return run

    def apply(self, payload: Mapping[str, Any]) -> None:
        for test, marker, reactive, *_ in payload.get("readings", ()):
            if marker not in self.markers(self.tests[test]):
                self.clear_pcr_markers.setdefault(test, set()).add(marker)
            elif reactive is not None:
                self.results.setdefault(test, {})[marker] = reactive
                self.withdrawn.discard((test, marker))
        if correction := payload.get("correction"):
            self._correct(Reading(*correction))
        if resolution := payload.get("resolution"):
            self.resolutions[resolution[0]] = resolution[1]
        self.cycles += payload.get("cycles", ())
        self.stopped |= payload.get("stopped", {})
        for test in map(Test._make, payload.get("issued", ())):
            self.tests[test.id] = test
            if test.parent and test.kind != "follow-up":
                self.parts[test.parent].append(test)
            if test.replaces:
                self.replaced.add(test.replaces)

    def _correct(self, reading: Reading) -> None:
        results = self.results[reading.test]
        if reading.reactive is None:
            del results[reading.marker]
            self.withdrawn.add((reading.test, reading.marker))
            self.clear_pcr_markers.pop(reading.test, None)
        else:
            results[reading.marker] = reading.reactive
        # An acceptance rested on the results as they were.
        for pool in (reading.test, self.tests[reading.test].parent):
            if pool and self.resolutions.get(pool) == "accept":
                del self.resolutions[pool]

    def markers(self, test: Test) -> tuple[str, ...]:
        return (PCR_MARKER,) if test.kind == "pcr" else self.settings.markers

    def complete(self, test: Test) -> bool:
        return len(self.results.get(test.id, ())) == len(self.markers(test))

    def reactive(self, test_id: str) -> bool:
        return test_id in self.results and any(self.results[test_id].values())

    def live(self, test: Test) -> bool:
        """Whether a test still bears on its units. A reactive result always does."""
        wanted = test.parent is None or self.reactive(test.parent)
        return (wanted and test.id not in self.replaced) or self.reactive(test.id)

    def elisa_tests_used(self) -> int:
        """Those done or due. Follow-ups are outside the budget."""
        return sum(t.kind == "elisa" and (t.id in self.results or self.live(t)) for t in self.tests.values())

    def find(self, test_id: str) -> Test:
        if test := self.tests.get(test_id.strip().upper()):
            return test
        if test_id.strip().upper().startswith(f"{self.settings.code}-"):
            raise InputError(f"pool {shown(test_id)} has not been issued; check the ID against the worklist")
        raise InputError(
            f"pool {shown(test_id)} is not of this run, whose IDs begin with {self.settings.code}; "
            "check that the file and the run belong together"
        )

    def first_cycle_results(self) -> list[tuple[int, bool]]:
        """Each first-cycle pool's size, and whether it reacted."""
        pools = [test for test in self.tests.values() if test.kind == "elisa" and test.cycle == 1]
        if owed := sum(not self.complete(test) for test in pools):
            raise InputError(f"{owed:,} first-cycle pools of this run have no full result yet; record them first")
        return [(len(test.units), self.reactive(test.id)) for test in pools]
