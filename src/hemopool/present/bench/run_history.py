"""A run's log, and the evidence behind one unit's status."""

from collections.abc import Sequence
from typing import Any

from hemopool.bench import audit
from hemopool.bench.intake.results_file import word
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Entry, Reading
from hemopool.present import words
from hemopool.present.document import Document, Grid, Lead, Paragraph

Record = dict[str, Any]


def _summary(entry: Entry) -> str:
    payload = entry.payload
    if entry.action == "start":
        text = f"{words.plural(len(payload['units']), 'unit')}, pools {words.sizes(payload['settings']['pools'])}"
    elif entry.action == "record":
        verdicts = [reading[2] for reading in payload["readings"]]
        text = ", ".join(f"{verdicts.count(v):,} {word(v)}" for v in (True, False, None) if v in verdicts)
    elif entry.action == "correct":
        reading = Reading(*payload["correction"])
        text = f"{reading.test} {reading.marker}: {word(payload['superseded'])} becomes {word(reading.reactive)}"
    elif entry.action == "resolve":
        text = ": ".join(payload["resolution"])
    else:
        text = f"format {payload['from_format']} to {payload['to_format']}"
    following = (("issued", "test", "issued"), ("stopped", "pool", "discarded"), ("recall", "unit", "RECALLED"))
    return text + "".join(
        f"; {words.plural(len(payload[k]), noun)} {verb}" for k, noun, verb in following if payload.get(k)
    )


def log_record(entries: Sequence[Entry]) -> Record:
    rows = [
        {
            "entry": entry.number,
            "time": entry.time,
            "operator": entry.operator,
            "action": entry.action,
            "summary": _summary(entry),
            "reason": entry.payload.get("reason", ""),
            "recall": entry.payload.get("recall", []),
            "source_name": entry.source_name,
            "source_digest": entry.source_digest,
            "hash": entry.hash,
        }
        for entry in entries
    ]
    return {"entries": rows}


def log_document(record: Record) -> Document:
    rows = [
        (
            *(str(row[key]) for key in ("entry", "time", "operator", "action", "summary")),
            row["reason"] or (f"{row['source_name']} (SHA-256 {row['source_digest'][:12]})" * bool(row["source_name"])),
        )
        for row in record["entries"]
    ]
    grid = Grid("", ("#", "Time", "Operator", "Action", "What", "Reason or file"), rows, words=range(1, 6))
    return Document([grid, Paragraph(f"Latest hash: {record['entries'][-1]['hash']}")])


def trace_record(entries: Sequence[Entry], review: Review, unit: int) -> Record:
    run = review.run
    tests = [test for test in run.tests.values() if unit in test.units]
    events, owed = (audit.events(entries, tests), {test.id for test in (*review.outstanding, *review.follow_ups)})

    def told(event: audit.Event) -> Record:
        entry, reading = event.entry, event.reading
        return {
            "entry": entry.number,
            "time": entry.time,
            "operator": entry.operator,
            "action": entry.action,
            "marker": reading and reading.marker,
            "result": word(reading.reactive) if reading else entry.payload["resolution"][1],
            "as_written": reading and reading.text,
            "superseded": event.superseded,
            "source": entry.payload.get("reason") or f"{entry.source_name}, row {reading and reading.row}",
        }

    return {
        "unit_id": run.units[unit].id,
        **review.dispositions[unit]._asdict(),
        "tests": [
            {
                "pool_id": test.id,
                "assay": test.kind,
                "cycle": test.cycle,
                "size": len(test.units),
                "plate": test.plate,
                "well": test.well,
                "outstanding": test.id in owed,
                "history": [told(event) for event in events if event.test.id == test.id],
            }
            for test in tests
        ],
    }


def trace_document(record: Record) -> Document:
    rows = []
    for test in record["tests"]:
        about = (test["pool_id"], test["assay"], str(test["size"]), f"{test['plate']} {test['well']}")
        for event in test["history"]:
            result = f"{event['marker']} {event['result']}" if event["marker"] else f"resolved: {event['result']}"
            if event["as_written"] and event["as_written"].lower() != event["result"]:
                result += f" ({event['as_written']})"
            origin = f"entry {event['entry']}, {event['action']} by {event['operator']}: {event['source']}"
            rows.append((*about, result + ", superseded" * event["superseded"], origin))
        if test["outstanding"] or not test["history"]:
            rows.append((*about, "result owed" if test["outstanding"] else "withdrawn", ""))
    grid = Grid("", ("Pool", "Assay", "Units", "Place", "Result", "From"), rows, words=(0, 1, 3, 4, 5))
    return Document([Lead(f"Unit {record['unit_id']} is {record['status']}: {record['reason']}."), grid])
