"""Playing the procedure for one donor group, over many periods at once.

The random draws are tied to the seed, the chunk, the group and the unit, never to the strategy, so that
strategies played with one seed meet the same donations.
"""

from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Flags, Floats, Ints
from hemopool.engine.panel import Panel
from hemopool.engine.pcr import one_pool
from hemopool.engine.tester import Carriers, Pools, Tester, among, joined, marks
from hemopool.engine.walk import STOP, Chooser
from hemopool.engine.window import Windows
from hemopool.procedure import Strategy, fits, pool_count, retests
from hemopool.scenario import Scenario

_LATER_GROUPS = 4  # the streams 0 to 3 are for markers, PCR-only infections, ELISA and PCR


class ElisaCounts(NamedTuple):
    """One entry per period."""

    tests: Floats
    stopping_cycle: Floats
    cut_short: Floats
    held_pools: Floats
    discarded: Floats
    healthy_discarded: Floats
    unnamed_infected: Floats
    follow_up_tests: Floats


class PcrCounts(NamedTuple):
    """One entry per period, but for the last three: they are totals over the periods."""

    tests: Floats
    rounds: Floats
    released: Floats
    infected_released: Floats
    healthy_rejected: Floats
    pcr_only: float
    missed_by_marker: Floats
    window_by_marker: Floats


class Counts(NamedTuple):
    elisa: ElisaCounts
    pcr: PcrCounts


