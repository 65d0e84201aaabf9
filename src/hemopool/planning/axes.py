"""The values that a sweep gives to one key."""

from collections.abc import Iterable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from hemopool.errors import InputError, shown
from hemopool.scenario import values
from hemopool.scenario.keys import find_key, suggest_key

MOST_POINTS = 2500
USUAL_POINTS = 11


class Axis(NamedTuple):
    key: str
    values: tuple[float, ...]
    log: bool = False


def parse_axis(text: str) -> Axis:
    """KEY=A,B,C for a list; KEY=FROM:TO[:POINTS][:log] for a range."""
    key, _, spec = (part.strip() for part in text.partition("="))
    try:
        if not spec:
            raise ValueError("give a range like supply.demand=6000:6720, or a list like elisa.cost=1,2.5,5")
        return _axis(key, spec)
    except ValueError as error:
        raise InputError(f"{shown(text)}: {error}", "vary") from None


def axis_of(key: str, given: Iterable[float | str] | str) -> Axis:
    """From the values themselves, or from text as `parse_axis` takes it."""
    if isinstance(given, str):
        return parse_axis(f"{key}={given}")
    try:
        kind = _kind(key)
        entries = list(islice(given, MOST_POINTS + 1)) if isinstance(given, Iterable) else []
        if not entries:
            raise ValueError("give its values as a list, like [1, 2.5, 5]")
        return Axis(key, tuple(dict.fromkeys(_read(kind, entry) for entry in entries)))
    except ValueError as error:
        raise InputError(f"{shown(key)}: {error}", "vary") from None


def _kind(name: str) -> str:
    if name.startswith("shelf_life.days."):
        return "amount"
    if (key := find_key(name)) is None:
        raise ValueError(f"unknown key; {suggest_key(name)}")
    if not key.numeric:
        raise ValueError("this key is not a number; vary a numeric one, such as supply.demand")
    return key.kind


def _read(kind: str, value: object) -> float:
    if kind == "whole":
        return values.whole(value, 0, 10**9)
    return values.amount(value) if kind in ("amount", "window") else values.probability(value)


def _axis(key: str, spec: str) -> Axis:
    kind = _kind(key)
    read = partial(_read, kind)
    if ":" not in spec:
        entries = [entry.strip() for entry in spec.split(",")]
        if any(len(entry) > 1 and entry.isdigit() and entry.startswith("0") for entry in entries):
            raise ValueError("commas separate the values; write numbers like 6000 and 0.05")
        return Axis(key, tuple(dict.fromkeys(map(read, entries))))
    start, end, *options = (part.strip() for part in spec.split(":"))
    log = "log" in options
    counts = [option for option in options if option != "log"]
    if len(counts) > 1:
        raise ValueError("write a range as FROM:TO, FROM:TO:POINTS or FROM:TO:POINTS:log")
    count = values.whole(counts[0], 2, MOST_POINTS) if counts else USUAL_POINTS
    ends = read(start), read(end)
    if log and min(ends) <= 0:
        raise ValueError("a log scale needs both ends above 0")
    grid = np.geomspace(*ends, count) if log else np.linspace(*ends, count)
    rounded = (round(value) if kind == "whole" else float(f"{value:.12g}") for value in grid.tolist())
    return Axis(key, tuple(dict.fromkeys(rounded)), log)
