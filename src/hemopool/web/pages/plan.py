from fastapi import APIRouter, Response

from hemopool.engine.choice import choice_of
from hemopool.engine.evaluate import outcome_of
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError
from hemopool.planning.plan import Plan, plan
from hemopool.present.planner import choices
from hemopool.present.planner.plan_view import plan_view
from hemopool.present.planner.records import plan_record
from hemopool.present.records import Record
from hemopool.progress import Progress
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Form, Visit, go_to, render
from hemopool.web.state import State

router = APIRouter()
NO_SELECTION = {"pools": "", "pcr-pools": ""}


def _selected(state: State, planned: Plan, progress: Progress) -> Outcome | None:
    pools, pcr_pools = (state[name].strip() for name in NO_SELECTION)
    if pcr_pools and not pools:
        raise InputError("is needed to go with the PCR pool; fill it in", "pools")
    if not pools:
        return None
    choice = choice_of(state.scenario(), pools, pcr_pools or None)
    ranked = (outcome for outcome in planned.ranking if outcome.choice == choice)
    return next(ranked, None) or outcome_of(state.scenario(), choice, progress=progress)


@router.get("/")
def show(state: Visit) -> Response:
    result = opened = None
    with state.catching(), limited_work() as progress:
        scenario = state.scenario()
        planned = plan(scenario, progress=progress)
        ranked = {outcome.choice: outcome for outcome in planned.ranking}
        with state.catching(pcr_pool="pcr-pools"):
            opened = _selected(state, planned, progress)
        shown = (opened or planned.best).choice
        # The first row clears the selection, so that the page follows the best again.
        others = (dict(zip(NO_SELECTION, choices.as_typed(scenario, o), strict=True)) for o in planned.ranking[1:])
        to_start = dict(zip(NO_SELECTION, choices.as_typed(scenario, opened or planned.best), strict=True))
        result = {
            "view": plan_view(scenario, planned, opened, progress),
            "links": [state.address("/", selection) + "#result" for selection in (NO_SELECTION, *others)],
            "start": state.address("/start", to_start | {"from": "planner"}),
            "current": list(ranked).index(shown) if shown in ranked else None,
        }
    return render("plan", state, result)


@router.post("/")
def submit(form: Form) -> Response:
    return go_to("plan", form.state, None if "show" in form.buttons else NO_SELECTION)


def ranking(state: State, progress: Progress) -> list[Record]:
    return list(plan_record(plan(state.scenario(), progress=progress))["ranking"])
