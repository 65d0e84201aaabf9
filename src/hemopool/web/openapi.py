"""The API's description. The routes read their own bodies, to report every mistake in the scenario's words."""

from dataclasses import fields
from typing import Any

from hemopool.engine.outcome import Components
from hemopool.files.scenario_file import load_example
from hemopool.present.planner.records import FIGURES
from hemopool.procedure import Rule
from hemopool.scenario import Scenario
from hemopool.web.api import ROUTES

Schema = dict[str, Any]
_NUMBER, _INTEGER, _TEXT, _FLAG = ({"type": name} for name in ("number", "integer", "string", "boolean"))
_BY_NAME = {"type": "object", "additionalProperties": _NUMBER}
_OUTCOME = {"$ref": "#/components/schemas/Outcome"}


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties}


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _optional(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def _json(schema: Schema, **more: Any) -> Schema:
    return {"application/json": {"schema": schema, **more}}


_POOLS = _list(_INTEGER)
_OUTCOME_SCHEMA = _object(
    pools=_POOLS,
    method={"enum": ["exact", "approximation", "simulation"]},
    **dict.fromkeys(FIGURES, _NUMBER),
    elisa_tests_p95=_INTEGER,
    dropped_mass=_NUMBER,
    components=_object(**dict.fromkeys(Components._fields, _NUMBER)),
    shelf_life_days=_BY_NAME,
    periods=_INTEGER,
    seed=_INTEGER,
    standard_error=_BY_NAME,
    profit_quantiles=_BY_NAME,
)
_RULE = _object(**{field.name: _optional(_INTEGER) for field in fields(Rule)} | {"short_pool_reactive": _FLAG})
_POINT = _object(
    values=_BY_NAME,
    **dict.fromkeys(("pools", "best_pools"), _optional(_POOLS)),
    **dict.fromkeys((*FIGURES, "best_profit", "kept_profit", "regret"), _optional(_NUMBER)),
    kept_breaks=_list(_TEXT),
    problem=_optional(_TEXT),
)
_ANSWERS = {
    "plan": _object(
        best=_OUTCOME,
        ranking=_list(_OUTCOME),
        strategies=_INTEGER,
        proven=_FLAG,
        too_close_to_call=_list(_POOLS),
        best_single_cycle=_optional(_OUTCOME),
        gain_over_single_cycle=_optional(_NUMBER),
        risk_limit_cost=_NUMBER,
        binding_limits=_list(_TEXT),
    ),
    "evaluate": _OUTCOME,
    "simulate": _OUTCOME,
    "compare": _object(
        protocols=_list(
            {"allOf": [_OUTCOME, _object(name=_TEXT, pcr_pool=_INTEGER, adaptive=_FLAG, broken_limits=_list(_TEXT))]}
        )
    ),
    "policy": _object(
        first_pool=_INTEGER,
        method=_TEXT,
        expected_profit=_NUMBER,
        gain_over_fixed=_NUMBER,
        outcome=_OUTCOME,
        best_fixed=_OUTCOME,
        rules=_list(_RULE),
    ),
    "sweep": _object(
        keys=_list(_TEXT),
        kept_pools=_optional(_POOLS),
        points=_list(_POINT),
        changes=_list(_object()),
        today=_OUTCOME,
        change=_NUMBER,
        inputs=_list(_object(key=_TEXT, swing=_NUMBER, low=_object(), high=_object())),
    ),
}
_REFUSAL = {
    "description": "Bad input (422), a body too large (413), an unknown Host (400) or a busy server (429).",
    "content": _json(_object(detail=_list(_object(field=_TEXT, message=_TEXT)))),
}


def described(outline: Schema) -> Schema:
    """Adds the bodies and the answers to FastAPI's outline of the routes."""
    scenario = Scenario.model_json_schema(ref_template="#/components/schemas/{model}")
    outline["components"] = {"schemas": scenario["$defs"] | {"Outcome": _OUTCOME_SCHEMA}}
    for name, kind in ROUTES.items():
        flags = kind.model_json_schema()
        required = flags.get("required", [])
        body = _object(**scenario["properties"], **flags["properties"]) | {"required": scenario["required"] + required}
        example = load_example("paper").to_dict() | dict.fromkeys(required, (64, 16, 4))
        outline["paths"][f"/api/{name}"]["post"] |= {
            "requestBody": {"required": True, "content": _json(body, example=example)},
            "responses": {
                "200": {"description": f"As hemopool {name} --json prints it.", "content": _json(_ANSWERS[name])},
                "4XX": _REFUSAL,
            },
        }
    return outline
