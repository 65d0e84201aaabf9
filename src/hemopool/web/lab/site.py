"""The lab's part of the app, put together."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI

from hemopool.lab.folder import Lab
from hemopool.web.guards import API_BODY_LIMIT, FORM_BODY_LIMIT, BodyLimit, usual_body_limit
from hemopool.web.lab.api import changes, management, reading
from hemopool.web.lab.gate import Gate, is_open
from hemopool.web.lab.pages import (
    account,
    controls,
    files,
    kits,
    log,
    plates,
    pooling,
    results,
    review,
    run,
    runs,
    sign_in,
    start,
    unit,
    users,
)
from hemopool.web.lab.visit import compile_templates

_PAGES = (sign_in, runs, start, run, plates, pooling, files, results, unit, review, log, controls, kits, users, account)
_STATIC = Path(__file__).parent / "static"
_TYPES = {".css": "text/css", ".js": "text/javascript"}


def add_lab(app: FastAPI, lab: Lab, https: bool) -> None:
    compile_templates()
    app.state.lab, app.state.https = lab, https
    for module in (reading, changes, management):
        app.include_router(module.api.router)
    for module in _PAGES:
        app.include_router(module.pages.router, include_in_schema=False)
    # The gate comes before the body is read, so that a stranger cannot fill the memory.
    app.add_middleware(BodyLimit, limit_of=_body_limit)
    app.add_middleware(Gate, lab=lab)


def assets() -> dict[str, tuple[bytes, str]]:
    return {path.name: (path.read_bytes(), _TYPES[path.suffix]) for path in _STATIC.iterdir() if path.suffix in _TYPES}


def with_tokens(description: dict[str, Any]) -> dict[str, Any]:
    scheme = {"type": "http", "scheme": "bearer", "description": "From hemopool lab token, or the Account page."}
    description["components"]["securitySchemes"] = {"token": scheme}
    return description | {"security": [{"token": []}]}


def _body_limit(path: str) -> int:
    if is_open(path):
        return API_BODY_LIMIT
    return FORM_BODY_LIMIT if path.startswith(("/api/runs", "/api/kits")) else usual_body_limit(path)
