"""The likelihood of pooled results, and the search for its roots.

A pool of m reacts with chance θ = Se - (Se + Sp - 1)(1 - p)^m. All the work is done in t = -log(1 - p),
on a logarithmic grid that brackets each root, so pools of hundreds and rates near 0 or 1 are no trouble.
With n pools of each size, of which x react, and sums over the sizes:

    score         U = Σ θ' (x - nθ) / (θ (1 - θ))
    information   I = Σ n θ'² / (θ (1 - θ))
    third moment  K = Σ n θ'³ (1 - 2θ) / (θ (1 - θ))²
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hemopool.errors import InputError, shown

Floats = NDArray[np.float64]
Curve = Callable[[Floats], Floats]
GRID = np.geomspace(1e-20, 40, 1000)


class Tally(NamedTuple):
    size: int
    pools: int
    reactive: int


@dataclass(frozen=True)
class Assay:
    sensitivity: float = 1.0
    specificity: float = 1.0

    def __post_init__(self) -> None:
        for name, value in (("sensitivity", self.sensitivity), ("specificity", self.specificity)):
            if not 0 <= value <= 1:
                raise InputError(f"{shown(value)} is out of range; use a chance from 0 to 1, such as 0.95", name)
        if self.youden <= 0:
            raise InputError(
                f"{self.sensitivity:g} with a specificity of {self.specificity:g} is no better than chance; "
                "the two must add up to more than 1",
                "sensitivity",
            )

    @property
    def youden(self) -> float:
        return self.sensitivity + self.specificity - 1

    def reacts(self, load: Floats) -> Floats:
        """θ, for a pool that is clean with chance exp(-load)."""
        return 1 - self.specificity - self.youden * np.expm1(-load)

    def log_quiet(self, load: Floats) -> Floats:
        """log(1 - θ)."""
        log_unnoticed = math.log(self.youden) - load
        return np.logaddexp(math.log(1 - self.sensitivity), log_unnoticed) if self.sensitivity < 1 else log_unnoticed

    def load_at(self, theta: Floats) -> Floats:
        """The inverse of `reacts`: 0 or infinity where no prevalence gives that θ."""
        tainted = np.clip((theta - (1 - self.specificity)) / self.youden, 0, 1)
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-tainted))


class Likelihood:
    """Each function of t takes an array of values."""

    def __init__(self, tallies: Sequence[Tally], assay: Assay) -> None:
        self._size, self._pools, self._reactive = np.array(tallies, dtype=float).T[:, :, None]
        self._assay = assay

    def _parts(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """θ, log(1 - θ) and log θ', by pool size."""
        load = self._size * t
        return self._assay.reacts(load), self._assay.log_quiet(load), np.log(self._assay.youden * self._size) - load

    def value(self, t: Floats) -> Floats:
        theta, log_quiet, _ = self._parts(t)
        return np.asarray((self._reactive * np.log(theta) + (self._pools - self._reactive) * log_quiet).sum(axis=0))

    def score(self, t: Floats) -> Floats:
        theta, log_quiet, log_slope = self._parts(t)
        surprise = self._reactive * np.exp(log_quiet) / theta - (self._pools - self._reactive)
        return np.asarray((np.exp(log_slope - log_quiet) * surprise).sum(axis=0))

    def _log_information(self, t: Floats) -> Floats:
        """By pool size."""
        theta, log_quiet, log_slope = self._parts(t)
        return np.asarray(np.log(self._pools / theta) + 2 * log_slope - log_quiet)

    def _weighted(self, figure: Floats, t: Floats) -> Floats:
        """The mean of a figure over the sizes, weighted by each size's information."""
        information = self._log_information(t)
        weights = np.exp(information - information.max(axis=0))
        return np.asarray((weights * figure).sum(axis=0) / weights.sum(axis=0))

    def information(self, t: Floats) -> Floats:
        return np.asarray(np.maximum(np.exp(self._log_information(t)).sum(axis=0), 1e-200))

    def lean(self, t: Floats) -> Floats:
        """K / I, which stays finite where both vanish."""
        theta, log_quiet, log_slope = self._parts(t)
        return self._weighted(np.exp(log_slope - log_quiet) * (1 - 2 * theta) / theta, t)

    def maximum(self) -> float:
        if (self._reactive == self._pools).all():
            return float(GRID[-1])
        return highest(self.value, self.score)

    def firth(self) -> float:
        """Firth's correction takes from the score half the weighted mean of m - 1."""

        def adjusted(t: Floats) -> Floats:
            return self.score(t) - self._weighted(self._size - 1, t) / 2

        if adjusted(GRID[:1])[0] <= 0:
            return 0.0
        return next(iter(_falls_through_zero(adjusted)), math.inf)


def rate_at(t: float) -> float:
    return 0.0 if t <= GRID[0] else -math.expm1(-t)


def root(function: Callable[[float], float], one_end: float, other_end: float) -> float:
    from scipy.optimize import brentq

    # Summed for one value instead of a grid, a figure within rounding of zero can change its sign.
    if function(one_end) * function(other_end) > 0:
        return min(one_end, other_end, key=lambda end: abs(function(end)))
    return float(brentq(function, one_end, other_end, xtol=1e-300, rtol=1e-14, disp=False))


def _root_of(curve: Curve, one_end: float, other_end: float) -> float:
    return root(lambda t: float(curve(np.array([t]))[0]), one_end, other_end)


def _falls_through_zero(curve: Curve) -> list[float]:
    values = curve(GRID)
    return [_root_of(curve, GRID[i], GRID[i + 1]) for i in np.flatnonzero((values[:-1] > 0) & (values[1:] < 0))]


def highest(value: Curve, slope: Curve) -> float:
    """Where a curve is highest, even if it has several peaks or is highest at an end."""
    candidates = np.array([GRID[0], GRID[-1], *_falls_through_zero(slope)])
    return float(candidates[value(candidates).argmax()])


def accepted(excess: Curve, centre: float, connected: bool) -> tuple[float, float]:
    """The span around `centre` over which `excess` is not positive."""
    ends = []
    for side in (GRID[centre > GRID][::-1], GRID[centre < GRID]):
        path = np.append(centre, side)
        inside = excess(path) <= 0
        if not inside[0]:
            return centre, centre
        last = int(np.flatnonzero(np.logical_and.accumulate(inside) if connected else inside)[-1])
        ends.append(float(path[-1]) if last == len(side) else _root_of(excess, *path[last : last + 2]))
    return ends[0], ends[1]
