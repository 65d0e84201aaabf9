"""Starting a run, or adding late tubes to one: from scans or a file, with a look at the pools first."""

import json
from dataclasses import replace
from datetime import date

from fastapi import Response
from fastapi.responses import JSONResponse

from hemopool.bench import decisions
from hemopool.bench.intake.unit_list import UnitList, listed_units
from hemopool.bench.ledger.facts import Unit
from hemopool.bench.ledger.store import digest
from hemopool.bench.options import unit_list_of
from hemopool.bench.run_file import AlreadyDoneError, Change
from hemopool.errors import InputError
from hemopool.lab.plans import Layout
from hemopool.lab.tray import RepeatedTubeError
from hemopool.present.bench import status
from hemopool.present.planner.outcomes import assumption_notes
from hemopool.web.guards import limited_work
from hemopool.web.lab.choices import TableChoices
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.refusing import check_role, validated
from hemopool.web.lab.views.layouts import in_words
from hemopool.web.lab.views.plate_maps import Plates
from hemopool.web.lab.visit import Visit, address, go_to, run_address
from hemopool.web.lab.wording import for_a_page
from hemopool.web.state import State

pages = Pages()
_PLATES_SHOWN = 6
_TUBES_SHOWN = 5


@pages.get("/start", "technician")
def show(visit: Visit) -> Response:
    if visit["from"] == "planner":
        _take_from_the_planner(visit)
    return _form(visit, {})


def _take_from_the_planner(visit: Visit) -> None:
    scenario = State(visit.request.query_params).scenario()
    pcr_pools = {name: str(cohort.pcr.pool) for name, cohort in scenario.cohorts.items()}
    for part in filter(None, visit["pcr-pools"].split("; ")):
        group, _, size = part.rpartition("=")
        pcr_pools[group] = size
    visit.fill_in(
        form="start",
        pcr_pool="; ".join(f"{group}={size}".lstrip("=") for group, size in pcr_pools.items()),
        markers=",".join(scenario.markers),
        pcr_markers=",".join(name for name, marker in scenario.markers.items() if marker.pcr),
        scenario=json.dumps(scenario.to_dict()),
        within_limits="true",
    )


def _form(visit: Visit, scanned: dict[str, str]) -> Response:
    lab = visit.lab
    if visit["add_to"]:
        lab.runs.read(visit["add_to"])
    plans = {name: in_words(layout) for name, layout in lab.plans.all().items()}
    context = {"plans": plans, "kits": lab.kits.names(), "usual_name": _usual_name(visit)}
    return visit.show("start", tray=_tray(visit), scanned=scanned, **context)


def _tray(visit: Visit) -> tuple[int, list[Unit]]:
    """How many tubes are scanned, and those to list."""
    count = visit.lab.tray.count(visit.user)
    return count, visit.lab.tray.latest(visit.user, count if visit["list"] else _TUBES_SHOWN)


def _usual_name(visit: Visit) -> str:
    taken = set(visit.lab.catalogue.names())
    return next(name for number in range(1, len(taken) + 2) if (name := f"{date.today()}-{number}") not in taken)


def _wants_isbt(visit: Visit) -> bool:
    if visit["add_to"]:
        return visit.lab.runs.read(visit["add_to"]).run.settings.isbt
    return visit.lab.plans.named(visit["plan"]).isbt if visit["plan"] else bool(visit["isbt"])


@pages.post("/start/scan", "technician", back=show)
def scan_tube(visit: Visit) -> Response:
    try:
        unit, place, warning = visit.lab.tray.scan(
            visit.user, visit["scan"], _wants_isbt(visit), visit["group"].strip()
        )
        scanned = {"verdict": "doubt" if warning else "go", "unit": unit.id, "message": warning or f"Tube {place:,}"}
    except InputError as error:
        verdict = "repeated" if isinstance(error, RepeatedTubeError) else "wrong"
        scanned = {"verdict": verdict, "unit": visit["scan"][:80], "message": for_a_page(str(error))}
    if not visit.wants_json:
        return _form(visit, scanned)
    html = visit.html("start-live", tray=_tray(visit), scanned=scanned)
    unit_id, message = scanned["unit"], scanned["message"]
    line = message if unit_id in message else f"{unit_id}: {message}"
    return JSONResponse({"right": scanned["verdict"] == "go", "html": html, "line": line})


