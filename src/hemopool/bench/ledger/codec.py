"""Between events and the JSON of an entry's payload. A dataclass is an object there, and a named tuple an array."""

import json
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from hemopool.bench.ledger.events import Event, Operator, Steps

Payload = dict[str, Any]
_EVENTS: dict[str, Any] = {kind.action: kind for kind in get_args(Event)}


def encoded(event: Event, steps: Steps, operator: Operator) -> str:
    payload = {"event": event, "steps": steps, "signed_in": operator.signed_in, "request": operator.request}
    return json.dumps(payload, separators=(",", ":"), default=vars, allow_nan=False)


def decoded(action: str, name: str, payload: Payload) -> tuple[Event, Steps, Operator]:
    operator = Operator(name, payload["signed_in"], payload["request"])
    return _reader(_EVENTS[action])(payload["event"]), _reader(Steps)(payload["steps"]), operator


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """Builds a value of this type from its JSON."""
    arguments = get_args(kind)
    if get_origin(kind) in (Union, UnionType):
        read = _reader(next(argument for argument in arguments if argument is not NoneType))
        return lambda data: None if data is None else read(data)
    if get_origin(kind) is tuple and arguments[-1] is ...:
        read = _reader(arguments[0])
        return lambda data: tuple(map(read, data))
    if get_origin(kind) is tuple:
        return tuple
    if isinstance(kind, type) and issubclass(kind, tuple):
        return lambda data: kind(*data)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = get_type_hints(kind)
        return lambda data: kind(**{name: _reader(hints[name])(value) for name, value in data.items()})
    return lambda data: data
