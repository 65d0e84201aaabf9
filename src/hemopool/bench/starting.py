"""From a unit list and a lab's choices to a new run."""

import os
import secrets
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, Unpack

from hemopool.bench import options, plates
from hemopool.bench.decisions import for_the_record
from hemopool.bench.intake import markers
from hemopool.bench.intake.table_layout import COLUMNS
from hemopool.bench.intake.unit_list import UnitList
from hemopool.bench.ledger.events import Operator, Started
from hemopool.bench.ledger.facts import DEFAULT_MARKER, GroupPlan, Settings
from hemopool.bench.ledger.store import create_store
from hemopool.bench.rules.scheduler import Scheduler
from hemopool.bench.rules.state import Run
from hemopool.bench.run_file import Change, RunFile, Who, operator_of, unsaved_entry
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, shown
from hemopool.files.output import already_exists
from hemopool.files.shapes import squeezed
from hemopool.procedure import LARGEST_POOL, as_strategy
from hemopool.progress import Progress, silent
from hemopool.version import __version__

if TYPE_CHECKING:
    from hemopool.scenario import Scenario

T = TypeVar("T")
Sizes = str | Iterable[int]
EVERY_GROUP = ""
# No vowels and no look-alikes, so that a code is no word, number or date to a person or a spreadsheet.
_CODE_LETTERS = "BCDFGHJKLMNPQRSTVWXZ"


class StartOptions(options.TableOptions, total=False):
    pools: Sizes | Mapping[str, Sizes] | None  # by group; the key "" stands for every other
    pcr_pool: int | Mapping[str, int] | None
    scenario: "Scenario | None"
    adaptive: bool
    markers: str | Sequence[str] | None
    pcr_markers: str | Sequence[str] | None
    controls: str | Sequence[str] | None
    kits: Sequence[options.File]
    isbt: bool
    duplicate_repeat: bool
    fill_plates: bool
    progress: Progress


@dataclass(frozen=True)
class Draft:
    """A run that is laid out, but not yet begun."""

    settings: Settings
    listed: UnitList

    def preview(self) -> Snapshot:
        event = Started(__version__, self.settings, tuple(self.listed.units))
        steps, review = Scheduler(Run(event)).follow(event)
        return Snapshot([unsaved_entry([], Operator(""), event, steps, self.listed.source)], review)

    def begin(self, path: Path, operator: Who, reason: str = "") -> Change:
        reason = for_the_record(reason, "reason") if reason else ""
        event = Started(__version__, self.settings, tuple(self.listed.units), reason)
        steps, review = Scheduler(Run(event)).follow(event)
        with create_store(path) as store:
            store.append(operator_of(operator), event, steps, self.listed.source)
        return Change(Snapshot(store.entries, review), 1, steps.issued, notes=self.listed.notes)


def start_run(
    path: str | os.PathLike[str], units: options.Units, *, operator: Who, **given: Unpack[StartOptions]
) -> RunFile:
    """`units` is a file, or the IDs themselves."""
    if os.path.lexists(path):
        raise already_exists(Path(path))
    draft_run(units, **given).begin(Path(path), operator)
    return RunFile(path)


def draft_run(units: options.Units, **given: Unpack[StartOptions]) -> Draft:
    options.check_known(given, StartOptions)
    scenario, adaptive = given.get("scenario"), given.get("adaptive", False)
    if scenario is None and (not given.get("pools") or adaptive):
        raise InputError("give pool sizes or a scenario; an adaptive run needs a scenario")
    if adaptive and given.get("pools"):
        raise InputError("cannot go with an adaptive run, whose policy chooses its own sizes; leave one out", "pools")
    names = _markers(given.get("markers"), list(scenario.markers) if scenario else [])
    settings = Settings(
        code=secrets.choice(_CODE_LETTERS) + "".join(secrets.choice(_CODE_LETTERS + "2345679") for _ in range(6)),
        pools=(),
        markers=names,
        controls=_controls(given.get("controls"), given.get("kits", ())),
        isbt=given.get("isbt", False),
        duplicate_repeat=given.get("duplicate_repeat", False),
        fill_plates=given.get("fill_plates", False),
    )
    if seen_by_pcr := given.get("pcr_markers"):
        settings = replace(settings, pcr_markers=tuple(markers.marker_named(settings, n) for n in _names(seen_by_pcr)))
    listed = options.unit_list_of(units, settings.isbt, given)
    if adaptive and any(unit.group for unit in listed.units):
        raise InputError("a policy is for one group; leave out --adaptive, or add --ignore-column group", "adaptive")
    counts = Counter(unit.group for unit in listed.units)
    sizes: dict[str, Sizes] = _by_group(given.get("pools"), counts, "pools")
    pools = {name: as_strategy(each) for name, each in sizes.items()}
    pcr_pools = {name: _pcr_pool(size) for name, size in _by_group(given.get("pcr_pool"), counts, "pcr_pool").items()}
    if scenario is None:
        return Draft(_as_given(settings, counts, pools, pcr_pools), listed)
    from hemopool.bench import sizing

    progress = given.get("progress", silent)
    if adaptive:
        return Draft(
            sizing.by_policy(settings, scenario, len(listed.units), pcr_pools.get(EVERY_GROUP), progress), listed
        )
    return Draft(sizing.planned(settings, scenario, counts, pools, pcr_pools, progress), listed)


