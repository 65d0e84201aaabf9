"""Playing the procedure over many periods at once, touching only infected units and reactive pools.

The periods are laid end to end on one line of positions. Infected units are points on it, found by
geometric jumps, and pools are intervals. The random draws are tied to the seed, the chunk and the
unit, never to the strategy, so that strategies played with one seed meet the same donations.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.walk import STOP, Chooser
from hemopool.procedure import Strategy, fits, pool_count, retests
from hemopool.scenario import Scenario
from hemopool.scenario.sections import Assay

Flags = NDArray[np.bool_]
Streams = Callable[..., "np.random.Generator"]


class Counts(NamedTuple):
    """One entry per period."""

    elisa_tests: Floats
    stopping_cycle: Floats
    cut_short: Floats
    discarded: Floats
    healthy_discarded: Floats
    unnamed_infected: Floats
    pcr_tests: Floats
    pcr_rounds: Floats
    released: Floats
    infected_released: Floats
    healthy_rejected: Floats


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
    """Tests pools with one assay. `carriers` is how many of the chunk's units it could detect."""

    def __init__(self, assay: Assay, largest: int, carriers: int, streams: Streams) -> None:
        self._assay, self._carriers, self._streams = assay, carriers, streams
        self.sensitivity = np.array([assay.sensitivity_at(max(size, 1)) for size in range(largest + 1)])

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
        if self._assay.perfect:
            return tainted, carriers

        untested = (retests(pools.size, size) == 0) & (cycle > 1)
        draws = self._streams(cycle, 0).random(self._carriers)[carriers.number[leaders]]
        reacts = untested[parents] | (draws < self.sensitivity[tainted.size])
        carriers = carriers.within(reacts)

        parts = np.where(untested, 0, pool_count(pools.size, size))
        widths = np.full(len(parts), room) if room else parts
        ends = np.cumsum(widths)
        alarms = marks(self._streams(cycle, 1), int(widths.sum()), 1 - self._assay.specificity)
        owner = ends.searchsorted(alarms, side="right")
        rank = alarms - (ends - widths)[owner]
        real, waiting = rank < parts[owner], np.flatnonzero(untested)
        owner = np.concatenate([owner[real], waiting])
        start = pools.start[owner] + np.concatenate([rank[real], np.zeros_like(waiting)]) * size_in(owner)
        clean = ~_among(start, tainted.start)
        reactive, order = _joined([tainted.where(reacts), part_of(owner[clean], start[clean])])
        moved_to = np.empty_like(order)
        moved_to[order] = np.arange(len(order))
        return reactive, carriers._replace(pool=moved_to[carriers.pool])


def _among(values: Ints, ordered: Ints) -> Flags:
    return np.asarray(np.append(ordered, -1)[ordered.searchsorted(values)] == values)


def _joined(groups: list[Pools]) -> tuple[Pools, Ints]:
    pools = Pools(*map(np.concatenate, zip(*groups, strict=True)))
    order = np.argsort(pools.start, kind="stable")
    return pools.where(order), order


