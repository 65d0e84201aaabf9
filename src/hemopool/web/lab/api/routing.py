"""How a route of the API is declared: with the role that it needs, and with what it takes, for /openapi.json."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from hemopool.errors import InputError, Problem, shown
from hemopool.files import scenario_syntax
from hemopool.files.text import decode
from hemopool.lab.folder import Lab
from hemopool.lab.roles import Role, User
from hemopool.present.records import Record
from hemopool.web.caller import CALLER
from hemopool.web.guards import OverloadError, refusal
from hemopool.web.lab.choices import Choices
from hemopool.web.lab.refusing import Model, check_role, status_of, validated

Query = TypeVar("Query", bound=Choices)
Handler = Callable[["Call"], Record | Response]
Schema = dict[str, Any]
KEY_HEADER = "Idempotency-Key"

_TEXT = {"type": "string"}
_DETAIL = {"type": "array", "items": {"type": "object", "properties": {"field": _TEXT, "message": _TEXT}}}
_REFUSAL = {
    "description": "No valid token (401), the wrong role (403), no such name (404), a clash with what the lab holds "
    "(409), a body too large (413) or bad input (422). Nothing was changed.",
    "content": {"application/json": {"schema": {"type": "object", "properties": {"detail": _DETAIL}}}},
}


@dataclass(frozen=True)
class Call:
    request: Request
    lab: Lab
    user: User
    content: bytes

    @property
    def name(self) -> str:
        return str(self.request.path_params["name"])

    def query(self, kind: type[Query]) -> Query:
        given = self.request.query_params
        return kind.from_texts({name: given.getlist(name) for name in given})

    def body(self, kind: type[Model]) -> Model:
        try:
            data, problems = scenario_syntax.parse(decode(self.content, "") or "{}", ".json")
            json.dumps(data, default=str, ensure_ascii=False).encode()
        except InputError as error:
            raise InputError(str(error.problems[0]), "body") from None
        except UnicodeEncodeError:
            raise InputError("holds half of a surrogate pair; send whole characters", "body") from None
        if problems:
            raise InputError(problems)
        if not isinstance(data, dict):
            raise InputError(f"{shown(data)} is not a JSON object; send one", "body")
        return validated(kind, json.loads(json.dumps(data, default=float)))


def as_json(record: Record, status: int = 200) -> Response:
    return Response(json.dumps(record, allow_nan=False), status, media_type="application/json")


class Api:
    def __init__(self) -> None:
        self.router = APIRouter()

    def route(
        self,
        method: str,
        path: str,
        role: Role,
        query: type[Choices] = Choices,
        body: type[BaseModel] | type[bytes] | None = None,
        answers: str = "application/json",
        statuses: tuple[int, ...] = (200,),
    ) -> Callable[[Handler], Handler]:
        """The handler's docstring is the route's summary, and then says what it answers."""

        def register(handler: Handler) -> Handler:
            async def endpoint(request: Request) -> Response:
                return await run_in_threadpool(_answer, handler, role, query, request, await request.body())

            summary, _, answer = " ".join((handler.__doc__ or "").split()).partition(". ")
            about: Schema = {"parameters": _parameters(method, path, query), "x-role": role}
            if body:
                about["requestBody"] = {"required": True, "content": _content_of(body)}
            done = {"description": answer or "Done.", "content": {answers: {}}}
            self.router.add_api_route(
                path,
                endpoint,
                methods=[method],
                operation_id=handler.__name__,
                summary=summary.rstrip("."),
                description=f"Needs a {role}'s token.",
                tags=[path.split("/")[2]],
                response_class=Response,
                responses={**dict.fromkeys(statuses, done), "4XX": _REFUSAL},
                openapi_extra=about,
            )
            return handler

        return register


def _answer(handler: Handler, role: Role, query: type[Choices], request: Request, content: bytes) -> Response:
    caller = CALLER.get()
    assert caller is not None
    call = Call(request, request.app.state.lab, caller.user, content)
    try:
        check_role(call.user, role)
        _check_query(call, query)
        answer = handler(call)
    except InputError as error:
        detail = [
            {"field": place or "body", "message": str(InputError([Problem("", text)], source=error.source))}
            for place, text in error.problems
        ]
        return as_json({"detail": detail}, status_of(error))
    except OverloadError as error:
        return refusal(error.status, "body", str(error))
    return answer if isinstance(answer, Response) else as_json(answer)


def _check_query(call: Call, query: type[Choices]) -> None:
    """A stray ?dry_run=true must be refused, and the advice must not be to drop it."""
    if call.request.method != "GET" and not query.model_fields and call.request.query_params:
        name = shown(next(iter(call.request.query_params))).strip("'")
        raise InputError("is not read from the query here; put it in the JSON body", name)
    call.query(query)


def _parameters(method: str, path: str, query: type[Choices]) -> list[Schema]:
    schema = query.model_json_schema()
    found: list[Schema] = [
        {"name": name, "in": "path", "required": True, "schema": _TEXT} for name in re.findall(r"{(\w+)", path)
    ]
    for name, field in schema["properties"].items():
        found.append({"name": name, "in": "query", "required": name in schema.get("required", ()), "schema": field})
    if path.startswith("/api/runs") and (method == "POST" or "new" in query.model_fields):
        about = "Any text that is new for each request. Sent again, the request gets its answer and changes nothing."
        found.append({"name": KEY_HEADER, "in": "header", "description": about, "schema": _TEXT})
    return found


def _content_of(body: type[BaseModel] | type[bytes]) -> Schema:
    if not issubclass(body, BaseModel):
        return {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    schema = body.model_json_schema()
    return {"application/json": {"schema": _inlined(schema, schema.pop("$defs", {}))}}


def _inlined(schema: Any, definitions: Schema) -> Any:
    if isinstance(schema, list):
        return [_inlined(item, definitions) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return _inlined(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    return {key: _inlined(value, definitions) for key, value in schema.items()}
