"""The best choices of a scenario, by the strongest search that it allows."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from hemopool.engine import stop_value
from hemopool.engine.cohort import CohortModel
from hemopool.engine.exact import combined
from hemopool.errors import TooLargeError
from hemopool.planning.search.ranking import NoSafeStrategyError, Ranking, meets_risk_limit
from hemopool.planning.search.shortest_path import ranked_without_budget
from hemopool.planning.search.space import Given, Space, spaces_of
from hemopool.progress import Progress, portion, silent, steps
from hemopool.scenario import Scenario

if TYPE_CHECKING:
    from hemopool.planning.search.options import Options

# What searches of related scenarios can share: each group's options, by all that they depend on.
Memo = dict[Any, "Options"]


def search(
    scenario: Scenario,
    top: int = 1,
    *,
    last: int | None = None,
    whole_pools: bool = False,
    given: Given | None = None,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
    memo: Memo | None = None,
) -> Ranking:
    """`periods` and `seed` matter only where the search has to simulate."""
    spaces = spaces_of(scenario, last, whole_pools, given)
    has_shortcut = _has_shortcut(scenario, spaces)
    if has_shortcut:
        with suppress(TooLargeError):
            return _with_perfect_elisa(spaces[0], top, progress)
    from hemopool.planning.search.joint import search_jointly  # the shortcut spares its imports

    return search_jointly(scenario, spaces, top, periods, seed, progress, memo, only_race=has_shortcut)


def _has_shortcut(scenario: Scenario, spaces: Sequence[Space]) -> bool:
    """A perfect ELISA with nothing else to choose needs no table of all strategies, and is exact under a budget."""
    space = spaces[0]
    only_elisa = not (scenario.groups or space.given) and list(space.pcr_pools) == [scenario.pcr.pool]
    return only_elisa and stop_value.applies(scenario)


def _budget_cannot_bind(space: Space) -> bool:
    """Even if every pool reacts, the tree of tests has under two nodes per pool of the last size."""
    budget, units = space.scenario.budget, space.scenario.supply.units
    if budget is None or space.most_cycles == 1:
        return True
    return budget >= 2 * (units // space.sizes[0] + 1) + space.most_cycles


def _with_perfect_elisa(space: Space, top: int, progress: Progress) -> Ranking:
    scenario = space.scenario
    if _budget_cannot_bind(space):
        ranked = ranked_without_budget(space)
    else:
        from hemopool.planning.search.branch_and_bound import ranked_under_budget
        from hemopool.planning.search.induction import Induction

        ranked = ranked_under_budget(Induction(space, portion(progress, 0, 0.5)), portion(progress, 0.5, 0.7))
    model, outcomes = CohortModel(scenario, np.array([scenario.pcr.pool])), []
    for strategy, _ in steps(list(islice(ranked, top)), portion(progress, 0.7, 1)):
        if (part := model.part(strategy, scenario.pcr.pool)) is None:
            raise TooLargeError("the exact calculation is too large; use simulate")
        outcomes.append(combined(scenario, [part]))
    # Only PCR and the window let infections through here, so every strategy has the same risk.
    if not meets_risk_limit(scenario, outcomes[0]):
        raise NoSafeStrategyError(scenario, outcomes[0])
    return Ranking(tuple(outcomes))
