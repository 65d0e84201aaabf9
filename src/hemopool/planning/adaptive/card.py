"""A policy as a card for the bench: few lines, each true for every state that it covers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.walk import Reach
from hemopool.planning.search.space import Space

NEGLIGIBLE = 1e-4  # the chance, at each size, of the states that the card may leave off
_UNREACHABLE = -9
_DISPUTED = -8


class Step(NamedTuple):
    reactive_from: int
    reactive_to: int | None  # None: or more
    next_pool: int | None  # None: stop


@dataclass(frozen=True)
class CardLine:
    """Counts include the short last pool. A condition that is None does not matter."""

    after_pool: int
    cycle: int | None
    short_pool_reactive: bool | None
    tests_left: tuple[int, int] | None
    steps: tuple[Step, ...]


class _Row(NamedTuple):
    """One amount of budget left. Both arrays are indexed by the reactive count, less an offset."""

    choices: Ints
    chances: Floats


class CardMaker:
    def __init__(self, budget: int | None, cycles_matter: bool) -> None:
        self._budget, self._cycles_matter = budget, cycles_matter
        self._offsets: dict[int, int] = {}
        self._rows: dict[tuple[int, int], dict[tuple[int, int], _Row]] = {}

    def visit(self, cycle: int, reach: Reach, choices: Ints) -> None:
        states, mass = reach.states, reach.mass * (reach.states.units > 0)
        if self._budget is None:
            mass, choices = mass.sum(axis=0, keepdims=True), choices[:1]
        width = len(states.counts.probabilities)
        self._offsets[states.size] = states.counts.low
        rows = self._rows.setdefault((states.size, cycle * self._cycles_matter), {})
        for number in map(int, np.flatnonzero(mass.any(axis=1))):
            left = 0 if self._budget is None else self._budget - reach.least_used - number
            for short in range(2 if states.short else 1):
                row = rows.setdefault((left, short), _Row(np.full(width + 1, _UNREACHABLE), np.zeros(width + 1)))
                window = slice(short * width, (short + 1) * width)
                reached = np.flatnonzero(mass[number, window])
                row.choices[reached + short] = choices[number, window][reached].clip(0)
                row.chances[reached + short] += mass[number, window][reached]

    def lines(self, space: Space) -> tuple[CardLine, ...]:
        lines = []
        for size, cycle in sorted(self._rows, key=lambda key: (key[1], -key[0])):
            rows = self._rows[size, cycle]
            if not rows or not space.divisors[size] or cycle == space.most_cycles:
                continue
            chances = np.sort(np.concatenate([row.chances for row in rows.values()]))
            notable = chances[np.cumsum(chances) > NEGLIGIBLE]
            if not len(notable):
                continue
            together = list(_groups(rows, notable[0], None))
            apart = [group for short in (0, 1) for group in _groups(rows, notable[0], short)]
            groups = apart if any(group.choices is None for group in together) else together
            lines += [self._line(size, cycle, group) for group in groups]
        return tuple(lines)

    def _line(self, size: int, cycle: int, group: "_Group") -> CardLine:
        assert group.choices is not None
        offset, steps = self._offsets[size], list[Step]()
        for index in range(group.low, len(group.choices)):
            choice = int(group.choices[index])
            if choice == _UNREACHABLE:
                continue
            if steps and (steps[-1].next_pool or 0) == choice:
                steps[-1] = steps[-1]._replace(reactive_to=offset + index)
            elif index <= group.high:
                steps.append(Step(offset + index, offset + index, choice or None))
            else:
                if np.isin(group.choices[index:], (0, _UNREACHABLE)).all():
                    steps.append(Step(offset + index, None, None))
                break
        else:
            if steps[-1].next_pool is None or self._budget is None:
                steps[-1] = steps[-1]._replace(reactive_to=None)
        short = None if group.short is None else bool(group.short)
        left = None if self._budget is None else (group.least_left, group.most_left)
        return CardLine(size, cycle or None, short, left, tuple(steps))


class _Group(NamedTuple):
    short: int | None
    most_left: int
    least_left: int
    low: int  # the span of the counts that are not negligible
    high: int
    choices: Ints | None  # None if the rows disagree within that span


def _groups(rows: dict[tuple[int, int], _Row], notable: float, short: int | None) -> Iterator[_Group]:
    """Merges neighbouring budgets for as long as they agree on every count in their joint span."""
    group: _Group | None = None
    pending: list[Ints] = []
    for left in sorted({left for left, _ in rows}, reverse=True):
        these = [rows[left, flag] for flag in (0, 1) if (left, flag) in rows and short in (None, flag)]
        pending += [row.choices for row in these]
        seen = np.flatnonzero(np.any([row.chances >= notable for row in these], axis=0))
        if not len(seen):
            continue
        low, high = int(seen[0]), int(seen[-1])
        wider = None
        if group and group.choices is not None:
            span = min(low, group.low), max(high, group.high)
            wider = _Group(short, group.most_left, left, *span, _agreed([group.choices, *pending], *span))
        if wider and wider.choices is not None:
            group = wider
        else:
            if group:
                yield group
            group = _Group(short, left, left, low, high, _agreed([row.choices for row in these], low, high))
        pending = []
    if group:
        yield group


def _agreed(rows: list[Ints], low: int, high: int) -> Ints | None:
    stacked = np.array(rows)
    most, least = stacked.max(axis=0), np.where(stacked == _UNREACHABLE, 2**15, stacked).min(axis=0)
    choices = np.where((most == least) | (most == _UNREACHABLE), most, _DISPUTED)
    return None if (choices[low : high + 1] == _DISPUTED).any() else choices
