"""What the list of runs says of each, kept so that listing them reads no run file."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import IntEnum

from hemopool.bench.snapshot import Snapshot


class Urgency(IntEnum):
    DONE = 0
    IN_PROGRESS = 1
    READY = 2
    FAILED_PLATE = 3
    HOLD = 4
    RECALL = 5
    UNTRUSTED = 6


@dataclass(frozen=True)
class RunSummary:
    name: str
    trouble: str = ""  # why the file cannot be trusted; the figures are then those last seen
    archived: bool = False
    code: str = ""
    hash: str = ""
    started: str = ""
    started_by: str = ""
    updated: str = ""
    finished: bool = False
    units: int = 0
    in_testing: int = 0
    held: int = 0
    passed: int = 0
    discarded: int = 0
    released: int = 0
    ready_for_release: int = 0
    tests_owed: int = 0
    failed_plates: int = 0
    recalls: int = 0  # that nobody has dealt with

    @property
    def urgency(self) -> Urgency:
        pressing = {
            Urgency.RECALL: self.recalls,
            Urgency.HOLD: self.held,
            Urgency.FAILED_PLATE: self.failed_plates,
            Urgency.READY: self.ready_for_release,
            Urgency.IN_PROGRESS: not self.finished,
        }
        return next((urgency for urgency, applies in pressing.items() if applies), Urgency.DONE)


def recall_entries(now: Snapshot) -> dict[str, int]:
    """Each unit under recall, with the log entry that last recalled it."""
    latest = {unit: entry.number for entry in now.entries for unit in entry.steps.recall}
    return {unit: latest[unit] for unit in now.status.recall}


def summary_of(name: str, now: Snapshot, dealt_with: Collection[tuple[str, int]]) -> RunSummary:
    status, first = now.status, now.entries[0]
    return RunSummary(
        name,
        code=status.code,
        hash=now.hash,
        started=first.time,
        started_by=first.operator.name,
        updated=now.entries[-1].time,
        finished=status.finished,
        units=status.units,
        in_testing=status.statuses["in_testing"],
        held=status.statuses["held"],
        passed=status.statuses["passed"],
        discarded=status.statuses["discarded"],
        released=status.released,
        ready_for_release=status.ready_for_release,
        tests_owed=sum(status.outstanding.values()),
        failed_plates=len(status.failed_plates),
        recalls=len([recall for recall in recall_entries(now).items() if recall not in dealt_with]),
    )
