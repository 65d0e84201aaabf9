"""The general search: pairing the groups' options, and racing only where that cannot decide."""

from collections.abc import Sequence
from typing import Any

from hemopool.engine.outcome import Outcome
from hemopool.errors import TooLargeError
from hemopool.planning.search.options import Options
from hemopool.planning.search.pairing import Pairing
from hemopool.planning.search.ranking import NoSafeStrategyError, Ranking, by_profit, meets_risk_limit
from hemopool.planning.search.space import Space
from hemopool.progress import Progress, portion, steps
from hemopool.scenario import Scenario

MOST_OPTIONS = 2_000_000  # of one group
_MOST_REMEMBERED = 200_000  # options, counting a table as at least a twentieth of this


def options_of(spaces: Sequence[Space], progress: Progress, memo: dict[Any, Options] | None) -> list[Options]:
    memo, groups = {} if memo is None else memo, []
    for space, step in steps(spaces, progress):
        cohort = space.scenario
        inputs = (
            *(cohort.supply.units, cohort.supply.pcr_only_rate, cohort.panel),
            *(cohort.pcr.sensitivity, cohort.pcr.specificity, cohort.budget),
            *(space.sizes, tuple(space.first_sizes), space.last, space.given, space.pcr_pools),
        )
        key = (inputs, cohort.cycle_limit)
        if key not in memo and (count := space.count() * len(space.pcr_pools)) > MOST_OPTIONS:
            raise TooLargeError(
                f"{space.count():,} ELISA strategies with {len(space.pcr_pools):,} PCR pools make {count:,} options, "
                f"and a search takes at most {MOST_OPTIONS:,} a group; lower it, or limits.max_pool",
                "limits.max_pcr_pool",
            )
        # The newest goes last.
        memo[key] = memo.pop(key) if key in memo else Options(space, step, memo.get((inputs, None)))
        groups.append(memo[key])
    while sum(max(each.windows.size, _MOST_REMEMBERED / 20) for each in memo.values()) > _MOST_REMEMBERED:
        del memo[next(iter(memo))]
    return groups


def search_jointly(
    scenario: Scenario,
    spaces: Sequence[Space],
    top: int,
    periods: int | None,
    seed: int,
    progress: Progress,
    memo: dict[Any, Options] | None,
    only_race: bool,
) -> Ranking:
    groups = options_of(spaces, portion(progress, 0, 0.2), memo)
    entrants = []
    if not only_race:
        pairing = Pairing(scenario, groups, portion(progress, 0.2, 0.4))
        found = pairing.best(top, scenario.limits.max_residual_risk, scenario.economics.harm)
        entrants = [pairing.choice(picks) for picks in found.leaders]
        if not found.doubtful and not found.leaders and (safest := _safest(pairing)):
            raise NoSafeStrategyError(scenario, safest)
        outcomes = [] if found.doubtful else [pairing.outcome(picks) for picks in found.leaders]
        if outcomes and outcomes[0]:
            # A runner-up that the approximation does not fit is left out, rather than simulated.
            return Ranking(tuple(by_profit(scenario, filter(None, outcomes))), found.proven)
    from hemopool.planning.search.race import race  # most plans never need the simulator

    return race(scenario, groups, entrants, top, periods, seed, portion(progress, 0.4, 1))


def _safest(pairing: Pairing) -> Outcome | None:
    """The most profitable of those with the lowest risk. None if that takes simulation."""
    if (lowest := pairing.lowest_risk()) is None:
        return None
    leaders = pairing.best(1, lowest, pairing.scenario.economics.harm).leaders
    outcome = pairing.outcome(leaders[0]) if leaders else None
    return outcome if outcome and not meets_risk_limit(pairing.scenario, outcome) else None
