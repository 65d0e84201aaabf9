"""A run's progress and next steps, and what a command has just changed."""

import shlex
from collections import Counter
from collections.abc import Sequence
from typing import Any

from hemopool.bench.actions import Change
from hemopool.bench.rules.review import Review, Status
from hemopool.bench.rules.state import Test
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph

_STATUSES: tuple[Status, ...] = ("in_testing", "held", "passed", "discarded")
_MOST_LISTED = 20


def _tally(tests: Sequence[Test]) -> str:
    counts = Counter((test.kind, test.cycle if test.kind == "elisa" else 0) for test in tests)
    names = {"elisa": "ELISA test", "pcr": "PCR test", "follow-up": "follow-up test"}
    parts = (
        words.plural(count, names[kind]) + f" of cycle {cycle}" * bool(cycle)
        for (kind, cycle), count in sorted(counts.items())
    )
    return " and ".join(parts)


def next_steps(review: Review, name: str) -> list[str]:
    name, steps = shlex.quote(name), []
    if review.outstanding:
        steps.append(f"Run {_tally(review.outstanding)}: hemopool run worklist {name}")
        steps.append(f"Enter the results: hemopool run record {name} FILE")
    steps += [
        f"Decide on the held pool {pool.id} ({words.plural(len(pool.units), 'unit')}): "
        f"hemopool run resolve {name} {pool.id} --action retest|accept|discard --operator NAME --reason TEXT"
        for pool in review.held
    ]
    if review.follow_ups:
        steps.append(
            f"Name the reactive donors with {_tally(review.follow_ups)}: hemopool run worklist {name} --follow-up"
        )
    if _finished(review):
        steps.append(f"Every unit has passed or been discarded. Export them: hemopool run units {name}")
    return steps


def _finished(review: Review) -> bool:
    return all(status in ("passed", "discarded") for status, _ in review.dispositions)


def _identified(review: Review) -> list[str]:
    run = review.run
    singles = {test.units[0] for test in run.tests.values() if len(test.units) == 1 and run.reactive(test.id)}
    return [run.units[unit].id for unit in sorted(singles)]


def _without_donor(review: Review) -> list[str]:
    run, owed = review.run, {test.parent for test in review.follow_ups}
    followed = {test.parent for test in run.tests.values() if test.kind == "follow-up"} - owed
    named = set(_identified(review))
    pools = (pool for pool in review.discarded_pools if pool.id in followed)
    return [pool.id for pool in pools if not any(run.units[unit].id in named for unit in pool.units)]


def _partly_known(review: Review) -> list[str]:
    run = review.run
    return [
        f"{test.id} ({', '.join(marker for marker in run.settings.markers if marker not in known)})"
        for test in (*review.outstanding, *review.follow_ups)
        if (known := run.results.get(test.id) or run.clear_pcr_markers.get(test.id))
    ]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)


def status_record(review: Review, name: str, recall: Sequence[str]) -> dict[str, Any]:
    run, settings = review.run, review.run.settings
    statuses, owed = (Counter(status for status, _ in review.dispositions), Counter(t.kind for t in review.outstanding))
    return {
        "code": settings.code,
        "finished": _finished(review),
        "pools": list(settings.pools if settings.rules is None else run.cycles),
        "adaptive": settings.rules is not None,
        "markers": list(settings.markers),
        "pcr_pool": settings.pcr_pool,
        "cycle": len(run.cycles),
        "units": len(run.units),
        "statuses": {status: statuses[status] for status in _STATUSES},
        "elisa_tests_used": run.elisa_tests_used(),
        "budget": settings.budget,
        "outstanding": {"elisa": owed["elisa"], "pcr": owed["pcr"], "follow_up": len(review.follow_ups)},
        "held_pools": [pool.id for pool in review.held],
        "reactive_units": _identified(review),
        "pools_without_donor": _without_donor(review),
        "recall": list(recall),
        "next_steps": next_steps(review, name),
    }


