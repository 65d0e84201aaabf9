"""Which inputs matter most: each is moved down and up on its own, and the plan is made again."""

from dataclasses import dataclass
from typing import Any

from hemopool.engine.choice import PcrPools, Pools
from hemopool.engine.outcome import Outcome
from hemopool.errors import InputError, shown
from hemopool.planning.search.strongest import Memo
from hemopool.planning.sweep import Point, as_given, point_at, todays_choice
from hemopool.procedure import LARGEST_POOL
from hemopool.progress import Progress, silent, steps
from hemopool.scenario import Scenario
from hemopool.scenario.keys import Key, keys_set_in, value_of
from hemopool.scenario.sections import MOST_UNITS
from hemopool.scenario.values import LONGEST_WINDOW

USUAL_CHANGE = 0.2
_SLIGHTLY_IMPERFECT = 0.99
_HARM = "economics.harm"
_RISK_LIMIT = "limits.max_residual_risk"


@dataclass(frozen=True)
class Effect:
    """An input's two trial values (numbers, or tables by pool size), and the outcome at each."""

    key: str
    low_value: Any
    high_value: Any
    low: Outcome | None
    high: Outcome | None
    swing: float  # the spread of the profits at both ends and today
    regret: float  # the most that today's choice loses against the best, at an end where it is permitted
    breaks: tuple[str, ...]  # the limits that today's choice breaks at either end
    # Today's choice at the end where it breaks the risk limit most, if it does.
    unsafe: Outcome | None


@dataclass(frozen=True)
class Sensitivity:
    today: Outcome
    change: float
    held: bool
    effects: tuple[Effect, ...]  # the largest swing first

    @property
    def by_regret(self) -> list[Effect]:
        """The inputs that can make today's choice wrong: first those that make it unsafe, then by what it loses."""
        deciding = [effect for effect in self.effects if effect.regret >= 0.005 or effect.breaks]
        return sorted(deciding, key=lambda e: (-(e.unsafe.residual_risk if e.unsafe else 0), -e.regret))


def sensitivity(
    scenario: Scenario,
    pools: Pools | None = None,
    change: float = USUAL_CHANGE,
    *,
    pcr_pool: PcrPools | None = None,
    periods: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Sensitivity:
    """With `pools`, that strategy is held instead. Limits that are not set are left out, and so is a harm of 0."""
    if not 0 < change < 1:
        raise InputError(f"{shown(change)} is out of range; use a share between 0 and 1, like 20%", "change")
    held = (
        None
        if pools is None and pcr_pool is None
        else todays_choice(scenario, pools, pcr_pool, periods, seed, progress)
    )
    memo: Memo = {}

    def shown_outcome(point: Point) -> Outcome | None:
        return point.kept if held else point.best

    base = point_at(scenario, {}, held, periods, seed, lambda _: progress(0), memo)
    if (today := shown_outcome(base)) is None:
        raise InputError(base.problem or "")
    kept = held or as_given(scenario, today)
    effects = []
    keys = [key for key in keys_set_in(scenario) if key.numeric and (scenario.economics.harm or key.name != _HARM)]
    for key, step in steps(keys, progress):
        value = value_of(scenario, key.name)
        ends = _ends(key, value, change)
        points = [
            base if end == value else point_at(scenario, {key.name: end}, kept, periods, seed, part, memo)
            for end, part in steps(ends, step)
        ]
        low, high = map(shown_outcome, points)
        profits = [outcome.expected_profit for outcome in (low, today, high) if outcome]
        regret, breaks, unsafe = _if_kept(key, base, points)
        effects.append(Effect(key.name, *ends, low, high, max(profits) - min(profits), regret, breaks, unsafe))
    return Sensitivity(today, change, held is not None, tuple(sorted(effects, key=lambda effect: -effect.swing)))


def _if_kept(key: Key, base: Point, ends: list[Point]) -> tuple[float, tuple[str, ...], Outcome | None]:
    """An effect's regret, broken limits and unsafe outcome.

    What held pools lose or break today is not this input's doing, and that a tighter limit is broken is no news.
    """
    regret = max(point.regret or 0.0 for point in (base, *ends)) - (base.regret or 0.0)
    breaks = [name for point in ends for name in point.kept_breaks if name not in (key.name, *base.kept_breaks)]
    unsafe = (point.kept for point in ends if point.kept and _RISK_LIMIT in breaks)
    return regret, tuple(dict.fromkeys(breaks)), max(unsafe, key=lambda outcome: outcome.residual_risk, default=None)


def _ends(key: Key, value: Any, change: float) -> tuple[Any, Any]:
    def scaled(number: float, factor: float) -> float:
        return float(f"{number * factor:.12g}")

    def with_errors_scaled(accuracy: Any, factor: float) -> Any:
        if isinstance(accuracy, tuple):
            return tuple((size, with_errors_scaled(entry, factor)) for size, entry in accuracy)
        return round(max(1 - (1 - accuracy) * factor, 0.0), 12)

    def with_days_scaled(days: Any, factor: float) -> Any:
        if isinstance(days, tuple):
            return tuple((size, with_days_scaled(entry, factor)) for size, entry in days)
        return min(scaled(days, factor), LONGEST_WINDOW)

    # A fifth off a specificity would be absurd, so the error rate moves instead.
    if key.name.endswith(("sensitivity", "specificity")):
        if value == 1:
            return _SLIGHTLY_IMPERFECT, value
        return with_errors_scaled(value, 1 + change), with_errors_scaled(value, 1 - change)
    if key.name.endswith(".share") and value > 0.5:
        return with_errors_scaled(value, 1 + change), with_errors_scaled(value, 1 - change)  # the others' share moves
    if key.kind == "whole":
        step = max(round(value * change), 1)
        most = LARGEST_POOL if key.name.endswith("pool") else MOST_UNITS if key.name == "supply.units" else 10**9
        return max(value - step, min(value, 1)), min(value + step, most)
    if key.kind == "window":
        return with_days_scaled(value, 1 - change), with_days_scaled(value, 1 + change)
    high = scaled(value, 1 + change)
    return scaled(value, 1 - change), min(high, 1.0) if key.kind == "probability" else high
