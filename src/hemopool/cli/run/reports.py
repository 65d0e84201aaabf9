from pathlib import Path

import click

from hemopool.bench import audit
from hemopool.bench.ledger.store import open_run
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Entry
from hemopool.cli import options
from hemopool.cli.output import emit, note, progress_bar
from hemopool.cli.run import shared
from hemopool.files.output import csv_text, xlsx_bytes
from hemopool.present.bench import run_history, runs
from hemopool.present.document import Block, Document, Lead, Paragraph
from hemopool.present.words import plural


def _read(path: Path) -> tuple[list[Entry], Review]:
    with progress_bar("Reading"), open_run(path) as store:
        return store.entries, Review(store.run)


@click.command("status")
@shared.run_file
@options.as_json
def status(path: Path, as_json: bool) -> None:
    """Show progress, the budget used and the next steps."""
    entries, review = _read(path)
    recall = audit.open_recalls(entries, review)
    emit(
        runs.status_document(review, str(path), recall), lambda: runs.status_record(review, str(path), recall), as_json
    )


@click.command("units")
@shared.run_file
@click.option(
    "--format", "file_format", type=click.Choice(["csv", "xlsx"]), help="[default: by FILE's ending, else csv]"
)
@shared.output_file
@options.as_json
def units(path: Path, file_format: str | None, output: Path | None, as_json: bool) -> None:
    """Export every unit's status, with its reason."""
    if as_json and (file_format or output):
        raise click.UsageError("--json prints to stdout; leave out --format and -o")
    write = csv_text if shared.format_of(file_format, output, ("xlsx",)) == "csv" else xlsx_bytes
    entries, review = _read(path)
    headers = ("unit_id", "status", "reason")
    rows = [(unit.id, *disposition) for unit, disposition in zip(review.run.units, review.dispositions, strict=True)]
    if as_json:
        emit(Document([]), lambda: {"units": [dict(zip(headers, row, strict=True)) for row in rows]}, as_json)
    else:
        shared.deliver(write(headers, rows), output)
    if recall := audit.open_recalls(entries, review):
        note(f"RECALL: {plural(len(recall), 'unit')} passed before, but no longer; run status lists them.")


@click.command("trace")
@shared.run_file
@click.argument("unit")
@options.as_json
def trace(path: Path, unit: str, as_json: bool) -> None:
    """Show every pool and result behind one unit's status."""
    entries, review = _read(path)
    record = run_history.trace_record(entries, review, audit.find_unit(review.run, unit))
    emit(run_history.trace_document(record), lambda: record, as_json)


@click.command("log")
@shared.run_file
@options.formats
def log(path: Path, as_json: bool, as_csv: bool) -> None:
    """Show who did what, when, and from which file."""
    record = run_history.log_record(_read(path)[0])
    emit(run_history.log_document(record), lambda: record, as_json, as_csv, rows="entries")


@click.command("verify")
@shared.run_file
@click.option("--hash", "known_hash", metavar="HASH", help="A hash noted earlier, which the log must still hold.")
@options.as_json
def verify(path: Path, known_hash: str | None, as_json: bool) -> None:
    """Check that the file has not been damaged or edited."""
    with progress_bar("Verifying"), open_run(path) as store:
        store.verify(known_hash)
        code, count, latest = store.run.settings.code, len(store.entries), store.entries[-1].hash
    blocks: list[Block] = [
        Lead(f"Run {code} is intact: the hash chain holds over {plural(count, 'entry', 'entries')}."),
        Paragraph(f"Latest hash: {latest}"),
        Paragraph("Keep that hash somewhere else. Only then can --hash show that the whole log was not rewritten."),
    ]
    emit(Document(blocks), lambda: {"intact": True, "entries": count, "hash": latest}, as_json)