class Chunk:
    """So many periods' donations, drawn from the seed and the numbers of the chunk and the group."""

    def __init__(self, cohort: Scenario, panel: Panel, periods: int, key: tuple[int, int, int]) -> None:
        self._cohort, self._panel, self._periods, self._key = cohort, panel, periods, key
        self._units = cohort.supply.units
        length = periods * self._units
        by_marker = [
            marks(self._stream(0, marker) if marker else self._stream(0), length, infection.prevalence)
            for marker, infection in enumerate(cohort.panel)
        ]
        self._seropositive = by_marker[0] if len(by_marker) == 1 else np.unique(np.concatenate(by_marker))
        pcr_only = marks(self._stream(1), length, cohort.supply.pcr_only_rate)
        pcr_only = pcr_only[~among(pcr_only, self._seropositive)]
        self._infected = np.sort(np.concatenate([self._seropositive, pcr_only]), kind="stable")
        self._by_marker = by_marker
        self._serology_sets = self._sets_at(self._seropositive)
        self._after_elisa: dict[Strategy, tuple[ElisaCounts, Carriers, Ints]] = {}
        self._played: dict[tuple[Strategy, int], Counts] = {}

    def _sets_at(self, positions: Ints) -> Ints:
        """The sets of markers of some infected units."""
        if len(self._by_marker) == 1 and positions is self._seropositive:
            return np.ones(len(positions), dtype=np.int64)
        sets = np.zeros(len(positions), dtype=np.int64)
        for marker, carriers in enumerate(self._by_marker):
            sets[among(positions, carriers)] |= 1 << marker
        return sets

    def play(self, strategy: Strategy, pcr_pool: int, adaptive: Chooser | None) -> Counts:
        """With `adaptive`, only the strategy's first size counts."""
        if strategy not in self._after_elisa:
            self._after_elisa[strategy] = self._through_elisa(strategy[: self._cohort.cycle_limit], adaptive)
        if (strategy, pcr_pool) not in self._played:
            elisa, carriers, sets = self._after_elisa[strategy]
            cleared = (self._units - elisa.discarded).astype(np.int64)
            self._played[strategy, pcr_pool] = Counts(elisa, self._pcr(cleared, carriers, sets, strategy[0], pcr_pool))
        return self._played[strategy, pcr_pool]

    def _through_elisa(self, strategy: Strategy, adaptive: Chooser | None) -> tuple[ElisaCounts, Carriers, Ints]:
        """The counts, and the infected units that are cleared, with their sets of markers."""
        discarded, *counts = self._cycles(strategy, adaptive)
        period = self._infected // max(self._units, 1)
        earlier = discarded.start.searchsorted(self._infected, side="right")
        sizes = np.append(0, discarded.size)
        inside = self._infected < np.append(0, discarded.start + discarded.size)[earlier]
        lost, infected_lost = self._sum(discarded.period, discarded.size), self._sum(period, inside)
        unnamed = self._sum(period, inside & (sizes[earlier] > 1))
        follow_ups = lost - np.bincount(discarded.period[discarded.size == 1], minlength=self._periods)

        # Close the gaps that the discards leave, so that a period's cleared units are in one row.
        number = np.flatnonzero(~inside)
        period = period[number]
        gap = np.cumsum(sizes)[earlier[number]] - (np.cumsum(lost) - lost).astype(np.int64)[period]
        carriers = Carriers(number, self._infected[number] - gap, period)
        tests, cycles, cut_short, held = counts
        elisa = ElisaCounts(tests, cycles, cut_short, held, lost, lost - infected_lost, unnamed, follow_ups)
        return elisa, carriers, self._sets_at(self._infected[number])

    def _cycles(self, strategy: Strategy, adaptive: Chooser | None) -> tuple[Pools, Floats, Floats, Floats, Floats]:
        budget, positions = self._cohort.budget, self._seropositive
        reacts = 1 - np.array([self._panel.quiet(max(size, 1)) for size in range(strategy[0] + 1)])
        tester = Tester(reacts, self._serology_sets, lambda *key: self._stream(2, *key))
        carriers = Carriers(np.arange(len(positions)), positions, positions // max(self._units, 1))
        pools, carriers = tester.cycle(1, self._rows(np.full(self._periods, self._units)), strategy[0], carriers)
        used = np.full(self._periods, float(pool_count(self._units, strategy[0])))
        cycles, cut_short, held = np.ones(self._periods), np.zeros(self._periods), np.zeros(self._periods)
        sizes, discarded, cycle = np.full(self._periods, strategy[0]), [], 1
        while len(pools.size) and (adaptive or cycle < len(strategy)):
            going = np.zeros(self._periods, dtype=bool)
            going[pools.period] = True
            if adaptive:
                sizes = self._choices(adaptive, cycle, sizes, pools, used)
                going &= sizes != STOP
            size = np.maximum(sizes, 1)[pools.period] if adaptive else strategy[cycle]
            due = self._sum(pools.period, retests(pools.size, size))
            left = None if budget is None else budget - used.astype(np.int64)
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
            parents = pools
            pools, carriers = tester.cycle(cycle, parents, size, carriers)
            if not tester.perfect:
                held += self._sum(parents.period, _without_parts(parents, pools))
        return joined([*discarded, pools])[0] if discarded else pools, used, cycles, cut_short, held

    def _choices(self, choose: Chooser, cycle: int, sizes: Ints, pools: Pools, used: Floats) -> Ints:
        is_full = pools.size == sizes[pools.period]
        full, short = (self._sum(pools.period, flags).astype(np.int64) for flags in (is_full, ~is_full))
        active = full + short > 0
        choices = np.full(self._periods, STOP)
        for size in map(int, np.unique(sizes[active])):
            at = active & (sizes == size)
            choices[at] = choose(cycle, size, full[at], short[at], used[at].astype(np.int64))
        return choices

    def _pcr(self, cleared: Ints, infected: Carriers, sets: Ints, first_pool: int, pool: int) -> PcrCounts:
        pcr, hidden = self._cohort.pcr, self._panel.hidden_from_pcr[sets]
        reacts = np.array([(1 - pcr.specificity, pcr.sensitivity_at(max(size, 1))) for size in range(pool + 1)])
        tester = Tester(reacts, np.ones(len(self._infected), dtype=np.int64), lambda *key: self._stream(3, *key))
        seen = Carriers(*(column[~hidden] for column in infected))
        pools, caught = tester.cycle(1, self._rows(cleared), pool, seen, room=pool_count(self._units, pool))
        singles = self._sum(pools.period, retests(pools.size, 1))
        if pool > 1:
            pools, caught = tester.cycle(2, pools, 1, caught)
        rejected = self._sum(pools.period, pools.size)
        hidden_rejected = hidden & among(infected.position, pools.start)
        healthy_rejected = (
            rejected
            - np.bincount(pools.period[caught.pool], minlength=self._periods)
            - self._sum(infected.pool, hidden_rejected)
        )

        # Each unit that PCR can see adds its chance of passing, which has the mean of the count and less noise.
        # So does each released unit, for the window.
        pool_start = infected.position % max(self._units, 1) // pool * pool
        pool_size = np.minimum(cleared[infected.pool] - pool_start, pool)
        by_size = one_pool(pcr, np.arange(pool + 1), 0.0).infected_passes
        passes = np.where(hidden, ~hidden_rejected, by_size[pool_size])
        by_set = np.bincount(sets, passes, self._panel.sets)
        released = cleared - rejected
        windows = Windows(self._cohort, np.array([pool])).chances(first_pool)[:, 0]
        return PcrCounts(
            tests=pool_count(cleared, pool) + singles,
            rounds=np.sign(cleared) + np.sign(singles),
            released=released,
            infected_released=self._sum(infected.pool, passes) + windows.sum() * released,
            healthy_rejected=healthy_rejected,
            pcr_only=float(by_set[0]),
            missed_by_marker=by_set @ self._panel.carries,
            window_by_marker=windows * released.sum(),
        )

    def _rows(self, units: Ints) -> Pools:
        period = np.arange(self._periods)
        return Pools(period, period * self._units, units)

    def _sum(self, period: Ints, values: Ints | Floats | Flags) -> Floats:
        return np.bincount(period, values, self._periods).astype(float, copy=False)

    def _stream(self, *purpose: int) -> "np.random.Generator":
        seed, number, group = self._key
        key = (number, _LATER_GROUPS, group, *purpose) if group else (number, *purpose)
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _without_parts(parents: Pools, parts: Pools) -> Flags:
    """Which of the parents hold none of the parts."""
    empty = np.ones(len(parents.start), dtype=bool)
    empty[parents.start.searchsorted(parts.start, side="right") - 1] = False
    return empty
