"""The search that chooses every group's ELISA strategy and PCR pool together, and simulates nothing.

With a line in place of the shortage, a ceiling on profit is a sum over the groups. So is the risk limit, written as
infected - limit × released ≤ 0. Pairings are taken in the order of their ceilings and worked out in full, until no
ceiling reaches the profits found.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.choice import Choice
from hemopool.engine.cohort import Part
from hemopool.engine.distribution import Floats, Ints
from hemopool.engine.economics import profit_from_means, shortage_price, tie_margin
from hemopool.engine.exact import combined, within_tolerance
from hemopool.engine.outcome import Outcome, per_million
from hemopool.planning.search.best_first import in_order
from hemopool.planning.search.knapsack import Menu, Picks, descending, reaching
from hemopool.planning.search.options import Options, State
from hemopool.planning.search.ranking import RISK_ROUNDING
from hemopool.planning.search.shortage import Line, shortage_line
from hemopool.progress import Progress
from hemopool.scenario import Scenario

_MOST_WORK = 8e6
_WORK_PER_OPTION = 4000
_WORK_PER_PAIRING = 400
_MOST_TIES = 200


class Score(NamedTuple):
    before_harm: float
    infected: float
    released: float

    def profit(self, harm: float) -> float:
        return self.before_harm - harm * self.infected


class Found(NamedTuple):
    leaders: list[Picks]  # the best first; empty if none meets the risk limit
    proven: bool
    doubtful: bool  # a pairing that only simulation can judge may beat them


@dataclass
class _Round:
    """One search's state."""

    top: int
    limit: float | None
    harm: float
    among: list[Ints]
    profits: dict[Picks, float] = field(default_factory=dict)
    leading: list[float] = field(default_factory=list)
    doubt: float = -math.inf  # the highest ceiling of a doubtful pairing
    patience: int = 4
    ties: int = 0

    @property
    def floor(self) -> float:
        return self.leading[-1] if len(self.leading) == self.top else -math.inf

    def add(self, picks: Picks, profit: float) -> None:
        self.profits[picks] = profit
        self.leading = sorted([*self.leading, profit], reverse=True)[: self.top]


