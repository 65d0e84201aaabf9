"""The routes that tell of runs."""

import json
from dataclasses import asdict

from fastapi import Response

from hemopool.bench.run_file import AlreadyDoneError
from hemopool.lab.admissions import operator_for
from hemopool.lab.runs import SUFFIX
from hemopool.present.bench import exports, history
from hemopool.present.bench.status import status_record
from hemopool.present.records import Record
from hemopool.web.lab import downloads
from hemopool.web.lab.api import bodies
from hemopool.web.lab.api.repeats import mark_of
from hemopool.web.lab.api.routing import KEY_HEADER, Api, Call
from hemopool.web.lab.choices import LabelChoices, WorklistChoices

api = Api()


def run_record(call: Call) -> Record:
    now = call.lab.runs.read(call.name)
    return {
        **status_record(now, f"{call.name}{SUFFIX}"),
        "name": call.name,
        "hash": now.hash,
        "recalls": [recall._asdict() for recall in call.lab.recalls.of(call.name, now)],
        "second_look": [asdict(item) for item in now.second_look],
    }


def pooled_record(call: Call, plate: str) -> Record:
    now = call.lab.runs.read(call.name)
    pooled = call.lab.pooling.progress(call.name, now, plate)
    wells = [well._asdict() for well in pooled.wells]
    return {**asdict(pooled), "wells": wells, "scanned": pooled.scanned, "size": pooled.size}


@api.route("GET", "/api/runs", "viewer", query=bodies.RunSearch)
def list_runs(call: Call) -> Record:
    """List the runs, the most urgent first. `runs` has a summary of each, and `total` counts them all."""
    asked, lab = call.query(bodies.RunSearch), call.lab
    if asked.donation:
        found = [lab.catalogue.summary(name) for name in dict(lab.admissions.holding(asked.donation))]
        runs, total = found[asked.offset :][: asked.limit], len(found)
    else:
        lab.runs.catch_up()
        runs, total = lab.catalogue.listed(asked.limit, asked.offset), lab.catalogue.counts().total()
    return {"runs": [asdict(run) for run in runs], "total": total}


@api.route("GET", "/api/runs/{name}", "viewer")
def run_status(call: Call) -> Record:
    """Show a run's progress. As run status --json, with `hash`, `recalls` and `second_look`."""
    return run_record(call)


@api.route("GET", "/api/runs/{name}/units", "viewer", query=bodies.Table)
def run_units(call: Call) -> Record | Response:
    """List every unit's status. As run units --json."""
    now, file_format = call.lab.runs.read(call.name), call.query(bodies.Table).format
    return (
        exports.units_record(now) if file_format == "json" else downloads.units(call.name, now, file_format).response()
    )


@api.route("GET", "/api/runs/{name}/donors", "viewer", query=bodies.Table)
def run_donors(call: Call) -> Record | Response:
    """List the donors to notify. As run donors --json."""
    now, file_format = call.lab.runs.read(call.name), call.query(bodies.Table).format
    if file_format == "json":
        return exports.donors_record(now)
    return downloads.donors(call.name, now, file_format).response()


@api.route("GET", "/api/runs/{name}/trace", "viewer", query=bodies.OneUnit)
def trace_unit(call: Call) -> Record:
    """Show every pool and result behind one unit's status. As run trace --json."""
    return history.trace_record(call.lab.runs.read(call.name).trace(call.query(bodies.OneUnit).unit))


@api.route("GET", "/api/runs/{name}/log", "viewer")
def run_log(call: Call) -> Record:
    """Show who did what. As run log --json."""
    return history.log_record(call.lab.runs.read(call.name))


@api.route("GET", "/api/runs/{name}/verify", "viewer")
def verify_run(call: Call) -> Record:
    """Check the run's file, against the lab's noted hash too. As run verify --json."""
    now = call.lab.runs.verify(call.name)
    return {"intact": True, "entries": len(now.entries), "hash": now.hash}


@api.route("GET", "/api/runs/{name}/batch-record", "viewer", query=bodies.AtEntry, answers="text/html")
def run_batch_record(call: Call) -> Response:
    """Get the batch record. A page to print."""
    return downloads.batch_record(call.name, call.lab.runs.read(call.name), call.query(bodies.AtEntry).entry).response()


@api.route("GET", "/api/runs/{name}/scans", "viewer", query=bodies.OnePlate)
def pooling_progress(call: Call) -> Record:
    """Show how far a plate has been pooled by hand. Each well, with its count of tubes scanned."""
    return pooled_record(call, call.query(bodies.OnePlate).plate)


@api.route("GET", "/api/runs/{name}/worklist", "viewer", query=WorklistChoices, answers="text/csv")
def run_worklist(call: Call) -> Response:
    """List the outstanding tests. As run worklist; its notes are a JSON list in the header Hemopool-Notes."""
    return _for_the_bench(call, call.query(WorklistChoices))


@api.route("GET", "/api/runs/{name}/labels", "viewer", query=LabelChoices, answers="application/pdf")
def run_labels(call: Call) -> Response:
    """Get the labels of the outstanding pools and plates. As run labels."""
    return _for_the_bench(call, call.query(LabelChoices))


def _for_the_bench(call: Call, asked: downloads.BenchChoices) -> Response:
    if asked.dry_run or not call.user.has_role("technician"):
        file = downloads.looked_at(call.name, call.lab.runs.read(call.name), asked)
    else:
        # Without a key there is nothing to repeat: what has been handed out is not handed out again.
        operator = operator_for(call.user, mark_of(call, asked, []) if KEY_HEADER in call.request.headers else "")
        try:
            file = downloads.handed_out(call.lab, call.name, asked, operator)
        except AlreadyDoneError:  # its twin got there first
            file = downloads.handed_out(call.lab, call.name, asked, operator)
    response = file.response()
    response.headers["Hemopool-Notes"] = json.dumps(file.notes)
    return response
