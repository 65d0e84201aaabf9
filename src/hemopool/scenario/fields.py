"""Declaring a key once: its reader, with the label, unit and help that forms, `init` and the docs show."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from pydantic_core import core_schema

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


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Reader:
    """How pydantic reads and writes a key. It never looks at the key's type, which saves start-up time."""

    def __init__(self, read: Callable[[object], object], kind: str, optional: bool) -> None:
        self._read, self.kind, self._optional = read, kind, optional

    def __call__(self, value: object) -> object:
        return None if self._optional and value is None else self._read(value)

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self, serialization=_AS_TABLE)

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        types = JSON_TYPES.get(self.kind, ["string"])
        return {"type": [*types, "null"] if self._optional else [*types]}


_AS_TABLE = core_schema.plain_serializer_function_ser_schema(
    lambda value: {str(size): entry for size, entry in value} if isinstance(value, tuple) else value
)


def key(read: Callable[[object], object], kind: str, title: str, unit: str, help_text: str, **default: Any) -> Any:
    """A key's annotation. `kind` tells forms and sweeps what it holds."""
    field = Field(title=title, description=help_text, json_schema_extra={"unit": unit}, **default)
    field.metadata.append(Reader(read, kind, optional="default" in default and default["default"] is None))
    return field


def whole_key(low: int, high: int) -> Callable[..., Any]:
    return partial(key, partial(whole, low=low, high=high), "whole")


amount_key = partial(key, amount, "amount")
probability_key = partial(key, probability, "probability")
pool_size_key = whole_key(1, LARGEST_POOL)
