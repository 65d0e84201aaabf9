"""The least cost of every nested layout for units that have the same risk, by dynamic programming.

All that a pool's ancestors pass down to it is its context: for each state that it may be in, the chance that
it and they react. Given that, each possible part has a cost (its own test, and the best below it), and the best
split into two or more parts is an unbounded knapsack. The knapsacks of one stage and size are solved together,
as arrays over every chain of ancestors' sizes.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.errors import TooLargeError
from hemopool.identification.model import Model
from hemopool.identification.pools import Option, Pool, Price
from hemopool.identification.ranking import Ranking, rank
from hemopool.progress import Progress, silent

_MOST_CONTEXTS = 6_000_000
_MOST_WORK = 3e9
_CALL_OVERHEAD = 3000
_WORK_FOR_A_FLOOR = 4  # it takes more solutions than this, and is allowed more time


def best_layouts(
    model: Model, max_pool: int, count: int = 1, floor: float | None = None, progress: Progress = silent
) -> Ranking:
    """The layout 1 means no pooling."""
    _check_work(model, max_pool, _WORK_FOR_A_FLOOR if floor else 1)
    contexts = _Contexts(model, max_pool if model.stages > 1 else 1)
    return rank(partial(_Solution, contexts), len(model.assays), count, floor, progress)


def _check_work(model: Model, max_pool: int, repeats: int) -> None:
    sizes = np.arange(max_pool + 1.0)
    contexts, work, stored = np.ones(max_pool + 1), 0.0, 0.0
    for stage in range(model.stages - 2):
        if stage:
            chains = contexts[::-1].cumsum()[::-1] - contexts
            contexts = np.ones(max_pool + 1) if _forgets_ancestors(model, stage) else chains
        work += sizes @ (sizes * contexts + _CALL_OVERHEAD)
        stored += contexts.sum() * len(model.assays)
    if work * repeats > _MOST_WORK or stored * repeats > _MOST_CONTEXTS:
        raise TooLargeError(
            f"{model.stages} stages with top pools of up to {max_pool} are too many to solve exactly; "
            "use fewer stages or a smaller largest pool (--max-pool)",
            "stages",
        )


def _forgets_ancestors(model: Model, stage: int) -> bool:
    """Whether all the pools of a stage have the same context."""
    if max(model.chances) == 1 and model.chances.index(1) in (0, len(model.chances) - 1):
        return True
    if model.reacts[stage, 0] > 0:
        return False
    return len(model.assays) == 1 or bool((model.reacts[:stage, 1:] == 1).all())


class _Contexts:
    """Every context that a pool can have, at each stage where its split is a choice."""

    def __init__(self, model: Model, max_pool: int) -> None:
        self.model, self.max_pool = model, max_pool
        self.joined = model.joined(max_pool)
        self.last_pooled = model.stages - 2
        self.rows: dict[tuple[int, int], Floats] = {}  # by stage and size, in order of stage
        self._starts: dict[tuple[int, int], dict[int, int]] = {}  # where the rows of each size of parent start
        for stage in range(self.last_pooled):
            forgets = _forgets_ancestors(model, stage)
            for size in range(2, max_pool - stage + 1):
                self.rows[stage, size] = self._inherited(stage, size, forgets) if stage else model.reacts[:1]

    def row_of_part(self, stage: int, size: int, parent_size: int, parent_row: int) -> int | None:
        """None where there is only one."""
        starts = self._starts.get((stage, size))
        if not starts:
            return None
        return starts[parent_size] + parent_row

    def _inherited(self, stage: int, size: int, forgets: bool) -> Floats:
        if forgets:
            return np.asarray(self.rows[stage - 1, size + 1][:1] @ self.joined[1].T * self.model.reacts[stage])
        parents = {held: self.rows[stage - 1, held] for held in range(size + 1, self.max_pool - stage + 2)}
        starts = np.cumsum([0, *map(len, parents.values())]).tolist()
        self._starts[stage, size] = dict(zip(parents, starts, strict=False))
        tested = np.concatenate([rows @ self.joined[held - size].T for held, rows in parents.items()])
        return np.asarray(tested * self.model.reacts[stage])


class _Solution:
    def __init__(self, contexts: _Contexts, price: Price, progress: Progress) -> None:
        self.contexts, self._price = contexts, price
        self.sizes = range(1, contexts.max_pool + 1)
        self._settled = [self._settled_totals(stage) for stage in range(contexts.model.stages)]
        self._settled_costs = [totals[:, 0] - np.array(price) @ totals[:, 1:] for totals in self._settled]
        self._below: dict[tuple[int, int], Floats] = {}
        for done, (stage, size) in enumerate(reversed(contexts.rows)):
            progress(done / len(contexts.rows))
            costs = self.part_costs(stage, size, 0, len(contexts.rows[stage, size]))
            filled = np.zeros_like(costs)
            for room in range(1, size + 1):
                filled[room] = (costs[room:0:-1] + filled[:room]).min(axis=0)
            self._below[stage, size] = filled[size].copy()

    def least(self, size: int) -> float:
        if (0, size) in self._below:
            return 1 + float(self._below[0, size][0])
        return float(self._settled_costs[0][size].sum())

    def top(self, size: int) -> Pool | Option:
        return self.node(0, size, 0, np.ones(len(self.contexts.model.chances)))

    def node(self, stage: int, size: int, row: int, tested: Floats) -> Pool | Option:
        """`tested` is the chance of its test, by its state."""
        if (stage, size) in self._below:
            return _Pool(self, stage, size, row, float(self.contexts.joined[size, 0] @ tested))
        tests, *found = (self._settled[stage][size] @ tested).tolist()
        return Option(tests, tuple(found), size)

    def part_costs(self, stage: int, size: int, first_row: int, row_count: int) -> Floats:
        """By the part's size and the pool's context."""
        contexts = self.contexts
        rows = contexts.rows[stage, size][first_row : first_row + row_count]
        costs = np.full((size + 1, row_count), np.inf)
        settled = size - 1 if stage + 1 == contexts.last_pooled else 1
        others = contexts.joined[size - settled : size][::-1]
        costs[1 : settled + 1] = (self._settled_costs[stage + 1][1 : settled + 1, None] @ others)[:, 0] @ rows.T
        tested = rows @ contexts.joined[size, 0]
        for part in range(settled + 1, size):
            start, below = contexts.row_of_part(stage + 1, part, size, first_row), self._below[stage + 1, part]
            costs[part] = tested + (below if start is None else below[start : start + row_count])
        return costs

    def _settled_totals(self, stage: int) -> Floats:
        """For a single unit, and for pools that go straight to single units: by size, then tests and the finds
        of each priced disease, then the state in which it is tested."""
        model, joined = self.contexts.model, self.contexts.joined
        priced = len(self._price)
        finds = (model.reads * model.if_infected)[:, :priced]
        totals = np.zeros((len(joined), 1 + priced, len(model.chances)))
        totals[:, 0] = joined[:, 0]
        totals[1, 1:] = finds[stage]
        if stage == self.contexts.last_pooled:
            split = np.arange(2, len(joined))[:, None] * model.reacts[stage]
            totals[2:, 0] += split * joined[2:, 0]
            totals[2:, 1:] = split[:, None] * (finds[stage + 1] @ joined[1:-1])
        return totals


@dataclass(frozen=True)
class _Pool:
    solution: _Solution
    stage: int
    size: int
    row: int
    tested: float
    ordered = False

    def costs(self) -> Floats:
        by_length = self.solution.part_costs(self.stage, self.size, self.row, 1)
        return np.broadcast_to(by_length, (self.size + 1, self.size + 1))

    def part(self, length: int, end: int) -> Pool | Option:
        contexts = self.solution.contexts
        tested = contexts.joined[self.size - length] @ contexts.rows[self.stage, self.size][self.row]
        row = contexts.row_of_part(self.stage + 1, length, self.size, self.row)
        return self.solution.node(self.stage + 1, length, row or 0, tested)
