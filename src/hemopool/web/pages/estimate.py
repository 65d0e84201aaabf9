import csv
import io
from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from fastapi import APIRouter, Response

from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.history.estimate import Prevalence, estimate, planned
from hemopool.history.regress import regress
from hemopool.present.canvas import Chart
from hemopool.present.document import Document
from hemopool.present.planner.inputs import written
from hemopool.present.prevalence.charts import MOST_CHARTED, groups_chart
from hemopool.present.prevalence.estimates import rates_document
from hemopool.present.prevalence.regressions import regression_document
from hemopool.prevalence.findings import UNNAMED
from hemopool.prevalence.pool_table import MARKER
from hemopool.progress import Progress
from hemopool.scenario.keys import KEYS, find_key
from hemopool.web import fields
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()
_PLAIN_KEYS = ("supply.prevalence", "supply.pcr_only_rate")
_TOTALS = "Totals of the uploaded file"
_LONGEST_TEXT = 20_000  # once quoted: the address carries it, and the server takes only so long a one


@dataclass(frozen=True)
class _Result:
    title: str
    document: Document
    chart: Chart | None = None
    offers: dict[str, str] = field(default_factory=dict)


def _accuracy(state: State) -> dict[str, Any]:
    chances = {name: state.read(name, fields.chance) for name in ("level", "sensitivity", "specificity")}
    return {name: chance for name, chance in chances.items() if chance is not None}


def _method(state: State) -> dict[str, Any]:
    return {"estimator": state["estimator"] or "mle", "interval": state["interval"] or None, **_accuracy(state)}


def _from_counts(state: State) -> Prevalence:
    donations, positive, pcr_only = (
        state.read(name, fields.whole) for name in ("donations", "elisa-positive", "pcr-only")
    )
    if donations is None or positive is None:
        raise InputError("is needed; fill it in", "donations" if donations is None else "elisa-positive")
    return estimate(donations=donations, elisa_positive=positive, pcr_only=pcr_only, **_method(state))


def _from_table(state: State, upload: Source | None, progress: Progress) -> Prevalence | _Result | None:
    source = upload or Source(state["pool-results"].encode(errors="replace"), "pasted table")
    columns, where = ([part for part in state[name].split(";") if part.strip()] for name in ("column", "where"))
    reading: dict[str, Any] = {"columns": columns, "where": where, "pool_by": state["pool-by"]}
    if not upload and state["pool-results"].startswith(_TOTALS):
        reading = {"where": where}  # the rest describes the file, not its totals
        if state["regress"].strip():
            raise InputError("a regression needs the file itself, not its totals; choose it again", "regress")
    try:
        if not state["regress"].strip():
            return estimate(source, by=state["by"], progress=progress, **reading, **_method(state))
        if state["by"].strip():
            raise InputError("cannot go with a regression; empty one of the two", "by")
        fit = regress(source, state["regress"], link=state["link"] or "logit", **reading, **_accuracy(state))
        return _Result("Regression", regression_document(fit))
    except InputError as error:
        _blame(state, error, "results-file" if upload else "pool-results")
    return None


def _blame(state: State, error: InputError, table_field: str) -> None:
    """A fault in the table stands beside the table, and one in a flag beside the field for that flag."""
    place, message = error.problems[0]
    if message.startswith("no column is") and table_field == "pool-results" and state[table_field].startswith(_TOTALS):
        message = "only the totals of the last file are kept, and they lack that column; choose the file again"
    with state.catching(table_field if error.source and not place.startswith("--") else None):
        raise InputError(message, place.removeprefix("--")) if place.startswith("--") else error


def _totals(found: Prevalence) -> str:
    """A browser cannot refill a file field, so the file's totals stay on as text, if they fit."""
    entries, out = found.findings.entries, io.StringIO()
    names = [name for name in entries[0].labels if name != MARKER or found.findings.markers != [UNNAMED]]
    names = [name for name in names if name != "pool_size"]
    rows = [[*(entry.labels[name] for name in names), *entry.tally] for entry in entries]
    csv.writer(out, lineterminator="\n").writerows([[_TOTALS], [*names, "pool_size", "pools", "reactive"], *rows])
    return out.getvalue() if len(quote(out.getvalue())) <= _LONGEST_TEXT else ""


def _offers(found: Prevalence, state: State) -> dict[str, str]:
    """The figures that a button can carry into the plan. A prevalence of 0 or 1 is no figure to plan on."""
    rates = {key: change.rate for key, change in found.changes.items()}
    if not rates and not state.markers:
        rates = {key: rate for key, rate in zip(_PLAIN_KEYS, (found.overall, found.pcr_only_rate), strict=True) if rate}
    prevalences = [rate for key, rate in rates.items() if key.endswith("prevalence")]
    ends, offers = {"estimate": "this estimate", "upper": "the upper limit"}, {}
    if any(rate.upper == 1 for rate in prevalences):
        ends["lower"] = "the lower limit"
    for end, label in ends.items():
        if any(0 < getattr(rate, end) < 1 for rate in prevalences):
            figures = {key: getattr(rate, end) for key, rate in rates.items()}
            usable = {key: change.new for key, change in found.changes.items()}
            usable |= {key: figure for key, figure in figures.items() if 0 < figure < 1}
            texts = {key: written(KEYS[_PLAIN_KEYS[0]], float(f"{figure:.6g}")) for key, figure in usable.items()}
            offers[label] = urlencode(texts)
    return offers


def _shown(found: Prevalence, state: State, progress: Progress) -> _Result:
    """The estimate stands even if the scenario beside it has a mistake, or does not fit these results."""
    notes = []
    with state.catching():
        try:
            found = planned(found, state.scenario(), progress=progress)
        except InputError as error:
            if error.problems[0].place != "scenario":
                raise
            notes.append("No plan is shown, since the markers or groups of your centre are not those of the results.")
    document = rates_document(found)
    chart = groups_chart(found) if 0 < len(found.groups) <= MOST_CHARTED else None
    return _Result("Estimate", replace(document, notes=[*document.notes, *notes]), chart, _offers(found, state))


def _page(state: State, upload: Source | None = None) -> Response:
    found: Prevalence | _Result | None = None
    result = None
    with state.catching(), limited_work() as progress:
        if upload or state["source"] == "pools":
            found = _from_table(state, upload, progress)
        elif state["donations"] or state["elisa-positive"] or state["pool-results"]:
            found = _from_counts(state)
        if upload and found:
            state.texts |= {"source": "pools", "pool-results": _totals(found) if isinstance(found, Prevalence) else ""}
        result = _shown(found, state, progress) if isinstance(found, Prevalence) else found
    return render("estimate", state, result)


@router.get("/estimate")
def show(state: Visit) -> Response:
    return _page(state)


@router.post("/estimate")
def submit(form: Form) -> Response:
    pasted = form.state["pool-results"].encode(errors="replace")
    too_long = len(quote(pasted)) > _LONGEST_TEXT
    if "use" in form.buttons:
        offer = form.buttons["use"]
        figures = dict(parse_qsl(offer) or zip(_PLAIN_KEYS, offer.split(), strict=False))
        emptied = {"pools": "", "pool-results": ""} if too_long else {"pools": ""}
        return go_to("plan", form.state, {key: text for key, text in figures.items() if find_key(key)} | emptied)
    if upload := form.files.get("results-file"):
        return _page(form.state, upload)
    if too_long:
        return _page(form.state, Source(pasted, "pasted table"))
    return go_to("estimate", form.state)
