"""Finding every mistake in a scenario at once, each with its key, its value and its fix."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeVar

from pydantic import ValidationError

from hemopool.errors import InputError, Problem, shown
from hemopool.procedure import pool_count
from hemopool.scenario.keys import KEYS, SECTIONS, suggest_key, value_of, with_changes
from hemopool.scenario.sections import Inputs

S = TypeVar("S", bound=Inputs)


def validated(model: type[S], data: object, found: Sequence[Problem], source: str) -> S:
    if not isinstance(data, Mapping):
        raise InputError(f"{shown(data)} is not a scenario; give sections such as supply", source=source)
    sections: dict[str, Any] = {name: {} for name in SECTIONS}
    # A name that is not valid Unicode would make pydantic give up on the whole scenario.
    sections |= {str(name).encode(errors="replace").decode(): section for name, section in data.items()}
    problems = list(found)
    try:
        scenario = model.model_validate(sections, context={})
    except ValidationError as error:
        blamed = {problem.place for problem in found}
        problems += [problem for problem in map(_explain, error.errors()) if problem.place not in blamed]
        scenario = _sound_part(model, sections, {problem.place for problem in problems})
    problems += conflicts(scenario, {problem.place for problem in problems})
    if problems:
        raise InputError(problems, source=source)
    return scenario


def _explain(error: Any) -> Problem:
    key = ".".join(map(str, error["loc"]))
    if error["type"] == "missing":
        return Problem(key, f"is missing; add it ({KEYS[key].label.lower()}, {KEYS[key].unit})")
    if error["type"] == "extra_forbidden":
        value = "" if isinstance(error["input"], Mapping) else f" (set to {shown(error['input'])})"
        return Problem(key if key.isprintable() else shown(key), f"unknown key{value}; {suggest_key(key)}")
    if error["type"] == "value_error":
        return Problem(key, str(error["ctx"]["error"]))
    return Problem(key, f"{shown(error['input'])} is not a section; write [{key}] with its keys below it")


def _sound_part(model: type[S], sections: Mapping[str, Any], faulty: Collection[str]) -> S:
    """The scenario with stand-ins for its faulty keys, so that the sound ones can be cross-checked."""
    kept: dict[str, object] = {}
    for key in KEYS.values():
        section, name = key.name.split(".")
        if key.name in faulty or section in faulty:
            kept[key.name] = 1 if key.required else None
        else:
            kept[key.name] = dict(sections[section]).get(name)
    return model.model_validate(with_changes({}, kept), context={})


def conflicts(scenario: Inputs, faulty: Collection[str] = ()) -> list[Problem]:
    """Keys that are fine alone but not together. Those that involve a faulty key are left out."""
    return [
        problem
        for problem, involved in _conflicts(scenario)
        if not any(key in faulty or key.partition(".")[0] in faulty for key in (problem.place, *involved))
    ]


def _conflicts(scenario: Inputs) -> Iterator[tuple[Problem, list[str]]]:
    limits, elisa, pcr = scenario.limits, scenario.elisa, scenario.pcr
    if limits.min_pool > limits.max_pool:
        message = f"{limits.min_pool} is above limits.max_pool ({limits.max_pool}); lower it, or raise max_pool"
        yield Problem("limits.min_pool", message), ["limits.max_pool"]
    if pcr.pool > pcr.largest_measured:
        message = (
            f"{pcr.pool} is above the largest size in pcr.sensitivity ({pcr.largest_measured}); "
            f"use at most {pcr.largest_measured}, or add a measured sensitivity for {pcr.pool}"
        )
        yield Problem("pcr.pool", message), ["pcr.sensitivity"]
    if scenario.cycle_limit == 0:
        message = f"{limits.max_hours:g} is too short for one cycle; the smallest that fits is {elisa.hours:g}"
        yield Problem("limits.max_hours", message), ["elisa.hours", "elisa.timing"]

    largest = min(limits.max_pool, elisa.largest_measured)
    needed = pool_count(scenario.supply.units, largest)
    prices = {
        "limits.max_tests": (1.0, []),
        "limits.max_cost": (elisa.cost, ["elisa.cost"]),
        "limits.max_hours": (elisa.hours, ["elisa.hours"]),
    }
    for key, cap in scenario.test_caps.items():
        if cap < needed:
            price, involved = prices[key]
            message = (
                f"{value_of(scenario, key):.15g} is too small for any first cycle: {scenario.supply.units:,} "
                f"units in pools of {largest} take {needed:,} tests; "
                f"the smallest that fits is {(Decimal(repr(price)) * needed).normalize():f}"
            )
            yield Problem(key, message), ["supply.units", "limits.max_pool", *involved]