def _standing(review: Review, name: str, recall: Sequence[str]) -> list[Block]:
    record, blocks = status_record(review, name, recall), list[Block]()
    used, budget = record["elisa_tests_used"], record["budget"]
    if recall:
        now = {unit.id: disposition for unit, disposition in zip(review.run.units, review.dispositions, strict=True)}
        blocks += [
            Alert(
                f"RECALL {words.plural(len(recall), 'unit')}: passed before, but no longer. Do not issue or transfuse:"
            ),
            Grid("", ("Unit", "Now", "Reason"), [(unit, *now[unit]) for unit in recall], words=(0, 1, 2)),
        ]
    if budget is not None and used > budget:
        blocks.append(
            Alert(f"Retests or corrections have taken the run {words.plural(used - budget, 'test')} over its budget.")
        )
    plan = f"adaptive; so far {words.sizes(record['pools'])}" if record["adaptive"] else words.sentence(record["pools"])
    facts = [
        ("Units", ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in record["statuses"].items())),
        ("Strategy", plan),
        ("ELISA", f"cycle {record['cycle']}; {used:,}{'' if budget is None else f' of {budget:,}'} tests done or due"),
    ]
    if any("budget" in reason for reason in review.run.stopped.values()):
        facts.append(("Budget", "a cycle did not fit, so the pools it would have split are discarded"))
    if named := record["reactive_units"]:
        facts.append(("Reactive donors", _listed(named)))
    if unnamed := record["pools_without_donor"]:
        blocks.append(Alert(f"No follow-up reacted for {_listed(unnamed)}, so no donor is named. The discard stands."))
    if partial := _partly_known(review):
        facts.append(("Markers still owed", _listed(partial)))
    steps = [(f"{number}.", step) for number, step in enumerate(record["next_steps"], start=1)]
    return [*blocks, Facts(facts), Facts(steps, "What to do now")]


def status_document(review: Review, name: str, recall: Sequence[str]) -> Document:
    settings = review.run.settings
    lead = f"Run {settings.code} is {'finished' if _finished(review) else 'in progress'}"
    units = words.plural(len(review.run.units), "unit")
    about = f"{units}; markers {', '.join(settings.markers)}; PCR pool {settings.pcr_pool}"
    return Document([Lead(f"{lead} ({about})."), *_standing(review, name, recall)])


def recorded_sentence(change: Change) -> str:
    if change.results is None:
        again = " If it holds a new test that came out the same, add --repeat." * bool(change.review.run.withdrawn)
        return f"This file was already recorded, as log entry {change.seen_in_entry}. Nothing changed.{again}"
    decided = [reading.reactive for reading in change.results.new if reading.reactive is not None]
    known = f" {change.results.already_recorded:,} already recorded." * bool(change.results.already_recorded)
    controls = f" Skipped {words.plural(change.results.controls, 'control')}." * bool(change.results.controls)
    return f"{words.plural(len(decided), 'new result')}, {sum(decided):,} reactive.{known}{controls}"


def change_document(change: Change, name: str, lead: str) -> Document:
    blocks: list[Block] = [Lead(lead)]
    if change.results:
        blocks += map(Alert, change.results.warnings)
        rows = [(f"row {row}", text) for row, text in sorted(change.results.still_owed)]
        if change.results.blank:
            rows.append(("blank", words.plural(change.results.blank, "empty result")))
        if rows:
            blocks.append(Facts(rows, "No result, so these tests are still owed"))
    if change.reinstated:
        count = words.plural(len(change.reinstated), "discarded unit")
        blocks.append(Alert(f"Back in play, if still in stock: {count} ({_listed(change.reinstated)})."))
    if change.issued:
        blocks.append(Paragraph(f"Issued {_tally(change.issued)}."))
    return Document([*blocks, *_standing(change.review, name, change.recall)])


def change_record(change: Change, name: str) -> dict[str, Any]:
    record = status_record(change.review, name, change.recall) | {"issued": [test.id for test in change.issued]}
    record["reinstated"] = list(change.reinstated)
    if results := change.results:
        record["recorded"] = sum(reading.reactive is not None for reading in results.new)
        record["still_owed"] = [{"row": row, "detail": text} for row, text in results.still_owed]
    return record
