from pathlib import Path

import click

from hemopool.bench.run_file import RunFile
from hemopool.bench.snapshot import Snapshot
from hemopool.bench.views.status import open_recalls
from hemopool.cli import options
from hemopool.cli.output import emit, note, progress_bar
from hemopool.cli.run import shared
from hemopool.present.bench import exports, history
from hemopool.present.bench.status import status_document, status_record
from hemopool.present.document import Block, Document, Lead, Paragraph
from hemopool.present.words import plural

_export = options.together(shared.run_file, shared.table_format, shared.output_file, options.as_json)


def _read(path: Path) -> Snapshot:
    with progress_bar("Reading"):
        return RunFile(path).read()


def _table_format(file_format: str | None, output: Path | None, as_json: bool) -> str:
    if as_json and (file_format or output):
        raise click.UsageError("--json prints to stdout; leave out --format and -o")
    return shared.format_of(file_format, output, ("xlsx",))


@click.command("status")
@shared.run_file
@options.as_json
def status(path: Path, as_json: bool) -> None:
    """Show progress, the budget used and the next steps."""
    now = _read(path)
    emit(status_document(now, str(path)), lambda: status_record(now, str(path)), as_json)


@click.command("units")
@_export
@click.option("--with-release", is_flag=True, help="Add the columns released and group.")
def units(path: Path, file_format: str | None, output: Path | None, as_json: bool, with_release: bool) -> None:
    """Export every unit's status, with its reason."""
    file_format, now = _table_format(file_format, output, as_json), _read(path)
    if as_json:
        emit(Document([]), lambda: exports.units_record(now), as_json)
    else:
        shared.deliver(exports.units_file(now, file_format, with_release), output)
    if recall := open_recalls(now.entries, now.review):
        note(f"RECALL: {plural(len(recall), 'unit')} passed before, but no longer; run status lists them.")


@click.command("donors")
@_export
def donors(path: Path, file_format: str | None, output: Path | None, as_json: bool) -> None:
    """Export the donors to notify, and the discarded pools that name nobody."""
    file_format, now = _table_format(file_format, output, as_json), _read(path)
    if as_json:
        emit(Document([]), lambda: exports.donors_record(now), as_json)
    else:
        shared.deliver(exports.donors_file(now, file_format), output)
    if not now.status.finished:
        note("The run is not finished, so more donors may yet be named.")


@click.command("trace")
@shared.run_file
@click.argument("unit")
@options.as_json
def trace(path: Path, unit: str, as_json: bool) -> None:
    """Show every pool and result behind one unit's status."""
    found = _read(path).trace(unit)
    emit(history.trace_document(found), lambda: history.trace_record(found), as_json)


@click.command("log")
@shared.run_file
@options.formats
def log(path: Path, as_json: bool, as_csv: bool) -> None:
    """Show who did what, when, and from which file."""
    now = _read(path)
    emit(history.log_document(now), lambda: history.log_record(now), as_json, as_csv, rows="entries")


@click.command("verify")
@shared.run_file
@click.option("--hash", "known_hash", metavar="HASH", help="A hash noted earlier, which the log must still hold.")
@options.as_json
def verify(path: Path, known_hash: str | None, as_json: bool) -> None:
    """Check that the file has not been damaged or edited."""
    with progress_bar("Verifying"):
        now = RunFile(path, holds=known_hash).verify()
    code, count = now.run.settings.code, len(now.entries)
    blocks: list[Block] = [
        Lead(f"Run {code} is intact: the hash chain holds over {plural(count, 'entry', 'entries')}."),
        Paragraph(f"Latest hash: {now.hash}"),
        Paragraph("Keep that hash somewhere else. Only then can --hash show that the whole log was not rewritten."),
    ]
    emit(Document(blocks), lambda: {"intact": True, "entries": count, "hash": now.hash}, as_json)
