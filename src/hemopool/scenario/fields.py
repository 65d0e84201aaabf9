"""Declaring a key once: its reader, with the label, unit and help that forms, `init` and the docs show."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, WithJsonSchema

from hemopool.procedure import LARGEST_POOL
from hemopool.scenario.values import amount, probability, whole

JSON_TYPES = {
    "whole": ["integer"],
    "amount": ["number"],
    "probability": ["number", "string"],
    "sensitivity": ["number", "string", "object"],
    "window": ["number", "object"],
    "days": ["object"],
    "flag": ["boolean"],
}

_AS_TABLE = PlainSerializer(lambda value: {str(k): v for k, v in value} if isinstance(value, tuple) else value)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def key(read: Callable[[object], object], kind: str, title: str, unit: str, help_text: str, **default: Any) -> Any:
    """A key's annotation. `kind` tells forms and sweeps what it holds."""
    optional = "default" in default and default["default"] is None
    types = JSON_TYPES.get(kind, ["string"])
    field = Field(title=title, description=help_text, json_schema_extra={"unit": unit}, **default)
    field.metadata += [
        PlainValidator(lambda value: None if optional and value is None else read(value)),
        _AS_TABLE,
        WithJsonSchema({"type": [*types, "null"] if optional else types}),
        kind,
    ]
    return field


def whole_key(low: int, high: int) -> Callable[..., Any]:
    return partial(key, partial(whole, low=low, high=high), "whole")


amount_key = partial(key, amount, "amount")
probability_key = partial(key, probability, "probability")
pool_size_key = whole_key(1, LARGEST_POOL)
