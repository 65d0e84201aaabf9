"""A run's progress, and its next steps."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from hemopool.bench.ledger.facts import Test
from hemopool.bench.snapshot import Snapshot
from hemopool.present import words
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead
from hemopool.present.records import Record

_MOST_LISTED = 20
_MOST_PLATES_NAMED = 4
_TESTS = {"elisa": "ELISA test", "pcr": "PCR test", "follow-up": "follow-up test", "repeat": "repeat test"}


def tally(tests: Sequence[Test]) -> str:
    counts = Counter((test.kind, test.cycle if test.kind == "elisa" else 0) for test in tests)
    parts = [
        words.plural(count, _TESTS[kind]) + (f" of cycle {cycle}" if cycle else "")
        for (kind, cycle), count in sorted(counts.items())
    ]
    return " and ".join(parts)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def _on_plates(tests: Sequence[Test]) -> str:
    plates = sorted({test.plate.rpartition("-")[2] for test in tests})
    return f"({', '.join(plates)})" if len(plates) <= _MOST_PLATES_NAMED else f"({len(plates):,} plates)"


def next_steps(now: Snapshot, name: str) -> list[str]:
    review, status, name, steps = now.review, now.status, shlex.quote(name), []
    signed = "--operator NAME --reason TEXT"
    if review.outstanding:
        steps.append(f"Run {tally(review.outstanding)} {_on_plates(review.outstanding)}: hemopool run worklist {name}")
        steps.append(f"Enter the results: hemopool run record {name} FILE")
    for pool in review.held:
        steps.append(
            f"Decide on the held pool {pool.id} ({words.plural(len(pool.units), 'unit')}): "
            f"hemopool run resolve {name} {pool.id} --action retest|accept|discard {signed}"
        )
    if status.held_units:
        steps.append(
            f"Decide on the units on hold ({listed(status.held_units)}): "
            f"hemopool run lift|withdraw {name} UNIT {signed}"
        )
    if review.follow_ups:
        steps.append(
            f"Name the reactive donors with {tally(review.follow_ups)} {_on_plates(review.follow_ups)}: "
            f"hemopool run worklist {name} --follow-up"
        )
    if status.ready_for_release:
        units = words.plural(status.ready_for_release, "passed unit")
        steps.append(f"Have a second person sign out {units}: hemopool run release {name} --operator NAME")
    if status.finished and now.donors:
        steps.append(f"Export the donors to notify: hemopool run donors {name}")
    if status.finished:
        steps.append(f"Every unit has passed or been discarded. Export them: hemopool run units {name}")
    return steps


def status_record(now: Snapshot, name: str) -> Record:
    return asdict(now.status) | {"next_steps": next_steps(now, name)}


def layout_facts(now: Snapshot) -> list[tuple[str, str]]:
    status = now.status
    counts = ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in status.statuses.items())
    facts = [("Units", counts + (f"; {status.released:,} released" if status.released else ""))]
    if status.pools is not None:
        plan = f"adaptive; so far {words.sizes(status.pools)}" if status.adaptive else words.sentence(status.pools)
        facts.append(("Strategy", plan))
    for name, group in status.groups.items():
        about = f"{words.plural(group.units, 'unit')}: {words.sentence(group.pools)}; PCR pool {group.pcr_pool}"
        if group.budget is not None:
            about += f"; {group.elisa_tests_used:,} of {group.budget:,} ELISA tests"
        facts.append((f"Group {name}", about))
    used = words.plural(status.elisa_tests_used, "test")
    if status.budget is not None:
        used = f"{status.elisa_tests_used:,} of {words.plural(status.budget, 'test')}"
    facts.append(("ELISA", f"cycle {status.cycle}; {used} done or due"))
    if now.run.settings.duplicate_repeat:
        facts.append(("Repeats", "a reactive single ELISA is repeated in duplicate"))
    return facts


def standing_facts(now: Snapshot) -> list[tuple[str, str]]:
    status, facts = now.status, layout_facts(now)
    if any("budget" in reason for reason in now.run.stopped.values()):
        facts.append(("Budget", "a cycle did not fit, so the pools it would have split are discarded"))
    if status.reactive_units:
        facts.append(("Reactive donors", listed(status.reactive_units)))
    if partial := _partly_known(now):
        facts.append(("Markers still owed", listed(partial)))
    if status.failed_plates:
        facts.append(("Failed plates to rerun", listed(status.failed_plates)))
    return facts


def standing(now: Snapshot, name: str, recall: Sequence[str]) -> list[Block]:
    steps = [(f"{number}.", step) for number, step in enumerate(next_steps(now, name), start=1)]
    return [*_recall(now, recall), *standing_alerts(now), Facts(standing_facts(now)), Facts(steps, "What to do now")]


def status_document(now: Snapshot, name: str) -> Document:
    status, state = now.status, "is in progress"
    if status.finished:
        state = "is finished"
    elif status.units_settled:
        state = f"still owes {tally([*now.review.outstanding, *now.review.follow_ups])}"
    about = f"{words.plural(status.units, 'unit')}; markers {', '.join(status.markers)}"
    if status.pcr_pool is not None:
        about += f"; PCR pool {status.pcr_pool}"
    return Document([Lead(f"Run {status.code} {state} ({about})."), *standing(now, name, status.recall)])


def _recall(now: Snapshot, recall: Sequence[str]) -> list[Block]:
    if not recall:
        return []
    was_released, rows = set(now.status.recall_released), []
    for unit_id in recall:
        unit = now.units[now.run.unit_numbers[unit_id]]
        rows.append((unit_id, "RELEASED" if unit_id in was_released else "passed", unit.status, unit.reason))
    return [
        Alert(f"RECALL {words.plural(len(recall), 'unit')}: passed before, but no longer. Do not issue or transfuse:"),
        Grid("", ("Unit", "Was", "Now", "Reason"), rows, words=range(4)),
    ]


def standing_alerts(now: Snapshot) -> list[Block]:
    status, alerts = now.status, list[Block]()
    budgets = [(status.elisa_tests_used, status.budget)]
    budgets += [(group.elisa_tests_used, group.budget) for group in status.groups.values()]
    if over := sum(used - budget for used, budget in budgets if budget is not None and used > budget):
        alerts.append(
            Alert(
                f"Retests, corrections or late tubes have taken the run {words.plural(over, 'test')} over its budget."
            )
        )
    unnamed = [
        f"{pool} ({', '.join(markers)})" if len(status.markers) > 1 else pool
        for pool, markers in status.markers_without_donor.items()
    ]
    if unnamed:
        alerts.append(
            Alert(f"No single test accounts for {listed(unnamed)}, so no donor is named. The discard stands.")
        )
    return alerts


def _partly_known(now: Snapshot) -> list[str]:
    run, partial = now.run, []
    for test in (*now.review.outstanding, *now.review.follow_ups):
        if known := run.clear_pcr_markers.get(test.id):
            needed = run.settings.pcr_markers or run.settings.markers
            partial.append(f"{test.id} ({', '.join(marker for marker in needed if marker not in known)})")
        elif run.results.get(test.id):
            partial.append(f"{test.id} ({', '.join(run.missing_markers(test))})")
    return partial
