"""Where a run stands."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hemopool.bench.ledger.events import Entry, Recorded, Released
from hemopool.bench.rules import budget, donors, release
from hemopool.bench.rules.review import Review, Status
from hemopool.bench.rules.state import Run

STATUSES: tuple[Status, ...] = ("in_testing", "held", "passed", "discarded")


class UnitStatus(NamedTuple):
    unit_id: str
    status: Status
    reason: str
    released: bool
    group: str


class DonorNotice(NamedTuple):
    """A reactive donation, or with no `unit_id`, a discarded pool that names nobody."""

    unit_id: str
    group: str
    marker: str
    pool_id: str
    finding: str
    pool_units: tuple[str, ...]


@dataclass(frozen=True)
class GroupStatus:
    units: int
    pools: tuple[int, ...]
    pcr_pool: int
    cycle: int
    elisa_tests_used: int
    budget: int | None


@dataclass(frozen=True)
class RunStatus:
    code: str
    finished: bool  # nothing is owed, follow-ups included
    units_settled: bool  # every unit has passed or been discarded
    pools: tuple[int, ...] | None  # None where each group has its own
    adaptive: bool
    markers: tuple[str, ...]
    pcr_pool: int | None
    cycle: int
    units: int
    groups: Mapping[str, GroupStatus]
    statuses: Mapping[Status, int]
    released: int
    ready_for_release: int
    elisa_tests_used: int
    budget: int | None
    outstanding: Mapping[str, int]
    held_pools: tuple[str, ...]
    held_units: tuple[str, ...]
    failed_plates: tuple[str, ...]  # whose last reading failed, and whose tests are still owed
    reactive_units: tuple[str, ...]
    pools_without_donor: tuple[str, ...]
    markers_without_donor: Mapping[str, tuple[str, ...]]
    recall: tuple[str, ...]
    recall_released: tuple[str, ...]  # those of `recall` that had been signed out


def unit_statuses(review: Review) -> list[UnitStatus]:
    run = review.run
    return [
        UnitStatus(unit.id, *review.dispositions[number], number in run.released, unit.group)
        for number, unit in enumerate(run.units)
    ]


def run_status(entries: Sequence[Entry], review: Review) -> RunStatus:
    run, settings = review.run, review.run.settings
    counts = Counter(status for status, _ in review.dispositions)
    owed = Counter(test.assay for test in review.outstanding)
    settled = not counts["in_testing"] and not counts["held"]
    unnamed = _markers_without_donor(review)
    recall = open_recalls(entries, review)
    ever_released = {unit for entry in entries if isinstance(entry.event, Released) for unit in entry.event.units}
    sizes = settings.pools if settings.rules is None else tuple(run.cycles[""])
    return RunStatus(
        code=settings.code,
        finished=settled and not review.outstanding and not review.follow_ups,
        units_settled=settled,
        pools=None if settings.groups else sizes,
        adaptive=settings.rules is not None,
        markers=settings.markers,
        pcr_pool=None if settings.groups else settings.pcr_pool,
        cycle=max(map(len, run.cycles.values())),
        units=len(run.units),
        groups=_groups(run),
        statuses={status: counts[status] for status in STATUSES},
        released=len(run.released),
        ready_for_release=len(release.ready_for_release(review)),
        elisa_tests_used=budget.tests_used(run),
        budget=settings.budget,
        outstanding={"elisa": owed["elisa"], "pcr": owed["pcr"], "follow_up": len(review.follow_ups)},
        held_pools=tuple(pool.id for pool in review.held),
        held_units=tuple(run.units[unit].id for unit in run.holds if review.dispositions[unit].status == "held"),
        failed_plates=_failed_plates(entries, review),
        reactive_units=tuple(dict.fromkeys(run.units[donor.unit].id for donor in donors.named_donors(run))),
        pools_without_donor=tuple(unnamed),
        markers_without_donor=unnamed,
        recall=tuple(run.units[unit].id for unit in recall),
        recall_released=tuple(run.units[unit].id for unit in recall if unit in ever_released),
    )


def open_recalls(entries: Sequence[Entry], review: Review) -> list[int]:
    """Units that once passed and do not now."""
    recalled = {review.run.unit_numbers[unit_id] for entry in entries for unit_id in entry.steps.recall}
    return [unit for unit in sorted(recalled) if review.dispositions[unit].status != "passed"]


def donor_notices(review: Review) -> list[DonorNotice]:
    run, notices = review.run, []
    for number, marker, test in donors.named_donors(run):
        unit = run.units[number]
        finding = "repeatedly reactive" if test.id in run.repeats or test.kind == "repeat" else "reactive"
        notices.append(DonorNotice(unit.id, unit.group, marker, test.id, finding, ()))
    for pool, marker, tests_owed in donors.unnamed_donors(review):
        finding = "no donor named yet: single tests are owed" if tests_owed else "no donor named"
        members = tuple(run.units[unit].id for unit in pool.units)
        notices.append(DonorNotice("", run.group_of(pool), marker, pool.id, finding, members))
    return notices


def _markers_without_donor(review: Review) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for pool, marker, tests_owed in donors.unnamed_donors(review):
        if not tests_owed:
            found[pool.id] = (*found.get(pool.id, ()), marker)
    return found


def _groups(run: Run) -> dict[str, GroupStatus]:
    groups = {}
    for name, units in Counter(unit.group for unit in run.units if unit.group).items():
        plan, used = run.settings.plan_for(name), budget.tests_used(run, name)
        groups[name] = GroupStatus(units, plan.pools, plan.pcr_pool, len(run.cycles[name]), used, plan.budget)
    return groups


def _failed_plates(entries: Sequence[Entry], review: Review) -> tuple[str, ...]:
    recorded = (entry.event for entry in entries if isinstance(entry.event, Recorded))
    last = {(plate.plate, plate.markers): plate for event in recorded for plate in event.plates}
    owed = {test.plate for test in (*review.outstanding, *review.follow_ups)}
    return tuple(dict.fromkeys(plate.plate for plate in last.values() if plate.failed and plate.plate in owed))
