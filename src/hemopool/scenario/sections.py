"""The scenario's sections and keys, with their labels, units and help, and the limits that follow from them."""

import math
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from hemopool.procedure import LARGEST_POOL
from hemopool.scenario.values import Table, amount, label, probability, sensitivity, timing, whole
from hemopool.scenario.values import days as read_days

MOST_UNITS = 10_000_000


def _key(read: Callable[[object], object], kind: str, title: str, unit: str, help_text: str, **default: Any) -> Any:
    """A key's annotation. `kind` tells forms and sweeps what it holds."""
    optional = default.get("default", 0) is None
    types = {
        "whole": ["integer"],
        "amount": ["number"],
        "probability": ["number", "string"],
        "sensitivity": ["number", "string", "object"],
        "days": ["object"],
    }.get(kind, ["string"])
    field = Field(title=title, description=help_text, json_schema_extra={"unit": unit}, **default)
    field.metadata += [
        PlainValidator(lambda value: None if optional and value is None else read(value)),
        PlainSerializer(lambda value: {str(k): v for k, v in value} if isinstance(value, tuple) else value),
        WithJsonSchema({"type": types + ["null"] * optional}),
        kind,
    ]
    return field


def _whole(low: int, high: int) -> Callable[..., Any]:
    return partial(_key, partial(whole, low=low, high=high), "whole")


_amount = partial(_key, amount, "amount")
_probability = partial(_key, probability, "probability")
_pool_size = _whole(1, LARGEST_POOL)


def _sensitivity(assay: str) -> Any:
    help_text = "Chance that an infected pool reacts: one figure, or one per pool size to allow for dilution."
    return _key(sensitivity, "sensitivity", f"{assay} sensitivity", "chance", help_text, default=1.0)


def _specificity(assay: str) -> Any:
    return _probability(f"{assay} specificity", "chance", "Chance that a clean pool does not react.", default=1.0)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Supply(Section):
    units: int = _whole(1, MOST_UNITS)(
        "Donations", "units per period", "How many arrive in one period, such as a week."
    )
    demand: int = _whole(0, 10**9)("Demand", "units per period", "The units that hospitals order in that period.")
    prevalence: float = _probability(
        "Prevalence", "share of donations", "Seropositive donations: the infections that ELISA can see."
    )
    pcr_only_rate: float = _probability(
        "PCR-only rate", "share of the others", "Infected, but visible only to PCR.", default=0.0
    )


class Assay(Section):
    sensitivity: float | Table
    specificity: float

    def sensitivity_at(self, size: int) -> float:
        """Linear in log size between measured sizes, and flat below the smallest."""
        table = self.sensitivity
        if not isinstance(table, tuple):
            return table
        above = bisect_left(table, (size, 0.0))
        larger, at_larger = table[above]
        if above == 0 or larger == size:
            return at_larger
        smaller, at_smaller = table[above - 1]
        return at_smaller + (at_larger - at_smaller) * math.log(size / smaller) / math.log(larger / smaller)

    @property
    def largest_measured(self) -> int:
        """The largest pool whose sensitivity is known."""
        return self.sensitivity[-1][0] if isinstance(self.sensitivity, tuple) else LARGEST_POOL

    @property
    def never_misses(self) -> bool:
        table = self.sensitivity
        return all(value == 1 for _, value in table) if isinstance(table, tuple) else table == 1

    @property
    def perfect(self) -> bool:
        return self.never_misses and self.specificity == 1


class Elisa(Assay):
    cost: float = _amount("ELISA cost", "money per pool", "The price of one test, whatever the pool's size.")
    hours: float = _amount("ELISA time", "hours", "How long a cycle takes, or a test: see the timing.", default=1.0)
    timing: Literal["per_cycle", "per_test"] = _key(
        timing,
        "choice",
        "ELISA timing",
        "",
        "per_cycle if a cycle's tests run at once; per_test if one follows another.",
        default="per_cycle",
    )
    sensitivity: float | Table = _sensitivity("ELISA")
    specificity: float = _specificity("ELISA")


