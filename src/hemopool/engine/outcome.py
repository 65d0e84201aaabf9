"""What a strategy yields in one period."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hemopool.engine.distribution import Distribution
from hemopool.procedure import Strategy
from hemopool.scenario import Scenario

Method = Literal["exact", "approximation", "simulation"]


class Figures(Mapping[str, float]):
    """Read-only figures by name. Unlike a mapping proxy, it can be pickled and hashed."""

    def __init__(self, figures: Mapping[str, float]) -> None:
        self._figures = dict(figures)

    def __getitem__(self, name: str) -> float:
        return self._figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._figures)

    def __len__(self) -> int:
        return len(self._figures)

    def __hash__(self) -> int:
        return hash(frozenset(self._figures.items()))

    def __repr__(self) -> str:
        return repr(self._figures)


class Components(NamedTuple):
    """The six parts of the expected profit: P1 to P6 in the paper."""

    revenue_without_surplus: float  # in periods that release no more than the demand
    revenue_with_surplus: float  # in all other periods
    purchase: float
    elisa: float
    pcr: float
    penalty: float

    @property
    def profit(self) -> float:
        return sum(self[:2]) - sum(self[2:])


class Laws(NamedTuple):
    elisa_tests: Distribution
    cleared: Distribution
    released: Distribution
    stopping_cycle: Distribution

    @property
    def dropped_mass(self) -> float:
        """A bound on the probability that any of the laws leaves out."""
        return max(law.dropped for law in self)


@dataclass(frozen=True)
class Sampling:
    """How a simulated outcome was drawn, and how far it can be trusted."""

    periods: int
    seed: int
    standard_error: Figures
    profit_quantiles: Figures


@dataclass(frozen=True)
class Outcome:
    """Expected figures per period. `method` says whether they are exact."""

    pools: Strategy
    method: Method
    expected_profit: float
    expected_elisa_tests: float
    expected_pcr_tests: float
    expected_cleared: float
    expected_released: float
    expected_discarded: float  # left in reactive ELISA pools
    shortfall_probability: float
    expected_infected_released: float
    residual_risk: float  # per million released
    expected_healthy_discarded: float
    expected_healthy_rejected: float  # cleared, but falsely reactive in PCR
    expected_unnamed_infected: float  # in discarded pools of two or more
    cut_short_probability: float  # the budget stops a cycle that was due
    turnaround_hours: float
    shelf_life_days: Figures
    components: Components
    laws: Laws
    sampling: Sampling | None = None


def per_million(infected: float, released: float) -> float:
    return 1e6 * infected / released if released > 0 else 0.0


def shelf_life_left(scenario: Scenario, turnaround_hours: float) -> Figures:
    spent = (scenario.shelf_life.transit_hours + turnaround_hours) / 24
    return Figures({component: max(days - spent, 0.0) for component, days in scenario.shelf_life.days})
