"""A kit, as its file describes it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

from hemopool.bench.intake.kits.formula import Formula
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.ledger.evidence import KitRecord
from hemopool.bench.ledger.facts import Assay
from hemopool.bench.plates import WELLS
from hemopool.errors import InputError, shown


@dataclass(frozen=True)
class Threshold:
    cutoff: Formula | None = None
    reactive_below: bool = False
    grey_zone: tuple[float, float] | None = None  # as signal / cut-off

    def interpreter(self, cutoff: float) -> Interpreter:
        """A grey zone that only leads up to the cut-off leaves the cut-off itself reactive."""
        if self.grey_zone is None:
            return Interpreter(cutoff, None, self.reactive_below)
        low, high = (round(end * cutoff, 12) for end in self.grey_zone)
        if self.reactive_below and self.grey_zone[0] == 1:
            low = math.nextafter(cutoff, math.inf)
        if not self.reactive_below and self.grey_zone[1] == 1:
            high = math.nextafter(cutoff, -math.inf)
        return Interpreter(cutoff, (low, high), self.reactive_below)


@dataclass(frozen=True)
class AnalyserTest:
    marker: str
    threshold: Threshold


@dataclass(frozen=True)
class Kit:
    source_name: str
    text: str
    name: str
    assay: Assay
    lot: str = ""
    expiry: date | None = None
    marker: str | None = None
    controls: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    threshold: Threshold = Threshold()
    ignore: tuple[str, ...] = ()  # targets and test codes that say nothing of a unit
    flags: Mapping[str, bool | None] = field(default_factory=dict)  # reactive or not; None is harmless
    # For plate readers:
    channel: str | None = None
    reference_channel: str | None = None
    blank: str | None = None
    valid: tuple[Formula, ...] = ()
    outliers: Mapping[str, Formula] = field(default_factory=dict)
    # For cyclers:
    targets: tuple[str, ...] = ()
    max_ct: float | None = None
    grey_ct: float | None = None
    no_ct: tuple[str, ...] = ()  # the maker's own words for no amplification
    internal_control: str | None = None
    max_internal_ct: float | None = None
    internal_in_negatives: bool = False
    channels: Mapping[str, str] = field(default_factory=dict)  # by target, where the file calls it otherwise
    expect: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the targets that each control must show
    # For analysers:
    tests: Mapping[str, AnalyserTest] = field(default_factory=dict)
    words: Mapping[str, bool] = field(default_factory=dict)
    also_accept: tuple[str, ...] = ()

    @property
    def control_wells(self) -> tuple[str, ...]:
        used = {well for wells in self.controls.values() for well in wells}
        return tuple(well for well in WELLS if well in used)

    def record(self) -> KitRecord:
        return KitRecord(self.name, self.lot, self.expiry.isoformat() if self.expiry else "", self.text)

    def of_lot(self, lot: str | None, expiry: date | None) -> "Kit":
        """With the lot in use today. An expiry date belongs to its lot, so neither changes without the other."""
        if lot in (None, self.lot):
            if expiry and self.expiry and expiry != self.expiry:
                raise InputError(f"the kit file gives this lot the expiry {self.expiry}; name a new --lot", "expiry")
            return replace(self, expiry=expiry or self.expiry)
        if self.expiry and not expiry:
            raise InputError(f"is missing; give it for lot {shown(lot)}, which is not the kit file's", "expiry")
        return replace(self, lot=lot or "", expiry=expiry)

    def check_in_date(self, today: date) -> None:
        if self.expiry and self.expiry < today:
            raise InputError(
                f"lot {shown(self.lot)} expired on {self.expiry}, so its results cannot count; "
                "test with a lot that is in date, and give its --lot and --expiry",
                source=self.source_name,
            )
