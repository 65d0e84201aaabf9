"""A run's downloads. A list to pipette from comes by a form, since it may hand tests out."""

from fastapi import Response

from hemopool.bench.outputs.worklists import select
from hemopool.errors import InputError
from hemopool.lab.admissions import operator_for
from hemopool.web.lab import downloads
from hemopool.web.lab.choices import LabelChoices, WorklistChoices
from hemopool.web.lab.pages import run
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.visit import Visit

pages = Pages()


@pages.post("/runs/{name}/worklist", "viewer", back=run.show)
def worklist(visit: Visit) -> Response:
    choices = visit.choices(LabelChoices) if visit["format"] in ("pdf", "zpl") else visit.choices(WorklistChoices)
    now = visit.lab.runs.read(visit.name)
    if not select(now.review, choices.selection()).tests:
        raise InputError("no owed test fits these choices, so there is nothing to list; choose others")
    only_looks = choices.dry_run or not visit.user.has_role("technician")
    file = downloads.looked_at(visit.name, now, choices)
    notes = [note for note in file.notes if only_looks or note != downloads.NOT_HANDED_OUT]
    if notes and not visit["notes_read"]:
        return run.overview(visit, notes)
    if not only_looks:
        file = downloads.handed_out(visit.lab, visit.name, choices, operator_for(visit.user))
    return file.response()


@pages.get("/runs/{name}/batch-record", "viewer")
def batch_record(visit: Visit) -> Response:
    return downloads.batch_record(visit.name, visit.lab.runs.read(visit.name), visit.number("entry") or None).response()


@pages.get("/runs/{name}/export", "viewer")
def export(visit: Visit) -> Response:
    table = downloads.donors if visit["table"] == "donors" else downloads.units
    file_format = "xlsx" if visit["format"] == "xlsx" else "csv"
    return table(visit.name, visit.lab.runs.read(visit.name), file_format).response()
