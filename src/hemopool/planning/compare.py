"""Screening protocols side by side, each at its own best pool sizes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from hemopool.engine.outcome import Figures, Outcome
from hemopool.errors import InputError, TooLargeError
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.plan import broken_limits
from hemopool.planning.search.strongest import search
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario

USUAL_PCR_POOL = 6
_NO_BUDGET = dict.fromkeys(["limits.max_tests", "limits.max_cost", "limits.max_hours", "limits.max_cycles"])
_NO_RISK_LIMIT = {"limits.max_residual_risk": None}


@dataclass(frozen=True)
class Protocol:
    name: str
    outcome: Outcome
    pcr_pool: int  # 0 for no PCR at all
    adaptive: bool
    broken_limits: tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    protocols: tuple[Protocol, ...]
    no_policy_because: str | None


class _Recipe(NamedTuple):
    name: str
    pcr_pool: int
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
    """`pcr_pool` is for the protocols that pool PCR: by default the scenario's if it pools, else 6."""
    if pcr_pool is None:
        pcr_pool = scenario.pcr.pool if scenario.pcr.pool > 1 else min(USUAL_PCR_POOL, scenario.pcr.largest_measured)
    try:
        scenario.replace({"pcr.pool": pcr_pool})
    except InputError as error:
        raise InputError(error.problems[0].message, "pcr_pool") from None
    to_singles: dict[str, object] = {"limits.min_pool": 1}
    singly = to_singles | _NO_BUDGET | {"limits.max_pool": 1}
    recipes = [
        _Recipe("single ELISA, single PCR", 1, singly),
        _Recipe("single ELISA, pooled PCR", pcr_pool, singly),
        _Recipe("complete identification, no PCR", 0, to_singles, last=1),
        _Recipe("incomplete identification", 1, {"limits.max_cycles": 1}),
        _Recipe("RIIP", 1, {}),
        _Recipe("RIIP to single units", 1, to_singles, last=1),
        _Recipe("RIIP with pooled PCR", pcr_pool, {}),
    ]
    protocols = []
    for recipe, step in steps(recipes, progress):
        outcome = _best(scenario, recipe, periods, seed, step)
        broken = tuple(broken_limits(scenario, outcome))
        protocols.append(Protocol(recipe.name, outcome, recipe.pcr_pool, False, broken))
    try:
        adaptive = policy(scenario.replace({"pcr.pool": 1}), progress=lambda _: progress(0.99))
    except TooLargeError:
        return Comparison(tuple(protocols), "it has too many states to solve at this size")
    except InputError:
        return Comparison(tuple(protocols), "it needs perfect tests")
    return Comparison((*protocols, Protocol("adaptive RIIP", adaptive.outcome, 1, True, ())), None)


def _best(scenario: Scenario, recipe: _Recipe, periods: int | None, seed: int, progress: Progress) -> Outcome:
    """Within the limits if it can be; else with as few of them lifted as it takes."""
    # Skipping PCR is a PCR that is free, instant and blind.
    blind = {"pcr.cost": 0, "pcr.hours": 0, "pcr.sensitivity": 0, "pcr.specificity": 1}
    changes = recipe.changes | {"pcr.pool": max(recipe.pcr_pool, 1)} | ({} if recipe.pcr_pool else blind)

    def within(lifted: dict[str, None]) -> Outcome:
        relaxed = scenario.replace(lifted | changes)
        return search(relaxed, last=recipe.last, periods=periods, seed=seed, progress=progress).outcomes[0]

    try:
        outcome = within({})
    except InputError:
        try:
            outcome = within(_NO_RISK_LIMIT)
        except InputError:
            outcome = within(_NO_RISK_LIMIT | _NO_BUDGET)
    if recipe.pcr_pool:
        return outcome
    sampling = outcome.sampling and replace(
        outcome.sampling, standard_error=Figures({**outcome.sampling.standard_error, "expected_pcr_tests": 0.0})
    )
    return replace(outcome, expected_pcr_tests=0.0, sampling=sampling)
