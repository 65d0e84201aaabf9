"""The sets of markers that a pool can hold.

With K markers there are 2^K sets, numbered by their bits, and set 0 is a clean pool. Units carry markers
independently, and each marker reacts independently, so a figure for a set is a product over the markers.
Nothing here subtracts one chance from another, which keeps the digits of small ones.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hemopool.engine.algebra import chance_of_any, chance_of_none
from hemopool.engine.distribution import Floats
from hemopool.scenario import Scenario

_MOST_SETS_IN_A_MATRIX = 16


class Panel:
    def __init__(self, scenario: Scenario) -> None:
        self.infections = scenario.panel
        self.prevalences = np.array([infection.prevalence for infection in self.infections])
        self.sets = 1 << len(self.infections)
        # carries[set, marker]
        self.carries = (np.arange(self.sets)[:, None] >> np.arange(len(self.infections))) % 2 == 1
        self.seen_by_pcr = (self.carries & [infection.pcr for infection in self.infections]).any(axis=1)
        self.hidden_from_pcr = self.carries.any(axis=1) & ~self.seen_by_pcr
        self.holds, self.quiet = cache(self._holds), cache(self._quiet)
        self.all_quiet, self._by_marker = cache(self._all_quiet), cache(self._clean_and_tainted)
        self._averaging = cache(lambda others: self._marker_by_marker(np.eye(self.sets), others))

    def _clean_and_tainted(self, size: int) -> list[tuple[float, float]]:
        return [(chance_of_none(rate, size), chance_of_any(rate, size)) for rate in self.prevalences.tolist()]

    def _by_set(self, without_and_with: Sequence[tuple[float, float]]) -> Floats:
        products = [1.0]
        for without, with_it in without_and_with:
            products = [product * factor for factor in (without, with_it) for product in products]
        return np.array(products)

    def _holds(self, size: int) -> Floats:
        """The chance that a pool holds exactly each set."""
        return self._by_set(self._by_marker(size))

    def _quiet(self, size: int) -> Floats:
        """The chance that a pool does not react, given its set."""
        return self._by_set([(each.elisa.specificity, 1 - each.elisa.sensitivity_at(size)) for each in self.infections])

    def _all_quiet(self, parts: tuple[tuple[int, int], ...]) -> Floats:
        """The chance that these (size, count) pools hold each set between them, and that none of them reacts."""
        by_marker = []
        for marker, infection in enumerate(self.infections):
            without, with_it = 1.0, 0.0
            for size, count in parts:
                clean, tainted = self._by_marker(size)[marker]
                clean, tainted = (
                    clean * infection.elisa.specificity,
                    tainted * (1 - infection.elisa.sensitivity_at(size)),
                )
                either = clean + tainted
                some = either**count * chance_of_any(tainted / either, count) if either else 0.0
                without, with_it = without * clean**count, with_it * either**count + without * some
            by_marker.append((without, with_it))
        return self._by_set(by_marker)

    def with_others(self, by_set: Floats, others: int) -> Floats:
        """A figure that depends on a pool's set, averaged over `others` of its units, by the set of the rest."""
        if not others:
            return by_set
        if self.sets <= _MOST_SETS_IN_A_MATRIX:
            return by_set @ self._averaging(others)
        return self._marker_by_marker(by_set, others)

    def _marker_by_marker(self, by_set: Floats, others: int) -> Floats:
        result = by_set.copy()
        for marker, (clean, tainted) in enumerate(self._by_marker(others)):
            pairs = result.reshape(-1, 2, 1 << marker)
            pairs[:, 0] = clean * pairs[:, 0] + tainted * pairs[:, 1]
        return result
