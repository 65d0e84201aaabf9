"""Backward induction over (size, cycles left, tests used, chain state), for a perfect ELISA.

A state's value is the better of stopping and of each cut that fits: the next state's mean value less
the price of the tests. Values leave out what has been spent already.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hemopool.engine.chain import MOST_CELLS, Chain, States, check_cells
from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.economics import tie_margin
from hemopool.engine.stop_value import StopValue
from hemopool.engine.walk import NOTHING_FITS, STOP
from hemopool.planning.search.space import Space
from hemopool.procedure import fits, pool_count
from hemopool.progress import Progress, steps

_MOST_PRODUCTS = 6e10
_MOST_TOUCHED_CELLS = 5e8
# Near the edge of a window the next state may fall outside its own, which would distort the choice.
_RAREST_TRUSTED = 1e-13


class Table(NamedTuple):
    """Rows are tests used, from `least_used` on; columns are chain states."""

    least_used: int
    values: Floats
    choices: NDArray[np.int16]

    def rows(self, used: Ints | int) -> Ints:
        return np.asarray(np.clip(used - self.least_used, 0, len(self.values) - 1))


class Induction:
    def __init__(self, space: Space, progress: Progress) -> None:
        self.space, self.scenario = space, space.scenario
        self.chain, self._stop_value = Chain(self.scenario), StopValue(self.scenario)
        self._margin, self._budget = tie_margin(self.scenario), self.scenario.budget
        self._sizes = sorted({m for first in space.first_sizes for m in (first, *space.divisors[first])})
        self.depth: dict[int, int] = {}
        for size in self._sizes:
            self.depth[size] = max((1 + self.depth[m] for m in space.divisors[size]), default=0)
        self.cycles_matter = space.most_cycles <= max(self.depth.values())
        self._used = self._ranges_of_tests_used()
        self._check_size()
        self._tables: dict[tuple[int, int], Table] = {}
        for size, _ in steps(self._sizes, progress):
            for cycles_left in self._cycle_counts(size):
                self._tables[size, cycles_left] = self._solve(size, cycles_left)

    def table(self, cycle: int, size: int) -> Table:
        """For the states in which `cycle` has just ended with pools of `size`."""
        left = min(self.space.most_cycles - cycle, self.depth[size]) if self.cycles_matter else self.depth[size]
        return self._tables[size, left]

    def stopping(self, states: States) -> Floats:
        return self._stop_value(states.units)

    def profit(self, first: int) -> float:
        tests, table = pool_count(self.scenario.supply.units, first), self.table(1, first)
        value = table.values[table.rows(tests)] @ self.chain.states(first).first_cycle
        return float(value) - self.scenario.elisa_cost * tests

    def trusted_counts(self, size: int) -> tuple[int, int]:
        counts = self.chain.states(size).counts
        common = counts.values[counts.probabilities >= _RAREST_TRUSTED]
        return int(common[0]), int(common[-1])

    def choose(self, cycle: int, size: int, reactive: Ints, short_reactive: Ints, used: Ints) -> Ints:
        """The policy. A count too rare to have been solved takes the choice of the nearest that was."""
        table = self.table(cycle, size)
        state = self.chain.states(size).index(np.clip(reactive, *self.trusted_counts(size)), short_reactive)
        return np.asarray(table.choices[table.rows(used), state], dtype=np.int64)

    def _cycle_counts(self, size: int) -> range:
        depth = self.depth[size]
        return range(min(depth, self.space.most_cycles - 1) + 1) if self.cycles_matter else range(depth, depth + 1)

    def _ranges_of_tests_used(self) -> dict[int, range]:
        """Totals so low that the budget cannot bind any more are all alike, so only the highest is kept."""
        if self._budget is None:
            return dict.fromkeys(self._sizes, range(1))
        costs: dict[int, dict[int, tuple[int, int]]] = {}
        need: dict[int, int] = {}
        for size in self._sizes:
            tests = {m: self.chain.states(size).tests(m) for m in self.space.divisors[size]}
            costs[size] = {m: (int(due[0]), int(due[-1])) for m, due in tests.items()}
            need[size] = max((most + need[m] for m, (_, most) in costs[size].items()), default=0)
        units = self.scenario.supply.units
        ends = {size: [pool_count(units, size)] * (size in self.space.first_sizes) for size in self._sizes}
        ranges = {}
        for size in reversed(self._sizes):
            high = min(max(ends[size]), self._budget)
            low = min(max(min(ends[size]), self._budget - need[size]), high)
            ranges[size] = range(low, high + 1)
            for smaller, (least, most) in costs[size].items():
                ends[smaller] += [low + least, high + most]
        return ranges

    def _check_size(self) -> None:
        stored = products = touched = 0
        for size in self._sizes:
            width, copies = len(self.chain.states(size).reactive), len(self._cycle_counts(size))
            stored += copies * len(self._used[size]) * width
            for smaller in self.space.divisors[size]:
                matrix = width * len(self.chain.states(smaller).reactive)
                check_cells(max(matrix, width * len(self._used[smaller])))
                products += copies * matrix * len(self._used[smaller])
                touched += 4 * matrix + 4 * copies * width * len(self._used[size])
        check_cells(stored, MOST_CELLS)
        check_cells(products, _MOST_PRODUCTS)
        check_cells(touched, _MOST_TOUCHED_CELLS)

    def _solve(self, size: int, cycles_left: int) -> Table:
        states, span = self.chain.states(size), self._used[size]
        used, columns = np.array(span)[:, None], np.arange(len(states.reactive))
        values = np.tile(self.stopping(states), (len(span), 1))
        chosen_values, choices = values.copy(), np.full(values.shape, STOP, dtype=np.int16)
        options = self.space.divisors[size] if cycles_left else []
        stuck = np.full(values.shape, bool(options))
        for smaller in options:
            tests = states.tests(smaller)
            affordable = fits(tests, None if self._budget is None else self._budget - used)
            if not affordable.any():
                continue
            left = min(cycles_left - 1, self.depth[smaller]) if self.cycles_matter else self.depth[smaller]
            after = self._tables[smaller, left]
            # Measured from their top, the values lose nothing to the rounding in the matrix's row sums.
            top = after.values.max()
            ahead = top + (after.values - top) @ self.chain.transition(size, smaller).T
            cutting = ahead[after.rows(used + tests), columns] - self.scenario.elisa_cost * tests
            cutting = np.where(affordable & (states.units > 0), cutting, -np.inf)
            better = cutting > chosen_values + self._margin
            choices[better], chosen_values[better] = smaller, cutting[better]
            np.maximum(values, cutting, out=values)
            stuck &= ~affordable
        choices[stuck] = NOTHING_FITS
        return Table(span.start, values, choices)
