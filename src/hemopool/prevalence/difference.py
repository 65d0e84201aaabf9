"""The interval of a difference d = p₁ - p₂ between two independent samples.

A trial d is tested at the most likely p₁ and p₂ that differ by d. With U, I and K (likelihood.py) taken in p,
and V = 1/I₁ + 1/I₂, the limits solve

    score        Z = (U₁/I₁ - U₂/I₂) / √V = ±z
    skew-score   Z - (K₁/I₁³ - K₂/I₂³) V^(-3/2) (z² - 1) / 6 = ±z
    lrt          twice the fall in the two log likelihoods = z²

Away from the edges U₁ = -U₂, and Z is the usual ½ (U₁ - U₂) √V. This form is also right where one prevalence
rests at 0: the other sample then carries the whole statistic.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hemopool.prevalence.estimators import Method
from hemopool.prevalence.likelihood import GRID, Floats, Likelihood, Tally, highest, rate_at, root

# Shares of the way from the estimate to -1 or 1, at which a limit is looked for.
_STRIDES = np.concatenate([np.geomspace(1e-12, 0.5, 26), 1 - np.geomspace(0.25, 1e-12, 14)])
_LARGEST = 1 - 1e-15


@dataclass(frozen=True)
class Difference:
    """The group named `first` minus that named `second`."""

    first: str
    second: str
    estimate: float
    lower: float
    upper: float
    interval: str


def difference(names: Sequence[str], samples: Sequence[Sequence[Tally]], method: Method) -> Difference:
    first, second = (Likelihood(tallies, method.assay) for tallies in samples)
    rates = rate_at(first.maximum()), rate_at(second.maximum())
    centre = rates[0] - rates[1]
    tests = {
        "skew-score": partial(_score_excess, first, second, method.z, True),
        "score": partial(_score_excess, first, second, method.z, False),
        "lrt": partial(_ratio_excess, first, second, method.z, _peak(first) + _peak(second)),
    }
    # There is no exact interval. A score needs both estimates below 1, and its skewness needs one above 0.
    interval = method.interval if method.interval in tests else "skew-score"
    if interval == "skew-score" and max(rates) == 0:
        interval = "score"
    if max(rates) == 1 or tests[interval](centre) > 0:
        interval = "lrt"
    lower, upper = (_limit(tests[interval], centre, edge) for edge in (-1.0, 1.0))
    point = rate_at(first.firth()) - rate_at(second.firth()) if method.estimator == "firth" else centre
    return Difference(names[0], names[1], point, lower, upper, interval)


def _peak(model: Likelihood) -> float:
    return float(model.value(np.array([model.maximum()]))[0])


def _most_likely(first: Likelihood, second: Likelihood, d: float) -> tuple[Floats, Floats]:
    """t₁ and t₂. They are found through g, by which the larger t exceeds the least that d allows it."""
    if d < 0:
        t2, t1 = _most_likely(second, first, -d)
        return t1, t2
    room = 1 - min(d, _LARGEST)

    def pair(g: Floats) -> tuple[Floats, Floats]:
        smaller = np.minimum(-room * np.expm1(-g), _LARGEST)
        return g - math.log1p(-min(d, _LARGEST)), -np.log1p(-smaller)

    def value(g: Floats) -> Floats:
        t1, t2 = pair(g)
        return first.value(t1) + second.value(t2)

    def slope(g: Floats) -> Floats:
        t1, t2 = pair(g)
        return np.asarray(first.score(t1) + second.score(t2) * np.exp(t2 - t1))

    t1, t2 = pair(np.array([highest(value, slope)]))
    return t1, np.maximum(t2, GRID[0])


def _ratio_excess(first: Likelihood, second: Likelihood, z: float, peak: float, d: float) -> float:
    t1, t2 = _most_likely(first, second, d)
    return float(2 * (peak - first.value(t1)[0] - second.value(t2)[0]) - z**2)


def _moments(model: Likelihood, t: Floats) -> tuple[float, float, float]:
    """U/I, 1/I and K/I³, carried over from t to p."""
    clean, information = math.exp(-t[0]), max(float(model.information(t)[0]), 1e-100)
    scale = clean / information
    return float(model.score(t)[0]) * scale, clean * scale, float(model.lean(t)[0]) * clean * scale**2


def _score_excess(first: Likelihood, second: Likelihood, z: float, skew: bool, d: float) -> float:
    t1, t2 = _most_likely(first, second, d)
    (shift1, variance1, third1), (shift2, variance2, third2) = _moments(first, t1), _moments(second, t2)
    variance = variance1 + variance2
    correction = (third1 - third2) / variance * (z**2 - 1) / 6 if skew else 0.0
    return abs(shift1 - shift2 - correction) / math.sqrt(variance) - z


def _limit(excess: Callable[[float], float], centre: float, edge: float) -> float:
    inside = centre
    for trial in centre + (edge - centre) * _STRIDES:
        if excess(trial) > 0:
            return root(excess, inside, trial)
        inside = trial
    return edge
