"""The layouts with the fewest tests per unit, perhaps under a floor on sensitivity.

At any price λ ≥ 0, a layout of n units that reaches the floor has

    tests / n  ≥  (tests − λ · found) / n + λ · floor,

and dynamic programming gives the least value of the right side. So listing every layout whose right side is
under some ceiling lists every one that reaches the floor with fewer tests than that. The ceiling rises until
enough are under it. A good price keeps the lists short; the answer does not depend on it.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

from hemopool.identification.layout import MOST_STAGES
from hemopool.identification.pools import TIE, Option, OutOfWorkError, Pool, Price, Shortlists, cheapest
from hemopool.identification.results import Layout
from hemopool.progress import Progress, portion

FLOOR_TOLERANCE = 1e-12  # so that two stages of 0.95 reach a floor of 0.9025
MOST_PRICES = 16
_STEEP = 1e8  # a price at which tests hardly count
_FIRST_SLACK = 1e-4  # tests


class Space(Protocol):
    """All the layouts of a search, solved at one price."""

    @property
    def sizes(self) -> Sequence[int]: ...

    def least(self, size: int) -> float:
        """The least cost of a layout of that many units."""

    def top(self, size: int) -> Pool | Option: ...


Solve = Callable[[Price, Progress], Space]


class Ranking(NamedTuple):
    layouts: list[Layout]
    optimal: bool
    lower_bound: float  # on tests per unit


class _Bound(NamedTuple):
    tests_per_unit: float
    price: Price
    space: Space


def rank(solve: Solve, diseases: int, count: int, floor: float | None, progress: Progress) -> Ranking:
    """Ties go to the smaller top pool."""
    search = _Search(solve, diseases if floor else 0, count, floor or 0.0)
    if floor:
        search.find_prices(portion(progress, 0, 0.6))
    else:
        search.try_price((), portion(progress, 0, 1 if count == 1 else 0.6))
    return search.finish(portion(progress, 0.6, 1))


class _Search:
    def __init__(self, solve: Solve, diseases: int, count: int, floor: float) -> None:
        self._solve, self._diseases, self._count = solve, diseases, count
        self._floor = floor - FLOOR_TOLERANCE
        self._prices_tried = 0
        self._bounds: dict[int, _Bound] = {}
        self._known: dict[Layout, tuple[float, int]] = {}  # those that reach the floor: tests per unit, and size

    def try_price(self, price: Price, progress: Progress) -> Space:
        if price:
            progress = portion(progress, self._prices_tried / MOST_PRICES, (self._prices_tried + 1) / MOST_PRICES)
        space = self._solve(price, progress)
        self._prices_tried += 1
        for size in space.sizes:
            bound = space.least(size) / size + sum(price) * self._floor
            if size not in self._bounds or bound > self._bounds[size].tests_per_unit:
                self._bounds[size] = _Bound(bound, price, space)
        return space

    def find_prices(self, progress: Progress) -> None:
        """Raises the lowest bounds, one size and one disease at a time."""
        free = self.try_price((0.0,) * self._diseases, progress)
        steep: dict[int, Space] = {}
        untuned = set(free.sizes)
        while untuned and self._prices_tried < MOST_PRICES - 2:
            size = min(untuned, key=lambda size: self._bounds[size].tests_per_unit)
            untuned.remove(size)
            if self._bounds[size].tests_per_unit >= self._to_beat():
                return
            fewest = self._cheapest(free, size)
            for disease in range(self._diseases):
                if fewest.found[disease] < self._floor * size:
                    if disease not in steep:
                        steep[disease] = self.try_price(self._price(disease, _STEEP), progress)
                    self._tune(size, disease, fewest, self._cheapest(steep[disease], size), progress)

    def finish(self, progress: Progress) -> Ranking:
        sizes = sorted(self._bounds, key=lambda size: self._bounds[size].tests_per_unit)
        lowest = self._bounds[sizes[0]].tests_per_unit
        first = min(size for size in sizes if self._bounds[size].tests_per_unit <= lowest + TIE)
        self._cheapest(self._bounds[first].space, first)
        lists = Shortlists(self._count, progress)
        proved = ceiling = lowest
        slack = _FIRST_SLACK / first
        with suppress(OutOfWorkError):
            while not self._is_settled(ceiling):
                ceiling = min(lowest + slack, self._to_beat())
                for size in sizes:
                    bound, price, space = self._bounds[size]
                    room = min(ceiling, self._to_beat()) - bound
                    if room < 0:
                        break
                    for option in lists.within(space.top(size), room * size, price):
                        self._offer(option, size)
                if not lists.thinned:
                    proved = ceiling
                slack *= 2
        if not self._is_settled(proved):
            for size in sizes:
                if self._bounds[size].tests_per_unit < self._to_beat():
                    progress(1)
                    self._cheapest(self._bounds[size].space, size)
        ranked = sorted(self._known, key=lambda layout: (round(self._known[layout][0], 13), self._known[layout][1]))
        lower_bound = min([proved, *(self._known[layout][0] for layout in ranked[:1])])
        return Ranking(ranked[: self._count], self._is_settled(proved), lower_bound)

    def _tune(self, size: int, disease: int, short: Option, enough: Option, progress: Progress) -> None:
        """The best price is one at which a layout short of the floor and one that reaches it are both cheapest."""
        while enough.found[disease] >= self._floor * size and self._prices_tried < MOST_PRICES - 1:
            rate = (enough.tests - short.tests) / (enough.found[disease] - short.found[disease])
            price = self._price(disease, max(rate, 0.0))
            option = self._cheapest(self.try_price(price, progress), size)
            if option.cost(price) >= short.cost(price) - 1e-9 * size:
                return
            if option.found[disease] < self._floor * size:
                short = option
            else:
                enough = option

    def _price(self, disease: int, rate: float) -> Price:
        return tuple(rate if each == disease else 0.0 for each in range(self._diseases))

    def _cheapest(self, space: Space, size: int) -> Option:
        option = cheapest(space.top(size))
        self._offer(option, size)
        return option

    def _offer(self, option: Option, size: int) -> None:
        if all(found >= self._floor * size for found in option.found):
            self._known[option.layout] = option.tests / size, size

    def _to_beat(self) -> float:
        """No layout takes more tests per unit than it has stages."""
        figures = sorted(tests for tests, _ in self._known.values())
        return figures[self._count - 1] if len(figures) >= self._count else MOST_STAGES

    def _is_settled(self, ceiling: float) -> bool:
        return self._to_beat() <= ceiling + 10 * TIE