def _as_given(
    settings: Settings, groups: Iterable[str], pools: Mapping[str, tuple[int, ...]], pcr_pools: Mapping[str, int]
) -> Settings:
    settings = replace(settings, pools=pools.get(EVERY_GROUP, ()), pcr_pool=pcr_pools.get(EVERY_GROUP, 1))
    if {*pools, *pcr_pools} == {EVERY_GROUP}:
        return settings
    plans = []
    for name in dict.fromkeys([*groups, *filter(None, pools)]):
        if not pools.get(name, settings.pools):
            raise InputError(f"has no sizes for group {shown(name)}; add them, like {name}=6,1", "pools")
        plans.append(GroupPlan(name, pools.get(name, settings.pools), pcr_pools.get(name, settings.pcr_pool)))
    return replace(settings, groups=tuple(plans))


def _by_group(given: T | Mapping[str, T] | None, counts: Mapping[str, int], place: str) -> dict[str, T]:
    """Under the list's own spelling of each group. One that the batch lacks may be named if none is left out."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        return {EVERY_GROUP: given}
    spelling = {squeezed(name): name for name in counts}
    found = {spelling.get(squeezed(name), name): value for name, value in given.items()}
    strangers = [name for name in found if name and name not in counts]
    if strangers and EVERY_GROUP in counts:
        raise InputError(
            f"names the group {shown(strangers[0])}, but the unit list has no group column; add one", place
        )
    if strangers and not counts.keys() <= found.keys():
        raise InputError(f"{shown(strangers[0])} is no group of the unit list; use one of {', '.join(counts)}", place)
    return found


def _pcr_pool(size: object) -> int:
    if type(size) is not int or not 1 <= size <= LARGEST_POOL:
        raise InputError(f"{shown(size)} will not do; use a whole number from 1 to {LARGEST_POOL}", "pcr_pool")
    return size


def _names(given: str | Sequence[str]) -> list[str]:
    return [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]


def _markers(given: str | Sequence[str] | None, of_scenario: list[str]) -> tuple[str, ...]:
    names = of_scenario if given is None else _names(given)
    if of_scenario and sorted(map(squeezed, names)) != sorted(map(squeezed, of_scenario)):
        raise InputError(f"differs from the scenario's {', '.join(of_scenario)}; leave it out", "markers")
    if not names or [name.upper() for name in names] == [DEFAULT_MARKER]:
        return (DEFAULT_MARKER,)
    keys = {squeezed(name) for name in names}
    taken = {
        "",
        "elisa",
        "pcr",
        "nat",
        "cycle",
        *(squeezed(n) for name, more in COLUMNS.items() for n in (name, *more)),
    }
    readable = all(len(name) <= 30 and name.isprintable() for name in names)
    if not readable or keys & taken or len(keys) < len(names) or len(keys) > markers.MOST_MARKERS:
        raise InputError(
            f"{shown(','.join(names))} will not do; list up to {markers.MOST_MARKERS} different short names, "
            "like HBV,HCV,HIV, none of them ELISA, PCR or a column's name",
            "markers",
        )
    return tuple(of_scenario or names)


def _controls(given: str | Sequence[str] | None, kits: Sequence[options.File]) -> tuple[str, ...]:
    """The wells that any of the kits uses, unless the lab names its own, which must then include them."""
    of_kits = [well for file in kits if (kit := options.kit_of({"kit": file})) for well in kit.control_wells]
    if given is None:
        return plates.control_wells(",".join(of_kits) or ("none" if kits else plates.USUAL_CONTROLS))
    wells = plates.control_wells(",".join(_names(given)) or "none")
    if missing := [well for well in dict.fromkeys(of_kits) if well not in wells]:
        raise InputError(f"lacks {', '.join(missing)}, where a kit has controls; leave it out, or add them", "controls")
    return wells
