"""Whether the choice made at the estimated prevalence holds across its interval."""

from dataclasses import dataclass

from hemopool.planning.sweep import Point, point_at, todays_strategy
from hemopool.prevalence.history import Rates
from hemopool.procedure import Strategy
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario


@dataclass(frozen=True)
class Robustness:
    choice: Strategy | None  # None if no strategy meets the limits at the estimate
    points: dict[str, Point]  # at "lower", "estimate" and "upper"

    @property
    def holds(self) -> bool:
        return all(point.best and point.best.pools == self.choice for point in self.points.values())

    @property
    def largest_regret(self) -> float:
        return max(point.regret or 0.0 for point in self.points.values())


def robustness(
    scenario: Scenario, rates: Rates, *, periods: int | None = None, seed: int = 0, progress: Progress = silent
) -> Robustness:
    """The PCR-only rate, where it was estimated, moves to the same end of its own interval."""

    def at(end: str) -> dict[str, float]:
        estimated = {"supply.prevalence": rates.prevalence, "supply.pcr_only_rate": rates.pcr_only_rate}
        return {key: getattr(rate, end) for key, rate in estimated.items() if rate}

    choice = todays_strategy(scenario.replace(at("estimate")), None, periods, seed, progress)
    ends = steps(("lower", "estimate", "upper"), progress)
    return Robustness(choice, {end: point_at(scenario, at(end), choice, periods, seed, step) for end, step in ends})
