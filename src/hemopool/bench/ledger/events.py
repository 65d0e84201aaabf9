"""All that can happen to a run. A log entry holds one event, and the steps that followed from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from hemopool.bench.ledger.evidence import KitRecord, PlateRecord, ReadAs
from hemopool.bench.ledger.facts import Assay, Cycle, Resolution, Result, Settings, Test, Unit


@dataclass(frozen=True)
class Started:
    action: ClassVar[str] = "start"
    version: str
    settings: Settings
    units: tuple[Unit, ...]
    reason: str = ""


@dataclass(frozen=True)
class Added:
    action: ClassVar[str] = "add"
    units: tuple[Unit, ...]
    reason: str = ""


@dataclass(frozen=True)
class HandedOut:
    action: ClassVar[str] = "hand-out"
    tests: tuple[str, ...]


@dataclass(frozen=True)
class Recorded:
    action: ClassVar[str] = "record"
    results: tuple[Result, ...]
    read_as: ReadAs
    fingerprint: str
    format: str = "table"
    columns_read: tuple[str, ...] = ()
    columns_passed_over: tuple[str, ...] = ()
    other_samples: int = 0
    kit: KitRecord | None = None
    plates: tuple[PlateRecord, ...] = ()
    keyed_by_donation: tuple[Assay, ...] = ()


@dataclass(frozen=True)
class Corrected:
    action: ClassVar[str] = "correct"
    correction: Result
    superseded: bool
    reason: str


@dataclass(frozen=True)
class Voided:
    action: ClassVar[str] = "void"
    plate: str
    withdrawn: tuple[Result, ...]
    reason: str


@dataclass(frozen=True)
class Resolved:
    action: ClassVar[str] = "resolve"
    pool: str
    resolution: Resolution
    reason: str


@dataclass(frozen=True)
class UnitDecision:
    unit: int
    reason: str


class Held(UnitDecision):
    action: ClassVar[str] = "hold"


class Lifted(UnitDecision):
    action: ClassVar[str] = "lift"


class Withdrawn(UnitDecision):
    action: ClassVar[str] = "withdraw"


@dataclass(frozen=True)
class Released:
    action: ClassVar[str] = "release"
    units: tuple[int, ...]
    reason: str = ""


@dataclass(frozen=True)
class Noted:
    """Something that changes no status, but that whoever releases the units must see."""

    action: ClassVar[str] = "note"
    kind: str
    reason: str


@dataclass(frozen=True)
class Migrated:
    action: ClassVar[str] = "migrate"
    from_format: int
    to_format: int


Event = (
    Started
    | Added
    | HandedOut
    | Recorded
    | Corrected
    | Voided
    | Resolved
    | Held
    | Lifted
    | Withdrawn
    | Released
    | Noted
    | Migrated
)


@dataclass(frozen=True)
class Steps:
    """Kept as facts and never worked out again, since tubes were pipetted and bags thrown away on their strength."""

    cycles: tuple[Cycle, ...] = ()
    stopped: Mapping[str, str] = field(default_factory=dict)  # pools that will not be split, and why
    issued: tuple[Test, ...] = ()
    recall: tuple[str, ...] = ()  # units that had passed until this entry


@dataclass(frozen=True)
class Operator:
    name: str
    signed_in: bool = False  # the name comes from a lab's sign-in, and was not typed
    request: str = ""  # a caller's key for this change, so that asking twice does not act twice


class Entry(NamedTuple):
    number: int
    time: str
    operator: Operator
    source_name: str
    source_digest: str
    event: Event
    steps: Steps
    hash: str
