"""The least cost of every layout over a list of sorted risks, by dynamic programming.

Each pool is a stretch of the sorted list. Its ancestors matter only through t, the chance that it is tested
(see `risks`), and with its layout settled its cost is a straight line in t. So its least cost is the lowest of a
few lines, and the best split of a pool is a shortest path through its units. Stage by stage from the last, all
the stretches of one length are solved together. The work is about units × largest pool³ / 6 for each line.
"""

from dataclasses import dataclass
from functools import partial
from itertools import count as count_from
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hemopool.engine.distribution import Floats
from hemopool.errors import TooLargeError
from hemopool.identification.pools import Option, Pool, Price, least_cost
from hemopool.identification.ranking import Ranking, rank
from hemopool.identification.risks import Risks
from hemopool.progress import Progress, portion, silent

MOST_LIST_STAGES = 4
_MOST_STRETCHES = 5_000_000
_MOST_LINES = 30_000_000
_MOST_WORK = 1e10
_WORK_BY_STAGES = {3: 1, 4: 8}
_WORK_FOR_A_FLOOR = 4  # it takes more solutions than this, and is allowed more time
_CALL_OVERHEAD = 3000
_SAME_SLOPE = 1e-12
_BLOCK = 60_000  # numbers at a time, so that they stay in the processor's cache

Ends = NDArray[np.intp]


class _Lines(NamedTuple):
    """[line, length, end]: a stretch costs the least of base + slope × t. Spare lines have an infinite base."""

    bases: Floats
    slopes: Floats

    def at(self, tested: float | Floats, longest: int, ends: slice) -> Floats:
        """By length from 1, and end."""
        costs = self.slopes[:, 1 : longest + 1, ends] * tested
        costs += self.bases[:, 1 : longest + 1, ends]
        return costs[0] if len(costs) == 1 else np.asarray(costs.min(axis=0))


def best_lists(
    units: Risks, max_pool: int, count: int = 1, floor: float | None = None, progress: Progress = silent
) -> Ranking:
    """Each layout's parts are the first-stage pools."""
    longest = min(max_pool, len(units.ids)) if units.stages > 1 else 1
    lengths = np.arange(2, longest + 1.0)
    work = _WORK_BY_STAGES.get(units.stages, 0) * lengths @ (lengths * (len(units.ids) - lengths) / 2 + _CALL_OVERHEAD)
    if work * (_WORK_FOR_A_FLOOR if floor else 1) > _MOST_WORK or longest * len(units.ids) > _MOST_STRETCHES:
        raise _too_large(units, longest)
    return rank(partial(_Solution, units, _taint(units, longest)), 1, count, floor, progress)


def _too_large(units: Risks, longest: int) -> TooLargeError:
    return TooLargeError(
        f"{len(units.ids):,} risks in {units.stages} stages with pools of up to {longest} are too many to solve "
        "exactly; use smaller pools, fewer stages or a shorter list",
        "max_pool",
    )


def _taint(units: Risks, longest: int) -> Floats:
    """[length, end]: the chance that a stretch holds an infection."""
    tainted, risks = np.zeros((longest + 1, len(units.ids) + 1)), np.array(units.risks)
    for length in range(1, longest + 1):
        shorter = tainted[length - 1, :-1]
        tainted[length, 1:] = shorter + (1 - shorter) * risks
    return tainted


