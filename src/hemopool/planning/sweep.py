"""What if: the best strategy, and the cost of keeping today's, as one or two inputs vary."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from hemopool.engine.evaluate import evaluate
from hemopool.engine.outcome import Outcome
from hemopool.engine.simulation import affordable_periods, feasible_strategy, simulate
from hemopool.errors import InputError, TooLargeError, shown
from hemopool.planning.plan import broken_limits
from hemopool.planning.search.ranking import NoSafeStrategyError
from hemopool.planning.search.strongest import search
from hemopool.procedure import Strategy
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario, values
from hemopool.scenario.keys import KEYS, suggest_key

MOST_POINTS = 2500
MOST_SIMULATED_POINTS = 200
USUAL_POINTS = 11


class Axis(NamedTuple):
    key: str
    values: tuple[float, ...]
    log: bool = False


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
    today: Strategy | None
    held: bool  # today's strategy was given, not planned
    points: tuple[Point, ...]  # the last axis varies fastest

    def shown(self, point: Point) -> Outcome | None:
        return point.kept if self.held else point.best

    @property
    def changes(self) -> list[tuple[Point, Point]]:
        """The neighbours, along any axis, that have different best strategies."""
        grid = np.arange(len(self.points)).reshape([len(axis.values) for axis in self.axes])
        lines = [*grid.T, *grid] if grid.ndim == 2 else [grid]
        pairs = ((self.points[a], self.points[b]) for line in lines for a, b in pairwise(line))
        return [(a, b) for a, b in pairs if (a.best and a.best.pools) != (b.best and b.best.pools)]


def parse_axis(text: str) -> Axis:
    """KEY=A,B,C for a list; KEY=FROM:TO[:POINTS][:log] for a range."""
    key, _, spec = (part.strip() for part in text.partition("="))
    try:
        if not spec:
            raise ValueError("give a range like supply.demand=6000:6720, or a list like elisa.cost=1,2.5,5")
        if key not in KEYS and not key.startswith("shelf_life.days."):
            raise ValueError(f"unknown key; {suggest_key(key)}")
        if key in KEYS and not KEYS[key].numeric:
            raise ValueError("this key is not a number; vary a numeric one, such as supply.demand")
        return _axis(key, spec)
    except ValueError as error:
        raise InputError(f"{shown(text)}: {error}", "vary") from None


def _axis(key: str, spec: str) -> Axis:
    kind = KEYS[key].kind if key in KEYS else "amount"

    def read(text: str) -> float:
        if kind == "whole":
            return values.whole(text, 0, 10**9)
        return values.amount(text) if kind == "amount" else values.probability(text)

    if ":" not in spec:
        entries = [entry.strip() for entry in spec.split(",")]
        if any(len(entry) > 1 and entry.isdigit() and entry.startswith("0") for entry in entries):
            raise ValueError("commas separate the values; write numbers like 6000 and 0.05")
        return Axis(key, tuple(dict.fromkeys(map(read, entries))))
    start, end, *options = (part.strip() for part in spec.split(":"))
    log = "log" in options
    counts = [option for option in options if option != "log"]
    if len(counts) > 1:
        raise ValueError("write a range as FROM:TO, FROM:TO:POINTS or FROM:TO:POINTS:log")
    count = values.whole(counts[0], 2, MOST_POINTS) if counts else USUAL_POINTS
    ends = read(start), read(end)
    if log and min(ends) <= 0:
        raise ValueError("a log scale needs both ends above 0")
    grid = np.geomspace(*ends, count) if log else np.linspace(*ends, count)
    rounded = (round(value) if kind == "whole" else float(f"{value:.12g}") for value in grid.tolist())
    return Axis(key, tuple(dict.fromkeys(rounded)), log)


def sweep(
    scenario: Scenario,
    axes: Sequence[Axis],
    pools: Iterable[int] | str | None = None,
    *,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Sweep:
    """Today's strategy is `pools`, or else the scenario's best."""
    keys = [axis.key for axis in axes]
    if len(set(keys)) != len(keys) or not 1 <= len(keys) <= 2:
        raise InputError(f"{shown(', '.join(keys))} will not do; vary one key, or two different ones", "vary")
    check_size(axes, MOST_POINTS)
    for axis in axes:
        _check_values(scenario, axis)
    today = todays_strategy(scenario, pools, periods, seed, progress)
    points = []
    for grid_point, step in steps(list(product(*(axis.values for axis in axes))), progress):
        point = point_at(scenario, dict(zip(keys, grid_point, strict=True)), today, periods, seed, step)
        if point.best and point.best.sampling:
            check_size(axes, MOST_SIMULATED_POINTS, " where plans need simulation")
        points.append(point)
    return Sweep(tuple(axes), today, pools is not None, tuple(points))


def check_size(axes: Iterable[Axis], most: int, where: str = "") -> None:
    if (size := math.prod(len(axis.values) for axis in axes)) > most:
        raise TooLargeError(f"the grid has {size:,} points, and the limit is {most:,}{where}; use fewer", "vary")


def _check_values(scenario: Scenario, axis: Axis) -> None:
    """A value that its key can never take is a mistake. One that only clashes with another key is a finding."""
    section, _, name = axis.key.partition(".")
    if axis.key in KEYS:
        model = getattr(scenario, section)
        for value in (min(axis.values), max(axis.values)):
            try:
                model.model_validate(model.model_dump() | {name: value})
            except ValueError:
                scenario.replace({axis.key: value})


def todays_strategy(
    scenario: Scenario, pools: Iterable[int] | str | None, periods: int | None, seed: int, progress: Progress
) -> Strategy | None:
    if pools is not None:
        return feasible_strategy(scenario, pools)
    try:
        return search(scenario, periods=periods, seed=seed, progress=lambda _: progress(0)).outcomes[0].pools
    except NoSafeStrategyError:
        return None


def point_at(
    scenario: Scenario,
    changes: Mapping[str, float],
    today: Strategy | None,
    periods: int | None,
    seed: int,
    progress: Progress,
) -> Point:
    best = kept = None
    problems, breaks = [], []
    # There are many points, so by default each gets a tenth of a plan's simulation.
    periods = affordable_periods(scenario, 2e5, 5000) if periods is None else periods
    try:
        scenario = scenario.replace(changes)
    except InputError as error:
        return Point(changes, None, None, (), str(error))
    try:
        best = search(scenario, periods=periods, seed=seed, progress=progress).outcomes[0]
    except InputError as error:
        if error.problems[0].place in ("periods", "seed"):
            raise
        problems.append(str(error))
    if today:
        try:
            if best and best.pools == today:
                kept = best
            elif best and best.sampling:
                # On the same donations as the best, so that the regret is not drowned in noise.
                kept = simulate(scenario, today, periods=best.sampling.periods, seed=seed)
            else:
                kept = evaluate(scenario, today, periods=periods, seed=seed)
            breaks = broken_limits(scenario, kept)
        except InputError as error:
            problems.append(str(error))
    return Point(changes, best, kept, tuple(breaks), "; ".join(problems) or None)
