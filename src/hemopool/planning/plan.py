"""The best choice, its runners-up, what the limits cost, and whether anything outside the search does better."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from hemopool.engine.choice import PcrPools, Setting, pcr_pools_by_group
from hemopool.engine.evaluate import outcome_of
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.planning.limits import NO_RISK_LIMIT, for_all_groups
from hemopool.planning.limits import broken_limits as broken_limits
from hemopool.planning.practice import beats_on_both, clearly_richer, todays_practice, usual_pcr_pool
from hemopool.planning.search.ranking import NoSafeStrategyError, meets_risk_limit
from hemopool.planning.search.space import Given, spaces_of
from hemopool.planning.search.strongest import Memo, search
from hemopool.procedure import LARGEST_POOL, Strategy
from hemopool.progress import Progress, portion, silent
from hemopool.scenario import Scenario
from hemopool.scenario.keys import key_for_group

MOST_RANKED = 1000
_LARGEST_UNMEASURED_PCR_POOL = 16
_LARGEST_SUGGESTED_PCR_POOL = 96

_BestOf = Callable[[Scenario], Outcome | None]


@dataclass(frozen=True)
class Plan:
    ranking: tuple[Outcome, ...]
    strategies: int  # how many the space holds, counting every pairing of groups and PCR pools
    proven: bool  # False where only a shortlist was evaluated
    close_outcomes: tuple[Outcome, ...]  # within simulation noise of the best
    best_single_cycle: Outcome | None  # None if none meets the risk limit
    best_without_risk_limit: Outcome | None  # None unless the limit changed the choice
    binding_limits: tuple[str, ...]  # scenario keys that the best strategy sits on
    practice: Outcome  # single ELISA tests and pooled PCR, whatever the limits
    practice_is_better: bool  # it earns more than the best, at no more risk
    better_with_pooled_pcr: Outcome | None  # within the limits, but with a PCR pool that the search could not choose

    @property
    def best(self) -> Outcome:
        return self.ranking[0]

    @property
    def too_close_to_call(self) -> tuple[Strategy | Mapping[str, Strategy], ...]:
        """The ELISA pools of `close_outcomes`; with groups, by group."""
        return tuple(o.pools or {name: group.pools for name, group in o.groups.items()} for o in self.close_outcomes)

    @property
    def gain_over_single_cycle(self) -> float | None:
        single = self.best_single_cycle
        return None if single is None else self.best.expected_profit - single.expected_profit

    @property
    def risk_limit_cost(self) -> float:
        bolder = self.best_without_risk_limit
        return 0.0 if bolder is None else bolder.expected_profit - self.best.expected_profit


def check_top(top: int) -> None:
    if not isinstance(top, int) or not 1 <= top <= MOST_RANKED:
        raise InputError(f"{shown(top)} is out of range; rank from 1 to {MOST_RANKED:,} strategies", "top")


def plan(
    scenario: Scenario,
    top: int = 10,
    *,
    whole_pools: bool = False,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Plan:
    """Ranks the `top` strategies; with `whole_pools`, of those whose first size divides the supply.

    With `limits.max_pcr_pool` it chooses the PCR pools too. `periods` and `seed` matter only where it has to simulate.
    """
    check_top(top)
    memo: Memo = {}
    find = partial(search, whole_pools=whole_pools, seed=seed, memo=memo)
    ranking = find(scenario, top, periods=periods, progress=portion(progress, 0, 0.7))
    best = ranking.outcomes[0]
    # The side questions get less simulation than the plan itself.
    if periods is None and best.sampling:
        periods = max(best.sampling.periods // 4, 30)

    def best_of(varied: Scenario) -> Outcome | None:
        try:
            return find(varied, periods=periods, progress=lambda _: progress(0.85)).outcomes[0]
        except NoSafeStrategyError:
            return None

    is_single = all(len(part.pools) == 1 for part in best.parts)
    bolder = None if scenario.limits.max_residual_risk is None else best_of(scenario.replace(NO_RISK_LIMIT))
    if bolder and (meets_risk_limit(scenario, bolder) or bolder.expected_profit <= best.expected_profit):
        bolder = None
    practice = todays_practice(scenario)
    return Plan(
        ranking.outcomes,
        math.prod(space.count() * len(space.pcr_pools) for space in spaces_of(scenario, whole_pools=whole_pools)),
        ranking.proven,
        ranking.too_close_to_call,
        best_single_cycle=best if is_single else best_of(for_all_groups(scenario, {"limits.max_cycles": 1})),
        best_without_risk_limit=bolder,
        binding_limits=_binding_limits(scenario, best, best_of),
        practice=practice,
        practice_is_better=beats_on_both(scenario, practice, best),
        better_with_pooled_pcr=_with_pooled_pcr(scenario, best, practice, best_of, periods, seed),
    )


def best_pools(scenario: Scenario, pcr_pool: PcrPools | None, seed: int, progress: Progress = silent) -> Given:
    """What to simulate when no ELISA pools are given."""
    given = Given({}, pcr_pools_by_group(scenario, pcr_pool))
    best = search(scenario, given=given, seed=seed, progress=progress).outcomes[0]
    pools, pcr_pools = zip(*best.choice, strict=True)
    return Given(dict(zip(scenario.cohorts, pools, strict=True)), dict(zip(scenario.cohorts, pcr_pools, strict=True)))


def _with_pooled_pcr(
    scenario: Scenario, best: Outcome, practice: Outcome, best_of: _BestOf, periods: int | None, seed: int
) -> Outcome | None:
    """The usual PCR pool mostly shows it. Only where it does not are all of them searched."""
    fixed = [name for name, cohort in scenario.cohorts.items() if cohort.limits.max_pcr_pool is None]
    if not fixed:
        return None

    def is_better(outcome: Outcome) -> bool:
        pooled = any(part.pcr_pool > 1 for part in outcome.parts)
        return pooled and clearly_richer(scenario, outcome, best) and not broken_limits(scenario, outcome)

    usual = tuple(
        Setting(setting.pools, usual_pcr_pool(cohort) if name in fixed else setting.pcr_pool)
        for (name, cohort), setting in zip(scenario.cohorts.items(), best.choice, strict=True)
    )
    simple = [practice] if usual == best.choice else [practice, outcome_of(scenario, usual, periods, seed)]
    if better := list(filter(is_better, simple)):
        return max(better, key=lambda outcome: outcome.expected_profit)
    measured = min(cohort.largest_pcr_pool for cohort in scenario.cohorts.values())
    largest = _LARGEST_UNMEASURED_PCR_POOL if measured == LARGEST_POOL else min(measured, _LARGEST_SUGGESTED_PCR_POOL)
    try:
        freer = best_of(scenario.replace({"limits.max_pcr_pool": largest}))
    except TooLargeError:
        return None
    return freer if freer and is_better(freer) else None


def _binding_limits(scenario: Scenario, best: Outcome, best_of: _BestOf) -> tuple[str, ...]:
    def lifting_pays(group: str, caps: Mapping[str, int]) -> bool:
        # A group's own limit may hide the centre's.
        keys = [*caps, *(key_for_group(scenario, group, key) for key in caps)]
        freer = best_of(scenario.replace(dict.fromkeys(keys)))
        return freer is not None and clearly_richer(scenario, freer, best)

    binding = []
    for (name, cohort), part in zip(scenario.cohorts.items(), best.parts, strict=True):
        keys, tests, cycles = _sizes_on_limits(cohort, part.pools, part.pcr_pool), cohort.test_caps, cohort.cycle_caps
        if tests and (part.cut_short_probability >= 0.001 or lifting_pays(name, tests)):
            keys += [key for key, cap in tests.items() if cap == cohort.budget]
        if len(part.pools) == cohort.cycle_limit and lifting_pays(name, cycles):
            keys += [key for key, cap in cycles.items() if cap == cohort.cycle_limit]
        binding += [key_for_group(scenario, name, key) for key in keys]
    return tuple(dict.fromkeys(binding))


def _sizes_on_limits(cohort: Scenario, strategy: Strategy, pcr_pool: int) -> list[str]:
    """The limits on sizes that a group's setting touches and that could be relaxed."""
    limits, room = cohort.limits, min(cohort.supply.units, LARGEST_POOL)
    keys = []
    if strategy[0] < room:
        largest = {"limits.max_pool": limits.max_pool} | cohort.elisa_tables
        keys += [key for key, size in largest.items() if size == strategy[0]]
    if strategy[-1] == limits.min_pool > 1:
        keys.append("limits.min_pool")
    if limits.max_pcr_pool and pcr_pool < room:
        largest = {"limits.max_pcr_pool": limits.max_pcr_pool} | cohort.pcr_tables
        keys += [key for key, size in largest.items() if size == pcr_pool]
    return keys