class Chunk:
    """So many periods' donations, drawn from the seed and the chunk's number."""

    def __init__(self, scenario: Scenario, periods: int, seed: int, number: int) -> None:
        self._scenario, self._periods, self._key = scenario, periods, (seed, number)
        supply = scenario.supply
        self._units = supply.units
        self._seropositive = marks(self._stream(0), periods * supply.units, scenario.prevalence)
        pcr_only = marks(self._stream(1), periods * supply.units, supply.pcr_only_rate)
        pcr_only = pcr_only[~_among(pcr_only, self._seropositive)]
        self._infected = np.sort(np.concatenate([self._seropositive, pcr_only]), kind="stable")

    def play(self, strategy: Strategy, adaptive: Chooser | None) -> Counts:
        """With `adaptive`, only the strategy's first size counts."""
        discarded, tests, cycles, cut_short = self._elisa(strategy, adaptive)
        period = self._infected // self._units
        earlier = discarded.start.searchsorted(self._infected, side="right")
        held = np.append(0, discarded.size)
        inside = self._infected < np.append(0, discarded.start + discarded.size)[earlier]
        lost, infected_lost = self._sum(discarded.period, discarded.size), self._sum(period, inside)
        unnamed = self._sum(period, inside & (held[earlier] > 1))

        # Close the gaps that the discards leave, so that a period's cleared units are in one row.
        number = np.flatnonzero(~inside)
        period = period[number]
        gap = np.cumsum(held)[earlier[number]] - (np.cumsum(lost) - lost).astype(np.int64)[period]
        carriers = Carriers(number, self._infected[number] - gap, period)
        pcr = self._pcr((self._units - lost).astype(np.int64), carriers)
        return Counts(tests, cycles, cut_short, lost, lost - infected_lost, unnamed, *pcr)

    def _elisa(self, strategy: Strategy, adaptive: Chooser | None) -> tuple[Pools, Floats, Floats, Floats]:
        scenario, positions = self._scenario, self._seropositive
        tester = Tester(scenario.elisa, strategy[0], len(positions), lambda *key: self._stream(2, *key))
        carriers = Carriers(np.arange(len(positions)), positions, positions // self._units)
        pools, carriers = tester.cycle(1, self._rows(np.full(self._periods, self._units)), strategy[0], carriers)
        used = np.full(self._periods, float(pool_count(self._units, strategy[0])))
        cycles, cut_short = np.ones(self._periods), np.zeros(self._periods)
        sizes, discarded, cycle = np.full(self._periods, strategy[0]), [], 1
        while len(pools.size) and (adaptive or cycle < len(strategy)):
            going = np.zeros(self._periods, dtype=bool)
            going[pools.period] = True
            if adaptive:
                sizes = self._choices(adaptive, cycle, sizes, pools, used)
                going &= sizes != STOP
            size = np.maximum(sizes, 1)[pools.period] if adaptive else strategy[cycle]
            due = self._sum(pools.period, retests(pools.size, size))
            left = None if scenario.budget is None else scenario.budget - used.astype(np.int64)
            allowed = fits(due.astype(np.int64), left) & (sizes > 0)
            cut_short += going & ~allowed
            going &= allowed
            if not (kept := going[pools.period]).all():
                discarded.append(pools.where(~kept))
                pools, carriers = pools.where(kept), carriers.within(kept)
                size = size if isinstance(size, int) else size[kept]
            used += due * going
            cycles += going
            cycle += 1
            pools, carriers = tester.cycle(cycle, pools, size, carriers)
        return _joined([*discarded, pools])[0] if discarded else pools, used, cycles, cut_short

    def _choices(self, choose: Chooser, cycle: int, sizes: Ints, pools: Pools, used: Floats) -> Ints:
        is_full = pools.size == sizes[pools.period]
        full, short = (self._sum(pools.period, flags).astype(np.int64) for flags in (is_full, ~is_full))
        active = full + short > 0
        choices = np.full(self._periods, STOP)
        for size in map(int, np.unique(sizes[active])):
            at = active & (sizes == size)
            choices[at] = choose(cycle, size, full[at], short[at], used[at].astype(np.int64))
        return choices

    def _pcr(self, cleared: Ints, carriers: Carriers) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        pcr = self._scenario.pcr
        tester = Tester(pcr, pcr.pool, len(self._infected), lambda *key: self._stream(3, *key))
        # Each infected unit adds its chance of passing, which has the mean of the count and less noise.
        pool_start = carriers.position % self._units // pcr.pool * pcr.pool
        pool_size = np.minimum(cleared[carriers.pool] - pool_start, pcr.pool)
        caught = np.where(pool_size > 1, tester.sensitivity[pool_size], 1) * tester.sensitivity[1]
        infected_released = self._sum(carriers.pool, 1 - caught)

        room = pool_count(self._units, pcr.pool)
        pools, carriers = tester.cycle(1, self._rows(cleared), pcr.pool, carriers, room)
        singles = self._sum(pools.period, retests(pools.size, 1))
        if pcr.pool > 1:
            pools, carriers = tester.cycle(2, pools, 1, carriers)
        rejected = self._sum(pools.period, pools.size)
        healthy_rejected = rejected - np.bincount(pools.period[carriers.pool], minlength=self._periods)
        tests, rounds = pool_count(cleared, pcr.pool) + singles, 1.0 * (cleared > 0) + (singles > 0)
        return tests, rounds, cleared - rejected, infected_released, healthy_rejected

    def _rows(self, units: Ints) -> Pools:
        period = np.arange(self._periods)
        return Pools(period, period * self._units, units)

    def _sum(self, period: Ints, values: Ints | Floats | Flags) -> Floats:
        return np.bincount(period, values, self._periods).astype(float, copy=False)

    def _stream(self, *purpose: int) -> "np.random.Generator":
        seed, number = self._key
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number, *purpose)))
