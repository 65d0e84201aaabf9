"""Readers for the values of a kit file. Each returns a clean value, or raises ValueError with the fix."""

import calendar
import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import TypeVar

from hemopool.bench import plates
from hemopool.errors import InputError, Problem, did_you_mean, shown

T = TypeVar("T")


class Section:
    """One table of the file. Mistakes are collected, so that all are reported at once."""

    def __init__(self, name: str, data: object, problems: list[Problem]) -> None:
        self.name, self._problems, self._asked = name, problems, list[str]()
        self.data: Mapping[str, object] = data if isinstance(data, Mapping) else {}
        if not isinstance(data, Mapping):
            problems.append(Problem(name, f"{shown(data)} is not a section; write [{name}] with its keys below it"))

    def get(self, key: str, read: Callable[[object], T]) -> T | None:
        self._asked.append(key)
        try:
            return read(self.data[key]) if key in self.data else None
        except ValueError as error:
            self.blame(key, str(error))
            return None

    def need(self, key: str, example: str) -> None:
        if key not in self.data:
            self.blame(key, f"is missing; add it, like {key} = {example}")

    def each(self, read: Callable[[object], T]) -> dict[str, T]:
        found = {key: self.get(key, read) for key in self.data}
        return {key: value for key, value in found.items() if value is not None}

    def blame(self, key: str, message: str) -> None:
        self._problems.append(Problem(f"{self.name}.{key}".lstrip("."), message))

    def refuse_other_keys(self) -> None:
        for key in self.data:
            if key not in self._asked:
                self.blame(key, f"is not known; {did_you_mean(key, self._asked)}")


def text(value: object) -> str:
    if type(value) is int:  # a lot or a wavelength may be written bare
        return str(value)
    if not isinstance(value, str) or not value.strip() or len(value) > 100 or not value.isprintable():
        raise ValueError(f"{shown(value)} will not do; write up to 100 characters, in quotes")
    return value.strip()


def listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]


def texts(value: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(text, listed(value))))


def one_of(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if str(value).lower() not in choices:
            raise ValueError(f"{shown(value)} is not known; {did_you_mean(str(value), choices)}")
        return str(value).lower()

    return read


def switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{shown(value)} will not do; write true or false")
    return value


def cycles(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 1 <= value <= 60:
        raise ValueError(f"{shown(value)} is no Ct; write a number from 1 to 60, without quotes")
    return float(value)


def grey_zone(value: object) -> tuple[float, float]:
    ends = [end for end in listed(value) if type(end) in (int, float) and isinstance(end, int | float)]
    if len(ends) != 2 or len(listed(value)) != 2 or not 0 < ends[0] <= ends[1] < math.inf:
        raise ValueError(f"{shown(value)} will not do; give its two ends as signal / cut-off, like [0.9, 1.0]")
    return float(ends[0]), float(ends[1])


def wells(value: object) -> tuple[str, ...]:
    names = [plates.well_name(str(entry)) for entry in listed(value)]
    if not names or None in names or len(set(names)) < len(names):
        raise ValueError(f'{shown(value)} will not do; list different wells from A1 to H12, like ["A1", "B1"]')
    return tuple(filter(None, names))


def expiry(value: object) -> date:
    """A month alone means its last day."""
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    if match := re.fullmatch(r"(\d{4})-(\d\d)(?:-(\d\d))?", str(value).strip()):
        year, month = int(match[1]), int(match[2])
        with suppress(ValueError):
            return date(year, month, int(match[3] or calendar.monthrange(year, month)[1]))
    raise ValueError(f"{shown(value)} is not a date; write it like 2027-03-31")


def given(value: object, read: Callable[[object], T], place: str) -> T | None:
    """For a value that comes from a flag or an argument."""
    try:
        return None if value is None else read(value)
    except ValueError as error:
        raise InputError(str(error), place) from None
