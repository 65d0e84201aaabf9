"""Money and time, as functions of what a period used and released."""

from typing import Any, TypeVar

import numpy as np

from hemopool.engine.distribution import Distribution, Floats
from hemopool.engine.outcome import Components
from hemopool.scenario import Scenario

Figure = TypeVar("Figure", float, Floats)


def profit_parts(scenario: Scenario, released: Any, elisa_tests: Any, pcr_tests: Any) -> list[Any]:
    """The six components, in the order of `Components`, for an array of released counts."""
    prices, demand = scenario.economics, scenario.supply.demand
    surplus = released - demand
    return [
        prices.reward * released * (surplus <= 0),
        (prices.reward * demand + prices.surplus_price * surplus) * (surplus > 0),
        prices.purchase * scenario.supply.units,
        scenario.elisa_cost * elisa_tests,
        scenario.pcr.cost * pcr_tests,
        prices.penalty * np.maximum(-surplus, 0),
    ]


def expected_components(
    scenario: Scenario, released: Distribution, elisa_tests: float, pcr_tests: float, infected: float
) -> Components:
    parts = profit_parts(scenario, released.values, elisa_tests, pcr_tests)
    means = (float(released.probabilities @ part if isinstance(part, np.ndarray) else part) for part in parts)
    return Components(*means).with_harm(scenario.economics.harm * infected)


def shortage_price(scenario: Scenario) -> float:
    """What a unit short of demand costs, over and above its worth as surplus."""
    prices = scenario.economics
    return prices.reward - prices.surplus_price + prices.penalty


def profit_from_means(
    scenario: Scenario, released: Figure, shortage: Figure, elisa_tests: Figure | float, pcr_tests: Figure
) -> Figure:
    """Profit before harm is linear in these four means, where shortage is the units short of demand."""
    prices, supply = scenario.economics, scenario.supply
    return (
        prices.surplus_price * released
        + ((prices.reward - prices.surplus_price) * supply.demand - prices.purchase * supply.units)
        - shortage_price(scenario) * shortage
        - scenario.elisa_cost * elisa_tests
        - scenario.pcr.cost * pcr_tests
    )


def tie_margin(scenario: Scenario) -> float:
    """Profits this close differ by rounding alone."""
    prices, supply = scenario.economics, scenario.supply
    per_unit = prices.purchase + scenario.elisa_cost + scenario.pcr.cost
    sales = max(prices.reward, prices.surplus_price, prices.penalty) * max(supply.units, supply.demand)
    return 2e-14 * (per_unit * supply.units + sales)


def turnaround(scenario: Scenario, elisa_tests: Figure, cycles: Figure, pcr_rounds: Figure) -> Figure:
    """Hours from the first ELISA test to the last PCR result."""
    in_a_row = elisa_tests if scenario.elisa.timing == "per_test" else cycles
    return scenario.elisa.hours * in_a_row + scenario.pcr.hours * pcr_rounds
