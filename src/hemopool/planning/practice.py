"""Today's common practice, against which every plan is held: single ELISA tests, and pooled PCR."""

from hemopool.engine.choice import Setting
from hemopool.engine.economics import tie_margin
from hemopool.engine.evaluate import outcome_of
from hemopool.engine.outcome import Outcome
from hemopool.planning.limits import NO_BUDGET, for_all_groups
from hemopool.planning.search.ranking import RISK_ROUNDING
from hemopool.scenario import Scenario

USUAL_PCR_POOL = 6


def usual_pcr_pool(cohort: Scenario) -> int:
    return cohort.pcr.pool if cohort.pcr.pool > 1 else min(USUAL_PCR_POOL, cohort.largest_pcr_pool)


def todays_practice(scenario: Scenario) -> Outcome:
    """Exact, and with no regard for the limits."""
    choice = tuple(Setting((1,), usual_pcr_pool(cohort)) for cohort in scenario.cohorts.values())
    budgeted = any(cohort.budget is not None for cohort in scenario.cohorts.values())
    return outcome_of(for_all_groups(scenario, NO_BUDGET) if budgeted else scenario, choice)


def clearly_richer(scenario: Scenario, one: Outcome, other: Outcome) -> bool:
    noise = sum(3 * o.sampling.standard_error["expected_profit"] for o in (one, other) if o.sampling)
    return one.expected_profit - other.expected_profit > max(noise, tie_margin(scenario), 0.005)


def beats_on_both(scenario: Scenario, one: Outcome, other: Outcome) -> bool:
    """More profit, at no more risk."""
    return clearly_richer(scenario, one, other) and one.residual_risk <= other.residual_risk * RISK_ROUNDING
