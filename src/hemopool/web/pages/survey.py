"""The Survey page. Its question has nothing to do with the scenario, which it only carries along."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Request, Response

from hemopool.errors import InputError
from hemopool.present.prevalence.surveys import survey_document
from hemopool.prevalence.survey import survey
from hemopool.web import fields
from hemopool.web.guards import limited_work
from hemopool.web.rendering import Visit, render
from hemopool.web.state import State

router = APIRouter()
_READERS: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(["prevalence", "width", "threshold", "power", "max_bias"], fields.chance),
    **dict.fromkeys(["pools", "pool_size", "max_pool"], fields.whole),
    **dict.fromkeys(["test_cost", "unit_cost"], fields.amount),
    **dict.fromkeys(["level", "sensitivity", "specificity"], fields.chance),
    **dict.fromkeys(["interval", "sides"], str),
}
# The other pages have some of the plain names.
_FIELDS = {argument: f"survey-{argument.replace('_', '-')}" for argument in _READERS}


def _arguments(state: State) -> dict[str, Any]:
    read = {argument: state.read(name, _READERS[argument]) for argument, name in _FIELDS.items()}
    if read["prevalence"] is None:
        raise InputError("is needed; fill it in", "prevalence")
    return {argument: value for argument, value in read.items() if value is not None}


@router.get("/survey")
def show(request: Request, state: Visit) -> Response:
    typed = {name: request.query_params[name] for name in _FIELDS.values() if name in request.query_params}
    state.texts |= typed
    document = None
    with state.catching(), limited_work() as progress:
        try:
            document = survey_document(survey(**_arguments(state), progress=progress)) if typed else None
        except InputError as error:
            state.status = 422
            for place, message in error.problems:
                state.errors[_FIELDS.get(place, place)].append(message)
    return render("survey", state, document)
