"""What a file claims. Tables, plates and analysers' messages all come down to this, and are weighed alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hemopool.bench.intake.doubts import Alarm, is_a_failure
from hemopool.bench.ledger.evidence import PlateRecord
from hemopool.bench.ledger.facts import Assay, Result
from hemopool.errors import InputError, Problem, condensed, shown


class Claim(NamedTuple):
    result: Result
    why_none: str = ""
    failed: bool = False  # the test did not work, so a rerun may take its place
    testing: int = 0  # tells the separate testings of a sample apart
    time: tuple[str, ...] = ()  # sorts as the times do
    unit: str = ""  # the row is one of several that a worklist gives the same test
    part: str = ""  # one of several assays that make up a marker, such as antigen and antibody
    correction: bool = False  # takes the place of what the instrument sent before
    fresh: bool = False  # from a reading of a plate that the log has not seen

    def without_result(self, why: str, failed: bool = False) -> "Claim":
        return self._replace(result=self.result._replace(reactive=None), why_none=why, failed=failed)


class Objection(NamedTuple):
    """Something beside a result that speaks against its being non-reactive."""

    alarm: Alarm
    text: str
    where: str  # such as "under 'Status'"
    fix: str = ""
    own_infection: bool = False  # so no other reactive result explains it


def heeding(claims: Sequence[Claim], objections: Sequence[Objection]) -> list[Claim]:
    """A non-reactive claim stands only if nothing objects. A reactive word that no claim carries is a fault."""
    any_reactive = any(claim.result.reactive for claim in claims)
    for objection in objections:
        if objection.alarm == "reactive" and (objection.own_infection or not any_reactive):
            raise InputError(
                f"{shown(objection.text)} stands {objection.where}, and no result that was read accounts for it; "
                + (objection.fix or "correct one or the other")
            )
    for objection in objections:
        if objection.alarm == "doubt" or not any_reactive:
            fix = f"; {objection.fix}" if objection.fix else ""
            why = f"not proved, with {shown(objection.text)} {objection.where}{fix}"
            return [
                claim.without_result(why, is_a_failure(objection.text)) if claim.result.reactive is False else claim
                for claim in claims
            ]
    return list(claims)


class JudgedPlate(NamedTuple):
    record: PlateRecord
    wells: Mapping[str, tuple[str, str]]  # for drawing: each well's verdict and its figure


@dataclass
class Intake:
    """All that came of one file."""

    name: str
    format: str = "table"
    claims: list[Claim] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    controls: int = 0
    other_samples: list[str] = field(default_factory=list)
    columns_read: list[str] = field(default_factory=list)
    columns_passed_over: list[str] = field(default_factory=list)
    columns_ignored: list[str] = field(default_factory=list)
    keyed_by_donation: set[Assay] = field(default_factory=set)
    pcr_markers: Sequence[str] = ()  # those that make a whole PCR result, if not all of the run's
    plates: list[JudgedPlate] = field(default_factory=list)
    # What weighing makes of the claims:
    new: list[Result] = field(default_factory=list)  # results, and cells that explain why there is none
    already_recorded: int = 0
    blank: int = 0
    still_owed: list[tuple[int, str]] = field(default_factory=list)

    def check(self) -> None:
        if self.faults:
            ordered = sorted(dict.fromkeys(self.faults), key=lambda fault: fault[0])
            raise InputError(condensed(Problem(f"row {row}", text) for row, text in ordered), source=self.name)
