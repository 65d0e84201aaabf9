"""Looking back through a run's log: one unit's history, and the units to recall."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from hemopool.bench.intake import unit_ids
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Entry, Reading, Run, Test
from hemopool.errors import InputError, shown


class Event(NamedTuple):
    """Something that an entry says about a test: a reading, or else a decision."""

    entry: Entry
    test: Test
    reading: Reading | None
    superseded: bool = False


def find_unit(run: Run, text: str) -> int:
    """By its ID as listed, or as scanned or typed from an ISBT 128 label."""
    wanted = unit_ids.identity(text.strip())
    for number, unit in enumerate(run.units):
        if unit_ids.identity(unit.id) == wanted:
            return number
    raise InputError(f"unit {shown(text)} is not in this run; run units lists those that are")


def events(entries: Sequence[Entry], tests: Sequence[Test]) -> list[Event]:
    found = list(_events(entries, {test.id: test for test in tests}))
    corrected = {
        (event.test.id, event.reading.marker): event.entry.number
        for event in found
        if event.reading and event.entry.action == "correct"
    }
    return [
        event._replace(superseded=event.entry.number < corrected.get((event.test.id, event.reading.marker), 0))
        if event.reading and event.reading.reactive is not None
        else event
        for event in found
    ]


def _events(entries: Sequence[Entry], tests: dict[str, Test]) -> Iterator[Event]:
    for entry in entries:
        payload = entry.payload
        for reading in [*payload.get("readings", ()), *filter(None, [payload.get("correction")])]:
            if reading[0] in tests:
                yield Event(entry, tests[reading[0]], Reading(*reading))
        if (resolution := payload.get("resolution")) and resolution[0] in tests:
            yield Event(entry, tests[resolution[0]], None)


def open_recalls(entries: Sequence[Entry], review: Review) -> list[str]:
    """Units that once passed and do not now."""
    recalled = {unit_id for entry in entries for unit_id in entry.payload.get("recall", ())}
    pairs = zip(review.run.units, review.dispositions, strict=True)
    return [unit.id for unit, disposition in pairs if unit.id in recalled and disposition.status != "passed"]
