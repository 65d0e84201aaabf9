"""The best strategies of a space, by the strongest search that the scenario allows."""

import math
from contextlib import suppress
from itertools import islice

import numpy as np

from hemopool.engine import stop_value
from hemopool.engine.economics import tie_margin
from hemopool.engine.exact import exact_outcome
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, TooLargeError
from hemopool.planning.search.best_first import Bounded, best_first
from hemopool.planning.search.branch_and_bound import ranked_under_budget
from hemopool.planning.search.induction import Induction
from hemopool.planning.search.ranking import RISK_ROUNDING, NoSafeStrategyError, Ranking, by_profit, meets_risk_limit
from hemopool.planning.search.shortest_path import ranked_without_budget
from hemopool.planning.search.shortlist import race
from hemopool.planning.search.space import Space
from hemopool.planning.search.survey import ceilings
from hemopool.procedure import Strategy
from hemopool.progress import Progress, portion, silent, steps
from hemopool.scenario import Scenario

_MOST_WORK = 8e6
_EVALUATION_OVERHEAD = 1500


def search(
    scenario: Scenario,
    top: int = 1,
    *,
    last: int | None = None,
    whole_pools: bool = False,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Ranking:
    """`periods` and `seed` matter only where the search has to simulate."""
    space = Space(scenario, last, whole_pools)
    if last and not any(m == last or (m % last == 0 and space.most_cycles > 1) for m in space.first_sizes):
        raise InputError(f"no strategy that ends with pools of {last} fits; relax the limits", "limits")
    unbudgeted = _budget_cannot_bind(space)
    if stop_value.applies(scenario):
        with suppress(TooLargeError):
            return _with_perfect_elisa(space, top, unbudgeted, progress)
    elif unbudgeted and scenario.pcr.pool == 1:
        return _below_ceilings(space, top, progress)
    return race(space, top, periods, seed, progress)


def _budget_cannot_bind(space: Space) -> bool:
    """Even if every pool reacts, the tree of tests has under two nodes per pool of the last size."""
    budget, units = space.scenario.budget, space.scenario.supply.units
    if budget is None or space.most_cycles == 1:
        return True
    return budget >= 2 * (units // space.sizes[0] + 1) + space.most_cycles


def _exact(scenario: Scenario, strategy: Strategy) -> Outcome:
    if (outcome := exact_outcome(scenario, strategy)) is None:
        raise TooLargeError("the exact calculation is too large; use simulate")
    return outcome


def _with_perfect_elisa(space: Space, top: int, unbudgeted: bool, progress: Progress) -> Ranking:
    scenario = space.scenario
    if unbudgeted:
        ranked = ranked_without_budget(space)
    else:
        ranked = ranked_under_budget(Induction(space, portion(progress, 0, 0.5)), portion(progress, 0.5, 0.7))
    leaders = steps(list(islice(ranked, top)), portion(progress, 0.7, 1))
    outcomes = tuple(_exact(scenario, strategy) for strategy, _ in leaders)
    # Only PCR lets infections through here, so every strategy has the same risk.
    if not meets_risk_limit(scenario, outcomes[0]):
        raise NoSafeStrategyError(scenario, outcomes[0])
    return Ranking(outcomes)


def _below_ceilings(space: Space, top: int, progress: Progress) -> Ranking:
    """Evaluates strategies in the order of their ceilings, until no ceiling beats the profits found."""
    scenario, survey = space.scenario, ceilings(space, portion(progress, 0, 0.5))
    limit = scenario.limits.max_residual_risk
    safest = float(survey.risk.min())
    allowed = np.flatnonzero(survey.risk <= max(math.inf if limit is None else limit, safest) * RISK_ROUNDING)
    hopeless = limit is not None and safest > limit * RISK_ROUNDING
    outcomes: dict[Strategy, Outcome] = {}
    work = 0

    def expand(strategy: Strategy) -> tuple[float, Bounded]:
        nonlocal work
        if work > _MOST_WORK and len(outcomes) >= top:
            raise TooLargeError("too many strategies are nearly tied")
        outcome = outcomes[strategy] = _exact(scenario, strategy)
        work += _EVALUATION_OVERHEAD + sum(len(law.probabilities) for law in outcome.laws)
        progress(0.5 + 0.5 * len(outcomes) / (len(outcomes) + 2 * top))
        return outcome.expected_profit, []

    roots = [(float(survey.profit[index]), survey.strategies[index]) for index in allowed]
    try:
        leaders = islice(best_first(roots, expand, tie_margin(scenario)), 1 if hopeless else top)
        ranking = Ranking(tuple(outcomes[strategy] for strategy in leaders))
    except TooLargeError:
        ranking = Ranking(tuple(by_profit(scenario, outcomes.values())[:top]), proven=False)
    if hopeless:
        raise NoSafeStrategyError(scenario, ranking.outcomes[0])
    return ranking
