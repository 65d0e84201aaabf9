from fastapi import APIRouter, Response

from hemopool.planning.compare import Comparison, compare
from hemopool.present.planner.comparison_chart import comparison_chart
from hemopool.present.planner.comparisons import comparison_document
from hemopool.present.planner.records import comparison_record
from hemopool.present.records import Record
from hemopool.progress import Progress
from hemopool.web import fields
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()


def _compared(state: State, progress: Progress) -> Comparison:
    return compare(state.scenario(), state.read("pcr-pool", fields.whole), progress=progress)


@router.get("/compare")
def show(state: Visit) -> Response:
    result = None
    with state.catching(pcr_pool="pcr-pool"), limited_work() as progress:
        comparison, scenario = _compared(state, progress), state.scenario()
        result = {
            "document": comparison_document(scenario, comparison),
            "chart": comparison_chart(scenario, comparison),
        }
    return render("compare", state, result)


@router.post("/compare")
def submit(form: Form) -> Response:
    return go_to("compare", form.state)


def protocols(state: State, progress: Progress) -> list[Record]:
    return list(comparison_record(_compared(state, progress))["protocols"])
