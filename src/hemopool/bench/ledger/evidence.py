"""What the log keeps of how a file was read: the choices made, the kit, and each plate's own values."""

from dataclasses import dataclass
from typing import NamedTuple

from hemopool.bench.ledger.facts import Assay


@dataclass(frozen=True)
class ReadAs:
    cutoff: float | None = None
    percent: bool = False  # the cut-off is a percentage
    grey_zone: tuple[float, ...] | None = None
    reactive_below: bool = False
    reactive_above: bool = False  # said outright, and not by default
    codes: tuple[tuple[str, bool], ...] = ()
    marker: str | None = None
    assay: Assay | None = None
    sheet: str | None = None
    grid: str | None = None
    plate: str | None = None
    file_plate: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    ignored_columns: tuple[str, ...] = ()
    other_samples: bool = False
    repeat: bool = False


@dataclass(frozen=True)
class KitRecord:
    name: str
    lot: str
    expiry: str  # an ISO date, or empty
    text: str  # the whole kit file


class Signal(NamedTuple):
    well: str
    channel: str | None
    text: str
    value: float | None


class ControlValue(NamedTuple):
    name: str
    well: str
    channel: str | None  # a PCR target
    text: str
    value: float | None  # after any subtraction
    dropped: bool = False


@dataclass(frozen=True)
class PlateRecord:
    """One reading of one plate."""

    plate: str
    markers: tuple[str, ...]
    fingerprint: str  # of its raw signals
    cutoff: float | None
    controls: tuple[ControlValue, ...]
    signals: tuple[Signal, ...]
    failed: tuple[str, ...] = ()  # the rules that it broke; if there are any, nothing on it counts
