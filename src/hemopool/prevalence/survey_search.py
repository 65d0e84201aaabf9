"""The search for the cheapest survey that meets a goal."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hemopool.errors import TooLargeError
from hemopool.prevalence.operating import Sampler
from hemopool.progress import Progress, steps

MOST_POOLS = 1_000_000
_PARTS = 4


@dataclass(frozen=True)
class SurveyDesign:
    pools: int
    pool_size: int
    units: int
    cost: float
    expected_reactive: float
    expected_width: float
    power: float | None  # None without a threshold
    bias: float
    mean_squared_error: float
    all_reactive_probability: float
    none_reactive_probability: float


@dataclass(frozen=True)
class Goal:
    """At most one of `width` and `threshold` is set. `power` goes with the threshold."""

    width: float | None
    threshold: float | None
    power: float | None
    max_bias: float | None


def _first(holds: Callable[[int], bool], start: int, most: int) -> int:
    """Of a condition that stays true once it is. Past `most` if it never is."""
    if start > most or not holds(most):
        return most + 1
    high = start
    while high < most and not holds(high):
        start, high = high + 1, min(4 * high, most)
    return start + bisect_left(range(start, high), True, key=holds)


def _first_powerful(sampler: Sampler, threshold: float, power: float, start: int, most: int) -> int | None:
    """Power is saw-toothed in the pools, so a span of them is cut up until a bound on its power rules it out."""
    first, span = None, _PARTS ** math.ceil(math.log(max(most, _PARTS), _PARTS))
    starts = np.array([float(start)])
    while span > 1:
        span //= _PARTS
        starts = (starts[:, None] + span * np.arange(_PARTS)).ravel()
        starts = starts[starts <= most]
        starts = starts[sampler.power_bound(starts, np.minimum(starts + span - 1, most), threshold) >= power]
        if len(enough := starts[sampler.power(starts, threshold) >= power]):
            first = most = int(enough[0])
    return first


@dataclass(frozen=True)
class Search:
    goal: Goal
    test_cost: float
    unit_cost: float
    progress: Progress

    def _price(self, sampler: Sampler) -> float:
        return self.test_cost + sampler.size * self.unit_cost

    def design(self, sampler: Sampler, pools: int) -> SurveyDesign:
        threshold, theta = self.goal.threshold, sampler.theta
        power = None if threshold is None else float(sampler.power(np.array([float(pools)]), threshold)[0])
        return SurveyDesign(
            pools,
            sampler.size,
            pools * sampler.size,
            pools * self._price(sampler),
            pools * theta,
            sampler.width(pools),
            power,
            *sampler.errors(pools),
            theta**pools,
            (1 - theta) ** pools,
        )

    def _unbiased(self, bias: float) -> bool:
        return self.goal.max_bias is None or abs(bias) <= self.goal.max_bias

    def meets(self, design: SurveyDesign) -> bool:
        narrow = self.goal.width is None or design.expected_width <= self.goal.width
        return narrow and (design.power or 0) >= (self.goal.power or 0) and self._unbiased(design.bias)

    def fewest(self, sampler: Sampler, most: int) -> int | None:
        """The first number of pools that meets the goal."""
        width, threshold, power = self.goal.width, self.goal.threshold, self.goal.power
        pools = 1
        if self.goal.max_bias is not None:
            pools = _first(lambda n: self._unbiased(sampler.errors(n)[0]), pools, most)
        if width is not None:
            pools = _first(lambda n: sampler.width(n) <= width, pools, most)
            return pools if pools <= most else None
        assert threshold is not None and power is not None
        return _first_powerful(sampler, threshold, power, pools, most)

    def _hopeless(self, samplers: Sequence[Sampler]) -> bool:
        """Whether even the size that tells most is far too wide, which spares trying each at the limit."""
        sharpest = max(samplers, key=lambda sampler: sampler.information)
        return self.goal.width is not None and sharpest.width(MOST_POOLS) > 2 * self.goal.width

    def cheapest(self, samplers: Sequence[Sampler]) -> SurveyDesign:
        """Of equal costs, the smaller pool. The most promising sizes go first, so that the rest are soon ruled out."""
        best = None
        promising = sorted(samplers, key=lambda sampler: -sampler.information / self._price(sampler))
        for sampler, _ in steps([] if self._hopeless(samplers) else promising, self.progress):
            affordable = min(best.cost / self._price(sampler) + 1e-9, MOST_POOLS) if best else MOST_POOLS
            pools = self.fewest(sampler, int(affordable))
            if pools and (not best or (pools * self._price(sampler), sampler.size) < (best.cost, best.pool_size)):
                best = self.design(sampler, pools)
        if best is None:
            raise TooLargeError(f"this goal needs more than the limit of {MOST_POOLS:,} pools; ask for less")
        return best

    def best_size(self, samplers: Sequence[Sampler], pools: int) -> SurveyDesign:
        """The smallest size that meets the goal; failing that, the one that comes nearest."""
        errors = {sampler: sampler.errors(pools) for sampler in samplers}
        allowed = [sampler for sampler in samplers if self._unbiased(errors[sampler][0])] or list(samplers[:1])
        if self.goal.width is None and self.goal.threshold is None:
            return self.design(min(allowed, key=lambda sampler: errors[sampler][1]), pools)
        designs = []
        for sampler, _ in steps(allowed, self.progress):
            designs.append(self.design(sampler, pools))
            if self.meets(designs[-1]):
                return designs[-1]
        return min(designs, key=lambda design: design.expected_width if design.power is None else -design.power)
