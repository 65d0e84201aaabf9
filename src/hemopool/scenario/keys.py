"""The scenario seen as flat, dotted keys, the way flags, forms and sweeps name them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from hemopool.errors import InputError, did_you_mean
from hemopool.scenario.centre import Group, GroupLimits, GroupMarker, GroupPcr, GroupSupply, Kinetics, Marker
from hemopool.scenario.inputs import Inputs
from hemopool.scenario.sections import ShelfLife


class Key(NamedTuple):
    name: str
    kind: str
    label: str
    unit: str
    help: str
    required: bool
    default: Any
    read: Callable[[object], object]  # raises ValueError with the fix

    @property
    def section(self) -> str:
        return self.name.partition(".")[0]

    @property
    def numeric(self) -> bool:
        return self.kind in ("whole", "amount", "probability", "sensitivity", "window")


def _keys(prefix: str, model: Any) -> Iterator[Key]:
    # Inherited fields come first in the model, but last in a file or a form.
    for name in model.__annotations__:
        field = model.model_fields[name]
        if field.title:
            default = None if field.is_required() else field.default
            yield Key(
                name=f"{prefix}.{name}",
                kind=field.metadata[-1].kind,
                label=field.title,
                unit=field.json_schema_extra["unit"],
                help=field.description,
                required=field.is_required(),
                default=dict(default) if isinstance(default, tuple) else default,
                read=field.metadata[-1],
            )


def _table(models: Mapping[str, Any]) -> dict[str, Key]:
    return {key.name: key for prefix, model in models.items() for key in _keys(prefix, model)}


NAMED_SECTIONS = ("markers", "groups")
SECTIONS = tuple(name for name in Inputs.model_fields if name not in NAMED_SECTIONS)
KEYS = _table({name: Inputs.model_fields[name].annotation for name in SECTIONS})
# The keys of markers and groups, with MARKER and GROUP in place of their names.
NAMED_KEYS = _table(
    {
        "markers.MARKER": Marker,
        "markers.MARKER.kinetics": Kinetics,
        "groups.GROUP": Group,
        "groups.GROUP.supply": GroupSupply,
        "groups.GROUP.markers.MARKER": GroupMarker,
        "groups.GROUP.pcr": GroupPcr,
        "groups.GROUP.limits": GroupLimits,
    }
)


def _pattern(name: str) -> tuple[str, dict[str, str]]:
    """The key with MARKER and GROUP in place of its names, and those names."""
    parts, names = name.split("."), {}
    start = 0
    for section, stand_in in (("groups", "GROUP"), ("markers", "MARKER")):
        if parts[start : start + 1] == [section] and len(parts) > start + 1:
            names[stand_in], parts[start + 1] = parts[start + 1], stand_in
            start += 2
    return ".".join(parts), names


def _filled(pattern: str, names: Mapping[str, str]) -> str:
    return ".".join(names.get(part, part) for part in pattern.split("."))


def find_key(name: str) -> Key | None:
    """Any key by its dotted name. The label of a marker's or a group's starts with whose it is."""
    pattern, names = _pattern(name)
    if key := NAMED_KEYS.get(pattern):
        return key._replace(name=name, label=f"{', '.join(names.values())}: {key.label}")
    return KEYS.get(name)


def named_keys(markers: Collection[str], groups: Collection[str]) -> list[Key]:
    """Every key that these markers and groups can have, each one's together, with its short label."""
    owners = [("markers.", {"MARKER": marker}) for marker in markers]
    owners += [("groups.", {"GROUP": group}) for group in groups]
    keys = []
    for prefix, names in owners:
        for pattern, key in NAMED_KEYS.items():
            if not pattern.startswith(prefix) or (markers and pattern == "groups.GROUP.supply.prevalence"):
                continue
            if pattern.startswith("groups.GROUP.markers."):
                keys += [
                    key._replace(name=_filled(pattern, names | {"MARKER": marker}), label=f"{marker}: {key.label}")
                    for marker in markers
                ]
            else:
                keys.append(key._replace(name=_filled(pattern, names)))
    return keys


def keys_set_in(scenario: Inputs) -> list[Key]:
    """The keys that have a value, defaults included."""
    named = (find_key(key.name) for key in named_keys(scenario.markers, scenario.groups))
    return [key for key in (*KEYS.values(), *named) if key and value_of(scenario, key.name) is not None]


def suggest_key(name: str) -> str:
    """The fix for an unknown key, which may be misspelt or sit in the wrong section."""
    pattern, names = _pattern(name)
    section, _, last = pattern.rpartition(".")
    owner = ".".join(pattern.split(".")[:2]) + "."
    known = [_filled(key, names) for key in NAMED_KEYS if key.startswith(owner)] if names else list(KEYS)
    if elsewhere := [key for key in known if key.endswith(f".{last}")]:
        return f"did you mean {' or '.join(elsewhere)}?"
    if names and (central := [key for key in KEYS if key.endswith(f".{last}")]):
        return f"it applies to the whole centre; give it as {' or '.join(central)}"
    prefix = _filled(section, names) + "."
    if siblings := [key.removeprefix(prefix) for key in known if key.startswith(prefix)]:
        return did_you_mean(last, siblings).replace("mean ", f"mean {prefix}")
    return did_you_mean(name, known if section else Inputs.model_fields)


def check_value(name: str, value: object) -> None:
    """That the key can take it, whatever the other keys are."""
    if key := find_key(name):
        try:
            key.read(value)
        except ValueError as error:
            raise InputError(str(error), name) from None


def value_of(scenario: Inputs, key: str) -> Any:
    """None for a key that is not set."""
    value: Any = scenario
    for name in key.split("."):
        value = value.get(name) if isinstance(value, Mapping) else getattr(value, name)
        if value is None:
            break
    return value


def key_for_group(scenario: Inputs, group: str, key: str) -> str:
    """The key that decides a figure for a group: its own if it has one, else the centre's."""
    own = f"groups.{group}.{key}"
    return own if group and find_key(own) and value_of(scenario, own) is not None else key


def with_changes(data: Mapping[str, Any], changes: Mapping[str, object]) -> dict[str, Any]:
    """A copy of nested scenario data with dotted keys set. None takes a key back to its default."""
    changed = deepcopy(dict(data))
    for key, value in changes.items():
        *path, last = key.split(".") if key.startswith(NAMED_SECTIONS) else key.split(".", 2)
        table = changed
        for depth, name in enumerate(path):
            if not isinstance(table.get(name), dict):
                if value is None and depth > 1 and find_key(key):
                    break  # nothing to remove
                table[name] = dict(ShelfLife().days) if key.startswith("shelf_life.days.") and depth else {}
            table = table[name]
        else:
            optional_table = last == "kinetics" or key in NAMED_SECTIONS
            if value is None and (last in table or find_key(key) or optional_table):
                table.pop(last, None)
            else:
                table[last] = value
    return changed
