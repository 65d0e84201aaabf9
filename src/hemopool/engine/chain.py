"""The observable Markov chain, for a perfect ELISA and sizes that divide.

After a cycle with pools of m, the state is (r, s): r full pools are reactive, and s says whether the
short last pool is. Whatever sizes came before, r is the number of tainted blocks of m, so its law is
binomial and gives the window of states worth keeping. Each reactive pool has a binomial number of
reactive parts, conditioned on at least one, independently of the others.
"""

import math
from dataclasses import dataclass

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.errors import TooLargeError
from hemopool.procedure import retests
from hemopool.scenario import Scenario

MOST_CELLS = 12_000_000
_MOST_CACHED_CELLS = 8_000_000


@dataclass(frozen=True)
class States:
    """The states after a cycle of pools of `size`: all counts without the short pool, then with it."""

    size: int
    short: int
    counts: Distribution
    reactive: Ints
    short_reactive: Ints
    first_cycle: Floats

    @property
    def units(self) -> Ints:
        return self.reactive * self.size + self.short_reactive * self.short

    def tests(self, smaller: int) -> Ints:
        return self.reactive * retests(self.size, smaller) + self.short_reactive * retests(self.short, smaller)

    def index(self, reactive: Ints, short_reactive: Ints) -> Ints:
        return reactive - self.counts.low + short_reactive * len(self.counts.probabilities)


class Chain:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._states: dict[int, States] = {}
        self._transitions: dict[tuple[int, int], Floats] = {}
        self._cached_cells = 0

    def states(self, size: int) -> States:
        if size not in self._states:
            prevalence = self.scenario.prevalence
            full, short = divmod(self.scenario.supply.units, size)
            counts = algebra.reactive_pools(full, size, prevalence)
            flag = [algebra.chance_of_none(prevalence, short), algebra.chance_of_any(prevalence, short)]
            flags = 2 if short else 1
            self._states[size] = States(
                size,
                short,
                counts,
                reactive=np.tile(counts.values, flags),
                short_reactive=np.repeat(np.arange(flags), len(counts.probabilities)),
                first_cycle=np.outer(flag[:flags], counts.probabilities).ravel(),
            )
        return self._states[size]

    def transition(self, size: int, smaller: int) -> Floats:
        if (matrix := self._transitions.get((size, smaller))) is None:
            matrix = self._transition(self.states(size), self.states(smaller))
            if self._cached_cells + matrix.size > _MOST_CACHED_CELLS:
                self._transitions, self._cached_cells = {}, 0
            self._transitions[size, smaller] = matrix
            self._cached_cells += matrix.size
        return matrix

    def _transition(self, before: States, after: States) -> Floats:
        check_cells(len(before.reactive) * len(after.reactive))
        rows, columns = len(before.counts.probabilities), len(after.counts.probabilities)
        # The short pool can add this many full pools, so the others' count is needed from lower down.
        margin = before.short // after.size
        from_full = self._from_full_pools(before, after.size, after.counts.low - margin, after.counts.high)
        matrix = np.zeros((len(before.reactive), len(after.reactive)))
        matrix[:rows, :columns] = from_full[:, margin:]
        if before.short:
            parts = self._reactive_parts(before.short, after.size)
            for flag, added in zip(*np.nonzero(parts > algebra.TAIL / parts.size), strict=True):
                shifted = from_full[:, margin - added : margin - added + columns]
                matrix[rows:, flag * columns : (flag + 1) * columns] += parts[flag, added] * shifted
        return matrix

    def _from_full_pools(self, before: States, smaller: int, low: int, high: int) -> Floats:
        """Row by row, the law from `low` to `high` of the reactive parts of r full pools."""
        one = algebra.trimmed(0, self._reactive_parts(before.size, smaller)[0])
        law = algebra.repeated(one, before.counts.low)
        start, weights = law.low, law.probabilities
        matrix = np.zeros((len(before.counts.probabilities), high - low + 1))
        for number, row in enumerate(matrix, start=1):
            if start > high:
                break
            weights = weights[: high - start + 1]
            inside = weights[max(low - start, 0) :]
            row[max(start - low, 0) :][: len(inside)] = inside
            start, weights = start + one.low, np.convolve(weights, one.probabilities)
            if number % 32 == 0:
                law = algebra.trimmed(start, weights)
                start, weights = law.low, law.probabilities
        return matrix

    def _reactive_parts(self, size: int, smaller: int) -> Floats:
        """For one reactive pool, the joint law of (its short part reacts, full parts that react)."""
        # The clamps give the limits at prevalence 0 and 1, where the conditioning is undefined.
        prevalence = max(self.scenario.prevalence, 1e-200)
        log_clean = math.log1p(-prevalence) if prevalence < 1 else -700.0
        full, short = divmod(size, smaller)
        odds = math.log(algebra.chance_of_any(prevalence, smaller)) - smaller * log_clean
        below = np.arange(full)
        logs = np.full((2, full + 1), -np.inf)
        logs[0] = np.append(0.0, np.cumsum(np.log((full - below) / (below + 1)) + odds))
        if short:
            logs[1] = logs[0] + (math.log(algebra.chance_of_any(prevalence, short)) - short * log_clean)
        logs[0, 0] = -np.inf
        weights = np.exp(logs - logs.max())
        return np.asarray(weights / weights.sum())


def check_cells(cells: float, limit: float = MOST_CELLS) -> None:
    if cells > limit:
        raise TooLargeError(
            "too many pools can react for an exact calculation under this budget; "
            "use simulate, or a shorter period with fewer units"
        )
