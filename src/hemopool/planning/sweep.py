"""What if: the best choice, and the cost of keeping today's, as one or two inputs vary."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from hemopool.engine.choice import PcrPools, Pools, choice_of, pcr_pools_by_group
from hemopool.engine.evaluate import outcome_of
from hemopool.engine.outcome import Outcome
from hemopool.engine.simulation import affordable_periods, sample
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.planning.axes import MOST_POINTS, axis_of, parse_axis
from hemopool.planning.axes import Axis as Axis
from hemopool.planning.limits import broken_limits
from hemopool.planning.search.ranking import NoSafeStrategyError
from hemopool.planning.search.space import Given
from hemopool.planning.search.strongest import Memo, search
from hemopool.procedure import Strategy
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario
from hemopool.scenario.keys import check_value
from hemopool.scenario.values import closest_name

MOST_SIMULATED_POINTS = 200


@dataclass(frozen=True)
class Point:
    """`best` or `kept` is None where there is no such strategy; `problem` then says why."""

    values: Mapping[str, float]
    best: Outcome | None
    kept: Outcome | None
    kept_breaks: tuple[str, ...]
    problem: str | None

    @property
    def regret(self) -> float | None:
        """None unless the kept strategy is a permitted alternative to the best."""
        if self.best is None or self.kept is None or self.kept_breaks:
            return None
        return max(self.best.expected_profit - self.kept.expected_profit, 0.0)


@dataclass(frozen=True)
class Sweep:
    axes: tuple[Axis, ...]
    today: Given | None  # a PCR pool is in it only if it was planned or given; else it follows the scenario
    held: bool  # today's strategy was given, not planned
    points: tuple[Point, ...]  # the last axis varies fastest
    plans_pcr: bool = False  # the PCR pools are chosen too, at least somewhere

    def shown(self, point: Point) -> Outcome | None:
        return point.kept if self.held else point.best

    @property
    def changes(self) -> list[tuple[Point, Point]]:
        """The neighbours, along any axis, that have different best strategies."""
        grid = np.arange(len(self.points)).reshape([len(axis.values) for axis in self.axes])
        lines = [*grid.T, *grid] if grid.ndim == 2 else [grid]
        pairs = ((self.points[a], self.points[b]) for line in lines for a, b in pairwise(line))
        return [(a, b) for a, b in pairs if _decided(a, self.plans_pcr) != _decided(b, self.plans_pcr)]


def _decided(point: Point, with_pcr: bool) -> object:
    return point.best and [setting if with_pcr else setting.pools for setting in point.best.choice]


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[float | str] | str] | Sequence[Axis | str] | str,
    pools: Pools | None = None,
    *,
    pcr_pool: PcrPools | None = None,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Sweep:
    """Plans again at each value of one key, or on the grid of two, as in `{"elisa.cost": [1, 2.5, 5]}`.

    Values may also be a range in text, as in "0.01%:5%:30:log", and `vary` may be what `--vary` takes. Today's choice
    is `pools` with `pcr_pool`, or else the scenario's best. As a group's share varies, the others keep their
    proportions.
    """
    axes = _axes(vary)
    keys = [axis.key for axis in axes]
    if len(set(keys)) != len(keys) or not 1 <= len(keys) <= 2:
        raise InputError(f"{shown(', '.join(keys))} will not do; vary one key, or two different ones", "vary")
    check_size(axes, MOST_POINTS)
    for axis in axes:
        _check_axis(scenario, axis)
    memo: Memo = {}
    today = todays_choice(scenario, pools, pcr_pool, periods, seed, progress, memo)
    points = []
    for grid_point, step in steps(list(product(*(axis.values for axis in axes))), progress):
        point = point_at(scenario, dict(zip(keys, grid_point, strict=True)), today, periods, seed, step, memo)
        if point.best and point.best.sampling:
            check_size(axes, MOST_SIMULATED_POINTS, " where plans need simulation")
        points.append(point)
    plans_pcr = scenario.plans_pcr or any(key.endswith("limits.max_pcr_pool") for key in keys)
    return Sweep(tuple(axes), today, pools is not None, tuple(points), plans_pcr)


def _axes(vary: object) -> list[Axis]:
    if isinstance(vary, Mapping):
        return [axis_of(str(key), values) for key, values in vary.items()]
    entries = [vary] if isinstance(vary, str) else vary
    if not isinstance(entries, Sequence) or not all(isinstance(entry, Axis | str) for entry in entries):
        raise InputError(f'{shown(vary)} will not do; give values by key, like {{"elisa.cost": [1, 2.5]}}', "vary")
    return [parse_axis(entry) if isinstance(entry, str) else entry for entry in entries]


def check_size(axes: Iterable[Axis], most: int, where: str = "") -> None:
    if (size := math.prod(len(axis.values) for axis in axes)) > most:
        raise TooLargeError(f"the grid has {size:,} points, and the limit is {most:,}{where}; use fewer", "vary")


def _check_axis(scenario: Scenario, axis: Axis) -> None:
    """A value that its key can never take is a mistake. One that only clashes with another key is a finding."""
    parts = axis.key.split(".")
    for section, name in list(pairwise(parts))[::2]:
        known = {"markers": scenario.markers, "groups": scenario.groups}.get(section)
        if known is not None and name not in known:
            fix = closest_name(name, known) if known else "add it to the scenario first"
            raise InputError(f"{shown(name)} is not among the scenario's {section}; {fix}", axis.key)
    if scenario.markers and axis.key.endswith("supply.prevalence"):
        example = f"markers.{next(iter(scenario.markers))}.prevalence"
        raise InputError(f"each marker has its own in this scenario; vary one like {example}", axis.key)
    for value in (min(axis.values), max(axis.values)):
        check_value(axis.key, value)


def todays_choice(
    scenario: Scenario,
    pools: Pools | None,
    pcr_pool: PcrPools | None,
    periods: int | None,
    seed: int,
    progress: Progress,
    memo: Memo | None = None,
) -> Given | None:
    """None if nothing meets the risk limit."""
    if pools is not None:
        given = zip(scenario.cohorts, choice_of(scenario, pools, pcr_pool), strict=True)
        return Given({name: setting.pools for name, setting in given}, pcr_pools_by_group(scenario, pcr_pool))
    if pcr_pool is not None:
        raise InputError("is held only together with ELISA pools; give those too, or set pcr.pool", "pcr_pool")
    try:
        best = search(scenario, periods=periods, seed=seed, progress=lambda _: progress(0), memo=memo).outcomes[0]
    except NoSafeStrategyError:
        return None
    return as_given(scenario, best)


def as_given(scenario: Scenario, best: Outcome) -> Given:
    """What a plan decided."""
    parts = list(zip(scenario.cohorts.items(), best.parts, strict=True))
    return Given(
        {name: part.pools for (name, _), part in parts},
        {name: part.pcr_pool for (name, cohort), part in parts if cohort.limits.max_pcr_pool},
    )


def varied(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """Where some groups' shares change, the others keep their proportions."""
    shares = {f"groups.{name}.share": group.share for name, group in scenario.groups.items()}
    others = {key: share for key, share in shares.items() if key not in changes}
    left = 1 - sum(value for key, value in changes.items() if key in shares and isinstance(value, float | int))
    if len(others) == len(shares) or not sum(others.values()) or left < 0:
        return scenario.replace(changes)
    return scenario.replace({key: left * share / sum(others.values()) for key, share in others.items()} | dict(changes))


