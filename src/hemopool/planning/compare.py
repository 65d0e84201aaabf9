"""Screening protocols side by side, each at its own best pool sizes."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hemopool.engine.choice import pcr_pools_by_group
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, TooLargeError
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.limits import NO_BUDGET, NO_RISK_LIMIT, broken_limits, for_all_groups
from hemopool.planning.practice import usual_pcr_pool
from hemopool.planning.search.space import Given
from hemopool.planning.search.strongest import Memo, search
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario
from hemopool.scenario.named import Named


@dataclass(frozen=True)
class Protocol:
    name: str
    outcome: Outcome
    pcr_pool: int | Any  # 0 for no PCR at all; None where the groups' differ
    adaptive: bool
    broken_limits: tuple[str, ...]
    same_as: str | None = None  # an earlier protocol whose best sizes are these too


@dataclass(frozen=True)
class Comparison:
    protocols: tuple[Protocol, ...]
    no_policy_because: str | None
    windows_missing: tuple[str, ...] = ()  # keys without which the protocol that skips PCR has no risk, and no row


class _Recipe(NamedTuple):
    name: str
    pcr_pools: dict[str, int] | None  # None for no PCR; a group that is left out has its pool planned
    changes: dict[str, object]
    last: int | None = None


def compare(
    scenario: Scenario,
    pcr_pool: int | None = None,
    *,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Comparison:
    """`pcr_pool` is for the protocols that pool PCR: by default the scenario's if it pools, else 6.

    Unless it is given, RIIP with pooled PCR chooses its own where the scenario has `limits.max_pcr_pool`.
    """
    cohorts = scenario.cohorts
    pooled = {name: usual_pcr_pool(cohort) for name, cohort in cohorts.items()} | pcr_pools_by_group(scenario, pcr_pool)
    planned = {name: pool for name, pool in pooled.items() if pcr_pool or not cohorts[name].limits.max_pcr_pool}
    single = dict.fromkeys(cohorts, 1)
    to_singles: dict[str, object] = {"limits.min_pool": 1}
    singly = to_singles | NO_BUDGET | {"limits.max_pool": 1}
    recipes = [
        _Recipe("single ELISA, single PCR", single, singly),
        _Recipe("single ELISA, pooled PCR", pooled, singly),
        _Recipe("complete identification, no PCR", None, to_singles | _without_pcr(scenario), last=1),
        _Recipe("incomplete identification", single, {"limits.max_cycles": 1}),
        _Recipe("RIIP", single, {}),
        _Recipe("RIIP to single units", single, to_singles, last=1),
        _Recipe("RIIP with pooled PCR", planned, {}),
    ]
    missing = _windows_missing(scenario)
    protocols: list[Protocol] = []
    memo: Memo = {}
    for recipe, step in steps([recipe for recipe in recipes if recipe.pcr_pools is not None or not missing], progress):
        outcome = _best(scenario, recipe, periods, seed, step, memo)
        pcr_pools = {0} if recipe.pcr_pools is None else {part.pcr_pool for part in outcome.parts}
        pool = pcr_pools.pop() if len(pcr_pools) == 1 else None
        twin = next(
            (
                p.name
                for p in protocols
                if (p.pcr_pool, p.outcome.choice) == (pool, outcome.choice)
                and p.outcome.cut_short_probability == outcome.cut_short_probability
            ),
            None,
        )
        protocols.append(Protocol(recipe.name, outcome, pool, False, _broken(scenario, recipe, outcome), twin))
    if scenario.groups:
        return Comparison(tuple(protocols), "it is for one donor group", missing)
    try:
        adaptive = policy(
            scenario.replace({"pcr.pool": 1, "limits.max_pcr_pool": None}), progress=lambda _: progress(0.99)
        )
    except TooLargeError:
        return Comparison(tuple(protocols), "it has too many states to solve at this size", missing)
    except InputError:
        return Comparison(tuple(protocols), "it needs perfect tests", missing)
    return Comparison((*protocols, Protocol("adaptive RIIP", adaptive.outcome, 1, True, ())), None, missing)


def _windows_missing(scenario: Scenario) -> tuple[str, ...]:
    panels = (cohort.panel for cohort in scenario.cohorts.values())
    names = (each.name for panel in panels for each in panel if each.incidence and each.serology_days is None)
    return tuple(f"markers.{name}.serology_days" for name in dict.fromkeys(names))


def _without_pcr(scenario: Scenario) -> dict[str, object]:
    """Skipping PCR is a PCR that is free, instant and blind, and leaves every marker its serology window."""
    blind = {"pcr.cost": 0, "pcr.hours": 0, "pcr.sensitivity": 0, "pcr.specificity": 1}
    return {
        **blind,
        "pcr.pool": 1,
        "limits.max_pcr_pool": None,
        **{f"markers.{name}.pcr": False for name in scenario.markers},
    }


def _broken(scenario: Scenario, recipe: _Recipe, outcome: Outcome) -> tuple[str, ...]:
    """A simulated risk is judged with the PCR that the protocol has."""
    judged = for_all_groups(scenario, _without_pcr(scenario)) if recipe.pcr_pools is None else scenario
    return tuple(broken_limits(judged, outcome))


def _best(
    scenario: Scenario, recipe: _Recipe, periods: int | None, seed: int, progress: Progress, memo: Memo
) -> Outcome:
    """Within the limits if it can be; else with as few of them lifted as it takes."""
    changes, given = recipe.changes, Given({}, recipe.pcr_pools or {})
    if "" in given.pcr_pools:
        changes = changes | {"pcr.pool": given.pcr_pools[""]}

    def within(lifted: dict[str, None]) -> Outcome:
        relaxed = for_all_groups(scenario, lifted | changes)
        found = search(relaxed, last=recipe.last, given=given, periods=periods, seed=seed, progress=progress, memo=memo)
        return found.outcomes[0]

    try:
        outcome = within({})
    except InputError:
        try:
            outcome = within(NO_RISK_LIMIT)
        except InputError:
            outcome = within(NO_RISK_LIMIT | NO_BUDGET)
    if recipe.pcr_pools is not None:
        return outcome
    sampling = outcome.sampling and replace(
        outcome.sampling, standard_error=Named({**outcome.sampling.standard_error, "expected_pcr_tests": 0.0})
    )
    groups = Named((name, replace(group, expected_pcr_tests=0.0, pcr_pool=0)) for name, group in outcome.groups.items())
    return replace(outcome, expected_pcr_tests=0.0, sampling=sampling, groups=groups)
