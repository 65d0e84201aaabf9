from dataclasses import replace
from pathlib import Path

import click

from hemopool.bench.ledger.facts import Assay
from hemopool.bench.outputs.labels import FORMATS, labels_file, labels_of
from hemopool.bench.outputs.worklists import select
from hemopool.bench.run_file import RunFile
from hemopool.cli import options
from hemopool.cli.output import note, progress_bar
from hemopool.cli.run import shared
from hemopool.errors import InputError
from hemopool.present.words import plural


@click.command("labels")
@shared.run_file
@click.option("-o", "--output", type=options.PATH, required=True, metavar="FILE", help="Ends in .pdf or .zpl.")
@click.option("--format", "file_format", type=click.Choice(FORMATS), help="[default: by FILE's ending]")
@click.option("--assay", type=click.Choice(["elisa", "pcr"]), help="Only this assay's tests.")
@click.option("--follow-up", is_flag=True, help="Only the follow-up tests.")
@click.option("--plate", metavar="PLATE", help="Only this plate.")
def labels(
    path: Path, output: Path, file_format: str | None, assay: Assay | None, follow_up: bool, plate: str | None
) -> None:
    """Write barcode labels for the plates and pools that are owed."""
    file_format = file_format or output.suffix.lower().lstrip(".")
    if file_format not in FORMATS:
        raise click.UsageError("end the name with .pdf or .zpl, or give --format")
    with progress_bar("Drawing"):
        review = RunFile(path).read().review
        worklist = select(review, {"assay": assay, "follow_up": follow_up, "plate": plate})
        if worklist.follow_ups_left_out and assay != "pcr":
            worklist = replace(worklist, tests=(*worklist.tests, *review.follow_ups))
        if not worklist.tests:
            raise InputError("no such test is owed, so there is nothing to label; run status shows what is")
        shared.deliver(labels_file(worklist, file_format), output)
    note(f"Wrote {plural(len(list(labels_of(worklist))), 'label')} to {output}. Print at 100%, and scan one to check.")
