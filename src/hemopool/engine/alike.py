"""Taking the cleared units as alike, and how far that can be off.

With pooled PCR behind an ELISA that can miss, the exact law is heavy: a missed pool passes on its carriers side by
side. The approximation gives every cleared unit the same chance of an infection that PCR can see, and corrects the
chance that a PCR pool reacts for carriers that share one. What is left is estimated here, on the high side.
"""

from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.pcr import PcrMeans, one_pool
from hemopool.procedure import Strategy
from hemopool.scenario import Scenario

TOLERANCE = 0.005  # on every count, and on the risk
SHORTFALL_TOLERANCE = 0.01
NEGLIGIBLE_UNITS = 0.001  # per period


class Errors(NamedTuple):
    """Per period, with one entry for each PCR pool size."""

    infected: Floats
    pcr_tests: Floats
    healthy_rejected: Floats
    variance: Floats  # of the units released


class Cleared(NamedTuple):
    """Mean units that ELISA clears."""

    total: float
    seen: float  # carriers that PCR can see
    hidden: float  # carriers of other markers only
    crowding: Floats  # by PCR pool size: the share of `seen` that adds no reactive pool


def are_alike(cohort: Scenario, strategy: Strategy) -> bool:
    """Whether cleared units are infected independently, with one chance, whatever their number."""
    return cohort.elisa_never_misses or strategy == (1,) or cohort.prevalence == 0


def errors(cohort: Scenario, strategy: Strategy, pools: Ints, cleared: Cleared, pcr: PcrMeans) -> Errors:
    units, first = cohort.supply.units, strategy[0]
    total, discarded = max(cleared.total, 1e-300), max(units - cleared.total, 0)
    smaller, larger = np.minimum(first, pools), np.maximum(first, pools)

    # The last PCR pool is short, and its units are not typical: they come from the short ELISA pool, and a miss
    # makes the row of cleared units longer. This is about how many units that puts in the wrong place.
    short = units % first
    misplaced = first * discarded / max(units, 1) + _short_pool_weight(cohort, short, first) * np.minimum(short, pools)
    sizes = np.arange(1, pools[-1] + 1)
    passes = one_pool(cohort.pcr, sizes, 0.0).infected_passes
    gaps = np.where(sizes <= pools[:, None], abs(passes - passes[pools - 1, None]), 0)
    # A carrier that PCR cannot see takes the place of a unit that might have had a PCR-only infection.
    seen, false_alarm = cleared.seen + cleared.hidden * cohort.supply.pcr_only_rate, 1 - cohort.pcr.specificity
    density = seen / total
    of_seen = density * np.minimum(misplaced * gaps.max(axis=1), (sizes * gaps).max(axis=1))
    of_hidden = cleared.hidden * false_alarm * (density * smaller + np.minimum(misplaced, 1) / total)

    # The correction for crowding takes the two kinds of pool to be out of step, as discards soon make them.
    in_step = np.where(np.gcd(strategy[-1], pools) > 1, 1, min(3 / (1 + discarded / strategy[-1]), 1))
    relative = (
        np.minimum(misplaced, pools / 2) / total
        + cleared.crowding * (in_step * smaller / larger / 3 + density * pools / 2)
        + density * smaller / 6
    )
    retests = np.minimum(seen * pools, pcr.tests) * relative
    found = Errors(
        infected=of_seen + of_hidden,
        pcr_tests=retests,
        healthy_rejected=(retests + density * np.minimum(misplaced, 1)) * false_alarm + of_hidden,
        variance=np.full(len(pools), seen * min(first * cohort.prevalence + first / max(units, 1), first)),
    )
    return Errors(*(np.where(pools > 1, error, 0) for error in found))


def _short_pool_weight(cohort: Scenario, short: int, first: int) -> float:
    """How unlike the other units those of the short ELISA pool can be, as a share of their chance of a miss."""
    if not short:
        return 0.0
    misses = [[1 - each.elisa.sensitivity_at(size) for size in (short, first)] for each in cohort.panel]
    return max(0.6, *(abs(own - usual) / max(usual, 1e-12) for own, usual in misses))
