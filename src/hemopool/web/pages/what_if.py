from functools import partial

from fastapi import APIRouter, Response

from hemopool.errors import InputError, shown
from hemopool.planning.axes import USUAL_POINTS, Axis, parse_axis
from hemopool.planning.sensitivity import Sensitivity, sensitivity
from hemopool.planning.sweep import Sweep, sweep
from hemopool.present.planner.records import sensitivity_record, sweep_record
from hemopool.present.planner.sweep_charts import sensitivity_chart, sweep_chart
from hemopool.present.planner.sweeps import sensitivity_document, sweep_document
from hemopool.present.records import Record
from hemopool.progress import Progress
from hemopool.scenario.keys import find_key
from hemopool.web import fields
from hemopool.web.guards import check_grid, limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()


def _axis(state: State, axis: str) -> Axis:
    key = find_key(state[f"{axis}-key"])
    if key is None or not key.numeric:
        raise InputError(f"{shown(state[f'{axis}-key'])} cannot be varied; choose from the list", f"{axis}-key")
    ends = []
    for name in (f"{axis}-from", f"{axis}-to"):
        end = state.read(name, partial(fields.read, key, currency=state["economics.currency"].strip()))
        if not isinstance(end, int | float):
            raise InputError("needs one number; fill it in", name)
        ends.append(end)
    points = state.read(f"{axis}-points", fields.whole)
    scale = ":log" * (state[f"{axis}-scale"] == "log")
    try:
        return parse_axis(f"{key.name}={ends[0]}:{ends[1]}:{USUAL_POINTS if points is None else points}{scale}")
    except InputError as error:
        raise InputError(error.problems[0].message, f"{axis}-key") from None


def _swept(state: State, progress: Progress) -> Sweep:
    scenario, axes = state.scenario(), [_axis(state, axis) for axis in "xy" if state[f"{axis}-key"]]
    check_grid(axes)
    return sweep(scenario, axes, state.read("hold", str), pcr_pool=state.read("hold-pcr", str), progress=progress)


def _ranked(state: State, progress: Progress) -> Sensitivity:
    return sensitivity(
        state.scenario(), state.read("hold", str), pcr_pool=state.read("hold-pcr", str), progress=progress
    )


@router.get("/what-if")
def show(state: Visit) -> Response:
    result = {}
    with state.catching(vary="x-key", pools="hold", pcr_pool="hold-pcr"), limited_work() as progress:
        scenario = state.scenario()
        if state["x-key"] or state["y-key"]:
            swept = _swept(state, progress)
            result["sweep"] = sweep_document(scenario, swept), sweep_chart(scenario, swept)
        ranked = _ranked(state, progress)
        result["sensitivity"] = sensitivity_document(scenario, ranked), sensitivity_chart(scenario, ranked)
    return render("what-if", state, result)


@router.post("/what-if")
def submit(form: Form) -> Response:
    return go_to("what-if", form.state)


def points(state: State, progress: Progress) -> list[Record]:
    return list(sweep_record(_swept(state, progress))["points"])


def inputs(state: State, progress: Progress) -> list[Record]:
    return list(sensitivity_record(_ranked(state, progress))["inputs"])
