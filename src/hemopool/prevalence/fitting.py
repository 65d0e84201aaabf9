"""Maximum likelihood for a regression on pooled results.

A unit with covariates x has the linear predictor η = x·β, and adds the load h(η) = -log(1 - risk) to its pool:
log(1 + e^η) under the logit link, and e^η under cloglog. A pool with the load H reacts with chance
Se - (Se + Sp - 1) e^(-H). Newton's method climbs the log likelihood in coordinates where the covariates are
orthonormal, so their units and origins do not matter. The covariance is the inverse of the observed information.

Under separation the likelihood rises for ever towards a ceiling. That shows as steps that keep moving η while
they gain nothing, along a direction in which the information vanishes.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hemopool.prevalence.likelihood import Assay, Floats

LINKS = ("logit", "cloglog")
MOST_STEPS = 200
_IDLE_STEPS = 6  # that gain nothing and do not settle, before the maximum is taken to be at infinity
_FLAT = 1e-6  # information below this, in orthonormal coordinates, fixes nothing
_SMALL = 10_000  # cells of the design, up to which other peaks are looked for

Ending = Literal["converged", "unbounded", "unfinished"]


@dataclass(frozen=True)
class Design:
    """Rows of alike units, in order of their pools. An entry of `pools` counts pools of the same make-up."""

    covariates: Floats  # a row each; the first column is all ones
    units: Floats  # by row
    starts: NDArray[np.intp]  # each entry's first row
    pools: Floats
    reactive: Floats

    def by_pool(self, figures: Floats) -> Floats:
        return np.add.reduceat(figures, self.starts)


class Fit(NamedTuple):
    ending: Ending
    coefficients: Floats
    standard_errors: Floats
    fixed: NDArray[np.bool_]  # the coefficients that the data do fix
    deviance: float


class _Climb(NamedTuple):
    ending: Ending
    point: Floats
    value: float
    information: Floats


class _Surface:
    def __init__(self, design: Design, link: str, assay: Assay) -> None:
        self._design, self._link, self._assay = design, link, assay
        orthonormal, triangle = np.linalg.qr(design.covariates)
        scale = math.sqrt(len(orthonormal)) * np.sign(np.diag(triangle))
        self.x: Floats = orthonormal * scale
        self.to_coefficients: Floats = np.linalg.inv(triangle) * scale
        self._rows_per_pool = np.diff(design.starts, append=len(self.x))

    def _loads(self, eta: Floats) -> Floats:
        eta = np.maximum(eta, -300)
        return np.logaddexp(0, eta) if self._link == "logit" else np.exp(np.minimum(eta, 100))

    def value(self, point: Floats) -> float:
        design = self._design
        load = design.by_pool(design.units * self._loads(self.x @ point))
        quiet = design.pools - design.reactive
        return float(design.reactive @ np.log(self._assay.reacts(load)) + quiet @ self._assay.log_quiet(load))

    def slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the observed information."""
        design, assay = self._design, self._assay
        h = self._loads(self.x @ point)
        h1 = -np.expm1(-h) if self._link == "logit" else h
        h2 = h1 * np.exp(-h) if self._link == "logit" else h
        load = design.by_pool(design.units * h)
        # The slopes in H of log θ, and of -log(1 - θ).
        up = assay.youden * np.exp(-load) / assay.reacts(load)
        down = np.exp(math.log(assay.youden) - load - assay.log_quiet(load))
        quiet = design.pools - design.reactive
        first = design.reactive * up - quiet * down
        second = -design.reactive * up * (1 + up) + quiet * down * (1 - down)
        pull = design.by_pool(self.x * (design.units * h1)[:, None])
        bend = np.repeat(first, self._rows_per_pool) * design.units * h2
        return first @ pull, -(pull.T * second) @ pull - (self.x.T * bend) @ self.x

    def starts(self) -> list[Floats]:
        """No effects at a rough overall rate. Small data can have several peaks, so also a strong effect each way."""
        design, width = self._design, self.x.shape[1]
        share = (design.reactive.sum() + 0.5) / (design.pools.sum() + 1)
        mean_size = design.by_pool(design.units) @ design.pools / design.pools.sum()
        axes = np.eye(width)
        level = axes[0] * math.log(-math.log1p(-share) / mean_size)
        others = axes[1 : 6 if self.x.size <= _SMALL else 1]
        return [level, *(level - axes[0] + sign * 2 * axis for axis in others for sign in (1, -1))]


def _climb(surface: _Surface, point: Floats) -> _Climb:
    value, idle = surface.value(point), 0
    for _ in range(MOST_STEPS):
        gradient, information = surface.slopes(point)
        curvatures, directions = np.linalg.eigh(information)
        # Where the surface bends upwards, Newton's own step would go downhill.
        floor = max(1e-15 * np.abs(curvatures).max(), 1e-100)
        step = directions @ (gradient @ directions / np.maximum(np.abs(curvatures), floor))
        eta, move = np.abs(surface.x @ point), np.abs(surface.x @ step)
        if (move <= 1e-10 * (1 + eta)).all() and curvatures[0] > max(100 * floor, 1e-12):
            return _Climb("converged", point + step, value, information)
        step /= max(1.0, (move / (3 + eta)).max())
        for _halving in range(40):
            reached = surface.value(point + step)
            if reached >= value - 1e-13 * (1 + abs(value)):
                break
            step /= 2
        idle = idle + 1 if reached - value < 1e-10 else 0
        if idle == _IDLE_STEPS:
            return _Climb("unbounded" if abs(curvatures[0]) < _FLAT else "unfinished", point, value, information)
        point, value = point + step, reached
    return _Climb("unfinished", point, value, information)


def fit(design: Design, link: str, assay: Assay) -> Fit:
    """The covariates must be linearly independent."""
    surface = _Surface(design, link, assay)
    best, *others = (_climb(surface, start) for start in surface.starts())
    for climb in others:
        if climb.value > best.value + 1e-6:
            best = climb
    curvatures, directions = np.linalg.eigh(best.information)
    firm = curvatures > (0 if best.ending == "converged" else _FLAT)
    loadings = surface.to_coefficients @ directions
    loose = np.linalg.norm(loadings[:, ~firm], axis=1) / np.linalg.norm(loadings, axis=1)
    fixed = (loose < 1e-6) & (best.ending != "unfinished")
    errors = np.sqrt((loadings[:, firm] ** 2 / curvatures[firm]).sum(axis=1))
    return Fit(best.ending, surface.to_coefficients @ best.point, errors, fixed, max(-2 * best.value, 0.0))
