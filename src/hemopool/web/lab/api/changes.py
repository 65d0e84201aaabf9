"""The routes that change a run. Each answers as the command's --json does."""

from collections.abc import Callable
from dataclasses import asdict

from fastapi import Response
from pydantic import BaseModel

from hemopool.bench.intake.unit_list import listed_units
from hemopool.bench.ledger.events import Entry, Operator, Released
from hemopool.bench.run_file import AlreadyDoneError, Change, RunFile
from hemopool.files.tables import Source
from hemopool.lab.admissions import operator_for
from hemopool.lab.plans import Layout
from hemopool.lab.runs import SUFFIX
from hemopool.present.bench.changes import change_record
from hemopool.present.records import Record
from hemopool.web.guards import limited_work
from hemopool.web.lab.api import bodies
from hemopool.web.lab.api.reading import pooled_record, run_record
from hemopool.web.lab.api.repeats import mark_of
from hemopool.web.lab.api.routing import KEY_HEADER, Api, Call, as_json

api = Api()


def _record_of(call: Call, name: str, change: Change, already_done: bool = False) -> Record:
    about = {"name": name, "hash": change.after.hash, "operator": call.user.name, "notes": list(change.notes)}
    record = {**change_record(change, f"{name}{SUFFIX}"), **about}
    if change.seen_in_entry:
        return record | {"already_done": True, "entry": change.seen_in_entry}
    return record | {"already_done": already_done}


def _done_before(call: Call, name: str, entry: Entry) -> Record:
    """What the first request did, beside the run as it now stands."""
    now = call.lab.runs.read(name)
    released = [now.run.units[unit].id for unit in entry.event.units] if isinstance(entry.event, Released) else []
    change = Change(now, entry.number, entry.steps.issued, entry.steps.recall, released=released)
    return _record_of(call, name, change, already_done=True)


def _once(
    call: Call, asked: BaseModel, act: Callable[[str], Change], file: bytes = b"", lasting: bool = False
) -> Record:
    try:
        mark = mark_of(call, asked, call.lab.runs.read(call.name).entries, file, lasting)
        return _record_of(call, call.name, act(mark))
    except AlreadyDoneError as done:
        return _done_before(call, call.name, done.entry)


def _decide(call: Call, asked: bodies.Signed, decision: Callable[[RunFile, Operator], Change]) -> Record:
    def act(mark: str) -> Change:
        return call.lab.runs.change(call.name, lambda run: decision(run, operator_for(call.user, mark)), asked.ends_in)

    return _once(call, asked, act)


@api.route("POST", "/api/runs", "technician", body=bodies.Start, statuses=(200, 201))
def start_run(call: Call) -> Record | Response:
    """Start a run. As run start --json, with 201 for a new run. A dry run adds `pools_planned`."""
    asked, lab = call.body(bodies.Start), call.lab
    mark = mark_of(call, asked, [])
    chosen = {name: getattr(asked, name) for name in asked.model_fields_set if name in Layout.model_fields}
    layout = (lab.plans.named(asked.plan) if asked.plan else Layout()).model_copy(update=chosen)
    try:
        lab.admissions.check_name_is_free(asked.name, operator_for(call.user, mark))
        with limited_work() as progress:
            draft = layout.draft(listed_units(asked.listed(), layout.isbt), lab.kits, progress)
        if not asked.dry_run:
            change = lab.admissions.start(asked.name, draft, call.user, asked.reason, mark)
            return as_json(_record_of(call, asked.name, change), 201)
    except AlreadyDoneError as done:
        return _done_before(call, asked.name, done.entry)
    lab.admissions.check(draft.listed.units, call.user, asked.reason)
    preview = draft.preview()
    pools = [[preview.run.units[unit].id for unit in test.units] for test in preview.run.tests.values()]
    return {**_record_of(call, asked.name, Change(preview)), "pools_planned": pools}


@api.route("POST", "/api/runs/{name}/add", "technician", body=bodies.Batch)
def add_late_tubes(call: Call) -> Record:
    """Add late tubes, as pools of their own. As run add --json."""
    asked = call.body(bodies.Batch)
    listed = listed_units(asked.listed(), call.lab.runs.read(call.name).run.settings.isbt)
    return _once(
        call,
        asked,
        lambda mark: call.lab.admissions.add(call.name, listed, call.user, asked.reason, mark),
        lasting=True,
    )


@api.route("POST", "/api/runs/{name}/results", "technician", query=bodies.Results, body=bytes)
def record_results(call: Call) -> Record:
    """Record a file of results, whole or not at all. As run record --json."""
    asked, lab = call.query(bodies.Results), call.lab
    source, options = Source(call.content, asked.filename), asked.record_options(lab.kits)

    def act(mark: str) -> Change:
        return lab.record(call.name, source, operator_for(call.user, mark), asked.ends_in, asked.dry_run, **options)

    return _once(call, asked, act, call.content, lasting=True)


