"""What a command has just changed, or would change."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from hemopool.bench.intake.claims import Intake, JudgedPlate
from hemopool.bench.run_file import Change
from hemopool.bench.views.log import SecondLook
from hemopool.errors import Problem, condensed, shown
from hemopool.present import words
from hemopool.present.bench import history, status
from hemopool.present.document import Alert, Block, Document, Facts, Grid, Lead, Paragraph
from hemopool.present.instruments.plate import fitted, plate_grid
from hemopool.present.records import Record

_MARKS = {"reactive": "R ", "non-reactive": "N ", "no result": "? ", "not due": "x "}
_MOST_WARNINGS = 8


def recorded_sentence(change: Change) -> str:
    intake = change.intake
    if intake is None:
        again = (
            " If it holds a new test that came out the same, add --repeat."
            if change.after.run.withdrawn_results
            else ""
        )
        return f"This file was already recorded, as log entry {change.seen_in_entry}. Nothing changed.{again}"
    decided = [result for result in intake.new if result.reactive is not None]
    reactive = [result for result in decided if result.reactive]
    parts = [f"{words.plural(len(decided), 'new result')}, {len(reactive):,} reactive."]
    if intake.already_recorded:
        parts.append(f"{intake.already_recorded:,} already recorded.")
    if intake.controls:
        parts.append(f"Skipped {words.plural(intake.controls, 'control')}.")
    return " ".join(parts)


def change_document(change: Change, name: str, lead: str, plate_width: int | None = None) -> Document:
    """With `plate_width`, each plate is drawn to fit it."""
    blocks: list[Block] = [Lead(lead)]
    if change.intake:
        blocks += _intake_blocks(change.intake, plate_width)
    if change.reinstated:
        count = words.plural(len(change.reinstated), "discarded unit")
        blocks.append(Alert(f"Back in play, if still in stock: {count} ({status.listed(change.reinstated)})."))
    if change.withheld:
        count = words.plural(len(change.withheld), "unit")
        blocks.append(
            Alert(f"NOT released, as the signer worked on their results: {count} ({status.listed(change.withheld)}).")
        )
    if change.issued:
        blocks.append(Paragraph(f"Issued {status.tally(change.issued)}."))
    return Document([*blocks, *status.standing(change.after, name, change.recall)], change.notes)


def change_record(change: Change, name: str) -> Record:
    record = status.status_record(change.after, name)
    record |= {
        "recall": list(change.recall),
        "issued": [test.id for test in change.issued],
        "reinstated": list(change.reinstated),
        "entry": change.entry,
    }
    if change.released:
        record |= {"released_units": list(change.released), "withheld_units": list(change.withheld)}
        record |= {"second_look": [asdict(item) for item in change.after.second_look], "hash": change.after.hash}
    if intake := change.intake:
        record |= {
            "recorded": len([result for result in intake.new if result.reactive is not None]),
            "still_owed": [{"row": row, "detail": text} for row, text in intake.still_owed],
            "format": intake.format,
            "columns_read": intake.columns_read,
            "columns_passed_over": intake.columns_passed_over,
            "other_samples": intake.other_samples,
            "warnings": [*intake.warnings, *intake.notes],
            "plates": [_plate_record(plate) for plate in intake.plates],
        }
    return record


def second_look_blocks(items: Sequence[SecondLook]) -> list[Block]:
    if not items:
        return [Paragraph("Nothing needs a second look: no correction, accepted hold, ignored column or failed plate.")]
    rows = [(str(item.entry), item.operator, item.kind, item.detail) for item in items]
    return [Grid("Needs a second look", ("Entry", "By", "Kind", "What"), rows, words=(1, 2, 3))]


def _plate_record(plate: JudgedPlate) -> Record:
    record = plate.record
    return {
        "plate": record.plate,
        "markers": list(record.markers),
        "valid": not record.failed,
        "failed_rules": list(record.failed),
        "cutoff": record.cutoff,
        "controls": [control._asdict() for control in record.controls],
        "wells": {well: {"verdict": verdict, "figure": figure} for well, (verdict, figure) in plate.wells.items()},
    }


def _intake_blocks(intake: Intake, plate_width: int | None) -> Iterator[Block]:
    for plate in intake.plates:
        yield from _plate_blocks(plate, plate_width)
    yield from remarks_on_a_file(intake)


def remarks_on_a_file(intake: Intake) -> Iterator[Block]:
    yield from map(Alert, intake.warnings[:_MOST_WARNINGS])
    if len(intake.warnings) > _MOST_WARNINGS:
        yield Alert(f"And {len(intake.warnings) - _MOST_WARNINGS:,} more warnings; --json lists them all.")
    owed = [
        (place, text)
        for place, text in condensed(Problem(f"row {row}", text) for row, text in sorted(intake.still_owed))
    ]
    if intake.blank:
        owed.append(("blank", words.plural(intake.blank, "empty result")))
    if owed:
        yield Facts(owed, "No result, so these tests are still owed")
    if used := list(_what_was_used(intake)):
        yield Facts(used)


def _what_was_used(intake: Intake) -> Iterator[tuple[str, str]]:
    things = "Columns" if intake.format == "table" else "Test codes"
    if intake.columns_read:
        yield f"{things} read", status.listed(intake.columns_read)
    if intake.columns_passed_over:
        yield f"{things} passed over", status.listed(intake.columns_passed_over)
    if intake.columns_ignored:
        yield f"{things} ignored", status.listed(intake.columns_ignored)
    if intake.other_samples:
        others = status.listed([shown(sample) for sample in intake.other_samples])
        yield "Not of this run", f"{words.plural(len(intake.other_samples), 'sample')}: {others}"
    for note in condensed(Problem("", note) for note in intake.notes):
        yield "Note", note.message


def _plate_blocks(plate: JudgedPlate, width: int | None) -> Iterator[Block]:
    record = plate.record
    if record.failed:
        yield Alert(f"Plate {record.plate} FAILED, so nothing on it counts. Run it again in the same wells.")
    facts = [("Failed rule", rule) for rule in record.failed] + [("Controls", history.controls_text(record.controls))]
    if record.cutoff is not None:
        facts.append(("Cut-off", f"{record.cutoff:g}"))
    yield Facts(facts, "" if record.failed else f"Plate {record.plate} is valid ({', '.join(record.markers)})")
    if width:
        cells = {well: f"{_MARKS.get(label, label[:3] + ':')}{figure}" for well, (label, figure) in plate.wells.items()}
        yield from fitted(plate_grid("", cells), width)
        yield Paragraph(
            "R reactive, N non-reactive, ? no result, x not due, . empty. Figures are after any subtraction."
        )
