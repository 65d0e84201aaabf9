"""What each step toward safety costs: the efficient hull of profit before harm against infections released.

Each corner of the hull is the best choice at some price on an infection. Without the shortage, profit and infections
are sums over the groups, and the hull is their hulls' steps merged by slope. Where the shortage bends it, each edge is
checked by a search at its own slope, and any choice above it becomes a new corner.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hemopool.engine.outcome import Outcome
from hemopool.planning.practice import todays_practice
from hemopool.planning.search.joint import options_of
from hemopool.planning.search.knapsack import Menu, Picks, hull, joint_hull, near_hull
from hemopool.planning.search.options import State
from hemopool.planning.search.pairing import Pairing
from hemopool.planning.search.ranking import NoSafeStrategyError
from hemopool.planning.search.shortage import shortage_line
from hemopool.planning.search.space import spaces_of
from hemopool.planning.search.strongest import Memo, search
from hemopool.progress import Progress, portion, silent, steps
from hemopool.scenario import Scenario

_MOST_CHECKS = 600
_MOST_SIMULATED = 30
_LEAST_STEP = 1e-9  # of the infections: a smaller one is rounding


@dataclass(frozen=True)
class FrontierPoint:
    outcome: Outcome
    cost_per_infection_averted: float | None  # against the point before; None for the first


@dataclass(frozen=True)
class Frontier:
    points: tuple[FrontierPoint, ...]  # from the richest to the safest
    proven: bool  # that no choice lies above them
    recommended: Outcome | None  # what `plan` chooses; None if nothing meets the risk limit
    practice: Outcome  # single ELISA tests and pooled PCR


def frontier(scenario: Scenario, *, periods: int | None = None, seed: int = 0, progress: Progress = silent) -> Frontier:
    """The choices that no mix of others beats on both profit and infections, whatever the risk limit.

    `periods` and `seed` matter only where it has to simulate.
    """
    memo: Memo = {}
    groups = options_of(spaces_of(scenario), portion(progress, 0, 0.1), memo)
    pairing = Pairing(scenario, groups, lambda _: progress(0.1))
    corners, proven = _corners(pairing, portion(progress, 0.1, 0.4))
    outcomes = {picks: pairing.outcome(picks) for picks, _ in steps(corners, portion(progress, 0.4, 0.6))}
    found = list(filter(None, outcomes.values()))
    if unsure := [picks for picks, outcome in outcomes.items() if outcome is None]:
        found += _simulated(pairing, unsure, periods, seed, portion(progress, 0.6, 0.8))
    try:
        recommended = search(
            scenario, periods=periods, seed=seed, progress=portion(progress, 0.8, 1), memo=memo
        ).outcomes[0]
    except NoSafeStrategyError:
        recommended = None
    found += [recommended] if recommended and recommended.choice not in {o.choice for o in found} else []
    efficient = [found[at] for at in _efficient([(o.profit_before_harm, o.expected_infected_released) for o in found])]
    costs = [
        (richer.profit_before_harm - safer.profit_before_harm)
        / (richer.expected_infected_released - safer.expected_infected_released)
        for richer, safer in pairwise(efficient)
    ]
    points = tuple(map(FrontierPoint, efficient, [None, *costs]))
    return Frontier(points, proven and not unsure, recommended, todays_practice(scenario))


def _efficient(points: Sequence[tuple[float, float]]) -> list[int]:
    """The places of the (profit, infections) on the hull, from the richest to the safest."""
    profits, infected = np.array(points).T
    kept: list[int] = []
    for at in reversed(hull(profits, infected)):
        if not kept or infected[at] < infected[kept[-1]] * (1 - _LEAST_STEP):
            kept.append(at)
    return kept


def _corners(pairing: Pairing, progress: Progress) -> tuple[list[Picks], bool]:
    """The corners, and whether they are proven."""
    ceilings, menus = _hull_of_ceilings(pairing)
    if any(pairing.state(picks) == State.DOUBTFUL for picks in ceilings):
        return _rough_corners(pairing), False
    tolerance = max(pairing.margin, 1e-6)
    slack = {picks: ceiling - pairing.score(picks).before_harm for picks, ceiling in ceilings.items()}
    tight = {picks for picks, excess in slack.items() if excess <= tolerance}
    # At any price, some corner is within its slack of the highest ceiling. So is whatever beats it.
    among = [near_hull(menu, max(*slack.values(), 0) + 100 * tolerance) for menu in menus]
    checked = {edge for edge in pairwise(ceilings) if tight.issuperset(edge)}
    known, proven = list(ceilings), True
    if known[0] not in tight:
        richest = pairing.best(1, None, 0.0, known[:1], among)
        known, proven = known + richest.leaders, richest.proven
    for done in range(_MOST_CHECKS):
        progress(done / _MOST_CHECKS)
        known = [known[at] for at in _efficient([pairing.score(picks)[:2] for picks in known])]
        edge = next((edge for edge in pairwise(known) if edge not in checked), None)
        if edge is None:
            return known, proven
        richer, safer = map(pairing.score, edge)
        slope = (richer.before_harm - safer.before_harm) / (richer.infected - safer.infected)
        found = pairing.best(1, None, slope, edge, among)
        checked.add(edge)
        proven = proven and found.proven
        if pairing.score(found.leaders[0]).profit(slope) > richer.profit(slope) + tolerance:
            known += found.leaders
        if pairing.exhausted and not found.proven:
            break  # every other edge would take as long, and prove nothing
    return known, False


def _hull_of_ceilings(pairing: Pairing) -> tuple[dict[Picks, float], list[Menu]]:
    """Each corner's ceiling, and the groups' menus. Settles the corners until none has bounds in its favour."""
    groups = pairing.groups
    among = [group.usable(True) for group in groups]
    # All the units released: the line then says that there is no shortage, unless demand exceeds the supply.
    line = shortage_line(pairing.scenario, groups, among, pairing.scenario.supply.units)
    while True:
        menus = [
            menu._replace(loads=-group.ceilings(0.0, -1.0, 0.0, 0.0))
            for menu, group in zip(pairing.menus(line, 0.0, None, among), groups, strict=True)
        ]
        corners = [picks for _, picks in joint_hull(menus)]
        if not (unsettled := [picks for picks in corners if pairing.state(picks) == State.BOUNDED]):
            sums = (sum(menu.values[at] for menu, at in zip(menus, picks, strict=True)) for picks in corners)
            return dict(zip(corners, sums, strict=True)), menus
        for picks in unsettled:
            pairing.settle(picks)


def _rough_corners(pairing: Pairing) -> list[Picks]:
    from hemopool.planning.search.rough import rough_figures

    figures = rough_figures(pairing.scenario, pairing.groups)
    corners = [
        picks for _, picks in joint_hull([Menu(np.arange(len(f.values)), f.values, f.infected) for f in figures])
    ]
    for picks in corners:
        pairing.settle(picks)
    return corners


def _simulated(
    pairing: Pairing, corners: Sequence[Picks], periods: int | None, seed: int, progress: Progress
) -> list[Outcome]:
    """Of many, an even selection: noise would hide the steps between neighbours anyway."""
    from hemopool.engine.simulation import affordable_periods, check_request, sample

    places = np.unique(np.linspace(0, len(corners) - 1, _MOST_SIMULATED).round().astype(int))
    choices = [pairing.choice(corners[at]) for at in places.tolist()]
    periods = affordable_periods(pairing.scenario, 5e5, 50_000) if periods is None else periods
    check_request(pairing.scenario, periods, seed, runs=len(choices))
    return [played.outcome for played in sample(pairing.scenario, choices, periods, seed, progress)]
