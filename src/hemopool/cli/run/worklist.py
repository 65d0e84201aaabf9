from pathlib import Path

import click

from hemopool.bench.ledger.store import open_run
from hemopool.bench.outputs import worklists
from hemopool.bench.rules.review import Review
from hemopool.cli.output import note, progress_bar
from hemopool.cli.run import shared
from hemopool.files.output import csv_text, xlsx_bytes
from hemopool.present.words import plural

_FORMATS = ("csv", "xlsx", "html", "gwl", "transfer")


@click.command("worklist")
@shared.run_file
@click.option(
    "--format",
    "file_format",
    type=click.Choice(_FORMATS),
    help="html has plate maps to print; gwl is for Tecan; transfer is a CSV for other robots.  "
    "[default: by FILE's ending, else csv]",
)
@shared.output_file
@click.option("--assay", type=click.Choice(["elisa", "pcr"]), help="Only this assay's tests.")
@click.option("--follow-up", is_flag=True, help="The single tests that name the donor in a discarded pool.")
@click.option("--volume", type=float, default=20, help="For robots: µL from each unit.")
@click.option("--pool-volume", type=float, help="For robots: µL in each pool, shared equally, in place of --volume.")
@click.option("--well-volume", type=float, default=2000, help="For robots: µL that a well holds.")
@click.option("--headers", metavar="NAMES", default=worklists.TRANSFER_HEADERS, help="The transfer CSV's headers.")
def worklist(
    path: Path,
    file_format: str | None,
    output: Path | None,
    assay: str | None,
    follow_up: bool,
    volume: float,
    pool_volume: float | None,
    well_volume: float,
    headers: str,
) -> None:
    """List the outstanding tests."""
    file_format = shared.format_of(file_format, output, _FORMATS)
    content: str | bytes
    with progress_bar("Listing"):
        with open_run(path) as store:
            run = store.run
        review = Review(run)
        tests = [
            test for test in (review.follow_ups if follow_up else review.outstanding) if assay in (None, test.assay)
        ]
        moves = worklists.transfers(run, tests, worklists.Volumes(volume, pool_volume, well_volume))
        if file_format == "gwl":
            content = worklists.tecan_gwl(moves)
        elif file_format == "transfer":
            content = worklists.transfer_csv(moves, headers)
        elif file_format == "html":
            from hemopool.present.bench.worklist_page import worklist_page

            content = worklist_page(run, tests)
        else:
            content = (csv_text if file_format == "csv" else xlsx_bytes)(worklists.HEADERS, worklists.rows(run, tests))
    shared.deliver(content, output)
    if output:
        note(f"Wrote {plural(len(tests), 'test')} to {output}.")
    if file_format in ("gwl", "transfer") and not run.units[0].rack:
        note(
            "The unit list gave no racks, so this ASSUMES that the tubes stand in list order in racks of 96 "
            "(Rack001, Rack002, ...), down the columns from A1. Check that before the robot runs."
        )
    if review.follow_ups and not follow_up:
        note(f"Also owed: {plural(len(review.follow_ups), 'follow-up test')}; add --follow-up to list them.")
