"""A straight line that bounds the mean shortage, so that a bound on profit is a sum over the groups.

The shortage is (L - s)+, where L is the units lost and s the supply less the demand. Whether a unit is lost rises
with every infection and every reactive result, so the units' losses are associated, and L is more spread out than if
they were independent. If no unit's chance exceeds π, L is then more spread out than a binomial with chance π and the
same mean. That binomial's mean shortage is convex in the mean loss, so any tangent to it is a floor.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Ints
from hemopool.engine.economics import shortage_price
from hemopool.planning.search.options import Options
from hemopool.scenario import Scenario

# The short PCR pool moves with the discards, which bends the association a little. A larger π makes up for it.
_ALLOWANCE = 3
_FEWEST_UNITS = 200


class Line(NamedTuple):
    """shortage = at_none - slope × units released"""

    at_none: float
    slope: float


def shortage_line(scenario: Scenario, groups: Sequence[Options], among: Sequence[Ints], released: float) -> Line:
    """Holds for the options `among` each group's, and is tightest where so many units are `released`."""
    if shortage_price(scenario) < 0:
        return _chord(scenario, groups, among)
    units, spare = scenario.supply.units, scenario.supply.units - scenario.supply.demand
    chance = max(_highest_chance_of_loss(*pair) for pair in zip(groups, among, strict=True))
    chance = min(max(_ALLOWANCE * chance, 1e-9), 1.0) if units >= _FEWEST_UNITS else 1.0
    trials = int(max(units - released, 0) / chance)
    losses = algebra.binomial(trials, chance, 1 - chance)
    slope = float(losses.probabilities @ (losses.values >= spare))
    shortage = float(losses.probabilities @ np.maximum(losses.values - spare, 0))
    return Line(shortage + slope * (units - trials * chance), slope)


def _rows(group: Options, options: Ints) -> Ints:
    return np.flatnonzero(np.bincount(options // len(group.pcr_pools)))


def _highest_chance_of_loss(group: Options, options: Ints) -> float:
    """1, which assumes nothing, if an infection can make a test less likely to react."""
    cohort, panel = group.cohort, group.model.flows.panel
    assays = (cohort.pcr, *(infection.elisa for infection in cohort.panel))
    for assay in assays:
        lowest = (
            min(value for _, value in assay.sensitivity) if isinstance(assay.sensitivity, tuple) else assay.sensitivity
        )
        if lowest < 1 - assay.specificity:
            return 1.0
    rows = _rows(group, options).tolist()
    # Until it is settled, an option is bounded by what it loses with no budget.
    last = max((group.strategies[row][0 if group.cut_short[row] else -1] for row in rows), default=1)
    false_alarms = sum(1 - assay.specificity for assay in assays)
    return float(panel.holds(last)[1:].sum()) + false_alarms + cohort.supply.pcr_only_rate


def _chord(scenario: Scenario, groups: Sequence[Options], among: Sequence[Ints]) -> Line:
    """Where shortage pays, a ceiling is needed. No pool loses more units than it holds, which bounds the variance."""
    fewest = most = variance = 0.0
    for group, options in zip(groups, among, strict=True):
        if not len(options):
            return Line(scenario.supply.demand, 0.0)
        released, spread = group.yields.released.ravel()[options], group.spread.ravel()[options]
        low = max(float((released - spread - group.forgone[options // len(group.pcr_pools)]).min()), 0)
        fewest, most = fewest + low, most + float((released + spread).max())
        widest = max(group.strategies[row][0] for row in _rows(group, options).tolist()) + group.pcr_pools[-1]
        tied_together = 2 * widest if group.cohort.budget is None else group.cohort.supply.units
        variance += tied_together * max(group.cohort.supply.units - low, 0)

    def ceiling(released: float) -> float:
        gap = scenario.supply.demand - released
        return (gap + math.sqrt(gap**2 + variance)) / 2

    slope = (ceiling(fewest) - ceiling(most)) / (most - fewest) if most > fewest else 0.0
    return Line(ceiling(fewest) + slope * fewest, slope)
