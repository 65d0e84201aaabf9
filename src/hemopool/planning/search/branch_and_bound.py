"""The search for a perfect ELISA under a budget.

The best adaptive policy can imitate any fixed continuation, so its value bounds them all. Prefixes are
extended in the order of that bound, and strategies that share a prefix share its chain state.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hemopool.engine.chain import check_cells
from hemopool.engine.distribution import Floats
from hemopool.engine.economics import tie_margin
from hemopool.engine.walk import Reach, advance, first_cycle
from hemopool.planning.search.best_first import Bounded, best_first
from hemopool.planning.search.induction import Induction
from hemopool.procedure import Strategy
from hemopool.progress import Progress

_MOST_WORK = 6e8
_STEP_OVERHEAD = 20_000


class _Node(NamedTuple):
    settled: float  # the profit from periods that the budget has stopped, weighted by their chance
    going: Reach | None


def ranked_under_budget(induction: Induction, progress: Progress) -> Iterator[Strategy]:
    prefixes = _Prefixes(induction, progress)
    roots = [prefixes.bounded((size,)) for size in induction.space.first_sizes]
    return best_first(roots, prefixes.expand, tie_margin(induction.scenario))


class _Prefixes:
    def __init__(self, induction: Induction, progress: Progress) -> None:
        self._induction, self._scenario, self._progress = induction, induction.scenario, progress
        self._path: list[tuple[Strategy, _Node]] = []  # the last prefix visited and its ancestors; states are large
        self._work = 0

    def bounded(self, prefix: Strategy) -> tuple[float, Strategy]:
        settled, reach = self._node(prefix)
        if reach:
            table = self._induction.table(len(prefix), prefix[-1])
            settled += self._profit(reach, reach.mass, table.values[table.rows(reach.used[:, 0])])
        return settled, prefix

    def expand(self, prefix: Strategy) -> tuple[float, Bounded]:
        space, (settled, reach) = self._induction.space, self._node(prefix)
        if reach:
            settled += self._profit(reach, reach.mass, self._induction.stopping(reach.states))
        longer = [self.bounded((*prefix, size)) for size in space.next_sizes(prefix)]
        return settled if space.may_end_with(prefix[-1]) else -math.inf, longer

    def _node(self, prefix: Strategy) -> _Node:
        depth = len(prefix) - 1
        if depth >= len(self._path) or self._path[depth][0] != prefix:
            if depth:
                node = self._after(self._node(prefix[:-1]), prefix[-1])
            else:
                node = _Node(0.0, first_cycle(self._induction.chain, prefix[0]))
            self._path[depth:] = [(prefix, node)]
        return self._path[depth][1]

    def _after(self, node: _Node, size: int) -> _Node:
        settled, reach = node
        if reach is None:
            return node
        going = reach.affords(size, self._scenario.budget)
        settled += self._profit(reach, reach.mass * ~going, self._induction.stopping(reach.states))
        moved = advance(self._induction.chain, reach, going, size)
        self._work += _STEP_OVERHEAD + (4 * moved.mass.size if moved else 0)
        check_cells(self._work, _MOST_WORK)
        self._progress(self._work / _MOST_WORK)
        return _Node(settled, moved)

    def _profit(self, reach: Reach, mass: Floats, values: Floats) -> float:
        return float((mass * (values - self._scenario.elisa_cost * reach.used)).sum())
