"""Readers for single values. Each returns a clean value, or raises ValueError with the fix."""

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from numbers import Real

from hemopool.errors import did_you_mean, shown
from hemopool.procedure import LARGEST_POOL

LARGEST_AMOUNT = 10**12
LARGEST_TABLE_SIZE = 100_000
LONGEST_WINDOW = 365

Table = tuple[tuple[int, float], ...]

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?", re.ASCII)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([,.]\d{3})", re.ASCII)


def comma_fix(text: str) -> str | None:
    """What to write in place of a number that has commas in it; None if it is no such number."""
    text = text.strip()
    if _THOUSANDS.fullmatch(text) and "," in text:
        return f"write {text.replace(',', '')} or {float(text.replace(',', '.')):g}, whichever you mean"
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+(\.\d+)?", text) and not text.startswith("0"):
        return f"leave out the commas: {text.replace(',', '')}"
    if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s*%?", text):
        fixed = text.replace(",", ".")
        return f"use a decimal point, not a comma: {fixed if '%' not in text else repr(fixed)}"
    return None


def number(value: object) -> float:
    if isinstance(value, str) and not _PLAIN_NUMBER.fullmatch(value.strip()):
        raise ValueError(f"{shown(value)} is not a number; {comma_fix(value) or 'write one like 2.5'}")
    if isinstance(value, bool) or not isinstance(value, str | Real | Decimal):
        raise ValueError(f"{shown(value)} is not a number; write one like 2.5")
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(f"the number is too large; use at most {LARGEST_AMOUNT:,}") from None
    if not math.isfinite(result):
        raise ValueError(f"{shown(value)} is not a finite number; write one like 2.5")
    return result + 0.0  # turns -0.0 into 0.0


def amount(value: object) -> float:
    result = number(value)
    if result < 0:
        raise ValueError(f"{shown(value)} is negative; use 0 or more")
    if result > LARGEST_AMOUNT:
        raise ValueError(f"{shown(value)} is too large; use at most {LARGEST_AMOUNT:,}")
    return result


def whole(value: object, low: int, high: int) -> int:
    result, text = number(value), str(value).strip()
    if _THOUSANDS.fullmatch(text):
        raise ValueError(f"{shown(value)} is not a whole number; for thousands write {text.replace('.', '')}")
    if not result.is_integer():
        raise ValueError(f"{shown(value)} is not a whole number; use one from {low:,} to {high:,}")
    if not low <= result <= high:
        raise ValueError(f"{shown(value)} is out of range; use a whole number from {low:,} to {high:,}")
    return int(result)


def probability(value: object) -> float:
    """A number from 0 to 1, a percentage ("0.068%") or a ratio ("68/100000")."""
    text = value.strip() if isinstance(value, str) else ""
    if fix := comma_fix(text):
        raise ValueError(f"{shown(value)} is not a number; {fix}")
    if text.endswith("%"):
        result = float(Decimal(repr(number(text[:-1]))) / 100)
    elif re.search(r"\d\s*/", text):
        above, below = map(number, text.split("/", 1))
        if below == 0:
            raise ValueError(f'{shown(value)} divides by zero; write a ratio like "68/100000"')
        result = float(Decimal(repr(above)) / Decimal(repr(below)))  # so that it reads back as it was written
    else:
        result = number(value)
        if 1 < result <= 100:
            raise ValueError(
                f'{shown(value)} is above 1; for {result:g} percent write "{result:g}%" or {result / 100:g}'
            )
    if not 0 <= result <= 1:
        raise ValueError(f'{shown(value)} is out of range; use a chance from 0 to 1, like 0.01 or "1%"')
    return result


def positive(value: object) -> float:
    if (result := amount(value)) == 0:
        raise ValueError(f"{shown(value)} will not do; use a number above 0")
    return result


def flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{shown(value)} is neither true nor false; write one of them, without quotes")
    return value


def sensitivity(value: object) -> float | Table:
    """One probability, or a table of them by pool size."""
    return _by_size(value, probability, "{ 1 = 0.999, 6 = 0.97 }")


def window(value: object) -> float | Table:
    """One number of days, or a table of them by pool size."""
    return _by_size(value, _window_length, "{ 1 = 2.9, 16 = 6.3 }")


def _window_length(value: object) -> float:
    if (days := amount(value)) > LONGEST_WINDOW:
        raise ValueError(f"{shown(value)} is longer than a year; give the window in days, up to {LONGEST_WINDOW}")
    return days


def _by_size(value: object, read: Callable[[object], float], example: str) -> float | Table:
    if isinstance(value, tuple):
        value = dict(value)
    if not isinstance(value, Mapping):
        return read(value)
    table, faults = {}, []
    for size, entry in value.items():
        try:
            table[whole(size, 1, LARGEST_TABLE_SIZE)] = read(entry)
        except ValueError as error:
            faults.append(f"at pool size {shown(size)}, {error}")
    if faults:
        raise ValueError("; ".join(faults))
    if not table or len(table) < len(value):
        raise ValueError(f"the table must list each measured pool size once, like {example}")
    return tuple(sorted(table.items()))


def at_size(table: float | Table, size: int) -> float:
    """Linear in log size between measured sizes, and flat below the smallest."""
    if not isinstance(table, tuple):
        return table
    above = bisect_left(table, (size, 0.0))
    larger, at_larger = table[above]
    if above == 0 or larger == size:
        return at_larger
    smaller, at_smaller = table[above - 1]
    return at_smaller + (at_larger - at_smaller) * math.log(size / smaller) / math.log(larger / smaller)


def largest_size(table: float | Table | None) -> int:
    return table[-1][0] if isinstance(table, tuple) else LARGEST_POOL


def check_name(name: object) -> None:
    """A marker's or a group's name goes into dotted keys and into NAME=SIZES."""
    is_text = isinstance(name, str) and name.isprintable() and name == name.strip()
    if not is_text or not re.fullmatch(r"[^.=;]{1,40}", str(name)):
        raise ValueError(f"{shown(name)} will not do as a name; use 1 to 40 characters, with no '.', '=' or ';'")


def closest_name(name: str, names: Collection[str]) -> str:
    """As `did_you_mean`, for names that may have capitals."""
    close = did_you_mean(name, map(str.lower, names))
    meant = [each for each in names if close == f"did you mean {each.lower()}?"]
    return f"did you mean {meant[0]}?" if meant else f"use one of {', '.join(names)}"


def label(value: object, longest: int) -> str:
    if not isinstance(value, str) or len(value) > longest or not value.isprintable():
        raise ValueError(f"{shown(value)} is not a short text; use up to {longest} characters, in quotes")
    return value


def timing(value: object) -> str:
    if value not in ("per_cycle", "per_test"):
        hint = did_you_mean(str(value), ["per_cycle", "per_test"])
        raise ValueError(f"{shown(value)} is not a timing; {hint}")
    return str(value)


def component_days(value: object) -> tuple[tuple[str, float], ...]:
    if isinstance(value, tuple):
        value = dict(value)
    if not isinstance(value, Mapping) or len(value) > 20:
        raise ValueError(f"{shown(value)} is not a table of up to 20 components, like {{ platelets = 5 }}")
    components = []
    for name, entry in value.items():
        try:
            components.append((label(name, 40), amount(entry)))
        except ValueError as error:
            raise ValueError(f"for {shown(name)}, {error}") from None
    return tuple(components)
