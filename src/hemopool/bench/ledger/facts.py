"""What a run is made of: its settings, units, tests and results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from hemopool.procedure import Rule, Strategy

Kind = Literal["elisa", "pcr", "follow-up", "repeat"]
Assay = Literal["elisa", "pcr"]
Resolution = Literal["retest", "accept", "discard"]
DEFAULT_MARKER = "ELISA"
PCR_MARKER = "PCR"


class Unit(NamedTuple):
    id: str
    rack: str = ""
    position: str = ""
    group: str = ""


@dataclass(frozen=True)
class GroupPlan:
    name: str
    pools: Strategy
    pcr_pool: int
    budget: int | None = None  # the group's own


@dataclass(frozen=True)
class Settings:
    code: str  # begins every pool and plate ID
    pools: Strategy  # only the first size, if there are rules; none, if each group has its own
    rules: tuple[Rule, ...] | None = None
    budget: int | None = None
    pcr_pool: int = 1
    markers: tuple[str, ...] = (DEFAULT_MARKER,)
    controls: tuple[str, ...] = ()
    scenario: Mapping[str, object] | None = None  # kept for the record
    groups: tuple[GroupPlan, ...] = ()
    pcr_markers: tuple[str, ...] | None = None  # those that PCR looks for, where the run was told
    isbt: bool = False
    duplicate_repeat: bool = False
    fill_plates: bool = False

    def plan_for(self, group: str) -> GroupPlan:
        for plan in self.groups:
            if plan.name == group:
                return plan
        return GroupPlan(group, self.pools, self.pcr_pool)


class Test(NamedTuple):
    id: str
    kind: Kind
    cycle: int
    units: Sequence[int]  # indices into the run's units
    parent: str | None
    replaces: str | None
    plate: str
    well: str
    marker: str | None = None  # the one that a repeat is for

    @property
    def assay(self) -> Assay:
        return "pcr" if self.kind == "pcr" else "elisa"


class Result(NamedTuple):
    test: str
    marker: str
    reactive: bool | None  # None: no result
    text: str  # as it was written
    row: int | None


class Cycle(NamedTuple):
    group: str
    size: int


def word(reactive: bool | None) -> str:
    if reactive is None:
        return "no result"
    return "reactive" if reactive else "non-reactive"
