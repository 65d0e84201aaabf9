"""A scenario's values as a person writes them."""

from decimal import Decimal
from typing import Any

from hemopool.present.document import Grid
from hemopool.scenario import Scenario
from hemopool.scenario.keys import Key, keys_set_in, value_of


def _digits(value: float, scale: int = 1) -> str:
    """Every digit that the number has, and no more."""
    number = (Decimal(repr(value)) * scale).normalize()
    return f"{number:f}" if number.adjusted() > -15 else str(number)


def written(key: Key, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, tuple):
        entry_key = key._replace(kind="amount") if key.kind in ("days", "window") else key
        return "; ".join(f"{name} = {written(entry_key, entry)}" for name, entry in value)
    if key.kind in ("probability", "sensitivity"):
        return f"{_digits(value, 100)}%"
    if key.kind == "flag":
        return "true" if value else "false"
    if key.kind in ("amount", "window"):
        text = _digits(value)
        # 2.125 could be read as thousands; 2.1250 could not.
        return text + "0" * (text[-4:-3] == "." and 1 <= value < 1000)
    return str(value)


def unit_of(key: Key, currency: str) -> str:
    return key.unit.replace("money", currency or "money")


def inputs_grid(scenario: Scenario) -> Grid:
    rows = [
        (key.label, written(key, value_of(scenario, key.name)), unit_of(key, scenario.economics.currency), key.name)
        for key in keys_set_in(scenario)
    ]
    return Grid("", ("Input", "Value", "Unit", "Scenario key"), rows, words=range(4))
