"""Units whose risks are known one by one: the tests and accuracy of a given design, and who goes where.

Let T(s) be the product of the sensitivities up to stage s, and k(s) = Se(s) + Sp(s) − 1. A pool of stage s
that is tested with chance t, and holds an infection with chance a, is tested and reacts with chance

    (1 − Sp(s))·t + k(s)·T(s − 1)·a.

A unit in no pool is tested with the last stage's accuracy.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import TypeVar

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.identification.layout import parts_of, size_of, stages_of
from hemopool.identification.model import Assay, entropy
from hemopool.identification.results import Accuracy, Layout, Members, Placement, Scheme

Chance = TypeVar("Chance", float, Floats)


@dataclass(frozen=True)
class Risks:
    """In the order in which they fill the pools."""

    ids: tuple[str, ...]
    risks: tuple[float, ...]
    assay: Assay

    @classmethod
    def sorted_from(cls, units: Sequence[tuple[str, float]], assay: Assay) -> "Risks":
        ids, risks = zip(*sorted(units, key=lambda unit: unit[1]), strict=True)
        return cls(ids, risks, assay)

    @property
    def stages(self) -> int:
        return len(self.assay.sensitivity)

    def never_missing(self) -> "Risks":
        return replace(self, assay=self.assay.never_missing())

    @cached_property
    def weights(self) -> Floats:
        """Each unit's weight in the overall sensitivity. They average 1."""
        return _weights(np.array(self.risks))

    def reacts(self, stage: int, tested: Chance, tainted: Chance) -> Chance:
        reached = math.prod(self.assay.sensitivity[:stage])
        return (1 - self.assay.specificity[stage]) * tested + self.assay.youden(stage) * reached * tainted

    def sensitivity_alone(self, stage: int) -> float:
        """Of a unit whose own test comes at this stage."""
        return math.prod(self.assay.sensitivity[: stage + 1]) if stage else self.assay.sensitivity[-1]

    def accuracy(self, found: Floats, alarmed: Floats) -> Accuracy:
        """From each unit's chance of being called positive, if it is and if it is not."""
        risks = np.array(self.risks)
        return Accuracy.of(risks.mean(), _mean(found, self.weights), _mean(alarmed, _weights(1 - risks)))

    def information_bound(self) -> float:
        return entropy(chance for risk in self.risks for chance in (risk, 1 - risk)) / len(self.risks)


def list_scheme(tops: tuple[Layout, ...], units: Risks) -> Scheme:
    """`tops` are the first-stage pools, which the units fill in order."""
    found, alarmed = np.zeros(len(units.ids)), np.zeros(len(units.ids))
    all_risks = np.array(units.risks)

    def tests_of(node: Layout, stage: int, start: int, tested: float, if_clean: Floats) -> float:
        """`if_clean` is the chance of its test, for each of its units, given that this unit is healthy."""
        parts = parts_of(node)
        if not parts:
            found[start] = units.sensitivity_alone(stage)
            alarmed[start] = if_clean[0] * (1 - units.assay.specificity[stage or -1])
            return tested
        healthy = 1 - all_risks[start : start + len(if_clean)]
        split = units.reacts(stage, tested, 1 - float(healthy.prod()))
        split_if_clean = units.reacts(stage, if_clean, 1 - products_of_others(healthy))
        return tested + sum(
            tests_of(part, stage + 1, start + first, split, split_if_clean[first:end])
            for part, first, end in _spans(parts)
        )

    tests = math.fsum(tests_of(top, 0, first, 1.0, np.ones(end - first)) for top, first, end in _spans(tops))
    return Scheme(
        design="single" if set(tops) == {1} else "nested",
        layout=_members(tops, iter(units.ids)),
        sizes=tops,
        units=len(units.ids),
        pool_size=max(map(size_of, tops)),
        stages=max(map(stages_of, set(tops))),
        expected_tests=tests,
        diseases=(units.accuracy(found, alarmed),),
    )


def placements(tops: tuple[Layout, ...], units: Risks) -> tuple[Placement, ...]:
    """Pools are named P1, P2, ... and the parts of P1 are P1-1, P1-2, ..., which no spreadsheet takes for a date."""

    def paths(parts: tuple[Layout, ...], above: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
        numbers = count(1)
        for part in parts:
            if part == 1:
                yield above
            else:
                name = f"{above[-1]}-{next(numbers)}" if above else f"P{next(numbers)}"
                yield from paths(parts_of(part), (*above, name))

    return tuple(map(Placement, units.ids, units.risks, paths(tops, ())))


def products_of_others(factors: Floats) -> Floats:
    """Along the last axis, and without dividing, since a factor may be 0."""
    before, after = np.ones_like(factors), np.ones_like(factors)
    before[..., 1:] = factors[..., :-1].cumprod(axis=-1)
    after[..., :-1] = factors[..., :0:-1].cumprod(axis=-1)[..., ::-1]
    return before * after


def _spans(parts: tuple[Layout, ...]) -> Iterator[tuple[Layout, int, int]]:
    end = 0
    for part in parts:
        first, end = end, end + size_of(part)
        yield part, first, end


def _members(layout: Layout, ids: Iterator[str]) -> Members:
    return next(ids) if layout == 1 else tuple(_members(part, ids) for part in parts_of(layout))


def _weights(chances: Floats) -> Floats:
    return chances / chances.mean() if chances.mean() > 0 else np.ones(len(chances))


def _mean(figures: Floats, weights: Floats) -> float:
    return float((figures * weights).sum() / weights.sum())
