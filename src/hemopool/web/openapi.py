"""The API's description. The routes read their own bodies, to report every mistake in the scenario's words."""

from copy import deepcopy
from typing import Any

from hemopool.files.scenario_file import EXAMPLES, load_example
from hemopool.web.api import ROUTES, Flags
from hemopool.web.schemas import ANSWERS, COMPONENTS, SCENARIO, TEXT, Schema, listed, record, reference


def _json(schema: Schema, **more: Any) -> Schema:
    return {"application/json": {"schema": schema, **more}}


_RESPONSES = {
    "422": {
        "description": "Bad input, or too much work.",
        "content": _json(record(detail=listed(record(field=TEXT, message=TEXT)))),
    },
    "4XX": {"description": "A body too large (413), an unknown Host (400) or a busy server (429)."},
}


def described(outline: Schema) -> Schema:
    """FastAPI's outline, with the planner's bodies and answers added. Other routes and schemas stay as they are."""
    outline = deepcopy(outline)
    schemas = outline.setdefault("components", {}).setdefault("schemas", {})
    if taken := sorted(schemas.keys() & COMPONENTS.keys()):
        raise ValueError(f"another route has a schema named {', '.join(taken)}; rename it")
    schemas |= COMPONENTS
    for name, kind in ROUTES.items():
        answer = {"description": f"As hemopool {name} --json prints it.", "content": _json(ANSWERS[name])}
        outline["paths"][f"/api/{name}"]["post"] |= _request(kind) | {"responses": {"200": answer, **_RESPONSES}}
    return outline


def _request(kind: type[Flags]) -> Schema:
    """An option can be in the body or in the query, so neither requires it."""
    flags = kind.model_json_schema()
    options, needed = flags["properties"], flags.get("required", [])
    for name in needed:
        options[name]["description"] += " Needed, in the body or the query."
    whole = {"anyOf": [{"enum": list(EXAMPLES)}, reference("Scenario")], "description": "Or the name of an example."}
    body = {
        "type": "object",
        "description": "A scenario's sections, or `scenario`; and the options.",
        "properties": SCENARIO["properties"] | {"scenario": whole} | options,
        "oneOf": [{"required": SCENARIO["required"]}, {"required": ["scenario"]}],
        "additionalProperties": False,
    }
    example = load_example("paper").to_dict() | {name: [64, 16, 4] for name in needed}
    return {
        "parameters": [
            {"name": name, "in": "query", "description": option["description"], "schema": _in_a_query(option)}
            for name, option in options.items()
        ],
        "requestBody": {"required": True, "content": _json(body, example=example)},
    }


def _in_a_query(option: Schema) -> Schema:
    """A query has plain values: text stands in for lists and objects."""
    forms = {form["type"]: form for form in option.get("anyOf", [option])}
    return dict(forms.get("string") or next(iter(forms.values())))
