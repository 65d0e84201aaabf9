"""Which inputs matter most: each is moved down and up on its own, and the plan is made again."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, shown
from hemopool.planning.sweep import Point, point_at, todays_strategy
from hemopool.procedure import LARGEST_POOL
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario
from hemopool.scenario.keys import KEYS, Key, value_of
from hemopool.scenario.sections import MOST_UNITS

USUAL_CHANGE = 0.2
_SLIGHTLY_IMPERFECT = 0.99


@dataclass(frozen=True)
class Effect:
    """An input's two trial values (numbers, or tables by pool size), and the outcome at each."""

    key: str
    low_value: Any
    high_value: Any
    low: Outcome | None
    high: Outcome | None
    swing: float  # the spread of the profits at both ends and today


@dataclass(frozen=True)
class Sensitivity:
    today: Outcome
    change: float
    held: bool
    effects: tuple[Effect, ...]  # the largest swing first


def sensitivity(
    scenario: Scenario,
    pools: Iterable[int] | str | None = None,
    change: float = USUAL_CHANGE,
    *,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Sensitivity:
    """With `pools`, that strategy is held instead. Limits that are not set are left out."""
    if not 0 < change < 1:
        raise InputError(f"{shown(change)} is out of range; use a share between 0 and 1, like 20%", "change")
    held = None if pools is None else todays_strategy(scenario, pools, periods, seed, progress)

    def shown_outcome(point: Point) -> Outcome | None:
        return point.kept if held else point.best

    base = point_at(scenario, {}, held, periods, seed, lambda _: progress(0))
    if (today := shown_outcome(base)) is None:
        raise InputError(base.problem or "")
    trials = [(key, value_of(scenario, key.name)) for key in KEYS.values() if key.numeric]
    effects = []
    for (key, value), step in steps([trial for trial in trials if trial[1] is not None], progress):
        ends = _ends(key, value, change)
        low, high = (
            today if end == value else shown_outcome(point_at(scenario, {key.name: end}, held, periods, seed, part))
            for end, part in steps(ends, step)
        )
        profits = [outcome.expected_profit for outcome in (low, today, high) if outcome]
        effects.append(Effect(key.name, *ends, low, high, max(profits) - min(profits)))
    return Sensitivity(today, change, held is not None, tuple(sorted(effects, key=lambda effect: -effect.swing)))


def _ends(key: Key, value: Any, change: float) -> tuple[Any, Any]:
    def scaled(number: float, factor: float) -> float:
        return float(f"{number * factor:.12g}")

    def with_errors_scaled(accuracy: Any, factor: float) -> Any:
        if isinstance(accuracy, tuple):
            return tuple((size, with_errors_scaled(entry, factor)) for size, entry in accuracy)
        return round(max(1 - (1 - accuracy) * factor, 0.0), 12)

    # A fifth off a specificity would be absurd, so the error rate moves instead.
    if key.name.endswith(("sensitivity", "specificity")):
        if value == 1:
            return _SLIGHTLY_IMPERFECT, value
        return with_errors_scaled(value, 1 + change), with_errors_scaled(value, 1 - change)
    if key.kind == "whole":
        step = max(round(value * change), 1)
        most = LARGEST_POOL if key.name.endswith("pool") else MOST_UNITS if key.name == "supply.units" else 10**9
        return max(value - step, min(value, 1)), min(value + step, most)
    high = scaled(value, 1 + change)
    return scaled(value, 1 - change), min(high, 1.0) if key.kind == "probability" else high
