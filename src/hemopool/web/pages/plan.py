from fastapi import APIRouter, Response

from hemopool.engine.evaluate import evaluate
from hemopool.planning.plan import plan
from hemopool.present.planner.plan_view import plan_view
from hemopool.present.planner.records import plan_record
from hemopool.present.records import Record
from hemopool.procedure import as_strategy
from hemopool.progress import Progress
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()


@router.get("/")
def show(state: Visit) -> Response:
    result = opened = None
    with state.catching(), limited_work() as progress:
        scenario = state.scenario()
        planned = plan(scenario, progress=progress)
        ranked = {outcome.pools: outcome for outcome in planned.ranking}
        with state.catching():
            if pools := state.read("pools", as_strategy):
                opened = ranked.get(pools) or evaluate(scenario, pools, progress=progress)
        shown = (opened or planned.best).pools
        # The first row clears the choice, so that the page follows the best again.
        choices = ["", *(",".join(map(str, pools)) for pools in list(ranked)[1:])]
        result = {
            "view": plan_view(scenario, planned, opened, progress),
            "links": [state.address("/", {"pools": choice}) + "#result" for choice in choices],
            "current": list(ranked).index(shown) if shown in ranked else None,
        }
    return render("plan", state, result)


@router.post("/")
def submit(form: Form) -> Response:
    return go_to("plan", form.state, None if "show" in form.buttons else {"pools": ""})


def ranking(state: State, progress: Progress) -> list[Record]:
    return list(plan_record(plan(state.scenario(), progress=progress))["ranking"])
