"""The best schemes of each design, and the table that sets the designs side by side."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isqrt
from typing import NamedTuple

from hemopool.identification.arrays import LARGEST_SIDE, array_scheme, array_stages, can_work_out
from hemopool.identification.best_layout import best_layouts
from hemopool.identification.layout import nested_scheme
from hemopool.identification.model import Model
from hemopool.identification.ranking import FLOOR_TOLERANCE
from hemopool.identification.results import Contender, Scheme
from hemopool.progress import Progress, steps

NESTED, ARRAY, MASTER, SINGLE = "Nested layout", "Array", "Array with master pool", "Single testing"


@dataclass(frozen=True)
class Goal:
    """The `count` schemes with the fewest tests per unit, among those with at least this sensitivity."""

    count: int = 1
    floor: float | None = None

    def is_met_by(self, scheme: Scheme) -> bool:
        return all(disease.sensitivity >= (self.floor or 0) - FLOOR_TOLERANCE for disease in scheme.diseases)


class Limits(NamedTuple):
    stages: int
    max_pool: int
    max_side: int
    max_master_side: int

    @property
    def of_layouts(self) -> str:
        return f"{self.stages} stage{'s' if self.stages > 1 else ''} and pools to {self.max_pool}"

    @classmethod
    def within_pool(cls, stages: int, max_pool: int) -> "Limits":
        """Arrays whose pools are no larger than a nested layout's."""
        return cls(stages, max_pool, min(max_pool, LARGEST_SIDE), isqrt(max_pool))


class Found(NamedTuple):
    schemes: Sequence[Scheme]  # the best first
    optimal: bool
    lower_bound: float


def best_nested(model: Model, max_pool: int, goal: Goal, progress: Progress) -> Found:
    layouts, optimal, lower_bound = best_layouts(model, max_pool, goal.count, goal.floor, progress)
    return Found([nested_scheme(layout, model) for layout in layouts], optimal, lower_bound)


def best_arrays(model: Model, max_side: int, goal: Goal, progress: Progress) -> Found:
    return best_of((array_scheme(side, model) for side, _ in steps(range(2, max_side + 1), progress)), goal)


def best_of(schemes: Iterable[Scheme], goal: Goal) -> Found:
    """Ties go to the earlier."""
    best = sorted(filter(goal.is_met_by, schemes), key=lambda scheme: round(scheme.tests_per_unit, 13))[: goal.count]
    return Found(best, True, best[0].tests_per_unit if best else float("inf"))


def single_testing(model: Model) -> Scheme:
    return nested_scheme(1, model.restaged(1))


def comparison(
    model: Model, limits: Limits, floor: float | None, solved: dict[str, Found], progress: Progress
) -> tuple[Contender, ...]:
    """`solved` has the search that was asked for, by its name. A design that the limits rule out has no row."""
    goal, rows = Goal(1, floor), []
    for name, share in steps((NESTED, ARRAY, MASTER), progress):
        if name == NESTED:
            searched = limits.of_layouts
            found = solved.get(name) or best_nested(model.restaged(limits.stages), limits.max_pool, goal, share)
        else:
            max_side = limits.max_master_side if name == MASTER else limits.max_side
            staged, searched = model.restaged(array_stages(name == MASTER)), f"sides to {max_side}"
            if max_side < 2 or not can_work_out(staged):
                continue
            found = solved.get(name) or best_arrays(staged, max_side, goal, share)
        rows.append(Contender(name, searched, found.schemes[0] if found.schemes else None, found.optimal))
    return (*rows, Contender(SINGLE, "", single_testing(model)))
