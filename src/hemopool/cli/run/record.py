import shutil
from pathlib import Path
from typing import Unpack

import click

from hemopool.bench.options import RecordOptions
from hemopool.bench.run_file import RunFile
from hemopool.cli import options
from hemopool.cli.output import progress_bar
from hemopool.cli.run import shared
from hemopool.present.bench.changes import recorded_sentence


@click.command("record")
@shared.run_file
@click.argument("file", type=options.PATH)
@click.option("--kit", type=options.PATH, metavar="KIT", help="Judge an instrument's file by this kit file.")
@click.option("--lot", metavar="TEXT", help="The kit's lot, if the kit file has another or none.")
@click.option("--expiry", metavar="DATE", help="That lot's expiry, as 2027-03-31.")
@click.option("--plate", metavar="PLATE", help="The run's plate, where the file does not name it.")
@click.option("--file-plate", metavar="NAME", help="Which of the file's plates to judge, if it holds several.")
@click.option("--grid", metavar="NAME", help="Which grid holds the raw signals, where that is unclear.")
@click.option("--cutoff", metavar="NUMBER", help="Read numbers as reactive from this value up.")
@click.option("--grey-zone", metavar="LOW:HIGH", help="Numbers in this range are no result.")
@click.option("--reactive-below", is_flag=True, help="For Ct values and competitive assays: reactive at or below.")
@click.option("--reactive-above", is_flag=True, help="PCR numbers that look like Ct values are not.")
@click.option("--codes", metavar="CODE=WORD,...", help="Read codes, as in 1=reactive,0=non-reactive.")
@click.option("--marker", metavar="NAME", help="The marker that the file's results are for.")
@click.option("--assay", type=click.Choice(["elisa", "pcr"]), help="The assay that the file's results are from.")
@click.option("--other-samples", is_flag=True, help="The file also holds samples from outside this run.")
@click.option("--repeat", is_flag=True, help="The file holds new tests for withdrawn results, or must be read again.")
@click.option("--dry-run", is_flag=True, help="Show what would happen, with each plate as judged, and change nothing.")
@options.table_reading
@shared.operator
@options.as_json
def record(path: Path, file: Path, dry_run: bool, operator: str, as_json: bool, **given: Unpack[RecordOptions]) -> None:
    """Enter a file of results, whole or not at all.

    FILE is an instrument's own export, or a CSV or xlsx table. At its simplest: pool_id,result.
    """
    with progress_bar("Recording"):
        change = RunFile(path).record(file, operator=operator, dry_run=dry_run, **given)
    if dry_run:
        lead = f"DRY RUN, so nothing is saved. It would give: {recorded_sentence(change)}"
        shared.report(change, path, lead, as_json, plate_width=shutil.get_terminal_size((200, 24)).columns)
    else:
        shared.report(change, path, recorded_sentence(change), as_json)
