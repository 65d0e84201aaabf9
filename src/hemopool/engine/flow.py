"""Mean figures of the ELISA stage with no budget, for any sizes and test errors, a cycle at a time.

A pool is reactive when it and all its ancestors reacted. The chance of that depends on the set of markers that
the pool holds, since its ancestors hold them too. A child's chances are linear in its parent's, so pools of one
size can be added together. Every array may have a leading axis, to follow many strategies at once.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.panel import Panel
from hemopool.procedure import Strategy, cut_sizes, retests
from hemopool.scenario import Scenario

# By pool size and set of markers: the chances of being reactive, summed over the pools.
Reactive = dict[int, Floats]


class Flow(NamedTuple):
    reactive: Reactive
    tests: Any
    held: Any  # pools that were split, and whose parts all stayed quiet
    missed: Floats  # carriers cleared, by their own set of markers
    crowded: Floats  # by PCR pool size: those that follow one missed with them into the same PCR pool


class Discards(NamedTuple):
    """Mean units in the pools that are still reactive."""

    seropositive: Any
    seronegative: Any
    unnamed_infected: Any
    pooled: Any  # in pools of two or more


class Flows:
    def __init__(self, cohort: Scenario, pcr_pools: Ints | None = None) -> None:
        self.panel, self._supply = Panel(cohort), cohort.supply
        self._pcr_pools = np.ones(1, dtype=np.int64) if pcr_pools is None else pcr_pools
        self.of, self._followers = cache(self._of), cache(self._share_following)

    def _of(self, strategy: Strategy) -> Flow:
        return self.after(self.of(strategy[:-1]) if len(strategy) > 1 else None, strategy[-1])

    def nothing(self) -> Flow:
        return Flow({}, 0.0, 0.0, np.zeros(self.panel.sets), np.zeros(len(self._pcr_pools)))

    def after(self, flow: Flow | None, size: int) -> Flow:
        """One more cycle; the first, if `flow` is None."""
        panel = self.panel
        parents, tests, held, missed, crowded = flow or self.nothing()
        reactive: Reactive = {}
        for parent, chances in parents.items() if flow else [(self._supply.units, np.ones(panel.sets))]:
            if flow and not retests(parent, size):
                reactive[parent] = reactive.get(parent, 0.0) + chances
                continue
            parts = tuple(cut_sizes(parent, size))
            due = chances @ panel.holds(parent) if flow else 1.0
            held = held + chances @ panel.all_quiet(parts) if flow else held
            for part, count in parts:
                tested = count * (panel.with_others(chances, parent - part) if flow else chances)
                cleared = self._units_in(part, tested * panel.quiet(part))
                cleared[..., 0] = 0
                tests, missed = tests + count * due, missed + cleared
                crowded = crowded + cleared @ self._followers(part)
                reactive[part] = reactive.get(part, 0.0) + tested * (1 - panel.quiet(part))
        return Flow(reactive, tests, held, missed, crowded)

    def pool_total(self, reactive: Reactive) -> Any:
        return sum(chances @ self.panel.holds(size) for size, chances in reactive.items())

    def discards(self, reactive: Reactive) -> Discards:
        total = Discards(0.0, 0.0, 0.0, 0.0)
        for size, chances in reactive.items():
            units = self._units_in(size, chances)
            positive, negative = units[..., 1:].sum(axis=-1), units[..., 0]
            infected = positive + negative * self._supply.pcr_only_rate
            more = (positive, negative, infected, positive + negative) if size > 1 else (positive, negative, 0.0, 0.0)
            total = Discards(*(so_far + added for so_far, added in zip(total, more, strict=True)))
        return total

    def _units_in(self, size: int, chances: Floats) -> Floats:
        """The mean units of pools that count with these chances, by each unit's own set."""
        return size * self.panel.holds(1) * self.panel.with_others(chances, size - 1)

    def _share_following(self, size: int) -> Floats:
        """By set and PCR pool size: the chance that a carrier in a missed pool is not the first in its PCR pool.

        It has min(i, j) of its ELISA pool ahead of it there, where i and j, its places in the two pools, are taken
        as uniform. Only its own markers count: a pool with another as well is hardly ever missed.
        """
        panel, pools = self.panel, self._pcr_pools
        if size == 1 or pools[-1] == 1:
            return np.zeros((panel.sets, len(pools)))
        ahead = np.arange(min(size, pools[-1]))[:, None]
        ways = np.where(ahead < pools, size + pools - 1 - 2 * ahead, 0)
        rates = np.minimum(panel.carries @ panel.prevalences * panel.seen_by_pcr, 1)
        return np.asarray((1 - (1 - rates[:, None]) ** ahead.T) @ ways / (size * pools))


def stacked(flows: Sequence[Flow]) -> Flow:
    """Flows with a leading axis and the same sizes of reactive pools, as one."""
    reactive = {size: np.concatenate([flow.reactive[size] for flow in flows]) for size in flows[0].reactive}
    return Flow(reactive, *map(np.concatenate, list(zip(*flows, strict=True))[1:]))
