"""The log in words, and what in it needs a second look before units are released."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hemopool.bench.ledger import events
from hemopool.bench.ledger.events import Entry, Event
from hemopool.bench.ledger.facts import word
from hemopool.bench.rules import safety
from hemopool.bench.rules.state import Run
from hemopool.errors import plural


@dataclass(frozen=True)
class LogLine:
    entry: int
    time: str
    operator: str
    action: str
    summary: str
    reason: str
    recall: tuple[str, ...]
    source_name: str
    source_digest: str
    hash: str
    signed_in: bool


@dataclass(frozen=True)
class SecondLook:
    entry: int
    operator: str
    kind: str
    detail: str


def log_lines(entries: Sequence[Entry], run: Run) -> list[LogLine]:
    return [
        LogLine(
            entry.number,
            entry.time,
            entry.operator.name,
            entry.event.action,
            "; ".join([_what(entry.event, run), *_what_followed(entry)]),
            _reason(entry.event),
            entry.steps.recall,
            entry.source_name,
            entry.source_digest,
            entry.hash,
            entry.operator.signed_in,
        )
        for entry in entries
    ]


def second_looks(entries: Sequence[Entry], run: Run) -> list[SecondLook]:
    return [
        SecondLook(entry.number, entry.operator.name, kind, detail)
        for entry in entries
        for kind, detail in _exceptions(entry, run)
    ]


def _reason(event: Event) -> str:
    return "" if isinstance(event, events.Recorded | events.HandedOut | events.Migrated) else event.reason


def _what(event: Event, run: Run) -> str:
    match event:
        case events.Started():
            plans = [f"{plan.name}={_sizes(plan.pools)}" for plan in event.settings.groups]
            return f"{plural(len(event.units), 'unit')}, pools {' and '.join(plans) or _sizes(event.settings.pools)}"
        case events.Added():
            return plural(len(event.units), "late unit")
        case events.HandedOut():
            plates = dict.fromkeys(run.tests[test].plate for test in event.tests)
            return f"{plural(len(event.tests), 'test')} on {plural(len(plates), 'plate')}, from {next(iter(plates))}"
        case events.Recorded():
            return "; ".join(_of_a_file(event))
        case events.Corrected(correction=result):
            return f"{result.test} {result.marker}: {word(event.superseded)} becomes {word(result.reactive)}"
        case events.Voided():
            return f"{event.plate}: {plural(len(event.withdrawn), 'non-reactive result')} withdrawn"
        case events.Resolved():
            return f"{event.pool}: {event.resolution}"
        case events.Released():
            return plural(len(event.units), "unit")
        case events.Noted():
            return event.kind
        case events.Migrated():
            return f"format {event.from_format} to {event.to_format}"
        case _:
            return run.units[event.unit].id


def _sizes(pools: Sequence[int]) -> str:
    return ", ".join(map(str, pools))


def _of_a_file(event: events.Recorded) -> Iterator[str]:
    counts = Counter(result.reactive for result in event.results)
    if counts:
        yield ", ".join(f"{counts[verdict]:,} {word(verdict)}" for verdict in (True, False, None) if counts[verdict])
    for plate in event.plates:
        yield f"{plate.plate} FAILED: {'; '.join(plate.failed)}" if plate.failed else f"{plate.plate} valid"
    if kit := event.kit:
        yield f"kit {kit.name}" + (f", lot {kit.lot}" if kit.lot else "")
    if named := event.read_as.columns:
        yield "columns named: " + ", ".join(f"{column}={header}" for column, header in named)
    if ignored := event.read_as.ignored_columns:
        yield f"columns ignored: {', '.join(ignored)}"
    if event.other_samples:
        yield f"{plural(event.other_samples, 'other sample')} passed over"


def _what_followed(entry: Entry) -> Iterator[str]:
    steps = entry.steps
    if steps.issued:
        yield f"{plural(len(steps.issued), 'test')} issued"
    if steps.stopped:
        yield f"{plural(len(steps.stopped), 'pool')} discarded"
    if steps.recall:
        yield f"{plural(len(steps.recall), 'unit')} RECALLED"


def _exceptions(entry: Entry, run: Run) -> Iterator[tuple[str, str]]:
    event = entry.event
    kinds = {events.Corrected: "correction", events.Voided: "voided plate", events.Lifted: "lifted hold"}
    if type(event) in kinds:
        yield kinds[type(event)], f"{_what(event, run)} ({_reason(event)})"
    if isinstance(event, events.Resolved) and event.resolution == "accept":
        yield "accepted hold", f"{event.pool}, whose parts did not account for it ({event.reason})"
    if isinstance(event, events.Started | events.Added) and event.reason:
        yield "units with a reason", event.reason
    if isinstance(event, events.Noted):
        yield event.kind, event.reason
    if isinstance(event, events.Recorded):
        yield from _exceptions_of_a_file(event, entry.source_name, run)


def _exceptions_of_a_file(event: events.Recorded, name: str, run: Run) -> Iterator[tuple[str, str]]:
    if event.read_as.ignored_columns:
        yield "ignored columns", f"{', '.join(event.read_as.ignored_columns)} in {name}"
    if event.other_samples:
        yield "other samples", f"{event.other_samples:,} passed over in {name}"
    if event.read_as.repeat:
        yield "vouched as new", f"{name} was recorded with --repeat"
    for plate in event.plates:
        if plate.failed:
            yield "failed plate", f"{plate.plate}: {'; '.join(plate.failed)}"
        for control in plate.controls:
            if control.dropped and not plate.failed:
                yield (
                    "dropped control",
                    f"{plate.plate}: {control.name} in {control.well} read {control.text or 'nothing'}",
                )
    for result in event.results:
        test = run.tests[result.test]
        if result.reactive and run.reacted(test.id) and safety.clears_its_units(run, test):
            yield "did not repeat", f"{run.units[test.units[0]].id} was at first reactive in {test.id}"
