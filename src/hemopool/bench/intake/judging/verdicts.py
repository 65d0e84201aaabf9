"""What a kit makes of one plate's readings, before anything is known of the tests in its wells."""

from collections.abc import Mapping
from typing import NamedTuple

from hemopool.bench.intake.claims import Objection
from hemopool.bench.ledger.evidence import ControlValue


class WellVerdict(NamedTuple):
    reactive: bool | None
    text: str  # for the record
    figure: str  # for the plate's drawing
    why_none: str = ""
    failed: bool = False
    line: int = 0
    holds_a_sample: bool = False  # it reads as no empty well could
    objections: tuple[Objection, ...] = ()
    reactive_targets: tuple[str, ...] = ()


class PlateVerdict(NamedTuple):
    cutoff: float | None
    controls: tuple[ControlValue, ...]
    failed: tuple[str, ...]
    wells: Mapping[str, WellVerdict]