class Pairing:
    def __init__(self, scenario: Scenario, groups: Sequence[Options], progress: Progress) -> None:
        self.scenario, self.groups, self._progress = scenario, groups, progress
        self.margin = tie_margin(scenario)
        self._scores: dict[Picks, Score] = {}
        self._evaluated: set[tuple[int, int]] = set()
        self._work = 0.0

    @property
    def exhausted(self) -> bool:
        """The last search used up its allowance of work, as one does where thousands of pairings nearly tie."""
        return self._work > _MOST_WORK

    def choice(self, picks: Picks) -> Choice:
        return tuple(group.setting(option) for group, option in zip(self.groups, picks, strict=True))

    def outcome(self, picks: Picks) -> Outcome | None:
        """None where it takes simulation."""
        if self.state(picks) != State.SETTLED:
            return None
        parts = self._parts(picks)
        outcome = combined(self.scenario, parts)
        return outcome if within_tolerance(outcome, parts) else None

    def state(self, picks: Picks) -> State:
        states = {group.state(option) for group, option in zip(self.groups, picks, strict=True)}
        return State.BOUNDED if State.BOUNDED in states else max(states)

    def settle(self, picks: Picks) -> None:
        for group, option in zip(self.groups, picks, strict=True):
            if work := group.settle(option):
                self._spend(_WORK_PER_OPTION * (1 if group.cohort.budget is None else 4) + work)

    def score(self, picks: Picks) -> Score:
        if picks not in self._scores:
            parts = [part.figures for part in self._parts(picks)]
            law = algebra.summed([part.laws.released for part in parts])
            shortage = float(law.probabilities @ np.maximum(self.scenario.supply.demand - law.values, 0))
            released = sum(part.expected_released for part in parts)
            elisa_tests, pcr_tests = (
                sum(p.expected_elisa_tests for p in parts),
                sum(p.expected_pcr_tests for p in parts),
            )
            profit = profit_from_means(self.scenario, released, shortage, elisa_tests, pcr_tests)
            self._scores[picks] = Score(profit, sum(part.expected_infected_released for part in parts), released)
            self._spend(_WORK_PER_PAIRING + len(law.probabilities))
        return self._scores[picks]

    def menus(self, line: Line, harm: float, limit: float | None, among: Sequence[Ints]) -> list[Menu]:
        """The values add up to a ceiling on profit, and the loads to at most 0 within the risk limit."""
        scenario = self.scenario
        menus: list[Menu] = []
        per_released = scenario.economics.surplus_price + shortage_price(scenario) * line.slope
        fixed = profit_from_means(scenario, 0.0, line.at_none, 0.0, 0.0)
        for group, options in zip(self.groups, among, strict=True):
            values = group.ceilings(per_released, -harm, scenario.elisa_cost, scenario.pcr.cost, options)
            loads = np.zeros(len(options)) if limit is None else _loads(group, limit, options)
            menus.append(Menu(options, values if menus else values + fixed, loads))
        return menus

    def best(
        self, top: int, limit: float | None, harm: float, known: Sequence[Picks] = (), among: Sequence[Ints] = ()
    ) -> Found:
        """`known` are settled pairings within the limit, to start from. `among` narrows each group's options."""
        search = _Round(top, limit, harm, list(among) or [group.usable(True) for group in self.groups])
        for picks in known:
            search.add(picks, self.score(picks).profit(harm))
        self._work, unseen = 0.0, None
        while unseen is None:
            unseen = self._advance(search)
        best = max(search.profits.values(), default=-math.inf) + self.margin
        leaders = list(islice(in_order(search.profits, self.margin, self._simplicity), top))
        budgeted = any(group.cohort.budget is not None for group in self.groups)
        doubtful = search.doubt > best or (unseen > best and budgeted)
        return Found(leaders, proven=unseen <= best and not doubtful, doubtful=doubtful)

    def lowest_risk(self) -> float | None:
        """By Dinkelbach's iteration. None if every option of some group is doubtful."""
        lowest = None
        while True:
            usable = [group.usable(False) for group in self.groups]
            if not all(map(len, usable)):
                return None
            pairs = zip(self.groups, usable, strict=True)
            picks = tuple(int(options[_loads(group, lowest or 0.0, options).argmin()]) for group, options in pairs)
            if self.state(picks) == State.BOUNDED:
                self.settle(picks)
                continue
            _, infected, released = self.score(picks)
            margin = sum(group.margin.flat[option] for group, option in zip(self.groups, picks, strict=True))
            risk = per_million(infected + margin, released)
            if lowest is not None and risk >= lowest:
                return lowest
            lowest = risk

    def _advance(self, search: _Round) -> float | None:
        """Returns the highest ceiling not looked into, or None to start again with better bounds."""
        stream, scored = self._stream(search), 0
        for ceiling, picks in stream:
            if ceiling < search.floor - self.margin or search.ties > _MOST_TIES:
                return ceiling
            if search.floor > -math.inf and search.doubt > search.leading[0] + self.margin:
                return ceiling  # a race must decide, and it has its entrants
            if picks in search.profits:
                continue
            if self.exhausted and (search.profits or search.doubt > -math.inf):
                return ceiling
            state = self.state(picks)
            if state == State.DOUBTFUL:
                search.doubt = max(search.doubt, ceiling)
                return None
            if state == State.BOUNDED:
                # Those that come next are likely to need it too.
                for later_ceiling, later in [(ceiling, picks), *islice(stream, search.patience)]:
                    if later_ceiling >= search.floor - self.margin:
                        self.settle(later)
                search.patience = min(2 * search.patience, 256)
                return None
            if scored >= max(len(search.profits) - scored, search.top) and ceiling > search.floor + self.margin:
                return None
            search.ties += 1 if ceiling <= search.floor + self.margin else 0
            search.add(picks, self.score(picks).profit(search.harm))
            scored += 1
        return -math.inf

    def _stream(self, search: _Round) -> Iterator[tuple[float, Picks]]:
        if search.doubt > -math.inf:
            usable = (group.usable(False) for group in self.groups)
            search.among = [
                np.intersect1d(*pair, assume_unique=True) for pair in zip(search.among, usable, strict=True)
            ]
        if search.profits:
            released = self.score(max(search.profits, key=search.profits.__getitem__)).released
        else:
            released = sum(float(group.yields.released.max()) for group in self.groups)

        def menus() -> list[Menu]:
            line = shortage_line(self.scenario, self.groups, search.among, released)
            return self.menus(line, search.harm, search.limit, search.among)

        if search.floor > -math.inf:
            search.among = [menu.numbers for menu in reaching(menus(), search.floor - self.margin)]
        return descending(menus())

    def _parts(self, picks: Picks) -> list[Part]:
        parts = []
        for number, (group, option) in enumerate(zip(self.groups, picks, strict=True)):
            part = group.model.part(*group.setting(option))
            assert part, "only settled options are worked out"
            if (number, option) not in self._evaluated:
                self._evaluated.add((number, option))
                self._spend(_WORK_PER_OPTION + sum(len(law.probabilities) for law in part.figures.laws))
            parts.append(part)
        return parts

    def _simplicity(self, picks: Picks) -> tuple[int, Picks]:
        return sum(len(setting.pools) for setting in self.choice(picks)), picks

    def _spend(self, work: float) -> None:
        self._work += work
        self._progress(min(self._work / _MOST_WORK, 1))


def _loads(group: Options, limit: float, among: Ints) -> Floats:
    """At most infected - limit × released, with the approximation's margin where that is known."""
    # Half of the rounding that is allowed, so that whatever passes here passes the final check.
    per_unit = limit * (1 + RISK_ROUNDING) / 2 / 1e6
    return np.asarray(group.margin.ravel()[among] - group.ceilings(per_unit, -1.0, 0.0, 0.0, among))
