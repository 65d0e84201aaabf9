"""Gathering played periods into an outcome, with standard errors."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hemopool.engine import algebra, economics
from hemopool.engine.choice import Choice
from hemopool.engine.distribution import Distribution, Floats
from hemopool.engine.outcome import (
    Components,
    GroupOutcome,
    Laws,
    Outcome,
    Sampling,
    per_million,
    risks_by_marker,
    shelf_life_left,
)
from hemopool.engine.play import Counts, ElisaCounts, PcrCounts
from hemopool.scenario import Scenario
from hemopool.scenario.named import Named

_QUANTILES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


class Sample(NamedTuple):
    outcome: Outcome
    profits: Floats  # by period


class Tally:
    def __init__(self, scenario: Scenario, choice: Choice) -> None:
        self._scenario, self._choice = scenario, choice
        self._centre, self._groups = _Moments(scenario), [_Moments(scenario.cohorts[name]) for name in scenario.groups]
        self._profits: list[Floats] = []
        self._components = np.zeros(len(Components._fields))

    def add(self, by_group: Sequence[Counts]) -> None:
        for moments, counts in zip(self._groups, by_group, strict=False):
            moments.add(counts, {})
        scenario, (elisa, pcr) = self._scenario, _together(by_group)
        parts = economics.profit_parts(scenario, pcr.released, elisa.tests, pcr.tests)
        profits = sum(parts[:2]) - sum(parts[2:]) - scenario.economics.harm * pcr.infected_released
        self._profits.append(profits)
        self._components += [np.broadcast_to(part, profits.shape).sum() for part in parts]
        centres_own = {
            "expected_profit": profits,
            "shortfall_probability": pcr.released < scenario.supply.demand,
            "turnaround_hours": economics.turnaround(scenario, elisa.tests, elisa.stopping_cycle, pcr.rounds),
        }
        self._centre.add(Counts(elisa, pcr), centres_own)

    def result(self, seed: int) -> Sample:
        scenario, profits, figures = self._scenario, np.concatenate(self._profits), self._centre.figures()
        groups = {
            name: GroupOutcome(scenario.cohorts[name].supply.units, *setting, **moments.figures())
            for name, setting, moments in zip(scenario.groups, self._choice, self._groups, strict=False)
        }
        quantiles = np.quantile(profits, _QUANTILES, method="inverted_cdf").tolist()
        sampling = Sampling(
            len(profits),
            int(seed),
            standard_error=Named(self._centre.standard_errors()),
            profit_quantiles=Named(zip(map(str, _QUANTILES), quantiles, strict=True)),
        )
        harm = scenario.economics.harm * figures["expected_infected_released"]
        outcome = Outcome(
            pools=None if groups else self._choice[0].pools,
            pcr_pool=None if groups else self._choice[0].pcr_pool,
            groups=Named(groups),
            method="simulation",
            shelf_life_days=shelf_life_left(scenario, figures["turnaround_hours"]),
            components=Components(*(self._components / len(profits)).tolist()).with_harm(harm),
            sampling=sampling,
            **figures,
        )
        return Sample(outcome, profits)


def _together(by_group: Sequence[Counts]) -> Counts:
    """Counts add up. The groups are tested side by side, so the slowest sets the time."""
    if len(by_group) == 1:
        return by_group[0]

    def merged(stages: Sequence[Any]) -> list[Any]:
        return [
            (np.max if name in ("stopping_cycle", "cut_short", "rounds") else np.sum)(columns, axis=0)
            for name, *columns in zip(stages[0]._fields, *stages, strict=True)
        ]

    elisa, pcr = zip(*by_group, strict=True)
    return Counts(ElisaCounts(*merged(elisa)), PcrCounts(*merged(pcr)))


class _Moments:
    """Running moments and histograms. Figures are summed as distances from the first period's."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._periods = scenario, 0
        self._names: list[str] = []
        self._histograms: list[Distribution] = []
        self._pcr_only = self._risk_product = 0.0
        self._by_marker = np.zeros((2, len(scenario.panel)))

    def add(self, counts: Counts, more: dict[str, Any]) -> None:
        elisa, pcr = counts
        cleared = self._scenario.supply.units - elisa.discarded
        figures = {
            # Risk is the ratio of the first two.
            "expected_infected_released": pcr.infected_released,
            "expected_released": pcr.released,
            "expected_elisa_tests": elisa.tests,
            "expected_pcr_tests": pcr.tests,
            "expected_cleared": cleared,
            "expected_discarded": elisa.discarded,
            "expected_healthy_discarded": elisa.healthy_discarded,
            "expected_healthy_rejected": pcr.healthy_rejected,
            "expected_unnamed_infected": elisa.unnamed_infected,
            "expected_held_pools": elisa.held_pools,
            "expected_follow_up_tests": elisa.follow_up_tests,
            "cut_short_probability": elisa.cut_short,
        } | more
        table = np.array(list(figures.values()), dtype=float)
        histograms = list(map(_histogram, (elisa.tests, cleared, pcr.released, elisa.stopping_cycle)))
        if self._names:
            histograms = [algebra.total(pair) for pair in zip(self._histograms, histograms, strict=True)]
        else:
            self._names, self._origin = list(figures), table[:, :1].copy()
            self._sums, self._squares = np.zeros(len(table)), np.zeros(len(table))
        self._histograms = histograms
        table -= self._origin
        self._periods += table.shape[1]
        self._sums += table.sum(axis=1)
        self._squares += np.einsum("ij,ij->i", table, table)
        self._risk_product += float(table[0] @ table[1])
        self._pcr_only += pcr.pcr_only
        self._by_marker += (pcr.missed_by_marker, pcr.window_by_marker)

    def _means(self) -> list[float]:
        return list((self._origin[:, 0] + self._sums / self._periods).tolist())

    def figures(self) -> dict[str, Any]:
        means, periods = self._means(), self._periods
        infected, released = means[:2]
        missed, window = self._by_marker / periods
        return dict(zip(self._names, means, strict=True)) | {
            "residual_risk": per_million(infected, released),
            "pcr_only_risk": per_million(float(self._pcr_only) / periods, released),
            "risk_by_marker": risks_by_marker(self._scenario, missed, window, released),
            "laws": Laws(*(Distribution(law.low, law.probabilities / periods) for law in self._histograms)),
        }

    def standard_errors(self) -> dict[str, float]:
        periods, shift = self._periods, self._sums / self._periods
        variances = (self._squares / periods - shift**2) / (periods - 1)
        covariance = (self._risk_product / periods - shift[0] * shift[1]) / (periods - 1)
        # Risk is a ratio of two means, so its error comes from the delta method.
        infected, released = self._means()[:2]
        ratio = per_million(infected, released) / 1e6
        spread = math.sqrt(max(variances[0] - 2 * ratio * covariance + ratio**2 * variances[1], 0))
        errors = dict(zip(self._names, np.sqrt(variances.clip(0)).tolist(), strict=True))
        return errors | {"residual_risk": per_million(spread, released)}


def _histogram(values: Floats) -> Distribution:
    low = values.min()
    return Distribution(int(low), np.bincount((values - low).astype(np.int64)).astype(float))
