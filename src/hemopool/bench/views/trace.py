"""The evidence behind one unit's status."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hemopool.bench.ledger import events
from hemopool.bench.ledger.events import Entry
from hemopool.bench.ledger.evidence import ControlValue, PlateRecord, Signal
from hemopool.bench.ledger.facts import Kind, Result, Test, word
from hemopool.bench.rules.review import Review, Status


@dataclass(frozen=True)
class Measurement:
    """The kit behind a result, and where it judged a plate, that plate's values."""

    kit: str
    lot: str
    expiry: str
    cutoff: float | None = None
    signals: tuple[Signal, ...] = ()  # of this test's well
    controls: tuple[ControlValue, ...] = ()
    failed_rules: tuple[str, ...] = ()


@dataclass(frozen=True)
class TestEvent:
    entry: int
    time: str
    operator: str
    action: str
    marker: str | None  # None for a decision on a pool
    result: str
    as_written: str | None
    superseded: bool
    source: str
    measurement: Measurement | None = None


@dataclass(frozen=True)
class TracedTest:
    pool_id: str
    assay: Kind
    cycle: int
    size: int
    plate: str
    well: str
    parent: str | None
    outstanding: bool
    history: tuple[TestEvent, ...]


@dataclass(frozen=True)
class UnitEvent:
    entry: int
    time: str
    operator: str
    action: str
    reason: str


@dataclass(frozen=True)
class Trace:
    unit_id: str
    status: Status
    reason: str
    released: bool
    group: str
    tests: tuple[TracedTest, ...]
    decisions: tuple[UnitEvent, ...]


def trace(entries: Sequence[Entry], review: Review, unit: int) -> Trace:
    run, owed = review.run, {test.id for test in (*review.outstanding, *review.follow_ups)}
    tests = tuple(
        TracedTest(
            test.id,
            test.kind,
            test.cycle,
            len(test.units),
            test.plate,
            test.well,
            test.parent,
            test.id in owed,
            _history(entries, test),
        )
        for test in run.tests.values()
        if unit in test.units
    )
    listed, decisions = run.units[unit], tuple(_decisions(entries, unit, run.units[unit].id))
    return Trace(listed.id, *review.dispositions[unit], unit in run.released, listed.group, tests, decisions)


def _history(entries: Sequence[Entry], test: Test) -> tuple[TestEvent, ...]:
    history = [event for entry in entries for event in _events(entry, test)]
    last_change = {event.marker: event.entry for event in history if event.action in ("correct", "void")}
    return tuple(
        replace(event, superseded=event.entry < last_change.get(event.marker, 0))
        if event.result in (word(True), word(False))
        else event
        for event in history
    )


def _events(entry: Entry, test: Test) -> Iterator[TestEvent]:
    event = entry.event

    def told(result: Result, source: str, measurement: Measurement | None = None) -> TestEvent:
        about = (entry.number, entry.time, entry.operator.name, event.action)
        return TestEvent(*about, result.marker, word(result.reactive), result.text, False, source, measurement)

    if isinstance(event, events.Recorded):
        plate = next((plate for plate in event.plates if plate.plate == test.plate), None)
        for result in event.results:
            if result.test == test.id:
                yield told(result, f"{entry.source_name}, row {result.row}", _measurement(event, plate, test))
        if plate and plate.failed:
            failure = Result(test.id, ", ".join(plate.markers), None, "the plate failed", None)
            yield told(failure, entry.source_name, _measurement(event, plate, test))
    elif isinstance(event, events.Corrected) and event.correction.test == test.id:
        yield told(event.correction, event.reason)
    elif isinstance(event, events.Voided):
        yield from (told(result, event.reason) for result in event.withdrawn if result.test == test.id)
    elif isinstance(event, events.Resolved) and event.pool == test.id:
        name = entry.operator.name
        yield TestEvent(entry.number, entry.time, name, event.action, None, event.resolution, None, False, event.reason)


def _measurement(event: events.Recorded, plate: PlateRecord | None, test: Test) -> Measurement | None:
    if event.kit is None:
        return None
    kit = (event.kit.name, event.kit.lot, event.kit.expiry)
    if plate is None:
        return Measurement(*kit)
    signals = tuple(signal for signal in plate.signals if signal.well == test.well)
    return Measurement(*kit, plate.cutoff, signals, plate.controls, plate.failed)


def _decisions(entries: Sequence[Entry], unit: int, unit_id: str) -> Iterator[UnitEvent]:
    for entry in entries:
        event, about = entry.event, (entry.number, entry.time, entry.operator.name)
        if isinstance(event, events.Held | events.Lifted | events.Withdrawn) and event.unit == unit:
            yield UnitEvent(*about, event.action, event.reason)
        if isinstance(event, events.Released) and unit in event.units:
            yield UnitEvent(*about, event.action, event.reason)
        if unit_id in entry.steps.recall:
            yield UnitEvent(*about, "recall", f"it had passed until this {event.action}")
