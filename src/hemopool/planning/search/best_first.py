"""Listing strategies from the best down, without visiting the rest."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

from hemopool.procedure import Strategy

Bounded = Iterable[tuple[float, Strategy]]
T = TypeVar("T")


def best_first(
    roots: Bounded, expand: Callable[[Strategy], tuple[float, Bounded]], margin: float
) -> Iterator[Strategy]:
    """Each prefix comes with an upper bound on the profit of every strategy that starts with it.

    `expand` gives the profit of the prefix itself (-inf to rule it out) and its extensions. Profits
    within `margin` are ties, which go to fewer cycles and then to smaller pools.
    """
    waiting = [(-bound, prefix, False) for bound, prefix in roots if bound > -math.inf]
    heapq.heapify(waiting)
    while waiting:
        floor = -waiting[0][0] - margin
        tied: list[tuple[int, Strategy, bool]] = []
        while True:
            while waiting and -waiting[0][0] >= floor:
                _, prefix, complete = heapq.heappop(waiting)
                heapq.heappush(tied, (len(prefix), prefix, complete))
            if not tied:
                break
            _, prefix, complete = heapq.heappop(tied)
            if complete:
                yield prefix
                continue
            profit, extensions = expand(prefix)
            for bound, strategy in [(profit, prefix), *extensions]:
                if bound > -math.inf:
                    heapq.heappush(waiting, (-bound, strategy, strategy is prefix))


def in_order(profits: Mapping[T, float], margin: float, simplicity: Callable[[T], Any]) -> Iterator[T]:
    """Entries whose profits are known, from the best down. Ties go to the least by `simplicity`."""
    tied: list[T] = []
    for entry in sorted(profits, key=profits.__getitem__, reverse=True):
        if tied and profits[entry] < profits[tied[0]] - margin:
            yield from sorted(tied, key=simplicity)
            tied = []
        tied.append(entry)
    yield from sorted(tied, key=simplicity)


def by_value(profits: Mapping[Strategy, float], margin: float) -> Iterator[Strategy]:
    possible = {pools: profit for pools, profit in profits.items() if profit > -math.inf}
    return in_order(possible, margin, lambda pools: (len(pools), pools))
