"""What a survey of n pools of one size will show, summed over Y ~ Binomial(n, θ), the pools that react.

The estimate and its limits are those for Y/n, carried over to the prevalence. Sums leave out only the values of Y
that together have a chance below 1e-20.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from hemopool.prevalence.estimators import clopper_pearson
from hemopool.prevalence.likelihood import Assay, Floats


@dataclass(frozen=True)
class Sampler:
    """Pools of `size` from a population at `prevalence`, and the interval that will be reported."""

    prevalence: float
    size: int
    assay: Assay
    interval: str
    level: float
    sides: str

    @property
    def theta(self) -> float:
        return float(self.assay.reacts(np.array(-self.size * math.log1p(-self.prevalence))))

    @property
    def information(self) -> float:
        """Of one pool, up to a factor that is the same for every size."""
        return self.size**2 * (1 - self.prevalence) ** (2 * self.size) / max(self.theta * (1 - self.theta), 1e-300)

    @property
    def _tail(self) -> float:
        return (1 - self.level) / 2 if self.sides == "both" else 1 - self.level

    def _rate(self, theta: Floats) -> Floats:
        return np.asarray(-np.expm1(-self.assay.load_at(theta) / self.size))

    def limits(self, reactive: Floats, pools: Floats) -> tuple[Floats, Floats]:
        if self.interval == "exact":
            low, high = clopper_pearson(reactive, pools, self._tail)
        else:
            z = -NormalDist().inv_cdf(self._tail)
            reach = z * np.sqrt(reactive * (pools - reactive) / pools + z**2 / 4)
            low = np.where(reactive > 0, (reactive + z**2 / 2 - reach) / (pools + z**2), 0.0)
            high = np.where(reactive < pools, (reactive + z**2 / 2 + reach) / (pools + z**2), 1.0)
        return self._rate(low), self._rate(high)

    def _law(self, pools: int) -> tuple[Floats, Floats]:
        from scipy.special import gammaln, xlog1py, xlogy

        theta = self.theta
        reach = 10 * math.sqrt(pools * theta * (1 - theta)) + 35  # by Bernstein's inequality
        y = np.arange(max(int(pools * theta - reach), 0), min(int(pools * theta + reach) + 1, pools) + 1, dtype=float)
        log_chances = xlogy(y, theta) + xlog1py(pools - y, -theta) - gammaln(y + 1) - gammaln(pools - y + 1)
        chances = np.exp(log_chances - log_chances.max())
        return y, chances / chances.sum()

    def errors(self, pools: int) -> tuple[float, float]:
        """The estimate's bias and mean squared error."""
        y, chances = self._law(pools)
        error = self._rate(y / pools) - self.prevalence
        bias = float(chances @ error)
        return bias if abs(bias) > 1e-11 * self.prevalence else 0.0, float(chances @ error**2)

    def width(self, pools: int) -> float:
        """The interval's mean width. A one-sided one is measured from the prevalence."""
        y, chances = self._law(pools)
        lower, upper = self.limits(y, np.array(float(pools)))
        top = self.prevalence if self.sides == "lower" else float(chances @ upper)
        return top - (self.prevalence if self.sides == "upper" else float(chances @ lower))

    def _critical(self, pools: Floats, threshold: float) -> tuple[Floats, Floats]:
        """The least Y whose upper limit is above the threshold, and the least whose lower limit is."""
        theta, z = replace(self, prevalence=threshold).theta, -NormalDist().inv_cdf(self._tail)
        centre, reach = pools * theta, z * np.sqrt(pools * theta * (1 - theta))
        low, high = (np.clip(np.floor(centre + side * reach) + 1, 0, pools + 1) for side in (-1, 1))
        if self.interval == "exact":
            low = _least(lambda y: _at_least(y + 1, pools, theta) < 1 - self._tail, low)
            high = _least(lambda y: _at_least(y, pools, theta) < self._tail, high)
        if self.sides == "lower" or not threshold:
            low[:] = 0
        if self.sides == "upper":
            high[:] = np.inf
        return low, high

    def power(self, pools: Floats, threshold: float) -> Floats:
        """The chance that the interval leaves out `threshold`, for each number of pools."""
        low, high = self._critical(pools, threshold)
        return 1 - _at_least(low, pools, self.theta) + _at_least(high, pools, self.theta)

    def power_bound(self, fewest: Floats, most: Floats, threshold: float) -> Floats:
        """No number of pools from `fewest` to `most` has more power, as Y and its critical values grow with n."""
        low, high = self._critical(most, threshold)[0], self._critical(fewest, threshold)[1]
        return 1 - _at_least(low, fewest, self.theta) + _at_least(high, most, self.theta)


def _at_least(y: Floats, pools: Floats, theta: float) -> Floats:
    from scipy.special import betainc

    inner = np.clip(y, 1, pools)
    return np.where(y > pools, 0.0, np.where(y < 1, 1.0, betainc(inner, pools - inner + 1, theta)))


def _least(holds: Callable[[Floats], NDArray[np.bool_]], guess: Floats) -> Floats:
    """The least Y from which `holds` is true. It must be false below 0, and true past the number of pools."""
    y = guess.copy()
    while (too_low := ~holds(y)).any():
        y[too_low] += 1
    while (too_high := holds(y - 1)).any():
        y[too_high] -= 1
    return y
