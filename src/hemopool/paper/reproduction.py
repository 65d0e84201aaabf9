"""The numbers behind the paper's tables and figures, computed afresh."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hemopool.engine.evaluate import evaluate
from hemopool.engine.outcome import Components
from hemopool.files.scenario_file import load_example
from hemopool.paper import poisson
from hemopool.planning.search.strongest import search
from hemopool.procedure import Strategy
from hemopool.progress import Progress, portion, silent, steps
from hemopool.scenario import Scenario

TABLE_FIRST_SIZES = (16, 20, 21, 24, 28, 32, 40, 42, 48, 56, 64)
PRINTED_CUT = 10  # the Z that Table 1 was in fact computed with
FIGURE_STRATEGIES = {"a": (48, 24, 12, 6), "b": (60, 30, 15, 5), "c": (64, 32, 16, 8), "d": (64, 16, 8, 4)}
FIGURE_DEMANDS = tuple(range(6000, 6721, 4))
# Section 1.3, by year: donations, positive by ELISA, positive by PCR alone.
ISRAELI_COUNTS = {2011: (294_117, 201, 12), 2012: (298_470, 208, 13)}


class TableRow(NamedTuple):
    pools: Strategy
    max_tests: int
    mean_tests: float
    profit_as_printed: float
    profit_as_stated: float
    profit_exact: float


class RateEstimate(NamedTuple):
    year: int
    donations: int
    elisa_positive: int
    pcr_only: int
    prevalence: float
    pcr_only_rate: float


class ErrorPoint(NamedTuple):
    prevalence: float
    approximate_choice: Strategy
    exact_choice: Strategy
    error: float  # approximate less exact profit, for the approximation's choice
    profit_lost: float


@dataclass(frozen=True)
class Reproduction:
    table: list[TableRow]
    components: dict[int, Components]  # by demand
    estimates: list[RateEstimate]
    demand_curves: dict[int, dict[str, list[float]]]  # by surplus reward, then by case
    errors: list[ErrorPoint]


def reproduce(progress: Progress = silent) -> Reproduction:
    scenario = load_example("paper")
    flat = {"economics.surplus_reward": 250}
    return Reproduction(
        table=table_1(scenario),
        components={
            demand: poisson.case_i(scenario.replace(flat | {"supply.demand": demand}), (48, 24, 12, 4))
            for demand in (6720, 6715)
        },
        estimates=[
            RateEstimate(year, donations, elisa, pcr, elisa / donations, pcr / (donations - elisa))
            for year, (donations, elisa, pcr) in ISRAELI_COUNTS.items()
        ],
        demand_curves={reward: _demand_curves(scenario, reward) for reward in (250, 230)},
        errors=_errors(scenario, portion(progress, 0.3, 1)),
    )


def table_1(scenario: Scenario) -> list[TableRow]:
    # The printed table departs from its text in three ways: this demand, this cut, and tests at their maximum.
    as_printed = scenario.replace({"supply.demand": scenario.supply.units})
    law, rows = poisson.up_to(poisson.contaminated(scenario), PRINTED_CUT), []
    for pools in poisson.strategies(scenario):
        if pools[0] in TABLE_FIRST_SIZES:
            _, tests, cleared = poisson.given(as_printed, pools, law.values)
            row = TableRow(
                pools,
                max_tests=int(tests[-1]),
                mean_tests=float(tests[0] + law.probabilities @ (tests - tests[0])),
                profit_as_printed=float(law.probabilities @ poisson.profit_given(as_printed, tests[-1], cleared)),
                profit_as_stated=poisson.case_iii(scenario, pools).expected_profit,
                profit_exact=evaluate(scenario, pools).expected_profit,
            )
            rows.append(row)
    return rows


def _demand_curves(scenario: Scenario, surplus_reward: int) -> dict[str, list[float]]:
    prices = {"economics.penalty": 25, "economics.surplus_reward": surplus_reward}
    scenarios = [scenario.replace(prices | {"supply.demand": demand}) for demand in FIGURE_DEMANDS]
    return {case: [poisson.case_i(s, pools).profit for s in scenarios] for case, pools in FIGURE_STRATEGIES.items()}


def _errors(scenario: Scenario, progress: Progress) -> list[ErrorPoint]:
    points = []
    for prevalence, _ in steps(np.geomspace(1e-4, 0.05, 40).tolist(), progress):
        varied = scenario.replace({"supply.prevalence": prevalence})
        (choice,), (best,) = poisson.ranked_by_approximation(varied, 1), search(varied).outcomes
        lost = best.expected_profit - choice.exact.expected_profit
        points.append(ErrorPoint(prevalence, choice.exact.pools, best.pools, choice.error, lost))
    return points
