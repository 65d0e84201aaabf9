"""What a search returns, and how it treats the limit on residual risk."""

from collections.abc import Iterable
from dataclasses import dataclass

from hemopool.engine.economics import tie_margin
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError
from hemopool.planning.best_first import by_value
from hemopool.procedure import Strategy
from hemopool.scenario import Scenario

RISK_ROUNDING = 1 + 1e-11


@dataclass(frozen=True)
class Ranking:
    outcomes: tuple[Outcome, ...]
    proven: bool = True  # that no other strategy is better
    too_close_to_call: tuple[Strategy, ...] = ()  # within simulation noise of the first


class NoSafeStrategyError(InputError):
    def __init__(self, scenario: Scenario, safest: Outcome) -> None:
        self.safest = safest
        error = safest.sampling and safest.sampling.standard_error["residual_risk"]
        method = f"simulated, standard error {error:.2g}" if safest.sampling else "exact"
        meets = "is sure to meet" if safest.sampling else "meets"
        super().__init__(
            f"no strategy {meets} {scenario.limits.max_residual_risk:g} per million. The safest, "
            f"{','.join(map(str, safest.pools))}, has a residual risk of {safest.residual_risk:.4g} per million "
            f"({method}) at a profit of {safest.expected_profit:,.2f}; raise the limit above that, "
            "allow smaller pools, or use more sensitive assays",
            "limits.max_residual_risk",
        )


def meets_risk_limit(scenario: Scenario, outcome: Outcome) -> bool:
    """A simulated risk must clear the limit by two standard errors."""
    limit = scenario.limits.max_residual_risk
    doubt = 2 * outcome.sampling.standard_error["residual_risk"] if outcome.sampling else 0.0
    return limit is None or outcome.residual_risk + doubt <= limit * RISK_ROUNDING


def by_profit(scenario: Scenario, outcomes: Iterable[Outcome]) -> list[Outcome]:
    found = {outcome.pools: outcome for outcome in outcomes}
    profits = {pools: outcome.expected_profit for pools, outcome in found.items()}
    return [found[pools] for pools in by_value(profits, tie_margin(scenario))]
