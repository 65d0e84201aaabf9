"""What a centre decides: for each donor group, an ELISA strategy and a PCR pool."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from hemopool.errors import InputError, shown
from hemopool.procedure import LARGEST_POOL, Strategy, as_strategy, check_first_cycle
from hemopool.scenario import Scenario
from hemopool.scenario.values import closest_name, whole


class Setting(NamedTuple):
    pools: Strategy
    pcr_pool: int


# One setting for each of the scenario's cohorts, in their order.
Choice = tuple[Setting, ...]
# The same sizes for every group, or sizes by group: as a mapping, or as text like "first_time=1; repeat=12,3".
Pools = Iterable[int] | str | Mapping[str, Iterable[int] | str]
PcrPools = int | str | Mapping[str, int | str]


def choice_of(scenario: Scenario, pools: Pools, pcr_pool: PcrPools | None = None) -> Choice:
    """Checked to be feasible. Groups with no PCR pool given take the scenario's."""
    strategies, pcr_pools = strategies_by_group(scenario, pools), pcr_pools_by_group(scenario, pcr_pool)
    if missing := [name for name in scenario.cohorts if name not in strategies]:
        example = f"add them like {missing[0]}=8,1" if missing[0] else "write them like 64,16,4"
        raise InputError(f"no sizes are given for {', '.join(missing) or 'the pools'}; {example}", "pools")
    return tuple(
        Setting(strategies[name], pcr_pools.get(name, cohort.pcr.pool)) for name, cohort in scenario.cohorts.items()
    )


def strategies_by_group(scenario: Scenario, pools: Pools) -> dict[str, Strategy]:
    strategies = {name: as_strategy(sizes) for name, sizes in _by_group(scenario, pools, "pools").items()}
    for name, strategy in strategies.items():
        _check_strategy(scenario.cohorts[name], name, strategy)
    return strategies


def pcr_pools_by_group(scenario: Scenario, pcr_pool: PcrPools | None) -> dict[str, int]:
    pools = {}
    for name, given in _by_group(scenario, {} if pcr_pool is None else pcr_pool, "pcr_pool").items():
        try:
            pools[name] = whole(given, 1, LARGEST_POOL)
        except ValueError as error:
            raise InputError(str(error), "pcr_pool") from None
        _check_pcr_pool(scenario.cohorts[name], pools[name])
    return pools


def choice_text(groups: Iterable[str], choice: Choice) -> str:
    """As flags would give it, for messages."""
    settings = (
        ",".join(map(str, pools)) + (f" with PCR pools of {pcr_pool}" if pcr_pool > 1 else "")
        for pools, pcr_pool in choice
    )
    return " and ".join(f"{name}={text}" if name else text for name, text in zip(groups, settings, strict=True))


def _by_group(scenario: Scenario, given: Any, place: str) -> dict[str, Any]:
    """An entry without a name is for every group that has none of its own."""
    if isinstance(given, Mapping):
        entries = list(given.items())
    elif isinstance(given, str) and ("=" in given or ";" in given):
        parts = (entry.rpartition("=") for entry in given.split(";") if entry.strip())
        entries = [(name.strip(), value) for name, _, value in parts]
    else:
        entries = [("", given)]
    found: dict[str, Any] = {}
    for name, value in entries:
        if name != "" and name not in scenario.groups:
            fix = closest_name(str(name), scenario.groups) if scenario.groups else "it has none, so leave the name out"
            raise InputError(f"{shown(name)} is no group of this scenario; {fix}", place)
        if name in found:
            raise InputError(f"{name or 'every group'} is given twice; keep one", place)
        found[name] = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value
    return {name: found.get(name, found.get("")) for name in scenario.cohorts if name in found or "" in found}


def _check_strategy(cohort: Scenario, group: str, strategy: Strategy) -> None:
    whose = f"for {group}, " if group else ""
    for table, measured in cohort.elisa_tables.items():
        if strategy[0] > measured:
            raise InputError(
                f"{whose}{','.join(map(str, strategy))} starts with pools of {strategy[0]}, but {table} is "
                f"measured only up to {measured} and is never extrapolated; start with {measured} or less, "
                f"or add a measured value for {strategy[0]}",
                "pools",
            )
    try:
        check_first_cycle(cohort.supply.units, strategy[0], cohort.budget)
    except InputError as error:
        raise InputError(whose + error.problems[0].message, "pools") from None


def _check_pcr_pool(cohort: Scenario, pool: int) -> None:
    for table, measured in cohort.pcr_tables.items():
        if pool > measured:
            raise InputError(
                f"{pool} is above the largest size in {table} ({measured}); "
                f"use at most {measured}, or add a measured value for {pool}",
                "pcr_pool",
            )
