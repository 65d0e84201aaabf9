"""Who is infected, and how each stage's test reads.

The state of a unit or a pool is a number whose bit d says that it holds disease d. Units are independent.
Given the states so are tests, and so are a test's readings for two diseases. Stages count from 0.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.identification.results import Accuracy


@dataclass(frozen=True)
class Assay:
    """One disease's accuracy at each stage."""

    sensitivity: tuple[float, ...]
    specificity: tuple[float, ...]

    def restaged(self, count: int) -> "Assay":
        """For a design of `count` stages: single units take the last value, and pools the others, in order."""

        def fitted(figures: tuple[float, ...]) -> tuple[float, ...]:
            pooled = figures[:-1] or figures
            return (*(pooled[min(stage, len(pooled) - 1)] for stage in range(count - 1)), figures[-1])

        return Assay(fitted(self.sensitivity), fitted(self.specificity))

    def never_missing(self) -> "Assay":
        return replace(self, sensitivity=(1.0,) * len(self.sensitivity))

    def youden(self, stage: int) -> float:
        """How much likelier a test is to react if its pool holds the disease."""
        return self.sensitivity[stage] - (1 - self.specificity[stage])


@dataclass(frozen=True)
class Model:
    """Units that all have the same risk."""

    chances: tuple[float, ...]  # of each state
    assays: tuple[Assay, ...]  # for each disease

    @property
    def stages(self) -> int:
        return len(self.assays[0].sensitivity)

    def restaged(self, count: int) -> "Model":
        return replace(self, assays=tuple(assay.restaged(count) for assay in self.assays))

    def never_missing(self) -> "Model":
        return replace(self, assays=tuple(assay.never_missing() for assay in self.assays))

    @cached_property
    def holds(self) -> Floats:
        """By disease and state: 1 if the state holds the disease, else 0."""
        states = np.arange(len(self.chances))
        return np.array([states >> disease & 1 for disease in range(len(self.assays))], dtype=float)

    @cached_property
    def reads(self) -> Floats:
        """By stage, disease and state: the chance of a reactive reading."""
        sensitivity = np.array([assay.sensitivity for assay in self.assays]).T[:, :, None]
        specificity = np.array([assay.specificity for assay in self.assays]).T[:, :, None]
        return np.where(self.holds, sensitivity, 1 - specificity)

    @cached_property
    def reacts(self) -> Floats:
        """By stage and state: the chance of a reactive reading for any disease."""
        either = self.reads[:, 0]
        for disease in range(1, len(self.assays)):
            either = either + (1 - either) * self.reads[:, disease]
        return either

    @cached_property
    def if_infected(self) -> Floats:
        """By disease: the law of the state of a unit that has it."""
        return np.array([self._given(disease, 1) for disease in range(len(self.assays))])

    @cached_property
    def if_free(self) -> Floats:
        return np.array([self._given(disease, 0) for disease in range(len(self.assays))])

    def joined(self, most: int) -> Floats:
        """[m, s, t]: the chance that a pool in state s is in state t once m units have joined it."""
        count = len(self.chances)
        step = np.zeros((count, count))
        for state in range(count):
            for newcomer, chance in enumerate(self.chances):
                step[state, state | newcomer] += chance
        step[-1, -1] = 1
        powers = np.eye(count)[None]
        while len(powers) <= most:
            powers = np.concatenate([powers, powers @ (powers[-1] @ step)])
        return powers[: most + 1]

    def accuracies(self, called: Floats) -> tuple[Accuracy, ...]:
        """`called` is, by disease and a unit's state, the chance that the unit is called positive."""
        prevalences = self.holds @ self.chances
        found, alarmed = (called * self.if_infected).sum(axis=1), (called * self.if_free).sum(axis=1)
        return tuple(map(Accuracy.of, prevalences, found, alarmed))

    def information_bound(self) -> float:
        """Tests per unit: each test tells at most one bit for each disease."""
        return entropy(self.chances) / len(self.assays)

    def _given(self, disease: int, status: int) -> Floats:
        chances, matching = np.array(self.chances), self.holds[disease] == status
        if not chances[matching].any():  # no such unit exists, so imagine one, with the other disease as usual
            chances = chances[np.arange(len(chances)) ^ (1 << disease)]
        return np.asarray(np.where(matching, chances, 0) / chances[matching].sum())


def entropy(chances: Iterable[float]) -> float:
    return math.fsum(-chance * math.log2(chance) for chance in chances if 0 < chance < 1)
