"""What every request passes through: the Host check, the size limit, security headers and a work limit."""

import ipaddress
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hemopool.files.tables import SIZE_LIMIT
from hemopool.planning.sweep import Axis, check_size
from hemopool.progress import Progress

API_BODY_LIMIT = 100_000
FORM_BODY_LIMIT = SIZE_LIMIT + 1_000_000
MOST_SECONDS = 60.0
MOST_POINTS = 500
MOST_PERIODS = 1_000_000
MOST_RANKED = 100
_QUEUE_SECONDS = 10
_WORKERS = threading.Semaphore(3)

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


class OverloadError(Exception):
    """No InputError, because searches recover from those and carry on."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


@contextmanager
def limited_work() -> Iterator[Progress]:
    """A turn to compute. The callback ends work that overruns."""
    if not _WORKERS.acquire(timeout=_QUEUE_SECONDS):
        raise OverloadError(429, "The server is busy with other calculations. Try again in a moment.")
    deadline = time.monotonic() + MOST_SECONDS

    def check(fraction: float) -> None:
        if time.monotonic() > deadline:
            raise OverloadError(
                422,
                f"This needs more than the {MOST_SECONDS:g} seconds that a request may take. Use fewer units, "
                "points or periods, or download the scenario and use the command line.",
            )

    try:
        yield check
    finally:
        _WORKERS.release()


def check_grid(axes: Collection[Axis]) -> None:
    check_size(axes, MOST_POINTS, " on this server")


def refusal(status: int, field: str, message: str) -> JSONResponse:
    return JSONResponse({"detail": [{"field": field, "message": message}]}, status)


def usual_body_limit(path: str) -> int:
    return API_BODY_LIMIT if path.startswith("/api/") else FORM_BODY_LIMIT


class BodyLimit:
    """`limit_of` gives the most bytes that a request to a path may carry."""

    def __init__(self, app: ASGIApp, limit_of: Callable[[str], int]) -> None:
        self._app, self._limit_of = app, limit_of

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        limit, body, more = self._limit_of(scope["path"]), bytearray(), True
        declared = Headers(scope=scope).get("content-length", "")
        # A modest excess is read to its end, so that the client gets the answer instead of a broken pipe.
        too_large = declared.isdecimal() and int(declared) > 4 * FORM_BODY_LIMIT
        received = 0
        while more and not too_large:
            message = await receive()
            if message["type"] == "http.disconnect":
                return  # half a file must never be taken for the whole
            chunk, more = message.get("body", b""), message.get("more_body", False)
            received += len(chunk)
            if received <= limit:
                body += chunk
            too_large = received > 4 * FORM_BODY_LIMIT
        if too_large or received > limit:
            await refusal(413, "body", f"is larger than the limit of {limit:,} bytes; send less")(scope, receive, send)
            return
        waiting: list[Message] = [{"type": "http.request", "body": bytes(body)}]

        async def replay() -> Message:
            return waiting.pop() if waiting else await receive()

        await self._app(scope, replay, send)


class Guards:
    """`hosts` are the names that the server answers to. With `any_address`, so is every IP address."""

    def __init__(self, app: ASGIApp, hosts: Collection[str], any_address: bool) -> None:
        self._app, self._any_address = app, any_address
        self._hosts = {"localhost", "127.0.0.1", "::1", *(host.lower() for host in hosts)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if self._answers_to(Headers(scope=scope).get("host", "")):
            await self._app(scope, receive, send_with_headers)
        else:
            why = "this server does not answer to that name; use 127.0.0.1, or serve --allow-host"
            await refusal(400, "Host", why)(scope, receive, send_with_headers)

    def _answers_to(self, header: str) -> bool:
        """A page elsewhere can point its own name at this machine, but it cannot own an address."""
        with suppress(ValueError):
            name = urlsplit(f"//{header}").hostname or ""
            plain = not set(header) & set("@/?#\\")
            return plain and (name in self._hosts or (self._any_address and bool(ipaddress.ip_address(name))))
        return False
