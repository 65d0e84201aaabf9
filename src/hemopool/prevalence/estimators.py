"""Estimates and intervals for the prevalence p behind pooled results.

A pool of m reacts with chance θ = Se - (Se + Sp - 1)(1 - p)^m. All the work is done in t = -log(1 - p),
on a logarithmic grid that brackets each root, so pools of hundreds and rates near 0 or 1 are no trouble.
Firth's correction takes from the score half the mean of m - 1, weighted by each size's information.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.errors import InputError, shown

ESTIMATORS = ("mle", "firth")
INTERVALS = ("exact", "score", "lrt")
_GRID = np.geomspace(1e-20, 40, 1000)


class Group(NamedTuple):
    size: int
    pools: int
    reactive: int


@dataclass(frozen=True)
class Method:
    estimator: str = "mle"
    interval: str | None = None  # exact for pools of one size, else lrt
    level: float = 0.95
    sensitivity: float = 1.0
    specificity: float = 1.0

    def __post_init__(self) -> None:
        for name, value, choices in (("estimator", self.estimator, ESTIMATORS), ("interval", self.interval, INTERVALS)):
            if value is not None and value not in choices:
                raise InputError(f"{shown(value)} is not known; use one of {', '.join(choices)}", name)
        if not 0.5 <= self.level <= 0.999999:
            raise InputError(f"{shown(self.level)} is out of range; use 0.5 to 0.999999, such as 0.95", "level")
        if self.sensitivity + self.specificity <= 1:
            raise InputError(
                f"{self.sensitivity:g} with a specificity of {self.specificity:g} is no better than chance; "
                "the two must add up to more than 1",
                "sensitivity",
            )


@dataclass(frozen=True)
class Estimate:
    estimate: float
    lower: float
    upper: float
    estimator: str
    interval: str
    level: float
    pools: int
    reactive: int
    units: int
    warnings: tuple[str, ...]


def estimate(groups: Sequence[Group], method: Method) -> Estimate:
    """`groups` has one entry per pool size, each with at least one pool."""
    model, warnings = _Likelihood(groups, method), []
    pools, reactive = sum(group.pools for group in groups), sum(group.reactive for group in groups)
    interval = method.interval or ("exact" if len(groups) == 1 else "lrt")
    most_likely, cut = model.maximum(), NormalDist().inv_cdf((1 + method.level) / 2) ** 2
    if interval == "exact":
        lower, upper = _exact_interval(groups, method)
    elif interval == "score":
        lower, upper = model.score_interval(most_likely, cut)
    if interval != "lrt" and lower == upper:
        warnings.append(
            f"The results do not fit the stated sensitivity and specificity, so the {interval} interval is "
            "empty. The likelihood-ratio interval is shown instead; check those two figures."
        )
        interval = "lrt"
    if interval == "lrt":
        lower, upper = model.ratio_interval(most_likely, cut)
    if reactive == pools:
        warnings.append(
            "Every pool reacted, so the results only set a floor on the prevalence: rely on the lower "
            "limit, not on the estimate. Smaller pools would tell more."
        )
    elif reactive == 0:
        warnings.append("No pool reacted. The estimate is 0, but plan with the upper limit in mind.")
    if pools == 1:
        warnings.append("A single result says very little about the prevalence.")
    point = model.firth() if method.estimator == "firth" else most_likely
    rate, low, high = (0.0 if t <= _GRID[0] else -math.expm1(-t) for t in (point, lower, upper))
    units = sum(group.size * group.pools for group in groups)
    return Estimate(rate, low, high, method.estimator, interval, method.level, pools, reactive, units, tuple(warnings))


def _exact_interval(groups: Sequence[Group], method: Method) -> tuple[float, float]:
    """Clopper and Pearson's interval for θ, carried over to t."""
    from scipy.special import betaincinv

    if len(groups) > 1:
        sizes = shown(", ".join(str(group.size) for group in groups))
        raise InputError(f"exact needs pools of one size, and these have sizes {sizes}; use lrt or score", "interval")
    (size, pools, reactive), tail = groups[0], (1 - method.level) / 2
    low = betaincinv(reactive, pools - reactive + 1, tail) if reactive else 0.0
    high = betaincinv(reactive + 1, pools - reactive, 1 - tail) if reactive < pools else 1.0

    def to_t(theta: float) -> float:
        tainted = max(theta - (1 - method.specificity), 0.0) / (method.sensitivity + method.specificity - 1)
        return -math.log1p(-tainted) / size if tainted < 1 else math.inf

    return to_t(low), to_t(high)


