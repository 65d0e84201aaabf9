"""Finding every mistake in a scenario at once, each with its key, its value and its fix."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import ValidationError

from hemopool.errors import InputError, Problem, shown
from hemopool.scenario.conflicts import conflicts
from hemopool.scenario.inputs import Inputs
from hemopool.scenario.keys import SECTIONS, find_key, suggest_key

S = TypeVar("S", bound=Inputs)
_DEEPEST_SECTION = 5


def validated(model: type[S], data: object, found: Sequence[Problem], source: str) -> S:
    if not isinstance(data, Mapping):
        raise InputError(f"{shown(data)} is not a scenario; give sections such as supply", source=source)
    sections: dict[str, Any] = {name: {} for name in SECTIONS} | _copied(data, _DEEPEST_SECTION)
    problems = list(found)
    try:
        scenario = model.model_validate(sections, context={})
    except ValidationError as error:
        blamed = {problem.place for problem in found}
        problems += [problem for problem in map(_explain, error.errors()) if problem.place not in blamed]
        scenario = _sound_part(model, sections)
    problems += conflicts(scenario, {problem.place for problem in problems})
    if problems:
        raise InputError(problems, source=source)
    return scenario


def _copied(table: Mapping[Any, Any], depth: int) -> dict[Any, Any]:
    """A name that is not valid Unicode would make pydantic give up on its whole section."""
    return {
        name.encode(errors="replace").decode() if isinstance(name, str) else name: (
            _copied(value, depth - 1) if depth and isinstance(value, Mapping) else value
        )
        for name, value in table.items()
    }


def _explain(error: Any) -> Problem:
    name = ".".join(map(str, error["loc"]))
    if error["type"] == "missing" and (key := find_key(name)):
        return Problem(name, f"is missing; add it ({key.label.rpartition(': ')[2].lower()}, {key.unit})")
    if error["type"] in ("extra_forbidden", "invalid_key"):
        value = "" if isinstance(error["input"], Mapping) else f" (set to {shown(error['input'])})"
        return Problem(name if name.isprintable() else shown(name), f"unknown key{value}; {suggest_key(name)}")
    if error["type"] == "value_error":
        return Problem(name, str(error["ctx"]["error"]))
    return Problem(name, f"{shown(error['input'])} is not a section; write [{name}] with its keys below it")


def _sound_part(model: type[S], sections: dict[str, Any]) -> S:
    """Drops the faulty keys and stands in for the missing ones, so that the sound ones can be cross-checked."""
    while True:
        try:
            return model.model_validate(sections, context={})
        except ValidationError as error:
            for fault in error.errors():
                *path, last = fault["loc"]
                table: Any = sections
                for name in path:
                    table = table[name]
                if fault["type"] == "missing":
                    table[last] = 1 if path else {}
                elif fault["type"] == "invalid_key":
                    del table[fault["input"]]
                else:
                    del table[last]
