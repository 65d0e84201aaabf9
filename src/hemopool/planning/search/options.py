"""Mean figures for every option of one group: each ELISA strategy with each PCR pool.

Exact figures need a law for each strategy, because the last PCR pool is short by chance. So an option starts with
bounds that err in its favour, from means alone, and is settled only if a search finds that it might win.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hemopool.engine.choice import Setting
from hemopool.engine.cohort import CohortModel, share_beyond_chance
from hemopool.engine.distribution import Flags, Floats, Ints
from hemopool.engine.pcr import one_pool
from hemopool.planning.search.space import Space
from hemopool.planning.search.survey import Survey, survey
from hemopool.progress import Progress


class State(IntEnum):
    BOUNDED = 0
    SETTLED = 1
    DOUBTFUL = 2  # its budget may or may not stop a cycle, so only simulation can settle it


class Yields(NamedTuple):
    """Per period, as [strategy, PCR pool]."""

    pcr_tests: Floats
    released: Floats
    missed: Floats  # infected units released, apart from those in a window


class Options:
    """An option's number counts through the PCR pools first. Prices play no part here."""

    def __init__(self, space: Space, progress: Progress, wider: "Options | None" = None) -> None:
        """`wider` are the options of the same space with no limit on cycles, whose work is used again."""
        self.space, self.cohort = space, space.scenario
        self.pcr_pools = pools = np.array(space.pcr_pools)
        self.model: CohortModel = wider.model if wider else CohortModel(self.cohort, pools, quick=True)
        every: Survey = wider.survey if wider else survey(space, self.model.flows, progress)
        rows = every.allowed[[len(every.strategies[row]) <= space.most_cycles for row in every.allowed.tolist()]]
        self.survey: Survey = every
        self.rows = rows
        self.strategies = [every.strategies[row] for row in rows.tolist()]
        windows = {size: self.model.windows.chances(size).sum(axis=0) for size in space.first_sizes}
        self.windows = np.array([windows[strategy[0]] for strategy in self.strategies])

        # A budget can only spare tests, discard more, and keep carriers from being missed after the first cycle.
        stopped = self._may_be_stopped(every)
        self.cut_short = np.zeros(len(rows), dtype=bool)  # settled, with a budget that does stop it
        least = np.where(stopped, every.first[rows], rows)
        cleared = np.maximum(self.cohort.supply.units - every.discarded[rows], 0)
        self.elisa_tests = every.tests[least]
        self.cleared, self.forgone = cleared, np.where(stopped, every.discarded[least] - every.discarded[rows], 0)
        self.yields = self.after_pcr(cleared, every.seen[least], every.hidden[least], every.crowded[rows])
        nothing = self.yields.released < 1e-14 * self.cohort.supply.units  # but rounding, which would have a risk
        self.yields.released[nothing] = self.yields.missed[nothing] = 0
        self.spread, self.margin = np.zeros_like(self.windows), np.zeros_like(self.windows)
        self.states = np.where(stopped | (pools[-1] > 1), State.BOUNDED, State.SETTLED)
        if pools[-1] > 1:
            self._allow_for_the_short_pool(every.seen[rows], every.hidden[least])

    def setting(self, option: int) -> Setting:
        strategy, pool = divmod(option, len(self.pcr_pools))
        return Setting(self.strategies[strategy], int(self.pcr_pools[pool]))

    def state(self, option: int) -> State:
        return State(self.states[option // len(self.pcr_pools)])

    def after_pcr(self, cleared: Floats, seen: Floats, hidden: Floats, crowded: Floats) -> Yields:
        """As if every PCR pool were full."""
        pools, total = self.pcr_pools, np.maximum(cleared, 1e-300)[:, None]
        infected = (seen + np.maximum(cleared - seen - hidden, 0) * self.cohort.supply.pcr_only_rate)[:, None]
        chance = np.minimum(infected / total, 1)
        crowding = crowded * share_beyond_chance(self.cohort, seen, cleared)[:, None] / total
        plain = one_pool(self.cohort.pcr, pools, chance)
        pcr = one_pool(self.cohort.pcr, pools, np.maximum(chance - crowding, 0)) if crowded.any() else plain
        return Yields(
            pcr_tests=cleared[:, None] / pools * pcr.tests,
            released=cleared[:, None] * (chance * pcr.infected_passes + (1 - chance) * (1 - plain.clean_fails)),
            missed=infected * pcr.infected_passes + hidden[:, None] * (1 - pcr.clean_fails),
        )

    def _allow_for_the_short_pool(self, seen: Floats, hidden: Floats) -> None:
        pcr, pools, total = self.cohort.pcr, self.pcr_pools, np.maximum(self.cleared, 1e-300)[:, None]
        chance = np.minimum(seen[:, None] / total + self.cohort.supply.pcr_only_rate, 1)
        pooled, false_alarm = pools > 1, 1 - pcr.specificity
        sizes = np.arange(1, pools[-1] + 1)
        passes = one_pool(pcr, sizes, 0.0).infected_passes
        fewer_passing = np.where(sizes <= pools[:, None], sizes * (passes[pools - 1, None] - passes), 0).max(axis=1)
        tests, _, missed = self.yields
        tests -= (pools - 1) * np.maximum(tests / total - 1 / pools, 0)
        missed[:] = np.maximum(missed - chance * fewer_passing - pooled * hidden[:, None] * false_alarm, 0)
        self.spread = pooled * (
            pools * chance + false_alarm * (1 + pools * np.minimum(pools * chance + false_alarm, 1))
        )

    def _may_be_stopped(self, every: Survey) -> Flags:
        """Even if everything reacts below as many first pools as can react, some strategies fit."""
        budget, first = self.cohort.budget, every.first[self.rows]
        if budget is None:
            return np.zeros(len(first), dtype=bool)
        most = {row: every.reactive_first_pools(row).high for row in set(first.tolist())}
        tests = [
            every.tests[row] + most[row] * sum(2 * strategy[0] // size for size in strategy[1:])
            for row, strategy in zip(first.tolist(), self.strategies, strict=True)
        ]
        return np.asarray(np.array(tests) > budget)

    def settle(self, option: int) -> int:
        """Replaces the bounds of its strategy, with every PCR pool. Returns a measure of the work."""
        row = option // len(self.pcr_pools)
        if self.states[row] != State.BOUNDED:
            return 0
        strategy = self.strategies[row]
        stage, means = self.model.elisa(strategy), self.model.means(strategy)
        if stage is None or means is None:
            self.states[row] = State.DOUBTFUL
            self._raise_to_the_tests_that_fit(row)
            return 1
        self.states[row], self.cut_short[row] = State.SETTLED, stage.cycles != strategy
        self.elisa_tests[row], self.forgone[row], self.spread[row] = stage.flow.tests, 0, 0
        self.yields.pcr_tests[row], self.yields.released[row] = means.pcr.tests, means.released
        self.yields.missed[row] = means.infected - self.windows[row] * means.released
        self.margin[row] = means.errors.infected if means.errors else 0
        return len(means.cleared.probabilities)

    def _raise_to_the_tests_that_fit(self, row: int) -> None:
        law = self.model.unbudgeted_tests(self.strategies[row])
        self.elisa_tests[row] = law.probabilities @ np.where(
            law.values <= (self.cohort.budget or 0), law.values, self.elisa_tests[row]
        )

    def ceilings(
        self, per_released: float, per_infected: float, elisa_price: float, pcr_price: float, among: Ints | None = None
    ) -> Floats:
        """For each option, at least the true value of its units and infections, less the price of its tests.

        `among` are the options wanted, in rising order; by default all.
        """
        wanted = slice(None) if among is None or len(among) == self.windows.size else among

        def by_option(by_strategy: Floats) -> Floats:
            return by_strategy.repeat(len(self.pcr_pools))[wanted]

        tables = (*self.yields, self.windows, self.spread)
        pcr_tests, released, missed, windows, spread = (table.ravel()[wanted] for table in tables)
        per_unit = per_released + per_infected * windows
        of_cleared = per_unit * released - pcr_price * pcr_tests
        value = of_cleared + abs(per_unit) * spread + per_infected * missed - by_option(elisa_price * self.elisa_tests)
        if self.forgone.any():
            value += np.maximum(-of_cleared, 0) * by_option(self.forgone / np.maximum(self.cleared, 1e-300))
        return np.asarray(value)

    def usable(self, with_doubtful: bool) -> Ints:
        if with_doubtful:
            return np.arange(self.windows.size)
        return np.flatnonzero(np.repeat(self.states != State.DOUBTFUL, len(self.pcr_pools)))
