"""A choice of pools in words. A PCR pool is named where it was chosen, or is not the scenario's."""

from collections.abc import Iterator

from hemopool.engine.outcome import Outcome
from hemopool.planning.search.space import Given
from hemopool.present import words
from hemopool.procedure import Strategy
from hemopool.scenario import Scenario


def _parts(scenario: Scenario, outcome: Outcome) -> Iterator[tuple[str, Strategy, int | None]]:
    for (name, cohort), part in zip(scenario.cohorts.items(), outcome.parts, strict=True):
        is_news = cohort.limits.max_pcr_pool or part.pcr_pool != cohort.pcr.pool
        yield name, part.pools, part.pcr_pool if is_news else None


def setting(pools: Strategy, pcr_pool: int | None) -> str:
    return words.sizes(pools) + (f"; PCR {pcr_pool}" if pcr_pool else "")


def by_group(texts: dict[str, str]) -> str:
    """One text where the groups agree."""
    if len(distinct := set(texts.values())) == 1:
        return distinct.pop()
    return " | ".join(f"{name} {text}" for name, text in texts.items())


def cells(scenario: Scenario, outcome: Outcome) -> list[str]:
    """One for each group."""
    return [setting(pools, pcr_pool) for _, pools, pcr_pool in _parts(scenario, outcome)]


def short(scenario: Scenario, outcome: Outcome | None) -> str:
    return by_group(dict(zip(scenario.cohorts, cells(scenario, outcome), strict=True))) if outcome else "none"


def in_full(outcome: Outcome) -> str:
    """With every PCR pool above 1, whatever the scenario's is."""
    parts = zip(outcome.groups or [""], outcome.parts, strict=True)
    return by_group({name: setting(part.pools, part.pcr_pool if part.pcr_pool > 1 else None) for name, part in parts})


def spelled_out(outcome: Outcome) -> str:
    """The same, as the subject of a sentence."""
    texts = {}
    for name, part in zip(outcome.groups or [""], outcome.parts, strict=True):
        elisa = "single ELISA tests" if part.pools == (1,) else f"ELISA pools of {words.sizes(part.pools)}"
        texts[name] = f"{elisa} with " + ("single PCR tests" if part.pcr_pool == 1 else f"PCR pools of {part.pcr_pool}")
    if len(distinct := set(texts.values())) == 1:
        return distinct.pop()
    return " and ".join(f"{text} for {name}" for name, text in texts.items())


def given(today: Given | None) -> str:
    if today is None:
        return ""
    return by_group({name: setting(pools, today.pcr_pools.get(name)) for name, pools in today.pools.items()})


def sentence(scenario: Scenario, outcome: Outcome) -> str:
    """It starts in lower case, and has no full stop at its end."""
    texts = {}
    for name, pools, pcr_pool in _parts(scenario, outcome):
        if not scenario.cohorts[name].supply.units:
            continue
        pcr = "" if not pcr_pool else "; PCR on single units" if pcr_pool == 1 else f"; PCR in pools of {pcr_pool}"
        texts[name] = words.sentence(pools) + pcr
    if len(set(texts.values())) == 1 and len(texts) == len(scenario.cohorts):
        return ("in every group, " if len(texts) > 1 else "") + next(iter(texts.values()))
    return "for " + ". For ".join(f"{name}, {text}" for name, text in texts.items())


def as_typed(scenario: Scenario, outcome: Outcome) -> tuple[str, str]:
    """The ELISA pools and the PCR pools, as flags and forms take them."""
    parts = [(f"{name}=" if name else "", pools, pcr_pool) for name, pools, pcr_pool in _parts(scenario, outcome)]
    return (
        "; ".join(name + ",".join(map(str, pools)) for name, pools, _ in parts),
        "; ".join(f"{name}{pcr_pool}" for name, _, pcr_pool in parts if pcr_pool),
    )
