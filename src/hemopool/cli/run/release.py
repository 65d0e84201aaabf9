import sys
from pathlib import Path

import click

from hemopool.bench.run_file import RunFile
from hemopool.bench.snapshot import Snapshot
from hemopool.cli import options
from hemopool.cli.output import emit, note, progress_bar
from hemopool.cli.run import shared
from hemopool.errors import InputError
from hemopool.present.bench.changes import change_document, change_record, second_look_blocks
from hemopool.present.document import Document
from hemopool.present.words import plural, printable


@click.command("release")
@shared.run_file
@click.option("--operator", metavar="NAME", required=True, help="Who signs. It must be a second person.")
@click.option("--unit", "units", multiple=True, metavar="UNIT", help="Only this unit.  [default: all that are ready]")
@click.option("--reason", metavar="TEXT", default="", help="A remark for the record.")
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="The batch record.  [default: beside RUN]")
@click.option("--dry-run", is_flag=True, help="Show what needs a second look, and release nothing.")
@click.option("--yes", is_flag=True, help="Do not ask. Only a terminal is ever asked.")
@options.as_json
def release(
    path: Path,
    operator: str,
    units: tuple[str, ...],
    reason: str,
    output: Path | None,
    dry_run: bool,
    yes: bool,
    as_json: bool,
) -> None:
    """Sign out the units that have passed, and write the batch record."""
    shared.check_may_replace(output)
    asks = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty() and not (yes or as_json or dry_run)
    run = RunFile(path)
    if asks:
        preview = run.release(units or None, operator=operator, reason=reason, dry_run=True)
        emit(Document(second_look_blocks(preview.after.second_look)))
        click.confirm(f"\nRelease {plural(len(preview.released), 'unit')} as {printable(operator)}?", abort=True)
        run = RunFile(path, ends_in=preview.after.hash)
    with progress_bar("Releasing"):
        change = run.release(units or None, operator=operator, reason=reason, dry_run=dry_run)
    count, written = plural(len(change.released), "unit"), None
    lead = f"DRY RUN, so nothing is saved. It would release {count}."
    if not dry_run:
        written = output or path.with_name(f"{path.stem}-release-{change.entry}.html")
        _write_after_release(change.after, written)
        lead = f"Released {count}. The batch record is {written}."
    shown_first = [] if asks else second_look_blocks(change.after.second_look)
    document = Document([*shown_first, *change_document(change, str(path), lead).blocks])
    emit(document, lambda: change_record(change, str(path)) | {"batch_record": written and str(written)}, as_json)


@click.command("batch-record")
@shared.run_file
@shared.output_file
def batch_record(path: Path, output: Path | None) -> None:
    """Write the batch record as it stands, as a page to print."""
    with progress_bar("Writing"):
        page = _page(RunFile(path).read())
    shared.deliver(page, output)
    if output:
        note(f"Wrote the batch record to {output}.")


def _page(now: Snapshot) -> str:
    from hemopool.present.bench import pages

    return pages.batch_record(now)


def _write_after_release(now: Snapshot, output: Path) -> None:
    """The record holds the release's own hash, so it can only be written afterwards."""
    try:
        shared.deliver(_page(now), output)
    except InputError as error:
        message = f"the units ARE released, but their batch record is not written ({error}); use run batch-record"
        raise InputError(message) from None
