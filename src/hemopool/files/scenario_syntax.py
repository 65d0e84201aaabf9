"""Scenario text to nested data. A bad line is noted and stepped over, so that all are reported."""

import json
import re
import tomllib
from decimal import Decimal
from typing import Any

from hemopool.errors import InputError, Problem, shown
from hemopool.scenario.values import comma_fix

_MOST_BAD_LINES = 50
_UNREADABLE = "\uf8ff"  # a private-use character that flags a value which was not valid TOML
_ASSIGNMENT = re.compile(r"(\s*[\w.\"'-]+\s*=\s*)(.*?)\s*(#.*)?")


def parse(text: str, name: str) -> tuple[Any, list[Problem]]:
    """Decimals stay as written, so that 6.000 can be told from 6."""
    is_json = name.lower().endswith(".json") or text.lstrip().startswith("{")
    try:
        return _parse_json(text, name) if is_json else _parse_toml(text, name)
    except InputError:
        raise
    except (RecursionError, ValueError, ArithmeticError):
        message = "is nested too deeply or has a number that is too long; check that it is a scenario"
        raise InputError(message, source=name) from None


def parse_value(text: str) -> object:
    """The value of a `--set`: TOML where that parses, else the text itself. "none" removes a key."""
    if text.strip().lower() in ("none", "null"):
        return None
    try:
        (value,) = tomllib.loads(f"value = {text}", parse_float=Decimal).values()
    except (ValueError, RecursionError, ArithmeticError):
        return text.strip()
    return value


def _parse_json(text: str, name: str) -> tuple[Any, list[Problem]]:
    problems = []

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in pairs:
            if key in table:
                problems.append(Problem(shown(key), "is given twice; keep one"))
            table[key] = value
        return table

    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=without_repeats), problems
    except json.JSONDecodeError as error:
        near = text[max(error.pos - 25, 0) : error.pos + 10].strip()
        comma = re.search(r"\d+,\d+", near)
        fix = (comma and comma_fix(comma[0])) or "check the commas, quotes and braces"
        message = f"not valid JSON near {shown(near)} ({error.msg}); {fix}"
        raise InputError(message, f"line {error.lineno}", name) from None


def _parse_toml(text: str, name: str) -> tuple[Any, list[Problem]]:
    lines = [*text.replace("\xa0", " ").split("\n"), ""]
    problems: list[Problem] = []
    for _ in range(_MOST_BAD_LINES):
        try:
            data = tomllib.loads("\n".join(lines), parse_float=Decimal)
        except tomllib.TOMLDecodeError as error:
            located = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
            if not located:
                problems.append(Problem("", f"is not valid TOML ({error}); close its quotes and brackets"))
                break
            if not _step_over(lines, int(located[2]) - 1, located[1], problems):
                break
        else:
            return data, problems + _take_unreadable(data)
    raise InputError(problems or "has too many lines that are not TOML; start from hemopool init", source=name)


def _step_over(lines: list[str], index: int, reason: str, problems: list[Problem]) -> bool:
    """Neutralises one bad line. False if what follows it can no longer be trusted."""
    line, place = lines[index].strip(), f"line {index + 1}"
    assignment = _ASSIGNMENT.fullmatch(line[:500])
    if assignment and "overwrite" in reason:
        problems.append(Problem(place, f"{assignment[1].rstrip(' =')} is set a second time; keep one"))
        lines[index] = ""
    elif assignment and _UNREADABLE not in line:
        lines[index] = assignment[1] + json.dumps(_UNREADABLE + assignment[2], ensure_ascii=False)
    else:
        problems.append(Problem(place, f"{shown(line)} is not TOML ({reason}); write [section] or key = value"))
        lines[index] = ""
    return not line.startswith("[")


def _take_unreadable(table: dict[str, Any], prefix: str = "") -> list[Problem]:
    problems = []
    for key, value in list(table.items()):
        if isinstance(value, dict):
            problems += _take_unreadable(value, f"{prefix}{key}.")
        elif isinstance(value, str) and value.startswith(_UNREADABLE):
            del table[key]
            problems.append(Problem(prefix + key, f"{shown(value[1:])} cannot be read; {_fix(value[1:])}"))
    return problems


def _fix(raw: str) -> str:
    if fix := comma_fix(raw):
        return fix
    if raw.lower() in ("nan", "inf", "infinity", ""):
        return "write a finite number like 2.5"
    if raw.startswith("{"):
        return "write a table on one line, with decimal points: { 1 = 0.999, 6 = 0.97 }"
    if re.fullmatch(r"[\d. ]+(%|/[\d. ]+)|[A-Za-z_$€£]+", raw):
        return f'put it in quotes: "{raw}"'
    return "write a plain number like 0.5, with no unit, or text in straight quotes"
