"""What a strategy yields in one period."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hemopool.engine.choice import Choice, Setting
from hemopool.engine.distribution import Distribution
from hemopool.procedure import Strategy
from hemopool.scenario import Scenario
from hemopool.scenario.named import Named

Method = Literal["exact", "approximation", "simulation"]
Figures = Named[float]


class _PapersParts(NamedTuple):
    revenue_without_surplus: float  # in periods that release no more than the demand
    revenue_with_surplus: float  # in all other periods
    purchase: float
    elisa: float
    pcr: float
    penalty: float


class Components(_PapersParts):
    """The parts of the expected profit. As a tuple it is P1 to P6 of the paper; `harm` is read by name."""

    _harm = 0.0

    @property
    def harm(self) -> float:
        return self._harm

    @property
    def profit(self) -> float:
        return sum(self[:2]) - sum(self[2:]) - self.harm

    def with_harm(self, harm: float) -> "Components":
        components = Components(*self)
        components._harm = harm
        return components

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, harm={self.harm!r})"


class MarkerRisk(NamedTuple):
    """Per million released."""

    missed: float  # carriers that passed both assays
    window: float  # infections too fresh for either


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
class GroupOutcome:
    """One donor group's own figures, with the meanings they have in `Outcome`."""

    units: int
    pools: Strategy
    pcr_pool: int
    expected_elisa_tests: float
    expected_pcr_tests: float
    expected_cleared: float
    expected_released: float
    expected_discarded: float
    expected_infected_released: float
    expected_healthy_discarded: float
    expected_healthy_rejected: float
    expected_unnamed_infected: float
    expected_held_pools: float
    expected_follow_up_tests: float
    cut_short_probability: float
    residual_risk: float
    pcr_only_risk: float
    risk_by_marker: Mapping[str, MarkerRisk]
    laws: Laws


# The figures that add up over the groups.
COUNTS = tuple(name for name in GroupOutcome.__annotations__ if name.startswith("expected_"))


@dataclass(frozen=True)
class Outcome:
    """Expected figures per period. `method` says whether they are exact.

    With donor groups, `pools` and `pcr_pool` are None. Their types say Any for that, so that code for scenarios
    without groups need not check.
    """

    pools: Strategy | Any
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
    pcr_pool: int | Any = 1
    groups: Mapping[str, GroupOutcome] = field(default_factory=Named)
    expected_held_pools: float = 0.0  # split, with no part reactive
    expected_follow_up_tests: float = 0.0  # units discarded in pools of two or more
    risk_by_marker: Mapping[str, MarkerRisk] = field(default_factory=Named)
    pcr_only_risk: float = 0.0  # the part of the risk that comes from supply.pcr_only_rate
    risk_margin: float = 0.0  # how far an approximate risk may be off

    @property
    def parts(self) -> Sequence["GroupOutcome | Outcome"]:
        """The groups; or, without any, the outcome itself."""
        return list(self.groups.values()) or [self]

    @property
    def choice(self) -> Choice:
        return tuple(Setting(part.pools, part.pcr_pool) for part in self.parts)

    @property
    def profit_before_harm(self) -> float:
        return self.expected_profit + self.components.harm


def per_million(infected: float, released: float) -> float:
    return 1e6 * infected / released if released > 0 else 0.0


def risks_by_marker(
    scenario: Scenario, missed: Iterable[float], window: Iterable[float], released: float
) -> Mapping[str, MarkerRisk]:
    """From mean units per period. Empty for a scenario that names no markers."""
    return Named(
        (name, MarkerRisk(*(per_million(float(count), released) for count in counts)))
        for name, *counts in zip(scenario.markers, missed, window, strict=False)
    )


def shelf_life_left(scenario: Scenario, turnaround_hours: float) -> Figures:
    spent = (scenario.shelf_life.transit_hours + turnaround_hours) / 24
    return Named({component: max(days - spent, 0.0) for component, days in scenario.shelf_life.days})
