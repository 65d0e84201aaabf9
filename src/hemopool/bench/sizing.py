"""A run's sizes and limits, from a scenario that has been fitted to the batch."""

from dataclasses import replace

from hemopool.bench.rules.state import Settings
from hemopool.engine.evaluate import evaluate
from hemopool.errors import InputError
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.plan import broken_limits
from hemopool.planning.search.strongest import search
from hemopool.progress import Progress
from hemopool.scenario import Scenario
from hemopool.scenario.keys import value_of


def under_scenario(settings: Settings, scenario: Scenario, adaptive: bool, progress: Progress) -> Settings:
    """Plans the sizes unless `settings` has some, which must then respect the scenario's limits."""
    rules = None
    if adaptive:
        best = policy(scenario, progress=progress)
        pools, rules = best.outcome.pools, best.rules
    elif not settings.pools:
        pools = search(scenario, progress=progress).outcomes[0].pools
    else:
        pools = settings.pools
        if broken := broken_limits(scenario, evaluate(scenario, pools, progress=progress)):
            limits = " and ".join(f"{key} = {value_of(scenario, key):g}" for key in broken)
            message = (
                f"{','.join(map(str, pools))} breaks {limits}; choose other sizes, or leave out --pools to plan them"
            )
            raise InputError(message, "pools")
    return replace(
        settings,
        pools=pools[: scenario.cycle_limit],
        rules=rules,
        budget=scenario.budget,
        pcr_pool=scenario.pcr.pool,
        scenario=scenario.to_dict(),
    )
