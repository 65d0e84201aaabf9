"""One strategy's outcome, by the best method there is for it."""

from collections.abc import Iterable

from hemopool.engine.exact import exact_outcome
from hemopool.engine.outcome import Outcome
from hemopool.engine.simulation import feasible_strategy, simulate
from hemopool.progress import Progress, silent
from hemopool.scenario import Scenario


def evaluate(
    scenario: Scenario,
    pools: Iterable[int] | str,
    *,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Outcome:
    """Exact where possible. Otherwise simulated, with `periods` and `seed`, and labelled so."""
    strategy = feasible_strategy(scenario, pools)
    return exact_outcome(scenario, strategy) or simulate(
        scenario, strategy, periods=periods, seed=seed, progress=progress
    )
