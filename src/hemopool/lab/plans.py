"""How a batch is to be pooled, and the plans that a lab has saved under a name."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from hemopool.bench.decisions import for_the_record
from hemopool.bench.intake.unit_list import UnitList
from hemopool.bench.starting import Draft, draft_run
from hemopool.errors import InputError, shown
from hemopool.lab.database import Database, write_in_journal
from hemopool.lab.kits import Kits
from hemopool.lab.refusals import NotFoundError
from hemopool.procedure import as_strategy
from hemopool.progress import Progress, silent
from hemopool.scenario import Scenario
from hemopool.scenario.model import validate

T = TypeVar("T")
Sizes = list[int] | str
Names = list[str] | str


class Layout(BaseModel):
    """The choices of run start."""

    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)

    pools: Sizes | dict[str, Sizes] | None = Field(
        default=None, description="Sizes by cycle, as [16, 4, 1] or '16,4,1'; by group, as 'first_time=1; repeat=6,1'."
    )
    pcr_pool: int | str | dict[str, int] | None = Field(default=None, description="One size, or one for each group.")
    markers: Names | None = Field(default=None, description="The assays that each ELISA test needs.")
    pcr_markers: Names | None = Field(default=None, description="Those of them that PCR looks for, if not all.")
    kits: list[str] = Field(default=[], description="The lab's kits, whose control wells are kept free.")
    controls: Names | None = Field(default=None, description="Wells kept for controls, or 'none'.")
    isbt: bool = Field(default=False, description="Every ID must be an ISBT 128 donation number.")
    duplicate_repeat: bool = Field(default=False, description="Repeat a reactive single ELISA twice.")
    fill_plates: bool = Field(default=False, description="New tests join the last plate until it is handed out.")
    scenario: dict[str, Any] | None = Field(default=None, description="Its limits hold, and missing sizes are planned.")
    adaptive: bool = Field(default=False, description="Follow the scenario's adaptive policy.")

    def draft(self, listed: UnitList, kits: Kits, progress: Progress = silent) -> Draft:
        return draft_run(
            listed,
            pools=self._pools(),
            pcr_pool=self._pcr_pools(),
            scenario=self.read_scenario(),
            adaptive=self.adaptive,
            markers=self.markers,
            pcr_markers=self.pcr_markers,
            controls=self.controls,
            kits=[kits.source(name) for name in self.kits],
            isbt=self.isbt,
            duplicate_repeat=self.duplicate_repeat,
            fill_plates=self.fill_plates,
            progress=progress,
        )

    def check(self, kits: Kits) -> None:
        """What can be checked without a batch."""
        if self.read_scenario() is None and not self.pools:
            raise InputError("is missing; give pool sizes or a scenario", "pools")
        for sizes in self._pools().values():
            as_strategy(sizes)
        self._pcr_pools()
        for name in self.kits:
            kits.source(name)

    def read_scenario(self) -> Scenario | None:
        return None if self.scenario is None else validate(self.scenario, [], "scenario")

    def _pools(self) -> Mapping[str, Sizes]:
        return self.pools if isinstance(self.pools, dict) else _by_group(self.pools, "pools")

    def _pcr_pools(self) -> dict[str, int]:
        given = self.pcr_pool if isinstance(self.pcr_pool, dict) else _by_group(self.pcr_pool, "pcr_pool")
        return {group: _whole(size) for group, size in given.items()}


def _by_group(given: T | str | None, place: str) -> Mapping[str, T | str]:
    """The key "" stands for every group."""
    if not isinstance(given, str):
        return {} if given is None else {"": given}
    parts = [part.rpartition("=") for part in given.split(";") if part.strip()]
    found = {group.strip(): value.strip() for group, _, value in parts}
    if len(found) < len(parts):
        raise InputError(f"{shown(given)} gives one group twice; write it like first_time=1; repeat=6", place)
    return found


def _whole(size: int | str) -> int:
    if isinstance(size, str) and not (size.isdecimal() and len(size) < 10):
        raise InputError(f"{shown(size)} is not a whole number; write it like 6, or repeat=6", "pcr_pool")
    return int(size)


class Plans:
    def __init__(self, database: Database, kits: Kits) -> None:
        self._database, self._kits = database, kits

    def all(self) -> dict[str, Layout]:
        with self._database.reading() as connection:
            rows = connection.execute("SELECT name, layout FROM plans ORDER BY name COLLATE NOCASE")
            return {name: Layout.model_validate_json(layout) for name, layout in rows}

    def named(self, name: str) -> Layout:
        plans = self.all()
        if name not in plans:
            raise NotFoundError(f"this lab has no plan {shown(name)}; it has {', '.join(plans) or 'none yet'}", "plan")
        return plans[name]

    def save(self, name: str, layout: Layout, *, by: str) -> str:
        """The name as it was saved."""
        name, text = for_the_record(name, "plan"), layout.model_dump_json(exclude_defaults=True)
        layout.check(self._kits)
        if self.all().get(name) != layout:
            with self._database.writing() as connection:
                connection.execute("REPLACE INTO plans VALUES (?, ?)", (name, text))
                write_in_journal(connection, by, "plan saved", f"{name}: {text}")
        return name

    def remove(self, name: str, *, by: str) -> None:
        self.named(name)
        with self._database.writing() as connection:
            connection.execute("DELETE FROM plans WHERE name = ?", (name,))
            write_in_journal(connection, by, "plan removed", name)
