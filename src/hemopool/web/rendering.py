"""What the pages have in common: the form's way in, and the templates' way out."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment
from starlette.datastructures import UploadFile

from hemopool.files.tables import SIZE_LIMIT, Source
from hemopool.present.html import environment
from hemopool.present.planner.inputs import unit_of
from hemopool.scenario.keys import KEYS, find_key
from hemopool.web.caller import CALLER
from hemopool.web.fields import is_needed
from hemopool.web.state import PAGE_FIELDS, State

PATHS = {"plan": "/", "compare": "/compare", "frontier": "/frontier", "what-if": "/what-if", "estimate": "/estimate"}


class Submission(NamedTuple):
    state: State
    buttons: Mapping[str, str]  # fields that are not carried from page to page
    files: Mapping[str, Source]


def _from_address(request: Request) -> State:
    return State(request.query_params)


async def _from_form(request: Request) -> Submission:
    async with request.form(max_files=2, max_fields=700) as form:
        files = {
            name: Source(await upload.read(), upload.filename)
            for name, upload in form.items()
            if isinstance(upload, UploadFile) and upload.filename
        }
        return Submission(State(form), {name: text for name, text in form.items() if isinstance(text, str)}, files)


Visit = Annotated[State, Depends(_from_address)]
Form = Annotated[Submission, Depends(_from_form)]


@cache
def _templates() -> Environment:
    templates = environment(Path(__file__).parent / "templates")
    shared = {
        "keys": KEYS,
        "find_key": find_key,
        "is_needed": is_needed,
        "paths": PATHS,
        "page_fields": PAGE_FIELDS,
        "unit_of": unit_of,
        "current_caller": CALLER.get,
    }
    templates.globals |= {**shared, "size_limit": SIZE_LIMIT}
    return templates


def render(page: str, state: State, result: Any = None) -> HTMLResponse:
    text = _templates().get_template(f"{page}.html").render(page=page, state=state, result=result)
    return HTMLResponse(text.encode(errors="replace"), state.status)


def go_to(page: str, state: State, changes: Mapping[str, str] | None = None) -> RedirectResponse:
    return RedirectResponse(state.address(PATHS[page], changes) + "#result", 303)
