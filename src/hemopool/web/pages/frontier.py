from fastapi import APIRouter, Response

from hemopool.planning.frontier import frontier
from hemopool.present.planner.frontier_chart import frontier_chart
from hemopool.present.planner.frontiers import frontier_document
from hemopool.present.planner.records import frontier_record
from hemopool.present.records import Record
from hemopool.progress import Progress
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()


@router.get("/frontier")
def show(state: Visit) -> Response:
    result = None
    with state.catching(), limited_work() as progress:
        scenario = state.scenario()
        traced = frontier(scenario, progress=progress)
        result = {"document": frontier_document(scenario, traced), "chart": frontier_chart(scenario, traced)}
    return render("frontier", state, result)


@router.post("/frontier")
def submit(form: Form) -> Response:
    return go_to("frontier", form.state)


def points(state: State, progress: Progress) -> list[Record]:
    return list(frontier_record(frontier(state.scenario(), progress=progress))["points"])
