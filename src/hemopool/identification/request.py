"""What `identify` was asked, with the choices that cannot go together refused."""

from dataclasses import dataclass

from hemopool.errors import InputError, did_you_mean, shown
from hemopool.identification import inputs
from hemopool.identification.arrays import LARGEST_SIDE
from hemopool.identification.layout import MOST_STAGES
from hemopool.identification.model import Assay
from hemopool.identification.searches import Goal, Limits
from hemopool.procedure import LARGEST_POOL

DESIGNS = ("nested", "array")
DEFAULT_STAGES, DEFAULT_POOL, DEFAULT_SIDE = 3, 40, 40
MOST_RANKED = 100


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments that say how to test, as they were given."""

    sensitivity: object
    specificity: object
    design: str | None
    layout: object
    stages: object
    max_pool: object
    side: object
    max_side: object
    master_pool: bool
    top: object
    min_sensitivity: object

    def __post_init__(self) -> None:
        if self.design is not None and self.design not in DESIGNS:
            raise InputError(f"{shown(self.design)} is no design; {did_you_mean(str(self.design), DESIGNS)}", "design")
        if self.is_array:
            self.refuse("layout", because="an array has a side, not a layout")
        else:
            self.refuse("side", "master_pool", because="a nested layout is no array")
        for given in ("layout", "side"):
            if self.has(given):
                searching = ("stages", "max_pool", "max_side", "top", "min_sensitivity")
                self.refuse(*searching, because=f"a given {given} is described, with no search")

    @property
    def is_array(self) -> bool:
        if self.design:
            return self.design == "array"
        only_sides_limited = self.has("max_side") and not any(map(self.has, ("stages", "max_pool", "layout")))
        return self.has("side") or self.master_pool or only_sides_limited

    def has(self, name: str) -> bool:
        return getattr(self, name) is not None and getattr(self, name) is not False

    def refuse(self, *names: str, because: str) -> None:
        for name in filter(self.has, names):
            raise InputError(f"does not apply, since {because}; leave out one or the other", name)

    def assays(self, stages: int, diseases: int = 1) -> tuple[Assay, ...]:
        return inputs.assays(self.sensitivity, self.specificity, stages, diseases, spare=self.has("layout"))

    def given_side(self) -> int:
        return inputs.whole("side", self.side, 2, LARGEST_SIDE)

    def goal(self) -> Goal:
        floor = inputs.chance("min_sensitivity", self.min_sensitivity) if self.has("min_sensitivity") else None
        return Goal(inputs.whole("top", self.top, 1, MOST_RANKED, default=1), floor)

    def limits(self, most_stages: int = MOST_STAGES) -> Limits:
        """The design that was not asked for gets pools as large as the other's, unless it has limits of its own."""
        stages = inputs.whole("stages", self.stages, 1, most_stages, DEFAULT_STAGES)
        max_side = inputs.whole("max_side", self.max_side, 2, LARGEST_SIDE, DEFAULT_SIDE)
        max_pool = inputs.whole("max_pool", self.max_pool, 1, LARGEST_POOL, max_side if self.is_array else DEFAULT_POOL)
        if self.has("max_side") or (self.is_array and not self.has("max_pool")):
            return Limits(stages, max_pool, max_side, max_side)
        return Limits.within_pool(stages, max_pool)
