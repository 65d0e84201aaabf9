"""The estimate and the interval of one prevalence. The notation is that of likelihood.py.

With z the normal quantile of the level, the limits solve

    score        U / √I = ±z
    skew-score   U / √I - K I^(-3/2) (z² - 1) / 6 = ±z
    lrt          twice the fall in the log likelihood = z²
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from hemopool.errors import InputError, shown
from hemopool.prevalence.likelihood import Assay, Floats, Likelihood, Tally, accepted, rate_at

ESTIMATORS = ("mle", "firth")
INTERVALS = ("exact", "score", "skew-score", "lrt")


def check_choice(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{shown(value)} is not known; use one of {', '.join(choices)}", name)


@dataclass(frozen=True)
class Method:
    estimator: str = "mle"
    interval: str | None = None  # exact for pools of one size, else lrt
    level: float = 0.95
    assay: Assay = field(default_factory=Assay)

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("interval", self.interval, INTERVALS)
        if not 0.5 <= self.level <= 0.999999:
            raise InputError(f"{shown(self.level)} is out of range; use 0.5 to 0.999999, such as 0.95", "level")

    @property
    def z(self) -> float:
        return NormalDist().inv_cdf((1 + self.level) / 2)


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


def estimate_rate(tallies: Sequence[Tally], method: Method) -> Estimate:
    """`tallies` has one entry per pool size, each with at least one pool."""
    model, warnings = Likelihood(tallies, method.assay), []
    pools, reactive = sum(tally.pools for tally in tallies), sum(tally.reactive for tally in tallies)
    interval = method.interval or ("exact" if len(tallies) == 1 else "lrt")
    most_likely = model.maximum()
    if interval == "skew-score":
        lower, upper = _score_interval(model, most_likely, method.z, skew=True)
        if lower == upper or rate_at(most_likely) in (0, 1):
            interval = "score"  # the correction has no bound at an estimate of 0 or 1
    if interval == "exact":
        lower, upper = _exact_interval(tallies, method)
    elif interval == "score":
        lower, upper = _score_interval(model, most_likely, method.z, skew=False)
    if interval != "lrt" and lower == upper:
        warnings.append(
            f"The results do not fit the stated sensitivity and specificity, so the {interval} interval is "
            "empty. The likelihood-ratio interval is shown instead; check those two figures."
        )
        interval = "lrt"
    if interval == "lrt":
        lower, upper = _ratio_interval(model, most_likely, method.z)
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
    rate, low, high = map(rate_at, (point, lower, upper))
    units = sum(tally.size * tally.pools for tally in tallies)
    return Estimate(rate, low, high, method.estimator, interval, method.level, pools, reactive, units, tuple(warnings))


def clopper_pearson(reactive: Floats, pools: Floats, tail: float) -> tuple[Floats, Floats]:
    """Limits for θ, each of which is wrong with chance at most `tail`."""
    from scipy.special import betaincinv

    quiet = pools - reactive
    low = np.where(reactive > 0, betaincinv(np.maximum(reactive, 1), quiet + 1, tail), 0.0)
    high = np.where(quiet > 0, betaincinv(reactive + 1, np.maximum(quiet, 1), 1 - tail), 1.0)
    return low, high


def _exact_interval(tallies: Sequence[Tally], method: Method) -> tuple[float, float]:
    if len(tallies) > 1:
        sizes = shown(", ".join(str(tally.size) for tally in tallies))
        message = f"exact needs pools of one size, and these have sizes {sizes}; use lrt, score or skew-score"
        raise InputError(message, "interval")
    size, pools, reactive = np.array(tallies[0], dtype=float)
    lower, upper = method.assay.load_at(np.array(clopper_pearson(reactive, pools, (1 - method.level) / 2))) / size
    return float(lower), float(upper)


def _score_interval(model: Likelihood, most_likely: float, z: float, skew: bool) -> tuple[float, float]:
    def excess(t: Floats) -> Floats:
        correction = model.lean(t) * (z**2 - 1) / 6 if skew else 0.0
        return np.asarray(np.abs(model.score(t) - correction) / np.sqrt(model.information(t)) - z)

    return accepted(excess, most_likely, connected=True)


def _ratio_interval(model: Likelihood, most_likely: float, z: float) -> tuple[float, float]:
    """Spans every value that the test accepts, should the likelihood have two peaks."""
    peak = model.value(np.array([most_likely]))[0]
    return accepted(lambda t: 2 * (peak - model.value(t)) - z**2, most_likely, connected=False)
