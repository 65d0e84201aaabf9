"""Choosing how to split a pool, given the least that each possible part can cost.

Cost is expected tests, less a price for each infection found. The price is 0 unless sensitivity has a floor.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import add, itemgetter, mul
from typing import NamedTuple, Protocol

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.identification.layout import size_of
from hemopool.identification.results import Layout
from hemopool.progress import Progress

TIE = 1e-13
_ROUNDING = 1e-12
_MOST_STEPS = 4_000_000
_STEPS_PER_CALL = 6  # a call of NumPy takes about as long as this many steps
_MOST_HELD = 400_000  # partial splits, over all the places in one pool

Price = tuple[float, ...]  # for each disease; empty where sensitivity has no floor


class Option(NamedTuple):
    """A part with its layout settled. `found` sums its units' sensitivities, for each disease with a price."""

    tests: float
    found: tuple[float, ...]
    layout: Layout

    def cost(self, price: Price) -> float:
        return self.tests - sum(map(mul, price, self.found))


class Pool(Protocol):
    """A part whose split is still open. It is hashable, and equal pools have equal splits."""

    @property
    def size(self) -> int: ...

    @property
    def tested(self) -> float:
        """The chance of its own test."""

    @property
    def ordered(self) -> bool:
        """Whether its units differ, so that the order of its parts matters."""

    def costs(self) -> Floats:
        """[length, end]: the least cost of the part of so many units that ends there."""

    def part(self, length: int, end: int) -> "Pool | Option": ...


class OutOfWorkError(Exception):
    pass


class _Partial(NamedTuple):
    """The last parts of a pool: the earliest of them, and a link to the rest."""

    tests: float
    found: tuple[float, ...]
    cost: float
    part: Layout
    rest: "_Partial | None"

    def parts(self) -> Iterator[Layout]:
        link = self
        while link.rest:
            yield link.part
            link = link.rest


def least_cost(pool: Pool) -> float:
    return pool.tested + float(_fill(pool.costs())[-1])


def cheapest(pool: Pool | Option) -> Option:
    """Ties go to the smaller parts."""
    if isinstance(pool, Option):
        return pool
    costs = pool.costs()
    filled = _fill(costs)
    parts, end = [], pool.size
    while end:
        totals = _endings(costs, filled, end)
        length = 1 + int(np.argmax(totals <= filled[end] + TIE))
        parts.append(cheapest(pool.part(length, end)))
        end -= length
    found = tuple(map(sum, zip(*(part.found for part in parts), strict=True)))
    layout = _joined([part.layout for part in reversed(parts)], pool.ordered)
    return Option(pool.tested + sum(part.tests for part in parts), found, layout)


class Shortlists:
    """Lists the splits that cost at most some slack above the least, unless `count` others beat them outright."""

    def __init__(self, count: int, progress: Progress) -> None:
        self.thinned = False  # whether a list has been cut short, and so proves nothing
        self._count, self._progress, self._steps = count, progress, 0
        self._lists: dict[Pool, tuple[float, list[Option]]] = {}

    def within(self, pool: Pool | Option, slack: float, price: Price) -> list[Option]:
        if isinstance(pool, Option):
            return [pool]
        if pool not in self._lists or self._lists[pool][0] < slack:
            self._lists[pool] = slack, self._list(pool, slack, price)
        return self._lists[pool][1]

    def _list(self, pool: Pool, slack: float, price: Price) -> list[Option]:
        costs = pool.costs()
        filled = _fill(costs)
        self._spend(_STEPS_PER_CALL * (pool.size + 10))
        most = float(filled[-1] + slack + _ROUNDING * (1 + abs(filled[-1])))
        waiting: defaultdict[int, list[_Partial]] = defaultdict(list)
        waiting[pool.size].append(_Partial(pool.tested, (0.0,) * len(price), 0.0, 0, None))
        listed: dict[tuple[int, int], list[tuple[float, Option]]] = {}
        for end in range(pool.size, 0, -1):
            if end not in waiting:
                continue
            partials = sorted(self._unbeaten(waiting.pop(end), pool), key=lambda partial: partial.cost)
            spare = most - partials[0].cost - _endings(costs, filled, end)
            for length in (1 + np.flatnonzero(spare >= 0)).tolist():
                # Where units are alike a part is met first with the most slack, so one list serves throughout.
                key = length, end if pool.ordered else 0
                if key not in listed:
                    options = self.within(pool.part(length, end), float(spare[length - 1]), price)
                    listed[key] = sorted(((option.cost(price), option) for option in options), key=itemgetter(0))
                    self._spend(_STEPS_PER_CALL + len(options))
                if longer := _extended(partials, listed[key], most - float(filled[end - length])):
                    waiting[end - length] += longer
                    self._spend(len(longer))
        whole = self._unbeaten(waiting[0], pool)
        return [Option(each.tests, each.found, _joined(list(each.parts()), pool.ordered)) for each in whole]

    def _unbeaten(self, partials: list[_Partial], pool: Pool) -> list[_Partial]:
        """Those for which fewer than `count` others take no more tests and find no fewer infections."""
        kept: list[_Partial] = []
        finds: list[tuple[float, ...]] = []
        seen: set[Layout] = set()
        for partial in sorted(partials, key=itemgetter(0)):
            if self._is_beaten(partial.found, finds):
                continue
            if self._count > 1 and not pool.ordered:
                parts = _joined(list(partial.parts()), ordered=False)
                self._spend(_STEPS_PER_CALL)
                if parts in seen:
                    continue
                seen.add(parts)
            kept.append(partial)
            insort(finds, partial.found)
        widest = max(_MOST_HELD // pool.size, 2 * self._count, 20)
        if len(kept) <= widest:
            return kept
        self.thinned = True
        return [kept[round(place)] for place in np.linspace(0, len(kept) - 1, widest).tolist()]

    def _is_beaten(self, found: tuple[float, ...], finds: list[tuple[float, ...]]) -> bool:
        if not found:
            return len(finds) >= self._count
        start = bisect_left(finds, (found[0] - _ROUNDING,))
        if len(found) == 1:
            return len(finds) - start >= self._count
        self._spend((len(finds) - start) // 20)
        least = found[1] - _ROUNDING
        return len([other for _, other in finds[start:] if other >= least]) >= self._count

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise OutOfWorkError
        self._progress(self._steps / _MOST_STEPS)


def _extended(partials: list[_Partial], options: list[tuple[float, Option]], most: float) -> list[_Partial]:
    """Both lists are in order of cost."""
    longer = []
    for cost, option in options:
        for partial in partials:
            if partial.cost + cost > most:
                break
            found = tuple(map(add, partial.found, option.found))
            longer.append(_Partial(partial.tests + option.tests, found, partial.cost + cost, option.layout, partial))
    return longer


def _fill(costs: Floats) -> Floats:
    """By count: the least cost of parts that hold just the first so many units."""
    filled = np.zeros(costs.shape[1])
    for end in range(1, len(filled)):
        filled[end] = _endings(costs, filled, end).min()
    return filled


def _endings(costs: Floats, filled: Floats, end: int) -> Floats:
    """The least cost of the first `end` units if their last part holds 1, 2, ... of them."""
    longest = min(end, len(costs) - 1)
    return costs[1 : longest + 1, end] + filled[end - longest : end][::-1]


def _joined(parts: Sequence[Layout], ordered: bool) -> Layout:
    if all(part == 1 for part in parts):
        return len(parts)
    return tuple(parts if ordered else sorted(parts, key=lambda part: (size_of(part), str(part)), reverse=True))
