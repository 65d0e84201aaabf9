"""Simulated outcomes, with standard errors, gathered from chunks of bounded size."""

import math
from collections.abc import Iterable

import numpy as np

from hemopool.engine import algebra, economics
from hemopool.engine.distribution import Distribution, Floats
from hemopool.engine.outcome import Components, Figures, Laws, Outcome, Sampling, per_million, shelf_life_left
from hemopool.engine.play import Chunk, Counts
from hemopool.engine.walk import Chooser
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.procedure import Strategy, as_strategy, check_first_cycle
from hemopool.progress import Progress, silent
from hemopool.scenario import Scenario

MOST_PERIODS = 10_000_000
MOST_EVENTS = 2_000_000_000
MOST_EVENTS_PER_PERIOD = 2_000_000
_CHUNK_EVENTS = 100_000
_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def feasible_strategy(scenario: Scenario, pools: Iterable[int] | str) -> Strategy:
    strategy, measured = as_strategy(pools), scenario.largest_elisa_pool
    if strategy[0] > measured:
        raise InputError(
            f"{','.join(map(str, strategy))} starts with pools of {strategy[0]}, but elisa.sensitivity is "
            f"measured only up to {measured} and is never extrapolated; start with {measured} or less, "
            f"or add a measured sensitivity for {strategy[0]}",
            "pools",
        )
    check_first_cycle(scenario.supply.units, strategy[0], scenario.budget)
    return strategy


