from fastapi import APIRouter, Response

from hemopool.errors import InputError
from hemopool.files.output import csv_text
from hemopool.files.tables import Source
from hemopool.present.planner.inputs import written
from hemopool.present.prevalence.estimates import rates_document
from hemopool.prevalence import history
from hemopool.prevalence.estimators import Method
from hemopool.prevalence.robustness import robustness
from hemopool.scenario.keys import KEYS
from hemopool.web import fields
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()
_RATES = {"supply.prevalence": "prevalence", "supply.pcr_only_rate": "pcr_only_rate"}


def _method(state: State) -> Method:
    chances = {name: state.read(name, fields.chance) for name in ("level", "sensitivity", "specificity")}
    given = {name: chance for name, chance in chances.items() if chance is not None}
    return Method(state["estimator"] or "mle", state["interval"] or None, **given)


def _from_counts(state: State, method: Method) -> history.Rates:
    donations, positive = (state.read(name, fields.whole) for name in ("donations", "elisa-positive"))
    if donations is None or positive is None:
        raise InputError("is needed; fill it in", "donations" if donations is None else "elisa-positive")
    return history.from_counts(donations, positive, state.read("pcr-only", fields.whole), method)


def _rates(state: State, upload: Source | None) -> history.Rates | None:
    method = _method(state)
    if not upload and state["source"] != "pools":
        return _from_counts(state, method)
    with state.catching("results-file" if upload else "pool-results"):
        rates = history.from_table(upload or Source(state["pool-results"].encode(errors="replace"), ""), method)
        if upload:  # A browser cannot refill a file field, so the file's totals stay on as text.
            state.texts |= {
                "source": "pools",
                "pool-results": csv_text(("pool_size", "pools", "reactive"), rates.groups),
            }
        return rates
    return None


def _offers(rates: history.Rates) -> dict[str, str]:
    """The figures that a button can carry into the plan. A prevalence of 0 or 1 is no figure to plan on."""
    found, offers = {key: getattr(rates, name) for key, name in _RATES.items()}, {}
    ends = {"estimate": "this estimate", "upper": "the upper limit"}
    if rates.prevalence.upper == 1:
        ends["lower"] = "the lower limit"
    for end, label in ends.items():
        if 0 < getattr(rates.prevalence, end) < 1:
            values = (written(KEYS[key], float(f"{getattr(rate, end):.6g}")) for key, rate in found.items() if rate)
            offers[label] = " ".join(values)
    return offers


def _page(state: State, upload: Source | None = None) -> Response:
    result = None
    asked = upload or any(state[name] for name in ("donations", "elisa-positive", "pool-results"))
    with state.catching(), limited_work() as progress:
        if (asked or state["source"] == "pools") and (rates := _rates(state, upload)):
            # The estimate stands even if the scenario beside it has a mistake.
            result = {"document": rates_document(rates), "offers": _offers(rates)}
            held = robustness(state.scenario(), rates, progress=progress)
            result["document"] = rates_document(rates, (state.scenario(), held))
    return render("estimate", state, result)


@router.get("/estimate")
def show(state: Visit) -> Response:
    return _page(state)


@router.post("/estimate")
def submit(form: Form) -> Response:
    if "use" in form.buttons:
        return go_to("plan", form.state, dict(zip(_RATES, form.buttons["use"].split(), strict=False)) | {"pools": ""})
    if upload := form.files.get("results-file"):
        return _page(form.state, upload)
    return go_to("estimate", form.state)
