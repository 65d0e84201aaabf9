"""JSON Schemas of a scenario and of the commands' answers."""

from dataclasses import fields
from typing import Any

from hemopool.engine.outcome import Components, MarkerRisk
from hemopool.present.planner.records import FIGURES, GROUP_FIGURES
from hemopool.procedure import Rule
from hemopool.scenario.centre import MOST_GROUPS, MOST_MARKERS
from hemopool.scenario.fields import JSON_TYPES
from hemopool.scenario.keys import KEYS, NAMED_KEYS, SECTIONS, Key

Schema = dict[str, Any]
NUMBER, INTEGER, TEXT, FLAG = ({"type": name} for name in ("number", "integer", "string", "boolean"))


def reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def record(sometimes: Schema | None = None, /, **always: Schema) -> Schema:
    return {"type": "object", "properties": always | (sometimes or {}), "required": list(always)}


def listed(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _by_name(values: Schema) -> Schema:
    return {"type": "object", "additionalProperties": values}


def _optional(*schemas: Schema) -> Schema:
    return {"anyOf": [*schemas, {"type": "null"}]}


def _value(key: Key) -> Schema:
    # Numbers may be written as text too.
    types = [*JSON_TYPES.get(key.kind, []), *([] if key.kind in ("days", "flag") else ["string"])]
    types += ["null"] if key.default is None and not key.required else []
    schema: Schema = {"type": list(dict.fromkeys(types)), "title": key.label}
    schema["description"] = f"{key.help} Unit: {key.unit}." if key.unit else key.help
    if key.kind == "choice":
        schema["enum"] = ["per_cycle", "per_test"]
    if "object" in types:
        schema["additionalProperties"] = {"type": ["number", "string"]}
    return schema if key.default is None else schema | {"default": key.default}


def _section(prefix: str, **nested: Schema) -> Schema:
    keys = {
        name.rpartition(".")[2]: key for name, key in (KEYS | NAMED_KEYS).items() if name.rpartition(".")[0] == prefix
    }
    return {
        "type": "object",
        "properties": {name: _value(key) for name, key in keys.items()} | nested,
        "required": [name for name, key in keys.items() if key.required],
        "additionalProperties": False,
    }


_TITLES = {section: section.title().replace("_", "") for section in SECTIONS}
SCENARIO: Schema = {
    "type": "object",
    "properties": {section: reference(title) for section, title in _TITLES.items()}
    | {
        "markers": _by_name(reference("Marker")) | {"maxProperties": MOST_MARKERS},
        "groups": _by_name(reference("Group")) | {"maxProperties": MOST_GROUPS},
    },
    "required": [section for section in SECTIONS if _section(section)["required"]],
    "additionalProperties": False,
}
_INPUTS = {title: _section(section) for section, title in _TITLES.items()} | {
    "Marker": _section("markers.MARKER", kinetics=_optional(_section("markers.MARKER.kinetics"))),
    "Group": _section(
        "groups.GROUP",
        markers=_by_name(_section("groups.GROUP.markers.MARKER")),
        **{name: _optional(_section(f"groups.GROUP.{name}")) for name in ("supply", "pcr", "limits")},
    ),
    "Scenario": SCENARIO,
}

_POOLS, _KEYS, _NUMBERS = listed(INTEGER), listed(TEXT), _by_name(NUMBER)
_ANY_POOLS, _ANY_PCR_POOL = _optional(_POOLS, _by_name(_POOLS)), _optional(INTEGER, _by_name(INTEGER))
_METHOD = {"enum": ["exact", "approximation", "simulation"]}
_RISKS = _by_name(record(**dict.fromkeys(MarkerRisk._fields, NUMBER)))
_GROUP = record(
    units=INTEGER,
    pools=_POOLS,
    pcr_pool=INTEGER,
    **dict.fromkeys(GROUP_FIGURES, NUMBER),
    elisa_tests_p95=INTEGER,
    risk_by_marker=_RISKS,
)
_SOMETIMES = {
    "groups": _by_name(reference("GroupOutcome")),
    "periods": INTEGER,
    "seed": INTEGER,
    "standard_error": _NUMBERS,
    "profit_quantiles": _NUMBERS,
}
_ALWAYS = {
    "pools": _optional(_POOLS),
    "method": _METHOD,
    **dict.fromkeys(FIGURES, NUMBER),
    "elisa_tests_p95": INTEGER,
    "dropped_mass": NUMBER,
    "components": record(**dict.fromkeys((*Components._fields, "harm"), NUMBER)),
    "shelf_life_days": _NUMBERS,
    "pcr_pool": _optional(INTEGER),
    "risk_by_marker": _RISKS,
}
COMPONENTS = _INPUTS | {"Outcome": record(_SOMETIMES, **_ALWAYS), "GroupOutcome": _GROUP}

_OUTCOME = reference("Outcome")
_RULE = record(**{field.name: _optional(INTEGER) for field in fields(Rule)} | {"short_pool_reactive": FLAG})
# A point with no outcome has nulls for its figures, and lacks the rest.
_NULL_AT_TIMES = {"pools": _optional(_POOLS), "method": _optional(_METHOD)} | dict.fromkeys(FIGURES, _optional(NUMBER))
_POINT = record(
    {name: schema for name, schema in (_ALWAYS | _SOMETIMES).items() if name not in _NULL_AT_TIMES},
    values=_NUMBERS,
    **_NULL_AT_TIMES,
    best_pools=_ANY_POOLS,
    best_pcr_pool=_ANY_PCR_POOL,
    **dict.fromkeys(("best_profit", "kept_profit", "regret"), _optional(NUMBER)),
    kept_breaks=_KEYS,
    problem=_optional(TEXT),
)
_SIDE = record(values=_NUMBERS, pools=_ANY_POOLS, pcr_pool=_ANY_PCR_POOL)
_END = record(
    value={"anyOf": [NUMBER, _NUMBERS]},
    pools=_ANY_POOLS,
    pcr_pool=_ANY_PCR_POOL,
    method=_optional(_METHOD),
    expected_profit=_optional(NUMBER),
    residual_risk=_optional(NUMBER),
)
_WITH_VARY = {
    "keys": _KEYS,
    "kept_pools": _ANY_POOLS,
    "kept_pcr_pool": _ANY_PCR_POOL,
    "points": listed(_POINT),
    "changes": listed(record(**{"from": _SIDE, "to": _SIDE})),
}
_WITHOUT_VARY = {
    "today": _OUTCOME,
    "change": NUMBER,
    "inputs": listed(record(key=TEXT, swing=NUMBER, low=_END, high=_END, regret=NUMBER, kept_breaks=_KEYS)),
    "by_regret": _KEYS,
}
ANSWERS = {
    "plan": record(
        best=_OUTCOME,
        ranking=listed(_OUTCOME),
        strategies=INTEGER,
        proven=FLAG,
        too_close_to_call=listed(_ANY_POOLS),
        best_single_cycle=_optional(_OUTCOME),
        gain_over_single_cycle=_optional(NUMBER),
        risk_limit_cost=NUMBER,
        binding_limits=_KEYS,
        practice=_OUTCOME,
        practice_is_better=FLAG,
        better_with_pooled_pcr=_optional(_OUTCOME),
    ),
    "evaluate": _OUTCOME,
    "simulate": _OUTCOME,
    "compare": record(
        protocols=listed(
            record(_SOMETIMES, name=TEXT, **_ALWAYS, adaptive=FLAG, broken_limits=_KEYS, same_as=_optional(TEXT))
        ),
        windows_missing=_KEYS,
    ),
    "frontier": record(
        points=listed(
            record(
                _SOMETIMES,
                **_ALWAYS,
                profit_before_harm=NUMBER,
                cost_per_infection_averted=_optional(NUMBER),
                is_recommended=FLAG,
                is_practice=FLAG,
            )
        ),
        proven=FLAG,
        recommended=_optional(_OUTCOME),
        practice=_OUTCOME,
    ),
    "policy": record(
        first_pool=INTEGER,
        method=_METHOD,
        expected_profit=NUMBER,
        gain_over_fixed=NUMBER,
        outcome=_OUTCOME,
        best_fixed=_OUTCOME,
        rules=listed(_RULE),
    ),
    "sweep": record(_WITH_VARY | _WITHOUT_VARY)
    | {"oneOf": [{"required": list(_WITH_VARY)}, {"required": list(_WITHOUT_VARY)}]},
}
