"""Whether the choice made at the estimated rates holds across their intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from hemopool.engine.outcome import Outcome
from hemopool.planning.sweep import Point, point_at, todays_choice
from hemopool.prevalence.estimators import Estimate
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario


@dataclass(frozen=True)
class Robustness:
    points: Mapping[str, Point]  # at "lower", "estimate" and "upper"

    @property
    def chosen(self) -> Outcome | None:
        """None if no strategy meets the limits at the estimate."""
        return self.points["estimate"].kept

    @property
    def holds(self) -> bool:
        return all(
            point.best and point.kept and point.best.choice == point.kept.choice for point in self.points.values()
        )

    @property
    def largest_regret(self) -> float:
        return max(point.regret or 0.0 for point in self.points.values())


def robustness(
    scenario: Scenario,
    rates: Mapping[str, Estimate],
    *,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Robustness:
    """`rates` are by scenario key. All move together, each to the same end of its own interval."""

    def at(end: str) -> dict[str, float]:
        return {key: getattr(rate, end) for key, rate in rates.items()}

    choice = todays_choice(scenario.replace(at("estimate")), None, None, periods, seed, progress)
    ends = steps(("lower", "estimate", "upper"), progress)
    points = {end: point_at(scenario, at(end), choice, periods, seed, step) for end, step in ends}
    return Robustness(MappingProxyType(points))
