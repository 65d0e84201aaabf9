"""One choice's outcome, by the best method there is for it."""

from hemopool.engine.choice import Choice, PcrPools, Pools, choice_of
from hemopool.engine.exact import computed_outcome
from hemopool.engine.outcome import Outcome
from hemopool.progress import Progress, silent
from hemopool.scenario import Scenario


def evaluate(
    scenario: Scenario,
    pools: Pools,
    *,
    pcr_pool: PcrPools | None = None,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Outcome:
    """Exact where possible, else approximate, else simulated with `periods` and `seed`; `method` says which.

    `pools` and `pcr_pool` apply to every donor group, or are mappings by group. The PCR pool is by default the
    scenario's.
    """
    return outcome_of(scenario, choice_of(scenario, pools, pcr_pool), periods, seed, progress)


def outcome_of(
    scenario: Scenario, choice: Choice, periods: int | None = None, seed: int = 0, progress: Progress = silent
) -> Outcome:
    if outcome := computed_outcome(scenario, choice):
        return outcome
    from hemopool.engine.simulation import sample  # most plans never need it

    return sample(scenario, [choice], periods, seed, progress)[0].outcome
