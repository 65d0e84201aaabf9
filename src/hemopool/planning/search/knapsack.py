"""One option from each group, for the most value, where the options' loads may add up to at most 0.

Combinations are listed from the best down, and their product is never formed. Two kinds of pruning see to that.
An option with less value and more load than another cannot be the best way to complete anything, so the groups still
to be chosen are summed up by their Pareto front. And at any price θ ≥ 0 on load, a combination is worth at most
the sum of value − θ × load, so only options near their group's best by that measure can be in a good one.
"""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Flags, Floats, Ints

Picks = tuple[int, ...]
_FIRST_FIELD = 40


class Menu(NamedTuple):
    """One group's options."""

    numbers: Ints
    values: Floats
    loads: Floats

    def where(self, kept: Ints | Flags) -> "Menu":
        return Menu(self.numbers[kept], self.values[kept], self.loads[kept])


def pareto(values: Floats, loads: Floats) -> Ints:
    """The options that no other beats on both, by rising load. Of equals, the first stays."""
    order = np.argsort(loads, kind="stable")
    ordered = values[order]
    front = order[np.append(True, ordered[1:] > np.maximum.accumulate(ordered)[:-1])]
    return np.asarray(front[np.append(loads[front][1:] > loads[front][:-1], True)])


def hull(values: Floats, loads: Floats) -> list[int]:
    """The corners of the front's concave hull, by rising load."""
    front = pareto(values, loads)
    corners: list[tuple[int, float, float]] = []
    for option, value, load in zip(front.tolist(), values[front].tolist(), loads[front].tolist(), strict=True):
        while len(corners) > 1:
            (_, first_value, first_load), (_, last_value, last_load) = corners[-2:]
            if (last_value - first_value) * (load - last_load) > (value - last_value) * (last_load - first_load):
                break
            corners.pop()
        corners.append((option, value, load))
    return [option for option, _, _ in corners]


def near_hull(menu: Menu, reach: float) -> Ints:
    """The numbers of the options that are within `reach` of the best at some price on load."""
    corners = hull(menu.values, menu.loads)
    return menu.numbers[menu.values >= np.interp(menu.loads, menu.loads[corners], menu.values[corners]) - reach]


def joint_hull(menus: Sequence[Menu]) -> Iterator[tuple[float, Picks]]:
    """The corners of the hull of the sums, from the most value to the least load. Picks are places in the menus.

    Each comes with the value given up, per unit of load shed, in the step to it.
    """
    hulls = [hull(menu.values, menu.loads) for menu in menus]
    steps = []
    for group, (menu, corners) in enumerate(zip(menus, hulls, strict=True)):
        with np.errstate(over="ignore"):
            slopes = np.diff(menu.values[corners]) / np.diff(menu.loads[corners])
        steps += [(slope, group) for slope in slopes.tolist()]
    yield 0.0, tuple(corners[-1] for corners in hulls)
    for slope, group in sorted(steps):
        hulls[group].pop()
        yield slope, tuple(corners[-1] for corners in hulls)


def _price_on_load(menus: Sequence[Menu]) -> float:
    """The slope at which the hull of the sums first fits."""
    price = 0.0
    if sum(menu.loads[menu.values.argmax()] for menu in menus) > 0:
        for slope, picks in joint_hull(menus):
            price = min(slope, 1e100)
            if sum(menu.loads[pick] for menu, pick in zip(menus, picks, strict=True)) <= 0:
                break
    return price


def _behind(menus: Sequence[Menu]) -> tuple[float, list[Floats]]:
    """A bound on any combination's value, and how much each option takes off it."""
    price = _price_on_load(menus)
    priced = [menu.values - price * menu.loads for menu in menus]
    # The price can be huge, and the bound must not be lost in its rounding.
    rounding = 1e-14 * price * sum(float(abs(menu.loads).max()) for menu in menus)
    return sum(float(each.max()) for each in priced) + rounding, [each.max() - each for each in priced]


def _is_feasible(menus: Sequence[Menu]) -> bool:
    return all(len(menu.loads) for menu in menus) and sum(menu.loads.min() for menu in menus) <= 0


def reaching(menus: Sequence[Menu], floor: float) -> list[Menu]:
    """Without options that are in no combination worth `floor`."""
    if not _is_feasible(menus):
        return list(menus)
    bound, behind = _behind(menus)
    return [menu.where(lag <= bound - floor) for menu, lag in zip(menus, behind, strict=True)]


def descending(menus: Sequence[Menu]) -> Iterator[tuple[float, Picks]]:
    """Every feasible combination's value and option numbers. The field of options widens as the values fall."""
    if not _is_feasible(menus):
        return
    bound, behind = _behind(menus)
    lags = np.concatenate(behind)
    widest = sum(float(lag.max()) for lag in behind)
    reach = max(float(np.partition(lags, min(_FIRST_FIELD, len(lags) - 1))[: _FIRST_FIELD + 1].max()), 1e-6 * widest)
    seen: set[Picks] = set()
    while True:
        is_last = reach >= widest
        field = [menu.where(lag <= reach) for menu, lag in zip(menus, behind, strict=True)]
        field_lags = [lag[lag <= reach] for lag in behind]
        for value, picks in _best_first(field, field_lags, np.inf if is_last else reach):
            if value < bound - reach and not is_last:
                break
            if picks not in seen:
                seen.add(picks)
                yield value, picks
        if is_last:
            return
        reach *= 3


def _fronts(menus: Sequence[Menu], lags: Sequence[Floats], reach: float) -> list[tuple[Floats, Floats]]:
    """For each group, the values and loads on the Pareto front of all the groups after it."""
    values, loads, behind = np.zeros((3, 1))
    fronts = [(values, loads)]
    for menu, lag in zip(menus[:0:-1], lags[:0:-1], strict=True):
        own = pareto(menu.values, menu.loads)
        rest, place = np.nonzero(behind[:, None] + lag[own] <= reach)
        added = own[place]
        values, loads, behind = (
            values[rest] + menu.values[added],
            loads[rest] + menu.loads[added],
            behind[rest] + lag[added],
        )
        front = pareto(values, loads)
        values, loads, behind = values[front], loads[front], behind[front]
        fronts.append((values, loads))
    return fronts[::-1]


def _best_first(menus: Sequence[Menu], lags: Sequence[Floats], reach: float) -> Iterator[tuple[float, Picks]]:
    fronts = _fronts(menus, lags, reach)

    def extensions(picks: Picks, value: float, load: float) -> Iterator[tuple[float, Picks, float, float]]:
        """By their best completion, negated for the heap."""
        menu, (rest_values, rest_loads) = menus[len(picks)], fronts[len(picks)]
        values, loads = value + menu.values, load + menu.loads
        fitting = rest_loads.searchsorted(-loads, side="right")
        possible = np.flatnonzero(fitting)
        best = values[possible] + rest_values[fitting[possible] - 1]
        for rank in np.argsort(-best, kind="stable").tolist():
            at = possible[rank]
            yield -float(best[rank]), (*picks, int(menu.numbers[at])), float(values[at]), float(loads[at])

    waiting: list[tuple[float, Picks, float, float, Iterator[tuple[float, Picks, float, float]]]] = []

    def push_next(siblings: Iterator[tuple[float, Picks, float, float]]) -> None:
        if entry := next(siblings, None):
            heapq.heappush(waiting, (*entry, siblings))

    push_next(extensions((), 0.0, 0.0))
    while waiting:
        _, picks, value, load, siblings = heapq.heappop(waiting)
        push_next(siblings)
        if len(picks) == len(menus):
            yield value, picks
        else:
            push_next(extensions(picks, value, load))