@api.route("POST", "/api/runs/{name}/hold", "technician", body=bodies.OnUnit)
def hold_unit(call: Call) -> Record:
    """Keep one unit from passing. As run hold --json."""
    asked = call.body(bodies.OnUnit)
    return _decide(call, asked, lambda run, who: run.hold(asked.unit, operator=who, reason=asked.reason))


@api.route("POST", "/api/runs/{name}/lift", "supervisor", body=bodies.OnUnit)
def lift_hold(call: Call) -> Record:
    """End a unit's hold. As run lift --json."""
    asked = call.body(bodies.OnUnit)
    return _decide(call, asked, lambda run, who: run.lift(asked.unit, operator=who, reason=asked.reason))


@api.route("POST", "/api/runs/{name}/withdraw", "supervisor", body=bodies.OnUnit)
def withdraw_unit(call: Call) -> Record:
    """Discard one unit for good. As run withdraw --json."""
    asked = call.body(bodies.OnUnit)
    return _decide(call, asked, lambda run, who: run.withdraw(asked.unit, operator=who, reason=asked.reason))


@api.route("POST", "/api/runs/{name}/resolve", "supervisor", body=bodies.Resolve)
def resolve_pool(call: Call) -> Record:
    """Decide on a reactive pool whose parts did not react. As run resolve --json."""
    asked = call.body(bodies.Resolve)
    return _decide(
        call, asked, lambda run, who: run.resolve(asked.pool, asked.action, operator=who, reason=asked.reason)
    )


@api.route("POST", "/api/runs/{name}/correct", "supervisor", body=bodies.Correct)
def correct_result(call: Call) -> Record:
    """Supersede a wrong result. As run correct --json."""
    asked = call.body(bodies.Correct)

    def correct(run: RunFile, who: Operator) -> Change:
        return run.correct(asked.pool, asked.result, marker=asked.marker, operator=who, reason=asked.reason)

    return _decide(call, asked, correct)


@api.route("POST", "/api/runs/{name}/void", "supervisor", body=bodies.Void)
def void_plate(call: Call) -> Record:
    """Withdraw a plate's non-reactive results. As run void --json."""
    asked = call.body(bodies.Void)

    def void(run: RunFile, who: Operator) -> Change:
        return run.void(asked.plate, marker=asked.marker, operator=who, reason=asked.reason)

    return _decide(call, asked, void)


@api.route("POST", "/api/runs/{name}/release", "supervisor", body=bodies.Release)
def release_units(call: Call) -> Record:
    """Sign out the units that have passed, with the token as the signature. As run release --json."""
    asked = call.body(bodies.Release)

    def release(run: RunFile, who: Operator) -> Change:
        return run.release(asked.units, operator=who, reason=asked.reason, dry_run=asked.dry_run)

    return _decide(call, asked, release)


@api.route("POST", "/api/runs/{name}/scans", "technician", body=bodies.Scanned)
def scan_tube(call: Call) -> Record:
    """Scan a tube for pooling by hand. `verdict` is go, repeated, wrong or plate; `wells` is where the tube goes."""
    asked, key = call.body(bodies.Scanned), call.request.headers.get(KEY_HEADER, "")
    scan, pooled = call.lab.pooling.scan(call.name, asked.plate, asked.unit, call.user, key)
    wells = [well._asdict() for well in scan.wells]
    return {**asdict(scan), "wells": wells, "scanned": pooled.scanned, "size": pooled.size}


@api.route("POST", "/api/runs/{name}/scans/take-back", "technician", body=bodies.Scanned)
def take_back_scan(call: Call) -> Record:
    """Take back the scan of a tube that was not pipetted. The plate's progress."""
    asked = call.body(bodies.Scanned)
    call.lab.pooling.take_back(call.name, asked.plate, asked.unit, call.user)
    return pooled_record(call, asked.plate)


@api.route("POST", "/api/runs/{name}/recalls", "supervisor", body=bodies.DealtWith)
def deal_with_recalls(call: Call) -> Record:
    """Mark recalls as dealt with. The run's status."""
    asked, now = call.body(bodies.DealtWith), call.lab.runs.read(call.name)
    call.lab.recalls.deal_with(call.name, now, asked.units, call.user.name, asked.reason)
    return run_record(call)


@api.route("POST", "/api/runs/{name}/accept-file", "supervisor", body=bodies.Reason)
def accept_file(call: Call) -> Record:
    """Trust a run's file that lacks the noted hash, as after a restore. The run's status."""
    call.lab.runs.accept(call.name, call.user.name, call.body(bodies.Reason).reason)
    return run_record(call)


@api.route("POST", "/api/runs/{name}/archive", "supervisor", body=bodies.Reason)
def archive_run(call: Call) -> Record:
    """Say that a missing run's file was taken out on purpose. The run's summary."""
    call.lab.runs.archive(call.name, call.user.name, call.body(bodies.Reason).reason)
    return asdict(call.lab.catalogue.summary(call.name))
