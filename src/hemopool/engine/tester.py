"""Testing pools in many periods at once, touching only infected units and reactive pools.

The periods are laid end to end on one line of positions. Infected units are points on it, found by
geometric jumps, and pools are intervals.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Flags, Floats, Ints
from hemopool.procedure import pool_count, retests

Streams = Callable[..., "np.random.Generator"]


class Pools(NamedTuple):
    period: Ints
    start: Ints
    size: Ints

    def where(self, chosen: Flags | Ints) -> "Pools":
        return Pools(*(column[chosen] for column in self))


class Carriers(NamedTuple):
    """The infected units that sit in the pools at hand, in order."""

    number: Ints  # among all the chunk's infected units: picks this unit's random draws
    position: Ints
    pool: Ints

    def within(self, kept: Flags) -> "Carriers":
        inside = kept[self.pool]
        return Carriers(self.number[inside], self.position[inside], (np.cumsum(kept) - 1)[self.pool[inside]])


def marks(rng: "np.random.Generator", length: int, rate: float) -> Ints:
    """The positions below `length` that a coin with this chance picks, in order."""
    if rate >= 1:
        return np.arange(length)
    found, reached = [np.zeros(0, dtype=np.int64)], -1
    while rate > 1e-200 and reached < length:
        expected = (length - reached) * rate
        gaps = rng.standard_exponential(int(expected + 5 * math.sqrt(expected) + 5)) / -math.log1p(-rate)
        found.append(reached + np.cumsum(np.minimum(gaps, length + 1).astype(np.int64) + 1))
        reached = int(found[-1][-1])
    positions = np.concatenate(found)
    return positions[: positions.searchsorted(length)]


class Tester:
    """Tests pools with one assay.

    `reacts[size, set]` is the chance that a pool with that set of markers reacts. `sets` has the set of each of the
    chunk's units that the assay could detect.
    """

    def __init__(self, reacts: Floats, sets: Ints, streams: Streams) -> None:
        self._reacts, self._sets, self._streams = reacts, sets, streams
        self._false_alarm = float(reacts[1, 0])
        self.perfect = self._false_alarm == 0 and bool((reacts[:, 1:] == 1).all())

    def cycle(
        self, cycle: int, pools: Pools, size: Ints | int, carriers: Carriers, room: int = 0
    ) -> tuple[Pools, Carriers]:
        """Cuts the pools and returns the reactive parts.

        `room` numbers the parts of each pool from a multiple of it, which keeps false alarms in the
        same places when the strategy changes the pools' sizes.
        """

        def size_in(index: Ints) -> Ints | int:
            return size if isinstance(size, int) else size[index]

        def part_of(parent: Ints, start: Ints) -> Pools:
            held = np.minimum(pools.start[parent] + pools.size[parent] - start, size_in(parent))
            return Pools(pools.period[parent], start, held)

        offset = carriers.position - pools.start[carriers.pool]
        step = size_in(carriers.pool)
        starts = carriers.position - (offset - offset // step * step)
        leads = np.ones(len(starts), dtype=bool)
        leads[1:] = starts[1:] != starts[:-1]
        leaders = np.flatnonzero(leads)
        parents = carriers.pool[leaders]
        tainted = part_of(parents, starts[leaders])
        carriers = Carriers(carriers.number, carriers.position, np.cumsum(leads) - 1)
        if self.perfect:
            return tainted, carriers

        untested = (retests(pools.size, size) == 0) & (cycle > 1)
        draws = self._streams(cycle, 0).random(len(self._sets))[carriers.number[leaders]]
        sets = np.bitwise_or.reduceat(self._sets[carriers.number], leaders) if self._reacts.shape[1] > 2 else 1
        reacts = untested[parents] | (draws < self._reacts[tainted.size, sets])
        carriers = carriers.within(reacts)

        parts = np.where(untested, 0, pool_count(pools.size, size))
        widths = np.full(len(parts), room) if room else parts
        ends = np.cumsum(widths)
        alarms = marks(self._streams(cycle, 1), int(widths.sum()), self._false_alarm)
        owner = ends.searchsorted(alarms, side="right")
        rank = alarms - (ends - widths)[owner]
        real, waiting = rank < parts[owner], np.flatnonzero(untested)
        owner = np.concatenate([owner[real], waiting])
        start = pools.start[owner] + np.concatenate([rank[real], np.zeros_like(waiting)]) * size_in(owner)
        clean = ~among(start, tainted.start)
        reactive, order = joined([tainted.where(reacts), part_of(owner[clean], start[clean])])
        moved_to = np.empty_like(order)
        moved_to[order] = np.arange(len(order))
        return reactive, carriers._replace(pool=moved_to[carriers.pool])


def among(values: Ints, ordered: Ints) -> Flags:
    return np.asarray(np.append(ordered, -1)[ordered.searchsorted(values)] == values)


def joined(groups: list[Pools]) -> tuple[Pools, Ints]:
    pools = Pools(*map(np.concatenate, zip(*groups, strict=True)))
    order = np.argsort(pools.start, kind="stable")
    return pools.where(order), order
