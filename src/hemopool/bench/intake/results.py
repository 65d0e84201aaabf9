"""A file's one trip: from its bytes to readings, to claims, to the event that the log will hold."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

from hemopool.bench.intake import markers
from hemopool.bench.intake.claims import Intake
from hemopool.bench.intake.table_rows import table_claims
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.intake.weighing import Scales
from hemopool.bench.ledger.events import Entry, Recorded
from hemopool.bench.ledger.evidence import ReadAs
from hemopool.bench.ledger.facts import DEFAULT_MARKER
from hemopool.bench.ledger.store import digest
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError, Problem
from hemopool.files.numbers import readings
from hemopool.files.shapes import squeezed
from hemopool.files.tables import Source
from hemopool.instruments.exports import read_export, recognise

if TYPE_CHECKING:
    from hemopool.bench.intake.kits.kit import Kit

_MESSAGES = ("ASTM", "HL7")


def fingerprint(source: Source, read_as: ReadAs) -> str:
    return digest(source.content + repr((read_as.marker and squeezed(read_as.marker), source.sheet)).encode())


def recorded_before(entries: Sequence[Entry], source: Source, read_as: ReadAs, kit: "Kit | None") -> int | None:
    """The entry that holds this same file, read the same way. Its rows may have been corrected since."""
    wanted = fingerprint(source, read_as)
    for entry in reversed(entries):
        event = entry.event
        if not isinstance(event, Recorded) or event.fingerprint != wanted:
            continue
        same_kit = (event.kit and event.kit.text) == (kit and kit.text)
        edited_kit = not same_kit and event.kit is not None and kit is not None and event.kit.name == kit.name
        if Interpreter.of(event.read_as) != Interpreter.of(read_as) or (edited_kit and not event.plates):
            raise InputError(
                f"was recorded in log entry {entry.number} with another cut-off, grey zone, codes or kit, so "
                "reading it now could change its meaning; if you intend that, add --repeat",
                source=source.name,
            )
        if same_kit and replace(event.read_as, repeat=False, marker=read_as.marker) == read_as:
            return entry.number
    return None


def take_in(source: Source, review: Review, entries: Sequence[Entry], read_as: ReadAs, kit: "Kit | None") -> Intake:
    try:
        intake = _claims(source, review, entries, read_as, kit)
    except InputError as error:
        raise InputError(error.problems, source=error.source or source.name) from None
    if intake.format != "table":
        intake.pcr_markers = markers.markers_seen_by_pcr(review.run.settings)
    else:
        _check_is_no_failed_plate(intake, review.run, entries)
    for assay in intake.keyed_by_donation:
        intake.notes.append(f"Results under a donation number were taken as that donation's {assay.upper()}.")
    Scales(review.run, intake, read_as.repeat).weigh()
    return intake


def as_event(intake: Intake, source: Source, read_as: ReadAs, kit: "Kit | None") -> Recorded | None:
    """None where the file adds nothing. A plate's reading always does, even a failed one."""
    if not intake.new and not intake.plates:
        return None
    return Recorded(
        tuple(intake.new),
        read_as,
        fingerprint(source, read_as),
        intake.format,
        tuple(intake.columns_read),
        tuple(intake.columns_passed_over),
        len(intake.other_samples),
        kit.record() if kit else None,
        tuple(plate.record for plate in intake.plates),
        tuple(sorted(intake.keyed_by_donation)),
    )


def _claims(source: Source, review: Review, entries: Sequence[Entry], read_as: ReadAs, kit: "Kit | None") -> Intake:
    run = review.run
    if kit:
        _check_kit(kit, read_as)
    if kit and (kit.controls or kit.targets):
        from hemopool.bench.intake.judging.plate_claims import PlateJudge

        export = read_export(source, read_as.grid)
        if export.family == "analyser":
            raise InputError(f"holds {export.format} messages, but the kit is for plates; see kit init analyser")
        return PlateJudge(review, entries, kit, read_as, source).intake(export)
    known_format = recognise(source)
    if known_format in _MESSAGES:
        from hemopool.bench.intake.judging.analyser_claims import AnalyserJudge

        return AnalyserJudge(run, kit, read_as, source.name).intake(read_export(source))
    if known_format not in (None, "list") and not read_as.columns:
        return _table_in_a_known_format(source, run, read_as, kit, known_format)
    return _table(source, run, read_as, kit)


def _check_is_no_failed_plate(intake: Intake, run: Run, entries: Sequence[Entry]) -> None:
    """The signals of a plate that failed must not get in as a table, which no kit judges."""
    for entry in entries:
        for plate in entry.event.plates if isinstance(entry.event, Recorded) else ():
            if not plate.failed:
                continue
            signals = {(signal.well, signal.value) for signal in plate.signals}
            results = [claim.result for claim in intake.claims if run.tests[claim.result.test].plate == plate.plate]
            figures = [(run.tests[each.test].well, value) for each in results for value in readings(each.text)[:1]]
            if figures and signals.issuperset(figures):
                message = f"holds the signals with which {plate.plate} failed, in log entry {entry.number}"
                raise InputError(f"{message}; run the plate again, and record its new file", source=intake.name)


def _check_kit(kit: "Kit", read_as: ReadAs) -> None:
    kit.check_in_date(date.today())
    if (kit.threshold.cutoff or kit.targets) and Interpreter.of(read_as) != Interpreter():
        raise InputError("sets the cut-off itself; leave out --cutoff, --grey-zone and --codes", source=kit.source_name)
    if read_as.assay not in (None, kit.assay):
        raise InputError(f"is for {kit.assay.upper()}; leave out --assay, or use another kit", source=kit.source_name)
    if (kit.controls or kit.targets) and (read_as.columns or read_as.ignored_columns):
        message = "judges a plate, which has no columns to choose; leave out --column and --ignore-column"
        raise InputError(message, source=kit.source_name)


def _table_in_a_known_format(source: Source, run: Run, read_as: ReadAs, kit: "Kit | None", name: str) -> Intake:
    """A plain table can look like an instrument's export, so it is tried before a kit is asked for."""
    try:
        return _table(source, run, read_as, kit)
    except InputError as error:
        message = f"looks like a plate's raw signals ({name}); judge them with a --kit, which kit init writes"
        as_a_table = [problem for problem in error.problems if "is not the header" not in problem.message]
        raise InputError([Problem("", message), *as_a_table]) from None


def _table(source: Source, run: Run, read_as: ReadAs, kit: "Kit | None") -> Intake:
    interpreter = Interpreter.of(read_as)
    if kit is None:
        return table_claims(source, run, read_as, interpreter)
    if any(test.threshold != kit.threshold for test in kit.tests.values()):
        raise InputError(
            "gives tests cut-offs of their own, which only an analyser's messages take", source=kit.source_name
        )
    if kit.threshold.cutoff:
        interpreter = kit.threshold.interpreter(kit.threshold.cutoff.value({}))
    names = [(markers.find_marker(run.settings, test.marker), code) for code, test in kit.tests.items()]
    has_markers = run.settings.markers != (DEFAULT_MARKER,)
    with_kit = replace(
        read_as,
        assay=kit.assay,
        marker=read_as.marker or (kit.marker if has_markers else None),
        columns=(*read_as.columns, *((marker, code) for marker, code in names if marker)),
        ignored_columns=(*read_as.ignored_columns, *kit.ignore),
    )
    return table_claims(source, run, with_kit, replace(interpreter, codes=(*kit.words.items(), *interpreter.codes)))
