"""Who may sign out which units."""

from collections.abc import Iterator, Sequence

from hemopool.bench.ledger import events
from hemopool.bench.ledger.events import Entry, Event, Operator
from hemopool.bench.ledger.facts import Result, Test
from hemopool.bench.rules.names import may_be_one_person
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run


def ready_for_release(review: Review) -> list[int]:
    return [unit for unit in review.with_status("passed") if unit not in review.run.released]


def units_with_own_work(run: Run, entries: Sequence[Entry], signer: Operator) -> dict[int, Entry]:
    """The units that the signer may not release, each with the first entry that bars them."""
    themselves = {operator for operator in {entry.operator for entry in entries} if may_be_one_person(operator, signer)}
    barred: dict[int, Entry] = {}
    for entry in entries:
        if entry.operator in themselves:
            for unit in _units_decided(run, entry.event):
                barred.setdefault(unit, entry)
    return barred


def _units_decided(run: Run, event: Event) -> Iterator[int]:
    if isinstance(event, events.Recorded):
        for result in event.results:
            if result.reactive is not None:
                yield from _units_resting_on(run, result)
    elif isinstance(event, events.Corrected):
        yield from _units_resting_on(run, event.correction)
    elif isinstance(event, events.Resolved) and event.resolution == "accept":
        yield from run.tests[event.pool].units


def _units_resting_on(run: Run, result: Result) -> Sequence[int]:
    """A reactive part explains its pool, and so lets the pool's other units go."""
    test = run.tests[result.test]
    if not result.reactive:
        return test.units
    part = _parent(run, test) if test.kind == "repeat" else test
    return part.units if part.kind == "follow-up" else _parent(run, part).units


def _parent(run: Run, test: Test) -> Test:
    return run.tests[test.parent] if test.parent else test
