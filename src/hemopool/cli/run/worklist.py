from pathlib import Path
from typing import Any

import click

from hemopool.bench.outputs.robots import Robot
from hemopool.bench.outputs.worklists import Selection
from hemopool.bench.racks import RackShape
from hemopool.bench.run_file import RunFile
from hemopool.cli.output import note, progress_bar
from hemopool.cli.run import shared
from hemopool.present.bench.exports import WORKLIST_FORMATS, worklist_file
from hemopool.present.words import plural


@click.command("worklist")
@shared.run_file
@click.option(
    "--format",
    "file_format",
    type=click.Choice(WORKLIST_FORMATS),
    help="html has plate maps to print; gwl is for Tecan; transfer is a CSV for other robots.  "
    "[default: by FILE's ending, else csv]",
)
@shared.output_file
@click.option("--assay", type=click.Choice(["elisa", "pcr"]), help="Only this assay's tests.")
@click.option("--follow-up", is_flag=True, help="The single tests that name the donor in a discarded pool.")
@click.option("--plate", metavar="PLATE", help="Only this plate, which the log then notes as handed out.")
@click.option("--new", is_flag=True, help="Only what has not been handed out, which the log then notes.")
@click.option("--full-plates", is_flag=True, help="In a run that fills its plates, leave out one that still has room.")
@click.option("--dry-run", is_flag=True, help="Only look: hand nothing out.")
@click.option("--volume", type=float, default=Robot.volume, help="For robots: µL from each unit.")
@click.option("--pool-volume", type=float, help="For robots: µL in each pool, shared equally, in place of --volume.")
@click.option("--well-volume", type=float, default=Robot.well_volume, help="For robots: µL that a well holds.")
@click.option("--tip-volume", type=float, default=Robot.tip_volume, help="For robots: a larger transfer is split.")
@click.option("--min-volume", type=float, default=Robot.min_volume, help="For robots: a smaller transfer is warned of.")
@click.option("--rack-shape", metavar="ROWSxCOLUMNS", help="For robots: the tube racks, such as 4x6.  [default: 8x12]")
@click.option("--headers", metavar="NAMES", default=Robot.headers, help="The transfer CSV's headers.")
@shared.operator
def worklist(
    path: Path,
    file_format: str | None,
    output: Path | None,
    dry_run: bool,
    rack_shape: str | None,
    operator: str,
    **given: Any,
) -> None:
    """List the outstanding tests."""
    file_format = shared.format_of(file_format, output, WORKLIST_FORMATS)
    shared.check_may_replace(output)
    selection: Any = {name: given.pop(name) for name in Selection.__annotations__}
    robot = Robot(rack_shape=RackShape.parse(rack_shape) if rack_shape else None, **given)
    with progress_bar("Listing"), RunFile(path).handing_out(operator, dry_run, selection) as listed:
        content, notes = worklist_file(listed, file_format, robot)
    shared.deliver(content, output)
    if output:
        notes.insert(0, f"Wrote {plural(len(listed.tests), 'test')} to {output}.")
    if dry_run:
        notes.append("DRY RUN, so nothing is handed out. Do not pipette from this list.")
    if listed.left_to_fill:
        notes.append(f"Left out, on a plate that still has room: {plural(listed.left_to_fill, 'test')}.")
    if listed.follow_ups_left_out:
        notes.append(
            f"Also owed: {plural(listed.follow_ups_left_out, 'follow-up test')}; add --follow-up to list them."
        )
    for text in notes:
        note(text)
