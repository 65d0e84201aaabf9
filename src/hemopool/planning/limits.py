"""Which of a scenario's limits an outcome breaks, and lifting them for every group."""

from collections.abc import Mapping

from hemopool.engine.outcome import Outcome
from hemopool.planning.search.ranking import meets_risk_limit
from hemopool.scenario import Scenario
from hemopool.scenario.keys import find_key, key_for_group

NO_BUDGET = dict.fromkeys(["limits.max_tests", "limits.max_cost", "limits.max_hours", "limits.max_cycles"])
NO_RISK_LIMIT = {"limits.max_residual_risk": None}


def for_all_groups(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """The scenario with these changes, and with no group overriding them."""
    overrides = (f"groups.{group}.{key}" for group in scenario.groups for key in changes)
    return scenario.replace(dict.fromkeys(filter(find_key, overrides)) | dict(changes))


def broken_limits(scenario: Scenario, outcome: Outcome) -> list[str]:
    """The keys of the limits that an outcome does not respect."""
    of_sizes, of_work = [], []
    for (name, cohort), part in zip(scenario.cohorts.items(), outcome.parts, strict=True):
        limits = cohort.limits
        sizes = {
            "limits.max_pool": part.pools[0] > limits.max_pool,
            "limits.min_pool": part.pools[: cohort.cycle_limit][-1] < limits.min_pool,
            "limits.max_pcr_pool": part.pcr_pool > (limits.max_pcr_pool or part.pcr_pool),
        }
        work = {key: part.laws.elisa_tests.high > cap for key, cap in cohort.test_caps.items()}
        work |= {key: part.laws.stopping_cycle.high > cap for key, cap in cohort.cycle_caps.items()}
        of_sizes += [key_for_group(scenario, name, key) for key, is_broken in sizes.items() if is_broken]
        of_work += [key_for_group(scenario, name, key) for key, is_broken in work.items() if is_broken]
    of_risk = [] if meets_risk_limit(scenario, outcome) else ["limits.max_residual_risk"]
    return list(dict.fromkeys([*of_sizes, *of_risk, *of_work]))
