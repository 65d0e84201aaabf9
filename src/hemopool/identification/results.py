"""What `identify` returns."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Layout: TypeAlias = "int | tuple[Layout, ...]"  # by sizes
Members: TypeAlias = "str | tuple[Members, ...]"  # by unit IDs
Design = Literal["nested", "array", "single"]


@dataclass(frozen=True)
class Accuracy:
    """Of the final calls for one disease. A predictive value is None where that call is never made."""

    prevalence: float
    sensitivity: float
    specificity: float
    ppv: float | None
    npv: float | None

    @classmethod
    def of(cls, prevalence: float, found: float, alarmed: float) -> "Accuracy":
        """From the chances that an infected unit, and that a healthy one, is called positive."""
        prevalence, found, alarmed = (min(max(float(chance), 0.0), 1.0) for chance in (prevalence, found, alarmed))
        ppv = _share(prevalence * found, (1 - prevalence) * alarmed)
        npv = _share((1 - prevalence) * (1 - alarmed), prevalence * (1 - found))
        return cls(prevalence, found, 1 - alarmed, ppv, npv)


def _share(right: float, wrong: float) -> float | None:
    return right / (right + wrong) if right + wrong > 0 else None


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """One way to test, with its exact figures. With two diseases, only `diseases` has the accuracies."""

    design: Design
    layout: "Layout | Members | None" = None  # None for an array of units that share one risk
    sizes: "tuple[Layout, ...] | None" = None  # the first-stage pools of a list of known risks
    side: int | None = None
    master_pool: bool = False
    units: int  # those that `expected_tests` covers: a top pool, an array or the whole list
    pool_size: int
    stages: int
    expected_tests: float
    diseases: tuple[Accuracy, ...]

    @property
    def tests_per_unit(self) -> float:
        return self.expected_tests / self.units

    @property
    def sensitivity(self) -> float | None:
        return self.diseases[0].sensitivity if len(self.diseases) == 1 else None

    @property
    def specificity(self) -> float | None:
        return self.diseases[0].specificity if len(self.diseases) == 1 else None

    @property
    def ppv(self) -> float | None:
        return self.diseases[0].ppv if len(self.diseases) == 1 else None

    @property
    def npv(self) -> float | None:
        return self.diseases[0].npv if len(self.diseases) == 1 else None


@dataclass(frozen=True)
class Contender:
    """The best of one kind of design, within the `limits`. `best` is None if none reaches the floor."""

    name: str
    limits: str
    best: Scheme | None
    optimal: bool = True


@dataclass(frozen=True)
class Placement:
    """Where one unit goes. `pools` are its pools' names, in the order of testing."""

    unit_id: str
    risk: float
    pools: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Identification(Scheme):
    """The scheme that was given, or the best one found."""

    information_bound: float  # tests per unit
    saves_by_missing: bool  # it would save no tests if no infection were ever missed
    optimal: bool | None = None  # whether the ranking is proved; None if there was no search
    lower_bound: float | None = None  # on the tests per unit of all that was searched
    at_limit: bool = False  # its pools are as large as the search allowed
    min_sensitivity: float | None = None
    ranking: tuple[Scheme, ...] = ()  # the best first
    comparison: tuple[Contender, ...] = ()
    assignment: tuple[Placement, ...] = ()
    file_notes: tuple[str, ...] = ()  # what was assumed or passed over in a file of risks
