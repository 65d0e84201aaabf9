"""Nothing gets past here without a session or a token, unless its path is listed as open.

The API takes only tokens, and the pages only sessions. So a browser that was left signed in cannot use the API to get
round a signature.
"""

import hmac
from urllib.parse import urlencode, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hemopool.errors import InputError
from hemopool.lab.folder import Lab
from hemopool.web.caller import CALLER, Caller
from hemopool.web.guards import refusal

SESSION_COOKIE = "hemopool_session"
VISIT_COOKIE = "hemopool_visit"  # ties the sign-in form to one browser
SIGN_IN = "/sign-in"
_OPEN_PATHS = (SIGN_IN, "/openapi.json")
_OPEN_FOLDER = "/static/"


def is_open(path: str) -> bool:
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDER)


def csrf_token(cookie: str) -> str:
    """Only a page that was served to the cookie's holder can know it."""
    return hmac.new(cookie.encode(errors="replace"), b"csrf", "sha256").hexdigest()


class Gate:
    def __init__(self, app: ASGIApp, lab: Lab) -> None:
        self._app, self._lab = app, lab

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        if scope["type"] != "http":
            await send({"type": "websocket.close"})
            return

        async def send_unstored(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Cache-Control"] = "no-store"
            await send(message)

        request = Request(scope)
        try:
            caller = None if is_open(scope["path"]) else await run_in_threadpool(self._caller_of, request)
            answer = _turned_away(request, caller) or self._app
        except InputError as error:
            caller, answer = None, refusal(503, "lab", str(error))
        earlier = CALLER.set(caller)
        try:
            await answer(scope, receive, send_unstored)
        finally:
            CALLER.reset(earlier)

    def _caller_of(self, request: Request) -> Caller | None:
        if _is_for_the_api(request):
            scheme, _, token = request.headers.get("authorization", "").partition(" ")
            user = self._lab.tokens.user_of(token.strip()) if scheme.lower() == "bearer" else None
            return Caller(user) if user else None
        key = request.cookies.get(SESSION_COOKIE, "")
        user = self._lab.sessions.user_of(key) if key else None
        return Caller(user, csrf_token(key), self._lab.database.is_practice) if user else None


def _is_for_the_api(request: Request) -> bool:
    return str(request.scope["path"]).startswith("/api/")


def _turned_away(request: Request, caller: Caller | None) -> Response | None:
    if caller is None and not is_open(request.scope["path"]):
        return _asked_to_sign_in(request)
    if request.method not in ("GET", "HEAD") and not _is_for_the_api(request) and _is_from_another_site(request):
        return refusal(403, "Origin", "this form was sent from another site, so nothing was done")
    return None


def _asked_to_sign_in(request: Request) -> Response:
    if _is_for_the_api(request):
        answer = refusal(401, "Authorization", "needs a valid token; send Authorization: Bearer TOKEN")
        answer.headers["WWW-Authenticate"] = "Bearer"
        return answer
    if request.headers.get("accept") == "application/json":
        return refusal(401, "session", "You have been signed out. Reload the page and sign in again.")
    if request.method != "GET":
        return RedirectResponse(f"{SIGN_IN}?unsent=1", 303)
    path, query = (request.scope[part].decode("latin-1") for part in ("raw_path", "query_string"))
    wanted = f"{path}?{query}" if query else path
    return RedirectResponse(SIGN_IN if wanted == "/" else f"{SIGN_IN}?{urlencode({'next': wanted})}", 303)


def _is_from_another_site(request: Request) -> bool:
    """By what the browser says. The lab's own forms also carry a token."""
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin", "null")
    try:
        return origin != "null" and urlsplit(origin).netloc != request.headers.get("host")
    except ValueError:
        return True