class _Solution:
    def __init__(self, units: Risks, tainted: Floats, price: Price, progress: Progress) -> None:
        self.units, self.tainted, self._price = units, tainted, price
        self.sizes = (len(units.ids),)
        self._longest, self._last_pooled = len(tainted) - 1, max(units.stages - 2, 0)
        self._weight_to = np.concatenate([[0.0], units.weights.cumsum()])
        self.lines = {self._last_pooled: self._settled_lines(self._last_pooled)}
        if units.stages == 4:
            self.lines[1] = self._middle_lines(portion(progress, 0, 0.5))
            progress = portion(progress, 0.5, 1)
        if units.stages > 2:
            self.lines[0] = self._top_lines(progress)

    def least(self, size: int) -> float:
        return least_cost(self.top(size))

    def top(self, size: int) -> "_Stretch":
        return _Stretch(self, stage=-1, size=size, start=0, tested=0.0, split=1.0)

    def node(self, stage: int, length: int, end: int, tested: float) -> Pool | Option:
        weight = float(self._weight_to[end] - self._weight_to[end - length])
        if length == 1:
            return Option(tested, (weight * self.units.sensitivity_alone(stage),) * len(self._price), 1)
        split = self.units.reacts(stage, tested, float(self.tainted[length, end]))
        if stage < self._last_pooled:
            return _Stretch(self, stage, length, end - length, tested, split)
        found = weight * self.units.sensitivity_alone(stage + 1)
        return Option(tested + length * split, (found,) * len(self._price), length)

    def _reward(self, stage: int, length: int) -> Floats:
        """For each stretch of this length, if its units' own tests come at this stage."""
        weights = self._weight_to[length:] - self._weight_to[:-length]
        return np.asarray(sum(self._price) * self.units.sensitivity_alone(stage) * weights)

    def _single_bases(self, stage: int) -> Floats:
        bases = np.full((1, *self.tainted.shape), np.inf)
        bases[0, 1, 1:] = -self._reward(stage, 1)
        return bases

    def _settled_lines(self, stage: int) -> _Lines:
        """For pools that go straight to single units."""
        bases, slopes = self._single_bases(stage), np.ones((1, self._longest + 1, 1))
        for length in range(2, self._longest + 1):
            tainted = self.tainted[length, length:]
            split = self.units.reacts(stage, np.zeros_like(tainted), tainted)
            bases[0, length, length:] = length * split - self._reward(stage + 1, length)
            slopes[0, length] = 1 + length * (1 - self.units.assay.specificity[stage])
        return _Lines(bases, np.broadcast_to(slopes, bases.shape))

    def _top_lines(self, progress: Progress) -> _Lines:
        """Top pools are always tested, so one line is enough."""
        bases, parts, count = self._single_bases(0), self.lines[1], len(self.units.ids)
        in_use = np.isfinite(parts.bases).any(axis=1).sum(axis=0)
        for length in range(2, self._longest + 1):
            block = max(2 * _BLOCK // (length * len(parts.bases)), 50)
            for first in range(length, count + 1, block):
                progress(((length - 1 + first / count) / self._longest) ** 3)
                last = min(first + block, count + 1)
                used = in_use[first - length : last].max()
                near = _Lines(parts.bases[:used], parts.slopes[:used])
                split = self.units.reacts(0, np.ones(last - first), self.tainted[length, first:last])
                filled = np.zeros((length + 1, last - first))
                for held in range(1, length + 1):
                    costs = near.at(split, min(held, length - 1), slice(first - length + held, last - length + held))
                    costs += filled[held - len(costs) : held][::-1]
                    costs.min(axis=0, out=filled[held])
                bases[0, length, first:last] = filled[length]
        return _Lines(bases, np.broadcast_to(1.0, bases.shape))

    def _middle_lines(self, progress: Progress) -> _Lines:
        """For the second stage of four, where t depends on the top pool."""
        bases, slopes = [self._single_bases(1)[0]], [np.ones(self.tainted.shape)]
        for length in range(2, self._longest):
            progress((length / self._longest) ** 3)
            ends, lines = self._envelope(length)
            for layer in count_from(0):  # each layer takes one more line of every stretch that has one
                if not len(ends):
                    break
                if layer == len(bases):
                    if (layer + 1) * self.tainted.size > _MOST_LINES:
                        raise _too_large(self.units, self._longest)
                    bases.append(np.full(self.tainted.shape, np.inf))
                    slopes.append(np.ones(self.tainted.shape))
                distinct, firsts = np.unique(ends, return_index=True)
                bases[layer][length, distinct], slopes[layer][length, distinct] = lines[:, firsts]
                ends, lines = np.delete(ends, firsts), np.delete(lines, firsts, axis=1)
        return _Lines(np.array(bases), np.array(slopes))

    def _envelope(self, length: int) -> tuple[Ends, Floats]:
        """Every line that is a second-stage pool's lowest under some top pool, with the end of its stretch.

        Solve at both ends of the range of t, and again where those two lines cross. A new line found there makes
        two new crossings. If there is none, the two lines are the lowest all the way between.
        """
        count = len(self.units.ids)
        ends = np.arange(length, count + 1)
        safest_top = self.tainted[length, ends]
        riskiest_top = self.tainted[-1, np.minimum(ends - length + self._longest, count)]
        low, high = np.sort([self.units.reacts(0, np.ones(len(ends)), top) for top in (safest_top, riskiest_top)], 0)
        steep = self._lowest_lines(length, ends, low)
        flat = steep if self.units.assay.specificity[1] == 1 else self._lowest_lines(length, ends, high)
        differ = flat[1] < steep[1] - _SAME_SLOPE
        all_ends, all_lines = [ends, ends[differ]], [steep, flat[:, differ]]
        ends, steep, flat = ends[differ], steep[:, differ], flat[:, differ]
        while len(ends):
            line = self._lowest_lines(length, ends, (flat[0] - steep[0]) / (steep[1] - flat[1]))
            new = (flat[1] + _SAME_SLOPE < line[1]) & (line[1] < steep[1] - _SAME_SLOPE)
            ends, steep, flat, line = ends[new], steep[:, new], flat[:, new], line[:, new]
            all_ends.append(ends)
            all_lines.append(line)
            ends, steep, flat = np.tile(ends, 2), np.hstack([steep, line]), np.hstack([line, flat])
        return np.concatenate(all_ends), np.hstack(all_lines)

    def _lowest_lines(self, length: int, ends: Ends, tested: Floats) -> Floats:
        """The bases and the slopes of the best splits of some second-stage pools, each at its own t."""
        part_bases, part_slopes = self.lines[2].bases[0].T, self.lines[2].slopes[0, :, 0]
        split = self.units.reacts(1, tested, self.tainted[length, ends])
        by_length = split[:, None] * part_slopes[1:length]
        filled, slopes = np.zeros((2, len(ends), length + 1))
        pools = np.arange(len(ends))
        for held in range(1, length + 1):
            longest = min(held, length - 1)
            costs = part_bases[ends - length + held, 1 : longest + 1] + by_length[:, :longest]
            costs += filled[:, held - longest : held][:, ::-1]
            last = 1 + costs.argmin(axis=1)
            filled[:, held] = costs[pools, last - 1]
            slopes[:, held] = slopes[pools, held - last] + part_slopes[last]
        slope = (1 - self.units.assay.specificity[1]) * slopes[:, length]
        return np.array([filled[:, length] - slope * tested, 1 + slope])


@dataclass(frozen=True)
class _Stretch:
    """A pool, or at stage −1 the whole list, which has no test of its own and is always split."""

    solution: _Solution
    stage: int
    size: int
    start: int
    tested: float
    split: float
    ordered = True

    def costs(self) -> Floats:
        longest = self.size if self.stage < 0 else self.size - 1
        ends = slice(self.start, self.start + self.size + 1)
        costs = self.solution.lines[self.stage + 1].at(self.split, longest, ends)
        return np.vstack([np.full(self.size + 1, np.inf), costs])

    def part(self, length: int, end: int) -> Pool | Option:
        return self.solution.node(self.stage + 1, length, self.start + end, self.split)
