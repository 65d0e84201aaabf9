"""The search for a perfect ELISA under a budget.

The best adaptive policy can imitate any fixed continuation, so its value bounds them all. Prefixes are
extended in the order of that bound, and strategies that share a prefix share its chain state.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from hemopool.engine.chain import check_cells
from hemopool.engine.distribution import Floats
from hemopool.engine.economics import tie_margin
from hemopool.engine.walk import Reach, advance, first_cycle
from hemopool.planning.best_first import Bounded, best_first
from hemopool.planning.induction import Induction
from hemopool.procedure import Strategy
from hemopool.progress import Progress

_MOST_WORK = 6e8
_STEP_OVERHEAD = 20_000


class _Node(NamedTuple):
    settled: float  # the profit from periods that the budget has stopped, weighted by their chance
    going: Reach | None


def ranked_under_budget(induction: Induction, progress: Progress) -> Iterator[Strategy]:
    space, chain, scenario = induction.space, induction.chain, induction.scenario
    work = 0

    def profit(reach: Reach, mass: Floats, values: Floats) -> float:
        return float((mass * (values - scenario.elisa.cost * reach.used)).sum())

    @lru_cache(maxsize=6)
    def node(prefix: Strategy) -> _Node:
        nonlocal work
        if len(prefix) == 1:
            return _Node(0.0, first_cycle(chain, prefix[0]))
        settled, reach = node(prefix[:-1])
        if reach is None:
            return _Node(settled, None)
        going = reach.affords(prefix[-1], scenario.budget)
        settled += profit(reach, reach.mass * ~going, induction.stopping(reach.states))
        moved = advance(chain, reach, going, prefix[-1])
        work += _STEP_OVERHEAD + (4 * moved.mass.size if moved else 0)
        check_cells(work, _MOST_WORK)
        progress(work / _MOST_WORK)
        return _Node(settled, moved)

    def bounded(prefix: Strategy) -> tuple[float, Strategy]:
        settled, reach = node(prefix)
        if reach:
            table = induction.table(len(prefix), prefix[-1])
            settled += profit(reach, reach.mass, table.values[table.rows(reach.used[:, 0])])
        return settled, prefix

    def expand(prefix: Strategy) -> tuple[float, Bounded]:
        settled, reach = node(prefix)
        if reach:
            settled += profit(reach, reach.mass, induction.stopping(reach.states))
        longer = [bounded((*prefix, size)) for size in space.next_sizes(prefix)]
        return settled if space.may_end_with(prefix[-1]) else -math.inf, longer

    return best_first([bounded((size,)) for size in space.first_sizes], expand, tie_margin(scenario))