class _Likelihood:
    """Each function of t takes an array of values."""

    def __init__(self, groups: Sequence[Group], method: Method) -> None:
        self._size, self._pools, self._reactive = np.array(groups, dtype=float).T[:, :, None]
        self._method, self._youden = method, method.sensitivity + method.specificity - 1

    def _parts(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        """θ, log(1 - θ), and the slope of θ over 1 - θ."""
        log_unnoticed = math.log(self._youden) - self._size * t
        misses = 1 - self._method.sensitivity
        log_quiet = np.logaddexp(math.log(misses), log_unnoticed) if misses else log_unnoticed
        theta = 1 - self._method.specificity - self._youden * np.expm1(-self._size * t)
        return theta, log_quiet, self._size * np.exp(log_unnoticed - log_quiet)

    def _log_likelihood(self, t: Floats) -> Floats:
        theta, log_quiet, _ = self._parts(t)
        return np.asarray((self._reactive * np.log(theta) + (self._pools - self._reactive) * log_quiet).sum(axis=0))

    def _score(self, t: Floats) -> Floats:
        theta, log_quiet, slope = self._parts(t)
        terms = slope * (self._reactive * np.exp(log_quiet) / theta - (self._pools - self._reactive))
        return np.asarray(terms.sum(axis=0))

    def _log_information(self, t: Floats) -> Floats:
        """By pool size."""
        theta, log_quiet, _ = self._parts(t)
        log_slope = np.log(self._youden * self._size) - self._size * t
        return np.asarray(np.log(self._pools / theta) + 2 * log_slope - log_quiet)

    def maximum(self) -> float:
        if (self._reactive == self._pools).all():
            return float(_GRID[-1])
        candidates = np.array([_GRID[0], _GRID[-1], *_falls_through_zero(self._score)])
        return float(candidates[self._log_likelihood(candidates).argmax()])

    def firth(self) -> float:
        def adjusted(t: Floats) -> Floats:
            information = self._log_information(t)
            weights = np.exp(information - information.max(axis=0))
            return np.asarray(self._score(t) - (weights * (self._size - 1)).sum(axis=0) / weights.sum(axis=0) / 2)

        if adjusted(_GRID[:1])[0] <= 0:
            return 0.0
        return next(iter(_falls_through_zero(adjusted)), math.inf)

    def ratio_interval(self, most_likely: float, cut: float) -> tuple[float, float]:
        """Spans every value that the test accepts, should the likelihood have two peaks."""
        peak = self._log_likelihood(np.array([most_likely]))[0]
        return _accepted(lambda t: 2 * (peak - self._log_likelihood(t)) - cut, most_likely, connected=False)

    def score_interval(self, most_likely: float, cut: float) -> tuple[float, float]:
        def excess(t: Floats) -> Floats:
            information = np.exp(self._log_information(t)).sum(axis=0)
            return np.asarray(self._score(t) ** 2 / np.maximum(information, 1e-200) - cut)

        return _accepted(excess, most_likely, connected=True)


Curve = Callable[[Floats], Floats]


def _root(curve: Curve, low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda t: curve(np.array([t]))[0], low, high, xtol=1e-300, rtol=1e-14, disp=False))


def _falls_through_zero(curve: Curve) -> list[float]:
    values = curve(_GRID)
    return [_root(curve, _GRID[i], _GRID[i + 1]) for i in np.flatnonzero((values[:-1] > 0) & (values[1:] < 0))]


def _accepted(excess: Curve, centre: float, connected: bool) -> tuple[float, float]:
    """The span around `centre` over which `excess` is not positive."""
    ends = []
    for side in (_GRID[centre > _GRID][::-1], _GRID[centre < _GRID]):
        path = np.append(centre, side)
        inside = excess(path) <= 0
        if not inside[0]:
            return centre, centre
        last = int(np.flatnonzero(np.logical_and.accumulate(inside) if connected else inside)[-1])
        ends.append(float(path[-1]) if last == len(side) else _root(excess, *sorted(path[last : last + 2])))
    return ends[0], ends[1]
