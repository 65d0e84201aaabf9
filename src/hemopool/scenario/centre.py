"""The optional sections of a real centre: its markers and its donor groups."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any

from pydantic import Field, TypeAdapter
from pydantic_core import core_schema

from hemopool.errors import shown
from hemopool.scenario.fields import Section, amount_key, key, pool_size_key, probability_key, whole_key
from hemopool.scenario.named import Named
from hemopool.scenario.values import Table, check_name, flag, positive, sensitivity, window

MOST_MARKERS = 8  # the engine follows every set of markers that a pool can hold
MOST_GROUPS = 8

_positive_key = partial(key, positive, "amount")
_window_key = partial(key, window, "window")
_INHERITED = "Replaces the centre's figure for this group."


class _ByName:
    """Reads a table of sections. Their schema is built on first use, which spares scenarios that have none."""

    def __init__(self, model: type[Section], most: int) -> None:
        self._most = most
        self._reader = cache(lambda: TypeAdapter(dict[str, model]))  # type: ignore[valid-type]

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self._write, info_arg=True)
        return core_schema.no_info_plain_validator_function(self._read, serialization=writer)

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        return {"type": "object"}

    def _write(self, sections: Mapping[str, Section], info: core_schema.SerializationInfo) -> dict[str, object]:
        """Before 2.14, pydantic does not itself build the deferred schema of a section that it comes across."""
        return {name: section.model_dump(exclude_none=info.exclude_none) for name, section in sections.items()}

    def _read(self, value: object) -> Mapping[str, Section]:
        if not isinstance(value, Mapping):
            raise ValueError(f"{shown(value)} is not a table by name; write a section each, like [markers.HIV]")
        if len(value) > self._most:
            raise ValueError(f"{len(value):,} are too many; give at most {self._most}, merging the most alike")
        seen: dict[str, str] = {}
        for name in value:
            check_name(name)
            if seen.setdefault(name.casefold(), name) != name:
                raise ValueError(f"{shown(seen[name.casefold()])} and {shown(name)} differ only in case; keep one")
        return Named(self._reader().validate_python(dict(value)) if value else ())


def by_name(model: type[Section], most: int) -> Any:
    field: Any = Field(default_factory=Named)
    field.metadata.append(_ByName(model, most))
    return field


class Kinetics(Section):
    doubling_days: float = _positive_key("Doubling time", "days", "Of the viral load, early in an infection.")
    lod50: float = _positive_key(
        "50% limit of detection", "copies/mL", "The load that one PCR test sees half the time."
    )
    lod95: float = _positive_key("95% limit of detection", "copies/mL", "The load that it sees 19 times in 20.")
    infectivity: float = _positive_key("Infectivity", "per copy", "ln 2 over the copies that infect half of patients.")
    plasma_ml: float = _positive_key("Plasma in a unit", "mL", "About 20 for red cells, and 200 for plasma.")


class Marker(Section):
    prevalence: float = probability_key("Prevalence", "share of donations", "Donations seropositive for this marker.")
    cost: float = amount_key("ELISA cost", "money per pool", "Added to the price of each ELISA test.", default=0.0)
    sensitivity: float | Table | None = key(
        sensitivity, "sensitivity", "ELISA sensitivity", "chance", "That of ELISA, if not given.", default=None
    )
    specificity: float | None = probability_key(
        "ELISA specificity", "chance", "That of ELISA, if not given.", default=None
    )
    pcr: bool = key(flag, "flag", "Seen by PCR", "", "false where PCR does not look for it.", default=True)
    incidence: float = probability_key(
        "Incidence", "per person-year", "New infections among donors. Above 0, it needs a window.", default=0.0
    )
    window_days: float | Table | None = _window_key(
        "Window with PCR", "days", "Infectious but unseen: one figure, or one per PCR pool size.", default=None
    )
    serology_days: float | Table | None = _window_key(
        "Window without PCR", "days", "One figure, or one per size of the first ELISA pool.", default=None
    )
    kinetics: Kinetics | None = None


class GroupMarker(Section):
    prevalence: float | None = probability_key("Prevalence", "share of donations", _INHERITED, default=None)
    incidence: float | None = probability_key("Incidence", "per person-year", _INHERITED, default=None)


class GroupSupply(Section):
    prevalence: float | None = probability_key("Prevalence", "share of donations", _INHERITED, default=None)
    pcr_only_rate: float | None = probability_key("PCR-only rate", "share of the others", _INHERITED, default=None)


class GroupPcr(Section):
    pool: int | None = pool_size_key("PCR pool", "units", _INHERITED, default=None)


class GroupLimits(Section):
    min_pool: int | None = pool_size_key("Smallest pool", "units", _INHERITED, default=None)
    max_pool: int | None = pool_size_key("Largest pool", "units", _INHERITED, default=None)
    max_pcr_pool: int | None = pool_size_key("Largest PCR pool", "units", _INHERITED, default=None)
    max_tests: int | None = whole_key(1, 10**9)(
        "Most ELISA tests", "tests per period", "This group's own budget.", default=None
    )
    max_cost: float | None = amount_key(
        "Most ELISA spending", "money per period", "This group's own budget.", default=None
    )
    max_hours: float | None = amount_key("Most ELISA time", "hours per period", _INHERITED, default=None)
    max_cycles: int | None = whole_key(1, 10**9)("Most cycles", "cycles", _INHERITED, default=None)


class Group(Section):
    share: float = probability_key("Share", "share of donations", "The groups' shares add up to 1.")
    supply: GroupSupply | None = None
    markers: Mapping[str, GroupMarker] = by_name(GroupMarker, MOST_MARKERS)
    pcr: GroupPcr | None = None
    limits: GroupLimits | None = None