def point_at(
    scenario: Scenario,
    changes: Mapping[str, float],
    today: Given | Strategy | None,
    periods: int | None,
    seed: int,
    progress: Progress,
    memo: Memo | None = None,
) -> Point:
    best = kept = None
    problems, breaks = [], []
    # There are many points, so by default each gets a fraction of a plan's simulation.
    periods = affordable_periods(scenario, 1e5, 5000) if periods is None else periods
    try:
        scenario = varied(scenario, changes)
    except InputError as error:
        return Point(changes, None, None, (), str(error))
    try:
        best = search(scenario, periods=periods, seed=seed, progress=progress, memo=memo).outcomes[0]
    except InputError as error:
        if error.problems[0].place in ("periods", "seed"):
            raise
        problems.append(str(error))
    if today:
        try:
            choice = choice_of(scenario, *today) if isinstance(today, Given) else choice_of(scenario, today)
            if best and best.choice == choice:
                kept = best
            elif best and best.sampling:
                # On the same donations as the best, so that the regret is not drowned in noise.
                kept = sample(scenario, [choice], best.sampling.periods, seed)[0].outcome
            else:
                kept = outcome_of(scenario, choice, periods, seed)
            breaks = broken_limits(scenario, kept)
        except InputError as error:
            problems.append(str(error))
    return Point(changes, best, kept, tuple(breaks), "; ".join(problems) or None)
