"""Outcomes without simulation: the groups, which are independent, added up and priced."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hemopool.engine import algebra, alike, economics
from hemopool.engine.choice import Choice
from hemopool.engine.cohort import CohortModel, Part
from hemopool.engine.outcome import COUNTS, Laws, MarkerRisk, Outcome, per_million, shelf_life_left
from hemopool.engine.stage import ElisaStage
from hemopool.procedure import Strategy
from hemopool.scenario import Scenario
from hemopool.scenario.named import Named


def computed_outcome(scenario: Scenario, choice: Choice, quick: bool = False) -> Outcome | None:
    """Exact, or approximate within the stated tolerances. None where only simulation will do."""
    parts = []
    for cohort, setting in zip(scenario.cohorts.values(), choice, strict=True):
        part = CohortModel(cohort, np.array([setting.pcr_pool]), quick).part(*setting)
        if part is None:
            return None
        parts.append(part)
    outcome = combined(scenario, parts)
    return outcome if within_tolerance(outcome, parts) else None


def finish(scenario: Scenario, strategy: Strategy, elisa: ElisaStage) -> Outcome:
    """For a scenario without groups whose ELISA stage is known."""
    model = CohortModel(scenario, np.array([scenario.pcr.pool]))
    return combined(scenario, [model.finished(elisa, model.after(elisa, strategy), strategy, scenario.pcr.pool)])


def within_tolerance(outcome: Outcome, parts: Sequence[Part]) -> bool:
    estimates = [part.errors for part in parts if part.errors]
    if not estimates:
        return True
    infected, pcr_tests, rejected, variance = np.sum(estimates, axis=0)
    shortfall = min(outcome.shortfall_probability, 1 - outcome.shortfall_probability)
    # A normal cdf moves by at most 0.12 of the relative change in the variance. Few losses are less kind.
    shift = variance * 0.4 / max(outcome.laws.released.sd**2, 0.25)
    return bool(
        infected <= alike.TOLERANCE * outcome.expected_infected_released
        and pcr_tests <= alike.TOLERANCE * outcome.expected_pcr_tests
        and rejected <= max(alike.TOLERANCE * outcome.expected_healthy_rejected, alike.NEGLIGIBLE_UNITS)
        and (shift <= alike.SHORTFALL_TOLERANCE or (shortfall < 1e-6 and shift < 0.1))
    )


def combined(scenario: Scenario, parts: Sequence[Part]) -> Outcome:
    groups = [part.figures for part in parts]
    tests, cleared, released, cycles = zip(*(group.laws for group in groups), strict=True)
    laws = Laws(algebra.summed(tests), algebra.summed(cleared), algebra.summed(released), algebra.largest(cycles))
    counts: dict[str, Any] = {name: math.fsum(getattr(group, name) for group in groups) for name in COUNTS}
    units, infected = counts["expected_released"], counts["expected_infected_released"]
    components = economics.expected_components(
        scenario, laws.released, counts["expected_elisa_tests"], counts["expected_pcr_tests"], infected
    )
    # The groups are tested side by side, so the slowest sets the time.
    rounds = 2 - laws.cleared.pmf(0) - math.prod(part.no_retest for part in parts)
    hours = economics.turnaround(scenario, laws.elisa_tests.mean, laws.stopping_cycle.mean, rounds)
    cut_short = 0.0
    for group in groups:
        cut_short += (1 - cut_short) * group.cut_short_probability

    def overall(risks: Sequence[float]) -> float:
        weighted = sum(risk * group.expected_released for risk, group in zip(risks, groups, strict=True))
        return weighted / units if units else 0.0

    by_marker = {
        name: MarkerRisk(*map(overall, zip(*(group.risk_by_marker[name] for group in groups), strict=True)))
        for name in scenario.markers
    }
    return Outcome(
        pools=None if scenario.groups else groups[0].pools,
        pcr_pool=None if scenario.groups else groups[0].pcr_pool,
        groups=Named(zip(scenario.groups, groups, strict=False)),
        method="approximation" if any(part.errors for part in parts) else "exact",
        expected_profit=components.profit,
        shortfall_probability=laws.released.cdf(scenario.supply.demand - 1),
        residual_risk=per_million(infected, units),
        risk_margin=per_million(sum(float(part.errors.infected) for part in parts if part.errors), units),
        pcr_only_risk=overall([group.pcr_only_risk for group in groups]),
        risk_by_marker=Named(by_marker),
        cut_short_probability=cut_short,
        turnaround_hours=hours,
        shelf_life_days=shelf_life_left(scenario, hours),
        components=components,
        laws=laws,
        **counts,
    )