@pages.post("/start/remove", "technician", back=show)
def remove_tubes(visit: Visit) -> Response:
    tray = visit.lab.tray
    tray.remove(visit.user, [unit.id for unit in tray.units(visit.user)] if visit["all"] else [visit["unit"]])
    if visit.wants_json:
        return JSONResponse({"html": visit.html("start-live", tray=_tray(visit), scanned={})})
    return go_to(address("/start", add_to=visit["add_to"]))


def _layout(visit: Visit) -> Layout:
    if visit["plan"]:
        return visit.lab.plans.named(visit["plan"])
    texts = ("pools", "pcr_pool", "markers", "pcr_markers", "controls")
    given: dict[str, object] = {name: visit[name].strip() or None for name in texts}
    given |= {name: bool(visit[name]) for name in ("isbt", "duplicate_repeat", "fill_plates", "adaptive")}
    if visit["within_limits"]:
        try:
            given["scenario"] = json.loads(visit["scenario"])
        except (ValueError, RecursionError):
            raise InputError("the planner's figures did not arrive whole; press its button again") from None
    if visit["adaptive"]:
        given["pools"] = None
    return validated(Layout, given | {"kits": list(visit.texts.get("kits", ()))})


def _listed(visit: Visit) -> UnitList:
    if source := visit.upload():
        return unit_list_of(source, _wants_isbt(visit), visit.choices(TableChoices).table_options())
    if scanned := visit.lab.tray.units(visit.user):
        return listed_units(scanned, _wants_isbt(visit))
    raise InputError("there are no donations yet; scan the tubes, or choose a list")


@pages.post("/start", "technician", back=show)
def submit(visit: Visit) -> Response:
    visit.keep_file()
    if visit["step"] == "change":
        return show(visit)
    if visit["step"] == "save":
        check_role(visit.user, "supervisor")
        name = visit.lab.plans.save(visit["plan_name"], _layout(visit), by=visit.user.name)
        visit.fill_in(plan=name, done="plan saved")
        return show(visit)
    return _add(visit) if visit["add_to"] else _start(visit)


def _start(visit: Visit) -> Response:
    lab, name = visit.lab, visit["name"].strip()
    lab.admissions.check_name_is_free(name, visit.operator)
    listed = _listed(visit)
    layout = _layout(visit)
    with limited_work() as progress:
        draft = layout.draft(listed, lab.kits, progress)
    shown = digest(repr((listed.units, replace(draft.settings, code=""))).encode())
    if _is_confirmed(visit, shown):
        change = lab.admissions.start(name, draft, visit.user, visit["reason"], visit.operator.request)
        return _done(visit, name, listed, change)
    preview = draft.preview()
    plates = Plates(preview)
    maps = [plates.map_of(plate) for plate in list(preview.run.plates)[:_PLATES_SHOWN]]
    facts = [fact for fact in status.layout_facts(preview) if fact[0] != "Units"]
    notes = list(listed.notes)
    if scenario := layout.read_scenario():
        notes += assumption_notes(scenario, max(len(test.units) for test in preview.run.tests.values()))
    return _preview(visit, listed, shown, preview=preview, maps=maps, facts=facts, notes=notes)


def _add(visit: Visit) -> Response:
    lab, name = visit.lab, visit["add_to"]
    now = lab.runs.read(name)
    for entry in now.entries:
        if entry.operator == visit.operator:
            raise AlreadyDoneError(entry)
    listed = _listed(visit)
    shown = digest(repr(listed.units).encode())
    if _is_confirmed(visit, shown):
        change = lab.admissions.add(name, listed, visit.user, visit["reason"], visit.operator.request)
        return _done(visit, name, listed, change)
    decisions.add(now, listed.units, "")
    return _preview(visit, listed, shown, preview=None, notes=listed.notes)


def _is_confirmed(visit: Visit, shown: str) -> bool:
    """Only for the very tubes and sizes that the preview showed."""
    if visit["step"] == "confirm" and visit["shown"] != shown:
        visit.status = 409
    return visit["step"] == "confirm" and visit["shown"] == shown


def _preview(visit: Visit, listed: UnitList, shown: str, **context: object) -> Response:
    return visit.show(
        "start-preview",
        listed=listed,
        shown=shown,
        clashes=visit.lab.admissions.held_elsewhere(listed.units, visit["add_to"]),
        left_on_the_tray=visit.lab.tray.count(visit.user) if listed.source else 0,
        **context,
    )


def _done(visit: Visit, name: str, listed: UnitList, change: Change) -> Response:
    visit.lab.tray.remove(visit.user, [unit.id for unit in listed.units])
    return go_to(run_address(name, saved=change.entry))
