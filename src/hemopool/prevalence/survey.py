"""Survey design: how many pools, of what size, for a wanted precision or power."""

import math
from dataclasses import dataclass

from hemopool.errors import InputError, shown
from hemopool.prevalence.estimators import Method, check_choice
from hemopool.prevalence.likelihood import Assay
from hemopool.prevalence.operating import Sampler
from hemopool.prevalence.pool_table import LARGEST_POOL
from hemopool.prevalence.survey_search import MOST_POOLS, Goal, Search, SurveyDesign
from hemopool.progress import Progress, silent

SURVEY_INTERVALS = ("exact", "score")
SIDES = ("both", "upper", "lower")
USUAL_POWER = 0.8
USUAL_MAX_POOL = 100
_MOST_SEARCHED = 1000
_ROUND_SIZES = (1, 2, 5, 10, 25, 50, 100, 250, 500, 1000)
_MOST_TAINTED = 0.8  # a pool tells most when about this share hold an infection, and less beyond it


@dataclass(frozen=True)
class Survey:
    """`alternatives` are the designs at some round pool sizes, with the best among them."""

    best: SurveyDesign
    meets_goal: bool
    alternatives: tuple[SurveyDesign, ...]
    goal: Goal
    prevalence: float
    interval: str
    level: float
    sides: str
    warnings: tuple[str, ...]
    notes: tuple[str, ...]  # on what the choice of a pool size took for granted


def survey(
    prevalence: float,
    *,
    width: float | None = None,
    threshold: float | None = None,
    power: float | None = None,
    pools: int | None = None,
    pool_size: int | None = None,
    max_pool: int = USUAL_MAX_POOL,
    max_bias: float | None = None,
    test_cost: float = 1.0,
    unit_cost: float = 0.0,
    interval: str = "exact",
    level: float = 0.95,
    sides: str = "both",
    sensitivity: float = 1.0,
    specificity: float = 1.0,
    progress: Progress = silent,
) -> Survey:
    """The cheapest survey whose interval has at most the mean `width`, or leaves out `threshold` with `power`.

    `prevalence` is the one expected. Give `pools` or `pool_size` to fix either. With `pools` and no goal, the size
    is that of least mean squared error.
    """
    check_choice("interval", interval, SURVEY_INTERVALS)
    check_choice("sides", sides, SIDES)
    method = Method(level=level, assay=Assay(sensitivity, specificity))
    _check_between("prevalence", prevalence, 1e-9, 0.999)
    goal = _goal(prevalence, width, threshold, power, max_bias, sides)
    _check_sizes(pools, pool_size, max_pool, test_cost, unit_cost)
    if pools is None and width is None and threshold is None:
        raise InputError("say what the survey must achieve with a width or a threshold, or give the number of pools")
    useful = max(int(math.log1p(-_MOST_TAINTED) / math.log1p(-prevalence)), 1)
    sizes = [int(pool_size)] if pool_size else range(1, min(int(max_pool), useful) + 1)
    if pool_size and pool_size * math.log1p(-prevalence) < math.log(1e-6):
        raise InputError(f"pools of {pool_size:,} would all hold an infection; try {useful:,} or fewer", "pool_size")
    samplers = [Sampler(prevalence, size, method.assay, interval, level, sides) for size in sizes]
    search = Search(goal, test_cost, unit_cost, progress)
    best = search.cheapest(samplers) if pools is None else search.best_size(samplers, int(pools))
    alternatives = []
    for sampler in samplers:
        if sampler.size == best.pool_size:
            alternatives.append(best)
        elif sampler.size in _ROUND_SIZES and (count := pools or search.fewest(sampler, MOST_POOLS)):
            alternatives.append(search.design(sampler, int(count)))
    notes = []
    if not pool_size and best.pool_size > 1:
        if sensitivity == 1:
            notes.append(f"This assumes that one infected unit is never missed in a pool of {best.pool_size:,}.")
        if best.pool_size == max_pool < useful:
            notes.append(f"Pools of more than {max_pool:,} were not tried, and might do better if the assay allows.")
        if pools is None and not unit_cost:
            notes.append("This takes the fewest tests. If collecting a unit has a price too, give it.")
    remarks = _warnings(best, prevalence, threshold), tuple(notes)
    return Survey(best, search.meets(best), tuple(alternatives), goal, prevalence, interval, level, sides, *remarks)


def _check_between(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{shown(value)} is out of range; use {low:,} to {high:,}", name)


def _check_sizes(pools: int | None, pool_size: int | None, max_pool: int, test_cost: float, unit_cost: float) -> None:
    counts = {
        "pools": (pools, MOST_POOLS),
        "pool_size": (pool_size, LARGEST_POOL),
        "max_pool": (max_pool, _MOST_SEARCHED),
    }
    for name, (count, most) in counts.items():
        _check_between(name, count, 1, most)
        if count is not None and count != int(count):
            raise InputError(f"{shown(count)} is not a whole number; give a count", name)
    _check_between("test_cost", test_cost, 0, 10**12)
    _check_between("unit_cost", unit_cost, 0, 10**12)
    if not test_cost + unit_cost:
        raise InputError("is 0, as is the cost of a unit, so no design is cheapest; give one a price", "test_cost")


def _goal(
    prevalence: float, width: float | None, threshold: float | None, power: float | None, bias: float | None, sides: str
) -> Goal:
    _check_between("width", width, 1e-12, 1)
    _check_between("threshold", threshold, 0, 0.999)
    _check_between("power", power, 0.5, 0.999999)
    _check_between("max_bias", bias, 1e-15, 1)
    if threshold is None:
        if power is not None:
            raise InputError("needs a threshold to tell the prevalence from; give one, or 0 to detect any", "power")
        return Goal(width, None, None, bias)
    if width is not None:
        raise InputError("cannot go with a threshold; choose precision or power", "width")
    if threshold == prevalence:
        raise InputError(f"{shown(threshold)} is the prevalence itself; give a figure to tell it from", "threshold")
    needed = "upper" if prevalence < threshold else "lower"
    if sides not in ("both", needed):
        raise InputError(
            f"{shown(sides)} cannot tell this prevalence from the threshold; use {needed} or both", "sides"
        )
    return Goal(None, threshold, power or USUAL_POWER, bias)


def _warnings(design: SurveyDesign, prevalence: float, threshold: float | None) -> tuple[str, ...]:
    warnings = []
    if design.all_reactive_probability > 0.01 and threshold != 0:
        warnings.append("There is over 1 chance in 100 that every pool reacts, which would only set a floor.")
    if abs(design.bias) > prevalence / 10 and threshold != 0:
        warnings.append("The estimate's bias is over a tenth of the prevalence. Limit the bias, or use smaller pools.")
    return tuple(warnings)
