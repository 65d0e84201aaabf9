"""A run's sizes and limits, from a scenario that is fitted to the batch's own counts."""

from collections.abc import Mapping
from dataclasses import replace

from hemopool.bench.ledger.facts import GroupPlan, Settings
from hemopool.errors import InputError
from hemopool.files.shapes import squeezed
from hemopool.planning.batch import for_batch, plan_batch
from hemopool.procedure import Strategy
from hemopool.progress import Progress
from hemopool.scenario import Scenario


def planned(
    settings: Settings,
    scenario: Scenario,
    counts: Mapping[str, int],
    pools: Mapping[str, Strategy],
    pcr_pools: Mapping[str, int],
    progress: Progress,
) -> Settings:
    """Sizes that are given are kept, and must respect the scenario's limits. The key "" stands for every group."""
    if not scenario.groups:
        if named := [name for name in (*pools, *pcr_pools) if name]:
            raise InputError(f"the scenario has no groups; add [groups.{named[0]}] to it, or give plain sizes", "pools")
        counts = {"": sum(counts.values())}
    spelling = {squeezed(name): name for name in scenario.groups}
    names = {name: spelling.get(squeezed(name), name) for name in (*counts, *pools, *pcr_pools)}
    in_scenario = {names[name]: count for name, count in counts.items()}
    groups = plan_batch(
        scenario,
        in_scenario,
        {names[name]: sizes for name, sizes in pools.items()},
        {names[name]: size for name, size in pcr_pools.items()},
        progress=progress,
    )
    settings = _with_scenario(settings, for_batch(scenario, in_scenario))
    if not scenario.groups:
        return replace(settings, pools=groups[""].pools, pcr_pool=groups[""].pcr_pool, budget=groups[""].budget)
    plans = ((name, groups[names[name]]) for name in counts)
    return replace(settings, groups=tuple(GroupPlan(name, g.pools, g.pcr_pool, g.budget) for name, g in plans))


def by_policy(settings: Settings, scenario: Scenario, units: int, pcr_pool: int | None, progress: Progress) -> Settings:
    from hemopool.planning.adaptive.policy import policy

    scenario = scenario.replace({"supply.units": units, "pcr.pool": pcr_pool or scenario.pcr.pool})
    best = policy(scenario, progress=progress)
    return replace(
        _with_scenario(settings, scenario),
        pools=best.outcome.pools[: scenario.cycle_limit],
        rules=best.rules,
        budget=scenario.budget,
        pcr_pool=scenario.pcr.pool,
    )


def _with_scenario(settings: Settings, scenario: Scenario) -> Settings:
    seen_by_pcr = tuple(name for name, marker in scenario.markers.items() if marker.pcr)
    return replace(settings, scenario=scenario.to_dict(), pcr_markers=settings.pcr_markers or seen_by_pcr or None)