def simulate(
    scenario: Scenario,
    pools: Iterable[int] | str,
    *,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Outcome:
    """Plays the procedure. By default for 100,000 periods, or fewer where each is much work."""
    return sample(scenario, feasible_strategy(scenario, pools), periods, seed, progress)[0]


def events_per_period(scenario: Scenario) -> float:
    """A measure of one period's work that holds for every strategy."""
    supply = scenario.supply
    false_alarms = 2 - scenario.elisa.specificity - scenario.pcr.specificity
    return 1 + supply.units * min(scenario.prevalence + supply.pcr_only_rate + false_alarms, 1)


def affordable_periods(scenario: Scenario, events: float, most: int) -> int:
    return max(min(int(events / events_per_period(scenario)), most), 30)


def sample(
    scenario: Scenario,
    strategy: Strategy,
    periods: int | None,
    seed: int,
    progress: Progress = silent,
    adaptive: Chooser | None = None,
) -> tuple[Outcome, Floats]:
    """The outcome, and each period's profit."""
    periods = affordable_periods(scenario, 1e7, 100_000) if periods is None else periods
    check_request(scenario, periods, seed)
    per_chunk = max(int(_CHUNK_EVENTS / events_per_period(scenario)), 1)
    tally = _Tally(scenario)
    for number, done in enumerate(range(0, periods, per_chunk)):
        progress(done / periods)
        chunk = Chunk(scenario, min(per_chunk, periods - done), seed, number)
        tally.add(chunk.play(strategy[: scenario.cycle_limit], adaptive))
    return tally.result(strategy, seed)


def check_request(scenario: Scenario, periods: int, seed: int, runs: int = 1) -> None:
    if not isinstance(periods, int | np.integer) or not 2 <= periods <= MOST_PERIODS:
        raise InputError(f"{shown(periods)} is out of range; use 2 to {MOST_PERIODS:,}", "periods")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise InputError(f"{shown(seed)} is out of range; use a whole number from 0 to 2^63 - 1", "seed")
    events = events_per_period(scenario)
    if events > MOST_EVENTS_PER_PERIOD:
        raise TooLargeError(
            f"{scenario.supply.units:,} units hold about {events:,.0f} infections and false alarms, and a "
            f"simulation takes at most {MOST_EVENTS_PER_PERIOD:,} a period; use a shorter period",
            "supply.units",
        )
    if runs * periods * events > MOST_EVENTS:
        most = int(MOST_EVENTS / events / runs)
        raise TooLargeError(f"{periods:,} would take too long for this scenario; use at most {most:,}", "periods")


class _Tally:
    """Running moments and histograms. Figures are summed as distances from the first period's."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._names: list[str] = []
        self._profits: list[Floats] = []
        self._histograms: list[Distribution] = []

    def add(self, counts: Counts) -> None:
        scenario, cleared = self._scenario, self._scenario.supply.units - counts.discarded
        parts = economics.profit_parts(scenario, counts.released, counts.elisa_tests, counts.pcr_tests)
        hours = economics.turnaround(scenario, counts.elisa_tests, counts.stopping_cycle, counts.pcr_rounds)
        figures = {
            "expected_profit": sum(parts[:2]) - sum(parts[2:]),
            "expected_elisa_tests": counts.elisa_tests,
            "expected_pcr_tests": counts.pcr_tests,
            "expected_cleared": cleared,
            "expected_released": counts.released,
            "expected_discarded": counts.discarded,
            "shortfall_probability": counts.released < scenario.supply.demand,
            "expected_infected_released": counts.infected_released,
            "expected_healthy_discarded": counts.healthy_discarded,
            "expected_healthy_rejected": counts.healthy_rejected,
            "expected_unnamed_infected": counts.unnamed_infected,
            "cut_short_probability": counts.cut_short,
            "turnaround_hours": hours,
        } | dict(zip(Components._fields, parts, strict=True))
        table = np.array(np.broadcast_arrays(*figures.values()), dtype=float)
        histograms = list(map(_histogram, (counts.elisa_tests, cleared, counts.released, counts.stopping_cycle)))
        self._profits.append(table[0].copy())
        if self._names:
            histograms = [algebra.total(pair) for pair in zip(self._histograms, histograms, strict=True)]
        else:
            self._names, self._origin = list(figures), table[:, :1].copy()
            self._sums, self._products = np.zeros(len(table)), np.zeros((len(table), len(table)))
        self._histograms = histograms
        table -= self._origin
        self._sums += table.sum(axis=1)
        self._products += table @ table.T

    def result(self, strategy: Strategy, seed: int) -> tuple[Outcome, Floats]:
        profits = np.concatenate(self._profits)
        periods = len(profits)
        shift = self._sums / periods
        covariance = (self._products / periods - np.outer(shift, shift)) / (periods - 1)
        means = dict(zip(self._names, (self._origin[:, 0] + shift).tolist(), strict=True))
        errors = dict(zip(self._names, np.sqrt(covariance.diagonal().clip(0)).tolist(), strict=True))

        # Risk is a ratio of two means, so its error comes from the delta method.
        released = means["expected_released"]
        risk = means["residual_risk"] = per_million(means["expected_infected_released"], released)
        pair = [self._names.index("expected_infected_released"), self._names.index("expected_released")]
        gradient = np.array([1, -risk / 1e6])
        spread = math.sqrt(max(gradient @ covariance[np.ix_(pair, pair)] @ gradient, 0))
        errors["residual_risk"] = per_million(spread, released)

        components = Components(*(means.pop(name) for name in Components._fields))
        quantiles = np.quantile(profits, _QUANTILES, method="inverted_cdf").tolist()
        sampling = Sampling(
            int(periods),
            int(seed),
            standard_error=Figures({name: errors[name] for name in means}),
            profit_quantiles=Figures(dict(zip(map(str, _QUANTILES), quantiles, strict=True))),
        )
        outcome = Outcome(
            pools=strategy,
            method="simulation",
            shelf_life_days=shelf_life_left(self._scenario, means["turnaround_hours"]),
            components=components,
            laws=Laws(*(Distribution(law.low, law.probabilities / periods) for law in self._histograms)),
            sampling=sampling,
            **means,
        )
        return outcome, profits


def _histogram(values: Floats) -> Distribution:
    low = values.min()
    return Distribution(int(low), np.bincount((values - low).astype(np.int64)).astype(float))
