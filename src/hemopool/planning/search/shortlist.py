"""The search where no exact one applies: score all strategies roughly, then race the most promising.

All runners are simulated on the same donations (common random numbers), so their differences are far
more precise than their profits.
"""

import math

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.engine.economics import tie_margin
from hemopool.engine.exact import exact_outcome
from hemopool.engine.outcome import Outcome
from hemopool.engine.simulation import affordable_periods, check_request, events_per_period, sample
from hemopool.planning.search.ranking import RISK_ROUNDING, NoSafeStrategyError, Ranking, by_profit, meets_risk_limit
from hemopool.planning.search.space import Space
from hemopool.planning.search.survey import Survey, scores
from hemopool.procedure import Strategy
from hemopool.progress import Progress, portion, steps
from hemopool.scenario import Scenario

_RUNNERS = 40
_MOST_FINALISTS = 12
_KEPT_PROFITS = 200_000  # periods per runner; enough to size the noise in a difference


def race(space: Space, top: int, periods: int | None, seed: int, progress: Progress) -> Ranking:
    scenario = space.scenario
    survey = scores(space, portion(progress, 0, 0.1))
    # With so many events a period, each runner is costly, and the rough scores are at their best.
    field = _RUNNERS if events_per_period(scenario) < 10_000 else _RUNNERS // 8
    runners = _shortlist(scenario, survey, field + top)
    if exact := _all_exact(scenario, runners, portion(progress, 0.1, 0.3), quick=True):
        return Ranking(tuple(_safe(scenario, exact)[:top]), proven=len(runners) == len(survey.strategies))

    periods = affordable_periods(scenario, 2e6, 50_000) if periods is None else periods
    check_request(scenario, periods, seed, runs=min(len(runners), _MOST_FINALISTS + top))
    brief = max(periods // 10, min(periods, 30))
    final, profits = _run(scenario, runners, brief, seed, portion(progress, 0.3, 0.5))
    finalists = list(dict.fromkeys(_finalists(scenario, final, profits, top) + _safest(scenario, survey)))
    if exact := _all_exact(scenario, finalists, portion(progress, 0.5, 0.6), quick=False):
        return Ranking(tuple(_safe(scenario, exact)[:top]), proven=False)

    if brief < periods:
        final, profits = _run(scenario, finalists, periods, seed, portion(progress, 0.6, 1))
    best, *others = _safe(scenario, final)
    close = tuple(other.pools for other in others if _within_noise(best, other, profits, errors=2))
    leaders = [best, *others][:top]
    # Exact figures replace simulated ones, unless mixing the two would upset the order of the race.
    sharper = [exact_outcome(scenario, outcome.pools, quick=True) or outcome for outcome in leaders]
    agrees = by_profit(scenario, sharper) == sharper and all(meets_risk_limit(scenario, o) for o in sharper)
    return Ranking(tuple(sharper if agrees else leaders), proven=False, too_close_to_call=close)


def _shortlist(scenario: Scenario, survey: Survey, length: int) -> list[Strategy]:
    """The best scores. The risks are rough too, so strategies on either side of a risk limit get a place."""
    lengths = np.array([len(strategy) for strategy in survey.strategies])
    order = np.lexsort((lengths, -np.round(survey.profit / (tie_margin(scenario) or 1))))
    limit = scenario.limits.max_residual_risk
    if limit is None:
        return [survey.strategies[index] for index in order[:length]]
    ceilings = (1.1 * limit, limit * RISK_ROUNDING, 0.9 * limit, survey.risk.min() * RISK_ROUNDING)
    places = (length // 2, length, length // 2, 1)
    groups = (order[survey.risk[order] <= ceiling][:most] for ceiling, most in zip(ceilings, places, strict=True))
    return list(dict.fromkeys(survey.strategies[index] for group in groups for index in group))


def _safest(scenario: Scenario, survey: Survey) -> list[Strategy]:
    return [] if scenario.limits.max_residual_risk is None else [survey.strategies[survey.risk.argmin()]]


def _all_exact(scenario: Scenario, strategies: list[Strategy], progress: Progress, quick: bool) -> list[Outcome]:
    outcomes = []
    for strategy, _ in steps(strategies, progress):
        if (outcome := exact_outcome(scenario, strategy, quick)) is None:
            return []
        outcomes.append(outcome)
    return outcomes


def _run(
    scenario: Scenario, strategies: list[Strategy], periods: int, seed: int, progress: Progress
) -> tuple[list[Outcome], dict[Strategy, Floats]]:
    outcomes, profits = [], {}
    for strategy, step in steps(strategies, progress):
        outcome, by_period = sample(scenario, strategy, periods, seed, step)
        outcomes.append(outcome)
        profits[strategy] = by_period[:_KEPT_PROFITS].copy()
    return outcomes, profits


def _finalists(scenario: Scenario, heat: list[Outcome], profits: dict[Strategy, Floats], top: int) -> list[Strategy]:
    """The leaders among those that seem safe, and any better ones that a longer run may yet show to be."""
    ordered, limit = by_profit(scenario, heat), scenario.limits.max_residual_risk
    safe = [outcome for outcome in ordered if meets_risk_limit(scenario, outcome)]
    chosen = safe[:top] + [o for o in safe[top:_MOST_FINALISTS] if _within_noise(safe[0], o, profits, errors=4)]
    if limit is not None:
        bar = safe[0].expected_profit if safe else -math.inf
        chosen += [
            outcome
            for outcome in ordered
            if outcome.sampling
            and outcome.expected_profit > bar
            and outcome.residual_risk - 2 * outcome.sampling.standard_error["residual_risk"] <= limit
        ][:_MOST_FINALISTS]
    return [outcome.pools for outcome in chosen]


def _within_noise(best: Outcome, other: Outcome, profits: dict[Strategy, Floats], errors: float) -> bool:
    assert best.sampling
    spread = float(np.std(profits[best.pools] - profits[other.pools], ddof=1))
    return best.expected_profit - other.expected_profit <= errors * spread / math.sqrt(best.sampling.periods)


def _safe(scenario: Scenario, outcomes: list[Outcome]) -> list[Outcome]:
    ordered = by_profit(scenario, outcomes)
    if safe := [outcome for outcome in ordered if meets_risk_limit(scenario, outcome)]:
        return safe
    raise NoSafeStrategyError(scenario, min(ordered, key=lambda outcome: outcome.residual_risk))
