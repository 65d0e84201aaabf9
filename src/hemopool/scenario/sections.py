"""The sections that every scenario has."""

from functools import partial
from typing import Any, Literal

from hemopool.scenario.fields import Section, amount_key, key, pool_size_key, probability_key, whole_key
from hemopool.scenario.values import Table, at_size, component_days, label, largest_size, sensitivity, timing

MOST_UNITS = 10_000_000


def _sensitivity(assay: str) -> Any:
    help_text = "Chance that an infected pool reacts: one figure, or one per pool size to allow for dilution."
    return key(sensitivity, "sensitivity", f"{assay} sensitivity", "chance", help_text, default=1.0)


def _specificity(assay: str) -> Any:
    return probability_key(f"{assay} specificity", "chance", "Chance that a clean pool does not react.", default=1.0)


class Supply(Section):
    units: int = whole_key(1, MOST_UNITS)(
        "Donations", "units per period", "How many arrive in one period, such as a week."
    )
    demand: int = whole_key(0, 10**9)("Demand", "units per period", "The units that hospitals order in that period.")
    prevalence: float | None = probability_key(
        "Prevalence",
        "share of donations",
        "Seropositive donations: the infections that ELISA can see. Needed unless markers are given.",
        default=None,
    )
    pcr_only_rate: float = probability_key(
        "PCR-only rate", "share of the others", "Infected, but visible only to PCR.", default=0.0
    )


class Assay(Section):
    sensitivity: float | Table
    specificity: float

    def sensitivity_at(self, size: int) -> float:
        return at_size(self.sensitivity, size)

    @property
    def largest_measured(self) -> int:
        """The largest pool whose sensitivity is known."""
        return largest_size(self.sensitivity)

    @property
    def never_misses(self) -> bool:
        table = self.sensitivity
        return all(value == 1 for _, value in table) if isinstance(table, tuple) else table == 1

    @property
    def perfect(self) -> bool:
        return self.never_misses and self.specificity == 1


class Elisa(Assay):
    cost: float = amount_key("ELISA cost", "money per pool", "The price of one test, whatever the pool's size.")
    hours: float = amount_key("ELISA time", "hours", "How long a cycle takes, or a test: see the timing.", default=1.0)
    timing: Literal["per_cycle", "per_test"] = key(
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
    cost: float = amount_key("PCR cost", "money per test", "The price of one test, single or pooled.")
    hours: float = amount_key("PCR time", "hours", "How long one round of PCR takes.", default=6.0)
    pool: int = pool_size_key(
        "PCR pool", "units", "1 tests singly. A reactive pool's units are retested singly.", default=1
    )
    sensitivity: float | Table = _sensitivity("PCR")
    specificity: float = _specificity("PCR")


class Economics(Section):
    purchase: float = amount_key("Purchase cost", "money per unit", "Paid for every donation, used or not.")
    reward: float = amount_key("Reward", "money per unit", "Earned for each unit of demand that is met.")
    surplus_reward: float | None = amount_key(
        "Surplus reward", "money per unit", "Earned for each unit above demand; the reward, if not given.", default=None
    )
    penalty: float = amount_key("Penalty", "money per unit", "Paid for each unit short of demand.", default=0.0)
    harm: float = amount_key(
        "Harm", "money per infection", "Counted against profit for each infected unit released.", default=0.0
    )
    currency: str = key(partial(label, longest=8), "text", "Currency", "symbol", "Shown next to amounts.", default="$")

    @property
    def surplus_price(self) -> float:
        return self.reward if self.surplus_reward is None else self.surplus_reward


class Limits(Section):
    min_pool: int = pool_size_key("Smallest pool", "units", "Reactive pools are not split below this.", default=1)
    max_pool: int = pool_size_key("Largest pool", "units", "The most donations that your ELISA may test as one.")
    max_pcr_pool: int | None = pool_size_key(
        "Largest PCR pool", "units", "If given, the plan chooses the PCR pool too, from 1 to this.", default=None
    )
    max_tests: int | None = whole_key(1, 10**9)(
        "Most ELISA tests", "tests per period", "A cycle runs only if all its tests fit.", default=None
    )
    max_cost: float | None = amount_key(
        "Most ELISA spending", "money per period", "A budget for ELISA alone.", default=None
    )
    max_hours: float | None = amount_key(
        "Most ELISA time", "hours per period", "Caps cycles or tests: see the timing.", default=None
    )
    max_cycles: int | None = whole_key(1, 10**9)(
        "Most cycles", "cycles", "The first cycle counts as one.", default=None
    )
    max_residual_risk: float | None = amount_key(
        "Highest residual risk", "per million released", "Infected units that pass both assays.", default=None
    )


class ShelfLife(Section):
    transit_hours: float = amount_key("Transit time", "hours", "From the donor's arm to the lab.", default=15.0)
    days: tuple[tuple[str, float], ...] = key(
        component_days,
        "days",
        "Shelf life",
        "days by component",
        "Counted from the donation.",
        default=(("platelets", 5.0), ("red_cells", 35.0)),
    )
