"""Which of the run's plates each plate in a file is. Nothing is guessed: the file or the user has to say."""

from collections.abc import Sequence
from pathlib import PurePath

from hemopool.bench.intake import locating
from hemopool.bench.intake.claims import Intake
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.bench.ledger.facts import Assay
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, shown
from hemopool.instruments.reading import Reading

_MOST_LISTED = 8


def matched_plates(
    readings: Sequence[Reading], review: Review, assay: Assay, read_as: ReadAs, intake: Intake
) -> dict[str, list[Reading]]:
    """The readings to judge, by the run's plate."""
    run = review.run
    in_file: dict[str | None, list[Reading]] = {}
    for reading in readings:
        in_file.setdefault(reading.plate, []).append(reading)
    names = {name: _plate_named(name, found, run) for name, found in in_file.items()}
    if len(in_file) == 1:
        names = {name: plate or locating.plate_id_in(PurePath(intake.name).name) for name, plate in names.items()}
    chosen = _chosen(names, review, assay, read_as)
    if len(set(chosen.values())) < len(chosen):
        raise InputError("holds one of the run's plates twice; name the reading to judge with --file-plate")
    if left := [shown(name) for name in in_file if name not in chosen]:
        intake.warnings.append(f"These plates in the file were NOT judged: {', '.join(left)}.")
    return {run.find_plate(plate): in_file[name] for name, plate in chosen.items()}


def _plate_named(name: str | None, readings: Sequence[Reading], run: Run) -> str | None:
    """By its own name, or else by the tests that its wells are labelled with."""
    samples = {reading.sample.upper() for reading in readings if reading.sample}
    plates = {run.tests[sample].plate for sample in samples if sample in run.tests}
    return locating.plate_id_in(name or "") or (plates.pop() if len(plates) == 1 else None)


def _chosen(
    names: dict[str | None, str | None], review: Review, assay: Assay, read_as: ReadAs
) -> dict[str | None, str]:
    run, listing = review.run, ", ".join(shown(name or "unnamed") for name in list(names)[:_MOST_LISTED])
    if read_as.file_plate is not None:
        names = {
            name: plate for name, plate in names.items() if (name or "").casefold() == read_as.file_plate.casefold()
        }
        if not names:
            raise InputError(f"has no plate {shown(read_as.file_plate)}; use one of {listing}", "--file-plate")
    if read_as.plate:
        wanted = run.find_plate(read_as.plate)
        if same := {name: wanted for name, plate in names.items() if plate == wanted}:
            return same
        if len(names) > 1:
            raise InputError(f"holds the plates {listing}; say which one is {wanted}, with --file-plate")
        ((name, plate),) = names.items()
        if plate:
            raise InputError(f"says that it is plate {plate}, not {wanted}; check the file and --plate")
        return {name: wanted}
    named = {name: plate for name, plate in names.items() if plate}
    ours = {name: plate for name, plate in named.items() if plate in run.plates}
    if ours and read_as.other_samples:
        return ours
    if len(named) == len(names):
        return named
    owed = dict.fromkeys(test.plate for test in (*review.outstanding, *review.follow_ups) if test.assay == assay)
    choices = f" (tests are owed on {', '.join(list(owed)[:_MOST_LISTED])})" if owed else ""
    if len(names) > 1:
        raise InputError(f"holds the plates {listing}; choose one with --file-plate, and give its --plate{choices}")
    raise InputError(f"does not say which of the run's plates it is; give --plate{choices}")
