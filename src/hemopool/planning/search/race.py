"""The search where only simulation can tell: the most promising choices are raced.

All runners are simulated on the same donations (common random numbers), so their differences are far
more precise than their profits.
"""

import math
from collections.abc import Sequence

import numpy as np

from hemopool.engine.choice import Choice
from hemopool.engine.distribution import Floats
from hemopool.engine.exact import computed_outcome
from hemopool.engine.outcome import Outcome
from hemopool.engine.simulation import affordable_periods, check_request, events_per_period, sample
from hemopool.planning.search.options import Options
from hemopool.planning.search.ranking import NoSafeStrategyError, Ranking, by_profit, meets_risk_limit
from hemopool.planning.search.rough import shortlist
from hemopool.progress import Progress, portion, steps
from hemopool.scenario import Scenario

_RUNNERS = 24
_MOST_FINALISTS = 6
_KEPT_PROFITS = 200_000  # periods per runner; enough to size the noise in a difference
_MOST_PROFITS_AT_ONCE = 20_000_000


def race(
    scenario: Scenario,
    groups: Sequence[Options],
    entrants: Sequence[Choice],
    top: int,
    periods: int | None,
    seed: int,
    progress: Progress,
) -> Ranking:
    """`entrants` run whatever their rough scores."""
    # With so many events a period, each runner is costly, and the rough scores are at their best.
    field = _RUNNERS if events_per_period(scenario) < 10_000 else _RUNNERS // 5
    promising, safest = shortlist(scenario, groups, field + top)
    sure = [*entrants[:1], *([] if scenario.limits.max_residual_risk is None else [safest])]
    runners = list(dict.fromkeys([*promising, *entrants, *sure]))
    if computed := _all_computed(scenario, runners, portion(progress, 0, 0.2), quick=True):
        everything = math.prod(group.windows.size for group in groups)
        return Ranking(tuple(_safe(scenario, computed)[:top]), proven=len(runners) == everything)

    periods = affordable_periods(scenario, 4e5, 50_000) if periods is None else periods
    check_request(scenario, periods, seed, runs=min(len(runners), _MOST_FINALISTS + top))
    brief = max(periods // 10, min(periods, 30))
    final, profits = _run(scenario, runners, brief, seed, portion(progress, 0.2, 0.4))
    finalists = list(dict.fromkeys(_finalists(scenario, final, profits, top) + sure))
    if computed := _all_computed(scenario, finalists, portion(progress, 0.4, 0.5), quick=False):
        return Ranking(tuple(_safe(scenario, computed)[:top]), proven=False)

    if brief < periods:
        final, profits = _run(scenario, finalists, periods, seed, portion(progress, 0.5, 1))
    # Computed figures have no noise, so they decide whether a runner is safe.
    sharper = {o.choice: computed_outcome(scenario, o.choice, quick=True) or o for o in final}
    safe = {outcome.choice for outcome in _safe(scenario, list(sharper.values()))}
    best, *others = (outcome for outcome in by_profit(scenario, final) if outcome.choice in safe)
    close = tuple(other for other in others if _within_noise(best, other, profits, errors=2))
    leaders = [best, *others][:top]
    # They replace the simulated ones, unless mixing the two would upset the order of the race.
    mixed = [sharper[outcome.choice] for outcome in leaders]
    if by_profit(scenario, mixed) != mixed and all(meets_risk_limit(scenario, outcome) for outcome in leaders):
        return Ranking(tuple(leaders), proven=False, too_close_to_call=close)
    return Ranking(tuple(by_profit(scenario, mixed)), proven=False, too_close_to_call=close)


def _all_computed(scenario: Scenario, choices: list[Choice], progress: Progress, quick: bool) -> list[Outcome]:
    outcomes = []
    for choice, _ in steps(choices, progress):
        if (outcome := computed_outcome(scenario, choice, quick)) is None:
            return []
        outcomes.append(outcome)
    return outcomes


def _run(
    scenario: Scenario, choices: list[Choice], periods: int, seed: int, progress: Progress
) -> tuple[list[Outcome], dict[Choice, Floats]]:
    outcomes, profits, at_once = [], {}, max(_MOST_PROFITS_AT_ONCE // periods, 1)
    for start, step in steps(range(0, len(choices), at_once), progress):
        for outcome, by_period in sample(scenario, choices[start : start + at_once], periods, seed, step):
            outcomes.append(outcome)
            profits[outcome.choice] = by_period[:_KEPT_PROFITS].copy()
    return outcomes, profits


def _finalists(scenario: Scenario, heat: list[Outcome], profits: dict[Choice, Floats], top: int) -> list[Choice]:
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
    return [outcome.choice for outcome in chosen]


def _within_noise(best: Outcome, other: Outcome, profits: dict[Choice, Floats], errors: float) -> bool:
    assert best.sampling
    spread = float(np.std(profits[best.choice] - profits[other.choice], ddof=1))
    return best.expected_profit - other.expected_profit <= errors * spread / math.sqrt(best.sampling.periods)


def _safe(scenario: Scenario, outcomes: list[Outcome]) -> list[Outcome]:
    ordered = by_profit(scenario, outcomes)
    if safe := [outcome for outcome in ordered if meets_risk_limit(scenario, outcome)]:
        return safe
    raise NoSafeStrategyError(scenario, min(ordered, key=lambda outcome: outcome.residual_risk))
