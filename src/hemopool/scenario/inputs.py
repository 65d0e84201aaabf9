"""A scenario's sections together, and what follows from them.

The engine works on one donor group at a time, and on a panel of infections. A scenario without groups is its own
only group, and one without markers has a panel of one.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field

from hemopool.procedure import LARGEST_POOL
from hemopool.scenario.centre import MOST_GROUPS, MOST_MARKERS, Group, Kinetics, Marker, by_name
from hemopool.scenario.fields import Section
from hemopool.scenario.named import Named
from hemopool.scenario.sections import Assay, Economics, Elisa, Limits, Pcr, ShelfLife, Supply
from hemopool.scenario.values import Table, largest_size


class Infection(NamedTuple):
    """A marker with its defaults filled in. The name is empty in a scenario without markers."""

    name: str
    prevalence: float
    elisa: Assay
    pcr: bool = True
    incidence: float = 0.0
    window_days: float | Table | None = None
    serology_days: float | Table | None = None
    kinetics: Kinetics | None = None


class Inputs(Section):
    """The sections, before they are checked against each other."""

    supply: Supply
    elisa: Elisa
    pcr: Pcr
    economics: Economics
    limits: Limits
    shelf_life: Annotated[ShelfLife, Field(default_factory=ShelfLife)]
    markers: Mapping[str, Marker] = by_name(Marker, MOST_MARKERS)
    groups: Mapping[str, Group] = by_name(Group, MOST_GROUPS)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Leaves behind what was worked out from the old values."""
        copy = super().model_copy(update=update, deep=deep)
        for name in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[name]
        return copy

    @cached_property
    def panel(self) -> tuple[Infection, ...]:
        """The infections that ELISA looks for."""
        if not self.markers:
            return (Infection("", self.supply.prevalence or 0.0, self._assay(None, None)),)
        return tuple(
            Infection(
                name,
                marker.prevalence,
                self._assay(marker.sensitivity, marker.specificity),
                marker.pcr,
                marker.incidence,
                marker.window_days,
                marker.serology_days,
                marker.kinetics,
            )
            for name, marker in self.markers.items()
        )

    def _assay(self, sensitivity: float | Table | None, specificity: float | None) -> Assay:
        return Assay.model_construct(
            sensitivity=self.elisa.sensitivity if sensitivity is None else sensitivity,
            specificity=self.elisa.specificity if specificity is None else specificity,
        )

    @property
    def cohorts(self) -> Mapping[str, Self]:
        """Each group as a scenario of its own, with its units and overrides. Without groups, the name is empty."""
        return self._groups_alone if self.groups else Named({"": self})

    @cached_property
    def _groups_alone(self) -> Mapping[str, Self]:
        units = _shared_out(self.supply.units, [group.share for group in self.groups.values()])
        return Named(
            (name, self._alone(group, count)) for (name, group), count in zip(self.groups.items(), units, strict=True)
        )

    def _alone(self, group: Group, units: int) -> Self:
        def given(overrides: Section | None) -> dict[str, Any]:
            return {name: value for name, value in overrides or () if value is not None}

        markers = {
            name: marker.model_copy(update=given(group.markers.get(name))) for name, marker in self.markers.items()
        }
        sections = {
            "supply": self.supply.model_copy(update=given(group.supply) | {"units": units}),
            "pcr": self.pcr.model_copy(update=given(group.pcr)),
            "limits": self.limits.model_copy(update=given(group.limits)),
        }
        return self.model_copy(update=sections | {"markers": Named(markers), "groups": Named()})

    @cached_property
    def prevalence(self) -> float:
        """The chance that a unit carries any marker, before any group's overrides."""
        chance = 0.0
        for infection in self.panel:
            chance += (1 - chance) * infection.prevalence
        return chance

    @cached_property
    def elisa_cost(self) -> float:
        """The price of testing one pool for every marker. Added in decimals, so that budgets divide as written."""
        prices = (self.elisa.cost, *(marker.cost for marker in self.markers.values()))
        return float(sum(Decimal(repr(price)) for price in prices))

    @property
    def elisa_never_misses(self) -> bool:
        return all(infection.elisa.never_misses for infection in self.panel)

    @property
    def elisa_is_perfect(self) -> bool:
        return all(infection.elisa.perfect for infection in self.panel)

    @property
    def elisa_tables(self) -> dict[str, int]:
        """By key, the largest ELISA pool that each table in use has measured. None is ever extrapolated."""
        tables = {}
        for infection in self.panel:
            own = infection.name and self.markers[infection.name].sensitivity is not None
            section = f"markers.{infection.name}" if own else "elisa"
            tables[f"{section}.sensitivity"] = infection.elisa.largest_measured
            if infection.incidence and not infection.pcr:
                tables[f"markers.{infection.name}.serology_days"] = largest_size(infection.serology_days)
        return tables

    @property
    def pcr_tables(self) -> dict[str, int]:
        """The same for PCR pools."""
        windows = {
            f"markers.{infection.name}.window_days": largest_size(infection.window_days)
            for infection in self.panel
            if infection.incidence and infection.pcr
        }
        return {"pcr.sensitivity": self.pcr.largest_measured} | windows

    @property
    def plans_pcr(self) -> bool:
        """Whether a plan chooses the PCR pool of any group."""
        return any(cohort.limits.max_pcr_pool for cohort in self.cohorts.values())

    @property
    def largest_elisa_pool(self) -> int:
        return min(LARGEST_POOL, *self.elisa_tables.values())

    @property
    def largest_pcr_pool(self) -> int:
        return min(LARGEST_POOL, *self.pcr_tables.values())

    @property
    def test_caps(self) -> dict[str, int]:
        """The ELISA tests that each limit allows, by key."""
        limits, elisa = self.limits, self.elisa
        caps = {
            "limits.max_tests": limits.max_tests,
            "limits.max_cost": _times(self.elisa_cost, limits.max_cost),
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


def _shared_out(units: int, shares: list[float]) -> list[int]:
    """By largest remainder. Equal remainders go to the earlier group."""
    exact = [Fraction(repr(share)) for share in shares]
    quotas = [units * share / (sum(exact) or 1) for share in exact]
    counts = [math.floor(quota) for quota in quotas]
    by_remainder = sorted(range(len(quotas)), key=lambda index: counts[index] - quotas[index])
    for index in by_remainder[: units - sum(counts)]:
        counts[index] += 1
    return counts
