"""The sizes for one real batch, planned for the units that it actually holds."""

from collections.abc import Mapping
from dataclasses import dataclass

from hemopool.engine.choice import pcr_pools_by_group, strategies_by_group
from hemopool.engine.evaluate import evaluate
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, shown
from hemopool.planning.limits import broken_limits
from hemopool.planning.search.ranking import NoSafeStrategyError
from hemopool.planning.search.space import Given
from hemopool.planning.search.strongest import search
from hemopool.procedure import Strategy
from hemopool.progress import Progress, silent
from hemopool.scenario import Scenario
from hemopool.scenario.keys import value_of
from hemopool.scenario.named import Named
from hemopool.scenario.values import closest_name


@dataclass(frozen=True)
class BatchGroup:
    pools: Strategy  # without the cycles that the limit never lets run
    pcr_pool: int
    budget: int | None
    cycle_limit: int | None


def plan_batch(
    scenario: Scenario,
    counts: Mapping[str, int],
    pools: Mapping[str, Strategy] = Named(),
    pcr_pools: Mapping[str, int] = Named(),
    *,
    progress: Progress = silent,
) -> Mapping[str, BatchGroup]:
    """`counts` has the units of each group in the batch, under "" for a scenario without groups.

    Given pools and PCR pools are kept, and must respect the limits; those under "" are for every group without its
    own. The rest are planned.
    """
    batch = for_batch(scenario, counts)
    absent = scenario.groups.keys() - batch.groups.keys()
    given = Given(
        strategies_by_group(batch, {name: sizes for name, sizes in pools.items() if name not in absent}),
        pcr_pools_by_group(batch, {name: pool for name, pool in pcr_pools.items() if name not in absent}),
    )
    outcome = _best(batch, given, progress)
    if broken := broken_limits(batch, outcome):
        limits = " and ".join(f"{key} = {value_of(batch, key):g}" for key in broken)
        sizes = [_named(name, ",".join(map(str, sizes))) for name, sizes in given.pools.items()]
        sizes += [f"PCR pool {_named(name, str(pool))}" for name, pool in given.pcr_pools.items()]
        flag = "--pools" if given.pools else "--pcr-pool"
        message = f"{' with '.join(sizes)} breaks {limits}; choose other sizes, or leave out {flag} to plan them"
        raise InputError(message, "pools" if given.pools else "pcr_pool")
    return Named(
        (name, BatchGroup(part.pools[: cohort.cycle_limit], part.pcr_pool, cohort.budget, cohort.cycle_limit))
        for (name, cohort), part in zip(batch.cohorts.items(), outcome.parts, strict=True)
    )


def for_batch(scenario: Scenario, counts: Mapping[str, int]) -> Scenario:
    """The scenario with exactly these units in each group, and without the groups that have none."""
    for name in counts:
        if name in scenario.cohorts:
            continue
        if not name:
            message = f"the scenario has the groups {', '.join(scenario.groups)}; give each unit its group"
        elif scenario.groups:
            message = f"{shown(name)} is no group of the scenario; {closest_name(name, scenario.groups)}"
        else:
            message = f"{shown(name)} is no group of the scenario, which has none; add [groups.{name}] to it"
        raise InputError(message, "group")
    total = sum(counts.values())
    changes: dict[str, object] = {"supply.units": total}
    for name in scenario.groups:
        changes |= {f"groups.{name}.share": counts[name] / total} if counts.get(name) else {f"groups.{name}": None}
    return scenario.replace(changes)


def _best(batch: Scenario, given: Given, progress: Progress) -> Outcome:
    """It breaks the risk limit only if the given sizes leave no way to meet it."""
    is_open = (
        name not in given.pools or (cohort.limits.max_pcr_pool and name not in given.pcr_pools)
        for name, cohort in batch.cohorts.items()
    )
    if not any(is_open):
        return evaluate(batch, given.pools, pcr_pool=given.pcr_pools, progress=progress)
    try:
        return search(batch, given=given, progress=progress).outcomes[0]
    except NoSafeStrategyError as error:
        if not (given.pools or given.pcr_pools):
            raise
        return error.safest


def _named(group: str, sizes: str) -> str:
    return f"{group}={sizes}" if group else sizes
