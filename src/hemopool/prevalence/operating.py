"""What a survey of n pools of one size will show, summed over Y ~ Binomial(n, θ), the pools that react.

The estimate and its limits are those for Y/n, carried over to the prevalence. Sums leave out only the values of Y
that together have a chance below 1e-20.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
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

    def _rate(self, theta: Floats) -> Floats:
        return np.asarray(-np.expm1(-self.assay.load_at(theta) / self.size))

    def limits(self, reactive: Floats, pools: Floats) -> tuple[Floats, Floats]:
        tail = (1 - self.level) / 2 if self.sides == "both" else 1 - self.level
        if self.interval == "exact":
            low, high = clopper_pearson(reactive, pools, tail)
        else:
            z = -NormalDist().inv_cdf(tail)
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
        return float(chances @ error), float(chances @ error**2)

    def width(self, pools: int) -> float:
        """The interval's mean width. A one-sided one is measured from the prevalence."""
        y, chances = self._law(pools)
        lower, upper = self.limits(y, np.array(float(pools)))
        top = self.prevalence if self.sides == "lower" else float(chances @ upper)
        return top - (self.prevalence if self.sides == "upper" else float(chances @ lower))

    def power(self, pools: Floats, threshold: float, slack: int = 0) -> Floats:
        """The chance that the interval leaves out `threshold`, for each number of pools.

        `slack` also counts that many more values of Y at each end, which gives a bound.
        """
        from scipy.special import bdtr

        def at_most(y: Floats) -> Floats:
            return np.where(y < 0, 0.0, bdtr(np.clip(y, 0, pools), pools.astype(int), self.theta))

        chance = np.zeros(len(pools))
        if self.sides != "lower" and threshold > 0:
            chance += at_most(_least(lambda y: self.limits(y, pools)[1] > threshold, pools) - 1 + slack)
        if self.sides != "upper":
            chance += 1 - at_most(_least(lambda y: self.limits(y, pools)[0] > threshold, pools) - 1 - slack)
        return chance


def _least(holds: Callable[[Floats], NDArray[np.bool_]], pools: Floats) -> Floats:
    """The least Y from which `holds` is true; one more than the pools if there is none."""
    low, high = np.zeros(len(pools)), pools + 1
    while (low < high).any():
        middle = np.minimum((low + high) // 2, pools)
        found = holds(middle)
        low, high = np.where(found, low, middle + 1), np.where(found, middle, high)
    return high
