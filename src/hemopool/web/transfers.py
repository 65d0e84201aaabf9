"""Scenarios coming in or changing shape, and files going out. No name in a request is ever used as a path."""

from fastapi import APIRouter, HTTPException, Response

from hemopool.errors import InputError
from hemopool.files.output import csv_text, xlsx_bytes
from hemopool.files.scenario_file import load_example, read_scenario, scenario_text
from hemopool.present.planner.report import report_page
from hemopool.present.records import flat_table
from hemopool.progress import Progress
from hemopool.scenario.keys import NAMED_SECTIONS
from hemopool.web import fields, sections
from hemopool.web.guards import limited_work
from hemopool.web.pages import compare, frontier, plan, what_if
from hemopool.web.rendering import PATHS, Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()
_TABLES = {
    "ranking": ("plan", plan.ranking),
    "comparison": ("compare", compare.protocols),
    "frontier": ("frontier", frontier.points),
    "sweep": ("what-if", what_if.points),
    "sensitivity": ("what-if", what_if.inputs),
}
_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "toml": "application/toml",
    "html": "text/html",
}
_FILES = {"scenario.toml", "report.html", *(f"{table}.{suffix}" for table in _TABLES for suffix in ("csv", "xlsx"))}


@router.post("/load")
def load(form: Form) -> Response:
    page, from_file = _page_of(form), form.buttons.get("load") == "file"
    with form.state.catching("scenario-file" if from_file else "example"):
        if not from_file:
            scenario = load_example(form.buttons.get("example", ""))
        elif upload := form.files.get("scenario-file"):
            scenario = read_scenario(upload.content, upload.name)
        else:
            raise InputError("no file is chosen; choose a .toml or .json scenario first")
        for section in NAMED_SECTIONS:
            form.state.forget(section)
        return go_to(page, form.state, fields.texts_of(scenario) | plan.NO_SELECTION)
    return render(page, form.state)


@router.post("/edit")
def edit(form: Form) -> Response:
    """Adds or removes a marker or a group."""
    page, state, section = _page_of(form), form.state, form.buttons.get("add", "")
    with state.catching(f"new-{section}"):
        if section in NAMED_SECTIONS:
            state.texts[f"new-{section}"] = name = form.buttons.get(f"new-{section}", "").strip()
            changes = sections.added(state, section, name) | {f"new-{section}": ""}
        else:
            changes = sections.removed(state, form.buttons.get("remove", ""))
        return go_to(page, state, changes | plan.NO_SELECTION)
    return render(page, state)


def _page_of(form: Form) -> str:
    page = form.buttons.get("page", "")
    return page if page in PATHS else "plan"


@router.get("/download/{name}")
def download(name: str, state: Visit) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    stem, suffix = name.split(".")
    with state.catching(), limited_work() as progress:
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(_content(stem, suffix, state, progress), media_type=_TYPES[suffix], headers=headers)
    return render(_TABLES[stem][0] if stem in _TABLES else "plan", state)


def _content(stem: str, suffix: str, state: State, progress: Progress) -> str | bytes:
    if stem == "scenario":
        return scenario_text(state.scenario())
    if stem == "report":
        return report_page(state.scenario(), "as entered in the app", progress=progress)
    table = flat_table(_TABLES[stem][1](state, progress))
    return csv_text(*table) if suffix == "csv" else xlsx_bytes(*table)
