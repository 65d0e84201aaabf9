"""Mean figures of the ELISA stage with no budget, for any sizes and test errors, a cycle at a time.

A pool is reactive when it and all its ancestors reacted. The chance of that takes one value if the
pool holds a seropositive unit (then all its ancestors do) and another if it does not. A child's two
chances are linear in its parent's, so pools of one size can be added together.
"""

from functools import cache
from typing import NamedTuple

from hemopool.engine.algebra import chance_of_any, chance_of_none
from hemopool.procedure import Strategy, cut_sizes, retests
from hemopool.scenario import Scenario

# By pool size: the chances of being reactive, summed over the pools, (if tainted, if clean).
Reactive = dict[int, tuple[float, float]]


class Flow(NamedTuple):
    reactive: Reactive
    tests: float
    missed: float  # seropositive units cleared


class Discards(NamedTuple):
    """Mean units in the pools that are still reactive."""

    seropositive: float
    seronegative: float
    unnamed_infected: float


class Flows:
    def __init__(self, scenario: Scenario) -> None:
        self._supply = scenario.supply
        self._prevalence = scenario.prevalence
        self._false_alarm = 1 - scenario.elisa.specificity
        self._sensitivity = cache(scenario.elisa.sensitivity_at)
        self.tainted = cache(lambda size: chance_of_any(scenario.prevalence, size))
        self._clean = cache(lambda size: chance_of_none(scenario.prevalence, size))

    def of(self, strategy: Strategy) -> Flow:
        flow = None
        for size in strategy:
            flow = self.after(flow, size)
        assert flow is not None
        return flow

    def after(self, flow: Flow | None, size: int) -> Flow:
        """One more cycle; the first, if `flow` is None."""
        parents, tests, missed = flow or ({self._supply.units: (1.0, 1.0)}, 0.0, 0.0)
        reactive: Reactive = {}

        def add(held: int, if_tainted: float, if_clean: float) -> None:
            before = reactive.get(held, (0.0, 0.0))
            reactive[held] = (before[0] + if_tainted, before[1] + if_clean)

        for parent, (if_tainted, if_clean) in parents.items():
            if flow and not retests(parent, size):
                add(parent, if_tainted, if_clean)
                continue
            due = if_tainted * self.tainted(parent) + if_clean * self._clean(parent) if flow else 1.0
            for held, count in cut_sizes(parent, size):
                sensitivity, others = self._sensitivity(held), parent - held
                tests += count * due
                missed += count * if_tainted * (1 - sensitivity) * held * self._prevalence
                tested_if_clean = if_tainted * self.tainted(others) + if_clean * self._clean(others)
                add(held, count * if_tainted * sensitivity, count * tested_if_clean * self._false_alarm)
        return Flow(reactive, tests, missed)

    def pool_total(self, reactive: Reactive) -> float:
        return sum(a * self.tainted(size) + b * self._clean(size) for size, (a, b) in reactive.items())

    def discards(self, reactive: Reactive) -> Discards:
        prevalence = self._prevalence
        seropositive = seronegative = unnamed = 0.0
        for size, (if_tainted, if_clean) in reactive.items():
            positive = size * prevalence * if_tainted
            negative = size * (if_tainted * (1 - prevalence) * self.tainted(size - 1) + if_clean * self._clean(size))
            seropositive += positive
            seronegative += negative
            unnamed += (size > 1) * (positive + negative * self._supply.pcr_only_rate)
        return Discards(seropositive, seronegative, unnamed)
