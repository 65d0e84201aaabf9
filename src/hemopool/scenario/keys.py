"""The scenario seen as flat, dotted keys, the way flags, forms and sweeps name them."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from hemopool.errors import did_you_mean
from hemopool.scenario.sections import Inputs, ShelfLife


class Key(NamedTuple):
    name: str
    kind: str
    label: str
    unit: str
    help: str
    required: bool
    default: Any

    @property
    def section(self) -> str:
        return self.name.partition(".")[0]

    @property
    def numeric(self) -> bool:
        return self.kind in ("whole", "amount", "probability", "sensitivity")


def _all_keys() -> dict[str, Key]:
    keys = {}
    for section, holder in Inputs.model_fields.items():
        model: Any = holder.annotation
        # Inherited fields come first in the model, but last in a file or a form.
        for name in model.__annotations__:
            field = model.model_fields[name]
            default = None if field.is_required() else field.default
            keys[f"{section}.{name}"] = Key(
                name=f"{section}.{name}",
                kind=field.metadata[-1],
                label=field.title,
                unit=field.json_schema_extra["unit"],
                help=field.description,
                required=field.is_required(),
                default=dict(default) if isinstance(default, tuple) else default,
            )
    return keys


KEYS = _all_keys()
SECTIONS = tuple(Inputs.model_fields)


def suggest_key(name: str) -> str:
    """The fix for an unknown key, which may be misspelt or sit in the wrong section."""
    section, _, last = name.rpartition(".")
    elsewhere = [key for key in KEYS if key.endswith(f".{last}")]
    if elsewhere:
        return f"did you mean {' or '.join(elsewhere)}?"
    if section in SECTIONS:
        siblings = [key.partition(".")[2] for key in KEYS if key.startswith(f"{section}.")]
        return did_you_mean(last, siblings).replace("mean ", f"mean {section}.")
    return did_you_mean(name, KEYS if section else SECTIONS)


def value_of(scenario: Inputs, key: str) -> Any:
    section, name = key.split(".")
    return getattr(getattr(scenario, section), name)


def with_changes(data: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """A copy of nested scenario data with dotted keys set. None takes a key back to its default."""
    changed = deepcopy(dict(data))
    for key, value in changes.items():
        *path, last = key.split(".", 2)
        table = changed
        for name in path:
            if not isinstance(table.get(name), dict):
                table[name] = dict(ShelfLife().days) if name == "days" else {}
            table = table[name]
        if value is None and (key in KEYS or last in table):
            table.pop(last, None)
        else:
            table[last] = value
    return changed
