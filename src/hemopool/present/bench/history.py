"""A run's log, and the evidence behind one unit's status."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from hemopool.bench.ledger.evidence import ControlValue
from hemopool.bench.snapshot import Snapshot
from hemopool.bench.views.log import LogLine
from hemopool.bench.views.trace import Measurement, TestEvent, Trace, TracedTest
from hemopool.present.document import Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.records import Record


def log_record(now: Snapshot) -> Record:
    return {"entries": [asdict(line) for line in now.log]}


def log_document(now: Snapshot) -> Document:
    rows = [
        (str(line.entry), line.time, _operator(line), line.action, line.summary, line.reason or _file(line))
        for line in now.log
    ]
    grid = Grid("", ("#", "Time", "Operator", "Action", "What", "Reason or file"), rows, words=range(1, 6))
    return Document([grid, Paragraph(f"Latest hash: {now.hash}")])


def _operator(line: LogLine) -> str:
    return f"{line.operator} (signed in)" if line.signed_in else line.operator


def _file(line: LogLine) -> str:
    return f"{line.source_name} (SHA-256 {line.source_digest[:12]})" if line.source_name else ""


def controls_text(controls: Sequence[ControlValue]) -> str:
    by_name: dict[str, list[str]] = {}
    for control in controls:
        label = f"{control.name} {control.well}" if control.channel else control.name
        parts = (control.channel, _figure(control), "(dropped)" if control.dropped else "")
        by_name.setdefault(label, []).append(" ".join(filter(None, parts)))
    return "; ".join(f"{name}: {', '.join(figures)}" for name, figures in by_name.items()) or "none found"


def _figure(control: ControlValue) -> str:
    if control.value is not None:
        return f"{control.value:.{2 if control.channel else 3}f}"
    if control.channel and control.text.casefold() in ("nan", "undetermined"):
        return "no Ct"
    return control.text or "none"


def trace_record(trace: Trace) -> Record:
    record = asdict(trace)
    for event in (event for test in record["tests"] for event in test["history"]):
        for key in ("signals", "controls") if event["measurement"] else ():
            event["measurement"][key] = [value._asdict() for value in event["measurement"][key]]
    return record


def trace_document(trace: Trace) -> Document:
    rows = [row for test in trace.tests for row in _rows(test)]
    state = f"{trace.status} and released" if trace.released else trace.status
    blocks: list[Block] = [
        Lead(f"Unit {trace.unit_id} is {state}: {trace.reason}."),
        Grid("", ("Pool", "Assay", "Units", "Place", "Result", "From"), rows, words=(0, 1, 3, 4, 5)),
    ]
    for test in trace.tests:
        measured = {event.entry: event.measurement for event in test.history if event.measurement}
        blocks += [Facts(list(_facts(found)), f"{test.pool_id} in entry {entry}") for entry, found in measured.items()]
    if trace.decisions:
        rows = [(str(each.entry), each.time, each.operator, each.action, each.reason) for each in trace.decisions]
        blocks.append(Grid("Decisions on this unit", ("Entry", "Time", "By", "Action", "Reason"), rows, range(1, 5)))
    return Document(blocks)


def _rows(test: TracedTest) -> Iterator[tuple[str, ...]]:
    about = (test.pool_id, test.assay, str(test.size), f"{test.plate} {test.well}")
    for event in test.history:
        yield *about, _result(event), f"entry {event.entry}, {event.action} by {event.operator}: {event.source}"
    if test.outstanding or not test.history:
        yield *about, "result owed" if test.outstanding else "not needed", ""


def _result(event: TestEvent) -> str:
    result = f"{event.marker} {event.result}" if event.marker else f"resolved: {event.result}"
    if event.as_written and event.as_written.lower() != event.result:
        result += f": {event.as_written}" if "(" in event.as_written else f" ({event.as_written})"
    return f"{result}, superseded" if event.superseded else result


def _facts(found: Measurement) -> Iterator[tuple[str, str]]:
    yield "Kit", f"{found.kit}, lot {found.lot or 'not given'}, expiry {found.expiry or 'not given'}"
    if found.signals:
        yield (
            "Raw signal",
            ", ".join(f"{s.channel}: {s.text or 'none'}" if s.channel else s.text for s in found.signals),
        )
    if found.controls:
        yield "Controls", controls_text(found.controls)
    if found.cutoff is not None:
        yield "Cut-off", f"{found.cutoff:g}"
    yield from (("Failed rule", rule) for rule in found.failed_rules)