class Pcr(Assay):
    cost: float = _amount("PCR cost", "money per test", "The price of one test, single or pooled.")
    hours: float = _amount("PCR time", "hours", "How long one round of PCR takes.", default=6.0)
    pool: int = _pool_size(
        "PCR pool", "units", "1 tests singly. A reactive pool's units are retested singly.", default=1
    )
    sensitivity: float | Table = _sensitivity("PCR")
    specificity: float = _specificity("PCR")


class Economics(Section):
    purchase: float = _amount("Purchase cost", "money per unit", "Paid for every donation, used or not.")
    reward: float = _amount("Reward", "money per unit", "Earned for each unit of demand that is met.")
    surplus_reward: float | None = _amount(
        "Surplus reward", "money per unit", "Earned for each unit above demand; the reward, if not given.", default=None
    )
    penalty: float = _amount("Penalty", "money per unit", "Paid for each unit short of demand.", default=0.0)
    currency: str = _key(partial(label, longest=8), "text", "Currency", "symbol", "Shown next to amounts.", default="$")

    @property
    def surplus_price(self) -> float:
        return self.reward if self.surplus_reward is None else self.surplus_reward


class Limits(Section):
    min_pool: int = _pool_size("Smallest pool", "units", "Reactive pools are not split below this.", default=1)
    max_pool: int = _pool_size("Largest pool", "units", "The most donations that your ELISA may test as one.")
    max_tests: int | None = _whole(1, 10**9)(
        "Most ELISA tests", "tests per period", "A cycle runs only if all its tests fit.", default=None
    )
    max_cost: float | None = _amount(
        "Most ELISA spending", "money per period", "A budget for ELISA alone.", default=None
    )
    max_hours: float | None = _amount(
        "Most ELISA time", "hours per period", "Caps cycles or tests: see the timing.", default=None
    )
    max_cycles: int | None = _whole(1, 10**9)("Most cycles", "cycles", "The first cycle counts as one.", default=None)
    max_residual_risk: float | None = _amount(
        "Highest residual risk", "per million released", "Infected units that pass both assays.", default=None
    )


class ShelfLife(Section):
    transit_hours: float = _amount("Transit time", "hours", "From the donor's arm to the lab.", default=15.0)
    days: tuple[tuple[str, float], ...] = _key(
        read_days,
        "days",
        "Shelf life",
        "days by component",
        "Counted from the donation.",
        default=(("platelets", 5.0), ("red_cells", 35.0)),
    )


class Inputs(Section):
    """A scenario's sections, before they are checked against each other."""

    supply: Supply
    elisa: Elisa
    pcr: Pcr
    economics: Economics
    limits: Limits
    shelf_life: Annotated[ShelfLife, Field(default_factory=ShelfLife)]

    @property
    def test_caps(self) -> dict[str, int]:
        """The ELISA tests that each limit allows, by key."""
        limits, elisa = self.limits, self.elisa
        caps = {
            "limits.max_tests": limits.max_tests,
            "limits.max_cost": _times(elisa.cost, limits.max_cost),
            "limits.max_hours": _times(elisa.hours, limits.max_hours) if elisa.timing == "per_test" else None,
        }
        return {key: cap for key, cap in caps.items() if cap is not None}

    @property
    def cycle_caps(self) -> dict[str, int]:
        """The cycles that each limit allows, by key."""
        limits, elisa = self.limits, self.elisa
        caps = {
            "limits.max_cycles": limits.max_cycles,
            "limits.max_hours": _times(elisa.hours, limits.max_hours) if elisa.timing == "per_cycle" else None,
        }
        return {key: cap for key, cap in caps.items() if cap is not None}

    @property
    def budget(self) -> int | None:
        return min(self.test_caps.values(), default=None)

    @property
    def cycle_limit(self) -> int | None:
        return min(self.cycle_caps.values(), default=None)


def _times(price: float, limit: float | None) -> int | None:
    """How often `price` fits in `limit`, reckoned in decimals so that 0.1 fits in 0.3 three times."""
    if limit is None or price == 0:
        return None
    return min(Fraction(repr(limit)) // Fraction(repr(price)), 10**15)
