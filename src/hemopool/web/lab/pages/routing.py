"""How a page is declared: with the role that it needs, and for a form, the page that shows its faults."""

import hmac
from collections.abc import Callable

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from hemopool.bench.run_file import AlreadyDoneError
from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.lab.refusals import NotAllowedError, SlowedError, UntrustedRunError
from hemopool.lab.roles import Role
from hemopool.web.caller import CALLER
from hemopool.web.guards import OverloadError
from hemopool.web.lab.gate import VISIT_COOKIE, csrf_token
from hemopool.web.lab.refusing import check_role, status_of
from hemopool.web.lab.visit import Visit, go_to, run_address

Handler = Callable[[Visit], Response]


class Pages:
    """A role of None is for the paths that the gate leaves open."""

    def __init__(self) -> None:
        self.router = APIRouter()

    def get(self, path: str, role: Role | None) -> Callable[[Handler], Handler]:
        return self._route("GET", path, role, None)

    def post(self, path: str, role: Role | None, back: Handler | None = None) -> Callable[[Handler], Handler]:
        return self._route("POST", path, role, back)

    def _route(self, method: str, path: str, role: Role | None, back: Handler | None) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            async def endpoint(request: Request) -> Response:
                return await run_in_threadpool(_answer, await _visit_of(request), role, handler, back)

            self.router.add_api_route(path, endpoint, methods=[method])
            return handler

        return register


async def _visit_of(request: Request) -> Visit:
    if request.method == "GET":
        return Visit(request, {name: request.query_params.getlist(name) for name in request.query_params})
    texts, files = dict[str, list[str]](), dict[str, Source]()
    async with request.form(max_files=1, max_fields=200) as form:
        for name, value in form.multi_items():
            if not isinstance(value, UploadFile):
                texts.setdefault(name, []).append(value)
            elif value.filename:
                files[name] = Source(await value.read(), value.filename)
    return Visit(request, texts, files)


def _answer(visit: Visit, role: Role | None, handler: Handler, back: Handler | None) -> Response:
    try:
        if role:
            check_role(visit.user, role)
        if visit.request.method == "POST":
            _check_is_our_form(visit)
        return _handled(visit, handler, back)
    except InputError as error:
        visit.refuse(error, status_of(error))
        if visit.wants_json:
            return JSONResponse({"detail": [{"message": str(problem)} for problem in visit.problems]}, visit.status)
        if isinstance(error, UntrustedRunError) and "name" in visit.request.path_params:
            return untrusted(visit)
        return visit.show("refused")


def _handled(visit: Visit, handler: Handler, back: Handler | None) -> Response:
    try:
        return handler(visit)
    except AlreadyDoneError as done:
        name = visit.request.path_params.get("name") or visit["add_to"] or visit["name"].strip()
        return go_to(run_address(name, saved=done.entry.number))
    except OverloadError as overload:
        error, status = InputError(str(overload)), overload.status
    except InputError as refusal:
        error, status = refusal, status_of(refusal)
    if back is None or visit.wants_json:
        raise error
    visit.refuse(error, status)
    response = back(visit)
    if isinstance(error, SlowedError):
        response.headers["Retry-After"] = str(error.seconds)
    return response


def _check_is_our_form(visit: Visit) -> None:
    caller, cookie = CALLER.get(), visit.request.cookies.get(VISIT_COOKIE, "")
    expected = caller.csrf if caller else cookie and csrf_token(cookie)
    if not expected or not hmac.compare_digest(visit["csrf"].encode(errors="replace"), expected.encode()):
        raise NotAllowedError("this form is from an earlier sign-in or another site; open the page again")


def untrusted(visit: Visit) -> Response:
    return visit.show("untrusted", name=visit.name, run=visit.lab.catalogue.summary(visit.name))
