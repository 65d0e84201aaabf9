"""The layout with the fewest expected tests per unit, by dynamic programming.

All that a pool's ancestors pass down to it is one number: the chance that it and they react though it
is clean. Given that number, each possible part has a cost (its own test, and the best below it), and
the best split into two or more parts is an unbounded knapsack. The knapsacks of one stage and size
are solved together, as arrays over every value that the number can take.
"""

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.identification.layout import MOST_STAGES, Layout, Stages
from hemopool.procedure import LARGEST_POOL
from hemopool.progress import Progress, silent

_MOST_CONTEXTS = 6_000_000
_MOST_WORK = 3e9
_CALL_OVERHEAD = 3000
_TIE = 1e-13


def check_bounds(stage_count: int, max_pool: int) -> None:
    if not 1 <= stage_count <= MOST_STAGES:
        raise InputError(f"{shown(stage_count)} is out of range; use 1 to {MOST_STAGES}", "stages")
    if not 1 <= max_pool <= LARGEST_POOL:
        raise InputError(f"{shown(max_pool)} is out of range; use 1 to {LARGEST_POOL}", "max-pool")


def best_layout(stages: Stages, max_pool: int, progress: Progress = silent) -> Layout:
    """The layout 1 means no pooling. Ties go to the smaller top pool."""
    if len(stages.sensitivity) == 1 or max_pool == 1:
        return 1
    _check_work(stages, max_pool)
    solver = _Solver(stages, max_pool, progress)
    top = np.array([1 - stages.specificity[0]])
    per_unit = np.array([(1 + solver.below(0, size, top)[0]) / size for size in range(1, max_pool + 1)])
    return solver.layout(0, 1 + int(np.argmax(per_unit <= per_unit.min() + _TIE)), top)


def _check_work(stages: Stages, max_pool: int) -> None:
    sizes = np.arange(max_pool + 1.0)
    contexts, work, stored = np.ones(max_pool + 1), 0.0, 0.0
    for stage, specificity in enumerate(stages.specificity[:-2]):
        if stage:
            # One value per chain of larger ancestors, unless a clean pool cannot react.
            chains = contexts[::-1].cumsum()[::-1] - contexts
            contexts = chains if specificity < 1 and 0 < stages.prevalence < 1 else np.ones(max_pool + 1)
        work += sizes @ (sizes * contexts + _CALL_OVERHEAD)
        stored += contexts.sum()
    if work > _MOST_WORK or stored > _MOST_CONTEXTS:
        raise TooLargeError(
            f"{len(stages.specificity)} stages with top pools of up to {max_pool} are too many to solve exactly; "
            "use fewer stages or a smaller --max-pool",
            "stages",
        )


class _Solver:
    def __init__(self, stages: Stages, max_pool: int, progress: Progress) -> None:
        self._stages = stages
        self._last_pooled = len(stages.sensitivity) - 2
        self._contexts = self._list_contexts(max_pool)
        self._costs: dict[tuple[int, int], Floats] = {}
        for done, (stage, size) in enumerate(reversed(self._contexts)):
            progress(done / len(self._contexts))
            self._costs[stage, size] = self._knapsack(stage, size, self._contexts[stage, size])[0]

    def below(self, stage: int, size: int, if_clean: Floats) -> Floats:
        """The fewest expected tests under a pool."""
        if size == 1:
            return np.zeros(len(if_clean))
        if stage == self._last_pooled:
            return size * self._stages.reacts(stage, if_clean, size)
        return np.asarray(self._costs[stage, size][self._contexts[stage, size].searchsorted(if_clean)])

    def layout(self, stage: int, size: int, if_clean: Floats) -> Layout:
        if size == 1 or stage == self._last_pooled:
            return size
        _, costs, filled = self._knapsack(stage, size, if_clean)
        parts, room = [], size
        while room:
            options = [costs[part, 0] + filled[room - part, 0] for part in range(1, min(room, size - 1) + 1)]
            parts.append(1 + int(np.argmax(np.array(options) <= min(options) + _TIE)))
            room -= parts[-1]
        if len(parts) == size:
            return size
        return tuple(
            self.layout(stage + 1, part, self._stages.if_clean(stage + 1, if_clean, size - part))
            for part in sorted(parts, reverse=True)
        )

    def _list_contexts(self, max_pool: int) -> dict[tuple[int, int], Floats]:
        """By (stage, size), in order of stage: the sorted values that a pool can inherit."""
        contexts: dict[tuple[int, int], Floats] = {}
        level = {size: np.array([1 - self._stages.specificity[0]]) for size in range(2, max_pool + 1)}
        for stage in range(self._last_pooled):
            contexts |= {(stage, size): inherited for size, inherited in level.items()}
            if stage + 1 < self._last_pooled:
                level = {part: self._inherited(stage + 1, part, level) for part in range(2, max_pool - stage)}
        return contexts

    def _inherited(self, stage: int, size: int, parents: dict[int, Floats]) -> Floats:
        passed = [self._stages.if_clean(stage, theirs, held - size) for held, theirs in parents.items() if held > size]
        return np.unique(np.concatenate(passed))

    def _knapsack(self, stage: int, size: int, if_clean: Floats) -> tuple[Floats, Floats, Floats]:
        """The least cost of the whole pool, each part's cost, and the least cost of filling each room."""
        tested = self._stages.reacts(stage, if_clean, size)
        costs, filled = np.full((size + 1, len(if_clean)), np.inf), np.zeros((size + 1, len(if_clean)))
        for part in range(1, size):
            costs[part] = tested + self.below(stage + 1, part, self._stages.if_clean(stage + 1, if_clean, size - part))
        for room in range(1, size + 1):
            filled[room] = (costs[room:0:-1] + filled[:room]).min(axis=0)
        return filled[size].copy(), costs, filled
