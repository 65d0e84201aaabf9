"""Keys that are fine alone, but not together."""

import math
from collections.abc import Collection, Iterator
from decimal import Decimal

from hemopool.errors import Problem
from hemopool.procedure import pool_count
from hemopool.scenario.inputs import Inputs
from hemopool.scenario.keys import key_for_group, value_of
from hemopool.scenario.values import closest_name

# A problem, and the other keys or sections whose values it rests on.
Conflicts = Iterator[tuple[Problem, list[str]]]


def conflicts(scenario: Inputs, faulty: Collection[str] = ()) -> list[Problem]:
    """Those that involve a faulty key are left out."""

    def is_faulty(key: str) -> bool:
        return any(f"{key}.".startswith(f"{fault}.") or fault.startswith(f"{key}.") for fault in faulty)

    found = [*_in_markers(scenario), *_in_groups(scenario)]
    for name, cohort in scenario.cohorts.items():
        found += [*_missing_windows(cohort), *_in_limits(scenario, name), *_in_budget(scenario, name)]
    sound = (problem for problem, involved in found if not any(map(is_faulty, (problem.place, *involved))))
    return list(dict.fromkeys(sound))


def _in_markers(scenario: Inputs) -> Conflicts:
    if not scenario.markers and scenario.supply.prevalence is None:
        message = "is missing; add it (prevalence, share of donations), or give markers"
        yield Problem("supply.prevalence", message), ["markers"]
    for owner in ("", *(f"groups.{group}." for group in scenario.groups)):
        if scenario.markers and value_of(scenario, f"{owner}supply.prevalence") is not None:
            example = f"{owner}markers.{next(iter(scenario.markers))}.prevalence"
            message = f"cannot go with markers, which each have their own; remove it, and use keys like {example}"
            yield Problem(f"{owner}supply.prevalence", message), []
    for name, marker in scenario.markers.items():
        kinetics, key = marker.kinetics, f"markers.{name}"
        if kinetics and marker.window_days is not None:
            message = f"cannot go with {key}.kinetics, which works out the same days; keep one"
            yield Problem(f"{key}.window_days", message), []
        if kinetics and kinetics.lod95 <= kinetics.lod50:
            message = (
                f"{kinetics.lod95:g} is not above lod50 ({kinetics.lod50:g}), yet 95% detection takes more virus "
                "than 50%; swap them, or correct one"
            )
            yield Problem(f"{key}.kinetics.lod95", message), [f"{key}.kinetics.lod50"]


def _missing_windows(cohort: Inputs) -> Conflicts:
    for name, marker in cohort.markers.items():
        key = f"markers.{name}"
        if marker.incidence and marker.pcr and marker.window_days is None and marker.kinetics is None:
            message = f"is missing, and {name} has an incidence; add it or {key}.kinetics, or set the incidence to 0"
            yield Problem(f"{key}.window_days", message), [f"{key}.kinetics", f"{key}.pcr"]
        if marker.incidence and not marker.pcr and marker.serology_days is None:
            message = f"is missing, and {name} has an incidence but no PCR; add it, or set the incidence to 0"
            yield Problem(f"{key}.serology_days", message), []


def _in_groups(scenario: Inputs) -> Conflicts:
    if not scenario.groups:
        return
    shares = {f"groups.{name}.share": group.share for name, group in scenario.groups.items()}
    if abs((total := math.fsum(shares.values())) - 1) > 1e-9:
        listed = ", ".join(f"{name} {100 * group.share:.10g}%" for name, group in scenario.groups.items())
        last = list(shares)[-1]
        needed = shares[last] + 1 - total
        fix = f'set this one to "{100 * needed:.10g}%", or change the others' if needed > 0 else "lower them"
        message = f"the shares add up to {100 * total:.10g}% ({listed}), and must add up to 100%; {fix}"
        yield Problem(last, message), list(shares)
    for name, group in scenario.groups.items():
        for marker in group.markers:
            if marker not in scenario.markers:
                hint = closest_name(marker, scenario.markers)
                fix = f"add [markers.{marker}], or {hint}" if scenario.markers else f"add [markers.{marker}] first"
                yield Problem(f"groups.{name}.markers.{marker}", f"is no marker of this scenario; {fix}"), ["markers"]
    limits = scenario.limits
    budgets = {"max_tests": limits.max_tests, "max_cost": limits.max_cost}
    if scenario.elisa.timing == "per_test":
        budgets["max_hours"] = limits.max_hours
    for key, budget in budgets.items():
        if budget is not None:
            own = f"groups.{next(iter(scenario.groups))}.limits.{key}"
            yield Problem(f"limits.{key}", f"groups cannot share an ELISA budget; give each its own, as {own}"), []


def _in_limits(scenario: Inputs, group: str) -> Conflicts:
    cohort = scenario.cohorts[group]
    limits, pool = cohort.limits, cohort.pcr.pool
    smallest, largest, pcr_pool, hours = (
        key_for_group(scenario, group, key)
        for key in ("limits.min_pool", "limits.max_pool", "pcr.pool", "limits.max_hours")
    )
    if limits.min_pool > limits.max_pool:
        message = f"{limits.min_pool} is above {largest} ({limits.max_pool}); lower it, or raise max_pool"
        yield Problem(smallest, message), [largest]
    for table, measured in cohort.pcr_tables.items():
        if pool > measured:
            message = (
                f"{pool} is above the largest size in {table} ({measured}); "
                f"use at most {measured}, or add a measured value for {pool}"
            )
            yield Problem(pcr_pool, message), [table]
    if cohort.cycle_limit == 0:
        message = f"{limits.max_hours:g} is too short for one cycle; the smallest that fits is {cohort.elisa.hours:g}"
        yield Problem(hours, message), ["elisa.hours", "elisa.timing"]


def _in_budget(scenario: Inputs, group: str) -> Conflicts:
    cohort = scenario.cohorts[group]
    units, largest = cohort.supply.units, min(cohort.limits.max_pool, cohort.largest_elisa_pool)
    needed = pool_count(units, largest)
    prices = {
        "limits.max_tests": (1.0, []),
        "limits.max_cost": (cohort.elisa_cost, ["elisa.cost", *(f"markers.{name}.cost" for name in cohort.markers)]),
        "limits.max_hours": (cohort.elisa.hours, ["elisa.hours"]),
    }
    sizing = ["supply.units", key_for_group(scenario, group, "limits.max_pool")]
    sizing += [f"groups.{name}.share" for name in scenario.groups]
    for key, cap in cohort.test_caps.items():
        own = key_for_group(scenario, group, key)
        # A budget that groups would have to share is a conflict of its own.
        if cap < needed and not (group and own == key):
            price, involved = prices[key]
            message = (
                f"{value_of(cohort, key):.15g} is too small for any first cycle: {units:,} "
                f"units in pools of {largest} take {needed:,} tests; "
                f"the smallest that fits is {(Decimal(repr(price)) * needed).normalize():f}"
            )
            yield Problem(own, message), [*sizing, *involved]
