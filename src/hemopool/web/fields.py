"""Reading what people type into a form: percentages, currency signs, and either decimal mark."""

import re
from collections.abc import Mapping
from decimal import Decimal

from hemopool.errors import Problem, shown
from hemopool.files.numbers import readings
from hemopool.present.planner.inputs import written
from hemopool.scenario import Scenario, values
from hemopool.scenario.keys import KEYS, NAMED_SECTIONS, Key, find_key, named_keys, value_of, with_changes
from hemopool.scenario.model import validate


def names_in(texts: Mapping[str, str], section: str) -> list[str]:
    """The markers or the groups that a form has fields for, in its order."""
    return list(dict.fromkeys(name.split(".")[1] for name in texts if name.startswith(f"{section}.")))


def keys_in(texts: Mapping[str, str]) -> list[Key]:
    return [*KEYS.values(), *named_keys(names_in(texts, "markers"), names_in(texts, "groups"))]


def texts_of(scenario: Scenario) -> dict[str, str]:
    keys = [*KEYS.values(), *named_keys(scenario.markers, scenario.groups)]
    return {key.name: written(key, value_of(scenario, key.name)) for key in keys}


def scenario_from(texts: Mapping[str, str]) -> Scenario:
    changes: dict[str, object] = {}
    problems, needed = [], "" if names_in(texts, "markers") else "supply.prevalence"
    keys = {key.name: key for key in keys_in(texts)}
    # A key with no field, such as a group's figure for an unknown marker, is read too, and so explained.
    keys |= {key.name: key for key in map(find_key, texts) if key and key.name not in keys}
    for key in keys.values():
        try:
            if text := texts.get(key.name, "").strip():
                changes[key.name] = read(key, text, texts.get("economics.currency", "").strip())
            elif is_needed(key.name) or key.name == needed:
                raise ValueError("is needed; fill it in")
        except ValueError as error:
            problems.append(Problem(key.name, str(error)))
    named: dict[str, dict[str, object]] = {
        section: {name: {} for name in names_in(texts, section)} for section in NAMED_SECTIONS
    }
    return validate(with_changes(named, changes), problems)


def is_needed(name: str) -> bool:
    """Kinetics are needed together, or not at all."""
    key = find_key(name)
    return key is not None and key.required and ".kinetics." not in name


def read(key: Key, text: str, currency: str = "") -> object:
    """Raises ValueError with the fix."""
    if key.kind == "days":
        return {name: amount(entry) for name, entry in _pairs(text, "platelets = 5; red_cells = 35")}
    if key.kind == "window" and re.search("[=:]", text):
        return {size: amount(entry) for size, entry in _pairs(text, "1 = 2.9; 16 = 6.3")}
    if key.kind == "flag":
        return {"true": True, "false": False}.get(text, text)
    if key.kind == "sensitivity" and re.search("[=:]", text):
        return {size: chance(entry) for size, entry in _pairs(text, "1 = 99.9%; 6 = 97%")}
    if key.kind in ("probability", "sensitivity"):
        return chance(text)
    if key.kind == "whole":
        return whole(text)
    if key.kind in ("amount", "window"):
        signs = {"$", "€", "£", currency} if "money" in key.unit else set()
        for sign in signs - {""}:
            if not re.search(r"[\d.,]", sign):
                text = text.removeprefix(sign).removesuffix(sign).strip()
        return amount(text)
    return text


def whole(text: str) -> int:
    """A count has no decimals, so 6,000 is thousands. The form shows how it was read."""
    candidates = [value for value in readings(text, counting=True) if value.is_integer()]
    return int(_only(candidates[-1:], text, "a whole number, like 6720"))


def amount(text: str) -> float:
    return _only(list(readings(text, counting=True)), text, "a number, like 2.5")


def chance(text: str) -> float:
    above, slash, below = text.strip().replace(" per ", "/").partition("/")
    example = "a chance, like 0.068%, 0.00068 or 68/100000"
    if slash:
        # Nobody writes a denominator of 100 as 100,000.
        denominator = _only(list(readings(below, counting=True))[-1:], text, example)
        return values.probability(f"{_only(list(readings(above, counting=True)), text, example)}/{denominator}")
    number = _only(list(readings(above.removesuffix("%")))[:1], text, example)
    digits = Decimal(repr(number).removesuffix(".0"))
    return values.probability(f"{digits}%" if above.endswith("%") else digits)


def _only(candidates: list[float], text: str, expected: str) -> float:
    if not candidates:
        raise ValueError(f"{shown(text)} cannot be read; write {expected}")
    if len(candidates) > 1:
        small, large = candidates
        clear = f"{small:g}" if len(readings(f"{small:g}", counting=True)) == 1 else f"{small:g}0"
        raise ValueError(f"{shown(text)} is ambiguous; write {large:.0f} or {clear}, whichever you mean")
    return candidates[0]


def _pairs(text: str, example: str) -> list[tuple[str, str]]:
    entries = filter(str.strip, re.split(r";|,(?=[^,;=:]+[=:])", text.strip("{} ")))
    pairs = [[part.strip() for part in re.split("[=:]", entry)] for entry in entries]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
        raise ValueError(f"{shown(text)} cannot be read; name each entry once, like {example}")
    return [(name, entry) for name, entry in pairs]
