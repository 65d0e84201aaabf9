"""What a search returns, and how it treats the limit on residual risk."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from hemopool.engine.choice import choice_text
from hemopool.engine.economics import tie_margin
from hemopool.engine.flow import Flows
from hemopool.engine.outcome import Outcome, per_million
from hemopool.engine.window import Windows
from hemopool.errors import InputError
from hemopool.planning.search.best_first import in_order
from hemopool.scenario import Scenario

RISK_ROUNDING = 1 + 1e-11


class Ranking(NamedTuple):
    outcomes: tuple[Outcome, ...]
    proven: bool = True  # that no other strategy is better
    too_close_to_call: tuple[Outcome, ...] = ()  # within simulation noise of the first


class NoSafeStrategyError(InputError):
    def __init__(self, scenario: Scenario, safest: Outcome) -> None:
        self.safest = safest
        error = safest.sampling and safest.sampling.standard_error["residual_risk"]
        method = f"simulated, standard error {error:.2g}" if safest.sampling else safest.method
        meets = "is sure to meet" if safest.sampling else "meets"
        super().__init__(
            f"no strategy {meets} {scenario.limits.max_residual_risk:g} per million. The safest, "
            f"{choice_text(scenario.cohorts, safest.choice)}, has a residual risk of {safest.residual_risk:.4g} "
            f"per million ({method}) at a profit of {safest.expected_profit:,.2f}; raise the limit above "
            "that, allow smaller pools, or use more sensitive assays",
            "limits.max_residual_risk",
        )


def meets_risk_limit(scenario: Scenario, outcome: Outcome) -> bool:
    limit = scenario.limits.max_residual_risk
    return limit is None or _highest_plausible_risk(scenario, outcome) <= limit * RISK_ROUNDING


def _highest_plausible_risk(scenario: Scenario, outcome: Outcome) -> float:
    """An approximate risk with its margin; for a simulated one, the lower of two bounds.

    One is two standard errors above the estimate. The other has next to no noise: a budget can only keep
    infected units from PCR, so their exact number with no budget is a ceiling.
    """
    if not outcome.sampling:
        return outcome.residual_risk + outcome.risk_margin
    errors, infected = outcome.sampling.standard_error, 0.0
    for cohort, part in zip(scenario.cohorts.values(), outcome.parts, strict=True):
        pcr, supply, flows, pool = cohort.pcr, cohort.supply, Flows(cohort), max(part.pcr_pool, 1)
        flow = flows.of(part.pools[: cohort.cycle_limit])
        seronegative = supply.units * (1 - cohort.prevalence) - flows.discards(flow.reactive).seronegative
        caught = pcr.sensitivity_at(1) * min(map(pcr.sensitivity_at, range(2, pool + 1)), default=1.0)
        infected += (flow.missed @ flows.panel.seen_by_pcr + seronegative * supply.pcr_only_rate) * (1 - caught)
        infected += flow.missed @ flows.panel.hidden_from_pcr
        infected += Windows(cohort, np.array([pool])).chances(part.pools[0]).sum() * part.expected_released
    released = outcome.expected_released - 2 * errors["expected_released"]
    ceiling = per_million(infected, released) if released > 0 else math.inf
    return min(outcome.residual_risk + 2 * errors["residual_risk"], ceiling)


def by_profit(scenario: Scenario, outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Ties go to fewer cycles, then to smaller pools."""
    found = {outcome.choice: outcome for outcome in outcomes}
    profits = {choice: outcome.expected_profit for choice, outcome in found.items()}
    ordered = in_order(profits, tie_margin(scenario), lambda choice: (sum(len(s.pools) for s in choice), choice))
    return [found[choice] for choice in ordered]
