"""The four things that change a run. Each adds one entry to its log, with all that follows from it."""

import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from hemopool.bench.intake.result_rows import COLUMNS, marker_named
from hemopool.bench.intake.results_file import Results, read_results, word
from hemopool.bench.intake.unit_list import Unit
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.ledger.store import Store, create_run, digest, open_run
from hemopool.bench.rules.review import Review, Status
from hemopool.bench.rules.scheduler import Scheduler
from hemopool.bench.rules.state import DEFAULT_MARKER, Action, Reading, Run, Settings, Test
from hemopool.errors import InputError, shown
from hemopool.files.result_words import verdict_of
from hemopool.files.tables import Source, squeezed
from hemopool.procedure import check_first_cycle
from hemopool.version import __version__

# No vowels and no look-alikes, so that a code is no word, number or date to a person or a spreadsheet.
_CODE_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"
_MOST_MARKERS = 12


@dataclass(frozen=True)
class Change:
    review: Review  # of the run afterwards
    issued: Sequence[Test] = ()
    recall: Sequence[str] = ()  # units that had passed and no longer do
    reinstated: Sequence[str] = ()  # units that were discarded and no longer are
    results: Results | None = None
    seen_in_entry: int | None = None  # the file had been recorded before


def new_code() -> str:
    return secrets.choice(_CODE_LETTERS) + "".join(secrets.choice(_CODE_LETTERS + "2345679") for _ in range(6))


def parse_markers(text: str | None) -> tuple[str, ...]:
    if text is None or text.strip().upper() == DEFAULT_MARKER:
        return (DEFAULT_MARKER,)
    markers = tuple(marker.strip() for marker in text.split(","))
    keys = {squeezed(marker) for marker in markers}
    taken = {
        "",
        "pcr",
        "nat",
        "cycle",
        *(squeezed(n) for name, more in COLUMNS.items() for n in (name, *more)),
    }
    readable = all(len(marker) <= 30 and marker.isprintable() for marker in markers)
    if (
        not readable
        or keys & taken
        or len(keys) < len(markers)
        or len(keys) > _MOST_MARKERS
        or DEFAULT_MARKER.lower() in keys
    ):
        raise InputError(
            f"{shown(text)} will not do; list up to {_MOST_MARKERS} different short names, like HBV,HCV,HIV, "
            "none of them ELISA, PCR or a column's name",
            "--markers",
        )
    return markers


def start(path: Path, settings: Settings, units: Sequence[Unit], source: Source, operator: str) -> Change:
    check_first_cycle(len(units), settings.pools[0], settings.budget)
    scheduler = Scheduler(Run(settings, units))
    scheduler.begin()
    review = scheduler.settle()
    payload = {"version": __version__, "settings": asdict(settings), "units": units} | scheduler.steps
    with create_run(path) as store:
        store.append(_signed(operator, "--operator"), "start", payload, source)
    return Change(review, scheduler.steps["issued"])


def record(
    path: Path,
    source: Source,
    interpreter: Interpreter,
    operator: str,
    marker: str | None = None,
    dry_run: bool = False,
    repeat: bool = False,
) -> Change:
    read_as = json.loads(json.dumps(asdict(interpreter) | {"marker": marker, "sheet": source.sheet, "repeat": repeat}))
    fingerprint = digest(source.content + repr((marker and squeezed(marker), source.sheet)).encode())
    with open_run(path, write=not dry_run) as store:
        # Checked before the rows are, since some of them may have been corrected in the meantime.
        for entry in [] if repeat else reversed(store.entries):
            if entry.payload.get("fingerprint") == fingerprint:
                if any(entry.payload["read_as"][flag] != read_as[flag] for flag in asdict(interpreter)):
                    raise InputError(
                        f"was recorded in log entry {entry.number} with another cut-off, grey zone or codes, so "
                        "reading it now could change its meaning; if you intend that, add --repeat",
                        source=source.name,
                    )
                return Change(Review(store.run), seen_in_entry=entry.number)
        results = read_results(source, store.run, interpreter, marker, repeat)
        if not results.new:
            return Change(Review(store.run), results=results)
        facts = {"readings": results.new, "read_as": read_as, "fingerprint": fingerprint}
        return replace(_commit(store, operator, "record", facts, source, dry_run), results=results)


def resolve(path: Path, pool_id: str, action: Action, operator: str, reason: str) -> Change:
    with open_run(path, write=True) as store:
        pool, held = store.run.find(pool_id), Review(store.run).held
        if pool not in held:
            others = f"the held pools are {', '.join(test.id for test in held)}" if held else "nothing is held"
            raise InputError(f"pool {pool.id} is not held, so there is nothing to resolve; {others}")
        return _commit(
            store, operator, "resolve", {"resolution": [pool.id, action], "reason": _signed(reason, "--reason")}
        )


def correct(path: Path, pool_id: str, result: str, operator: str, reason: str, marker: str | None = None) -> Change:
    verdict = verdict_of(result) if result.strip() else None
    if verdict is None:
        raise InputError(f"{shown(result)} is not known; use reactive, non-reactive or invalid", "--result")
    reactive = None if verdict == "no result" else verdict == "reactive"
    with open_run(path, write=True) as store:
        run = store.run
        test = run.find(pool_id)
        markers = run.markers(test)
        if marker and test.kind != "pcr":
            markers = (marker_named(run, marker),)
        if len(markers) > 1:
            raise InputError(f"is missing; say which of {', '.join(markers)} to correct", "--marker")
        recorded = run.results.get(test.id, {}).get(markers[0])
        if recorded is None:
            raise InputError(f"pool {test.id} has no {markers[0]} result to correct; enter it with run record")
        if recorded == reactive:
            raise InputError(f"pool {test.id} is already {word(recorded)}; check the pool's ID and the result")
        correction = Reading(test.id, markers[0], reactive, result, None)
        facts = {"correction": correction, "superseded": recorded, "reason": _signed(reason, "--reason")}
        return _commit(store, operator, "correct", facts)


def _commit(
    store: Store,
    operator: str,
    action: str,
    facts: Mapping[str, Any],
    source: Source | None = None,
    dry_run: bool = False,
) -> Change:
    run, operator = store.run, _signed(operator, "--operator")
    before = Review(run)
    run.apply(facts)
    scheduler = Scheduler(run)
    if (resolution := facts.get("resolution")) and resolution[1] == "retest":
        scheduler.retest(run.tests[resolution[0]])
    review = scheduler.settle()

    def no_longer(status: Status) -> list[str]:
        return [run.units[unit].id for unit in before.with_status(status) if review.dispositions[unit].status != status]

    recall = no_longer("passed")
    if not dry_run:
        store.append(operator, action, {**facts, **scheduler.steps, "recall": recall}, source)
    return Change(review, scheduler.steps["issued"], recall, no_longer("discarded"))


def _signed(text: str, flag: str) -> str:
    text = " ".join(text.split())
    if not text or len(text) > 1000 or not text.isprintable():
        raise InputError(f"{shown(text)} will not do for the record; give 1 to 1,000 printable characters", flag)
    return text
