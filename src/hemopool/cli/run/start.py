import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack, cast

import click

from hemopool.bench import plates
from hemopool.bench.options import TableOptions, unit_list_of
from hemopool.bench.run_file import RunFile
from hemopool.bench.starting import draft_run
from hemopool.cli import options
from hemopool.cli.output import note, progress_bar
from hemopool.cli.run import shared
from hemopool.errors import InputError, shown
from hemopool.files.output import already_exists, write_new_files
from hemopool.present.words import plural

_units = click.option(
    "--units", type=options.PATH, required=True, metavar="FILE", help="Donation IDs: a list, CSV or xlsx."
)


@click.command("sample")
@click.argument("file", type=options.PATH, default="sample-batch.csv")
@click.option("--with-plates", is_flag=True, help="Also write two kits, and an instrument's file for each plate.")
def sample(file: Path, with_plates: bool) -> None:
    """Write a batch of made-up donations to practise on."""
    from hemopool.bench import made_up

    files = {file: made_up.SAMPLE_BATCH.read_bytes()}
    if with_plates:
        files |= {file.parent / name: content for name, content in made_up.sample_files().items()}
    write_new_files(files)
    start = f"hemopool run start practice.run --units {file} --pools {made_up.SAMPLE_POOLS}"
    click.echo(f"Wrote {', '.join(map(str, files))}. Next: {start}")


@click.command("start")
@shared.run_file
@_units
@click.option("--pools", multiple=True, metavar="[GROUP=]SIZES", help="Pool sizes by cycle, such as 64,16,4.")
@click.option("--scenario", "source", metavar="SCENARIO", help="Plan for this batch's counts, within these limits.")
@options.settings
@click.option("--adaptive", is_flag=True, help="Follow the adaptive policy; needs --scenario.")
@click.option(
    "--pcr-pool", multiple=True, metavar="[GROUP=]SIZE", help="PCR pool size.  [default: the scenario's, or 1]"
)
@click.option(
    "--markers", metavar="A,B,C", help="The assays that each ELISA test needs.  [default: the scenario's, or one]"
)
@click.option("--pcr-markers", metavar="A,B", help="Those of them that PCR looks for, if not all.")
@click.option(
    "--kit", "kits", multiple=True, type=options.PATH, metavar="KIT", help="Keep this kit's control wells free."
)
@click.option(
    "--controls",
    metavar="WELLS",
    help=f"Wells kept for controls, or none.  [default: the kits', or {plates.USUAL_CONTROLS}]",
)
@click.option("--isbt", is_flag=True, help="Require every ID to be an ISBT 128 donation number.")
@click.option("--duplicate-repeat", is_flag=True, help="Repeat a reactive single ELISA twice before it counts.")
@click.option("--fill-plates", is_flag=True, help="Put new tests on the last plate until a worklist hands it out.")
@options.table_reading
@shared.operator
@options.as_json
def start(
    path: Path,
    units: Path,
    pools: tuple[str, ...],
    pcr_pool: tuple[str, ...],
    source: str | None,
    settings: tuple[str, ...],
    operator: str,
    as_json: bool,
    **given: Any,
) -> None:
    """Begin a run and issue its first cycle.

    With a group column in the unit list, --pools and --pcr-pool may be given once for each group.
    """
    if not source and (not pools or given["adaptive"] or settings):
        raise click.UsageError("give --pools or --scenario; --adaptive and --set need --scenario")
    if given["adaptive"] and pools:
        raise click.UsageError("--pools and --adaptive cannot go together: the policy chooses its own sizes")
    if os.path.lexists(path):
        raise already_exists(path)
    pcr_pools = {group: _whole(size) for group, size in _by_group(pcr_pool).items()}
    with progress_bar("Starting") as progress:
        listed = unit_list_of(units, given["isbt"], cast(TableOptions, given))
        scenario = options.load(source, settings, units=len(listed.units)) if source else None
        draft = draft_run(
            listed, pools=_by_group(pools), pcr_pool=pcr_pools, scenario=scenario, progress=progress, **given
        )
        change = draft.begin(path, operator)
    shared.report(change, path, f"Started run {draft.settings.code} in {path}.", as_json)
    if scenario:
        from hemopool.present.planner.outcomes import assumption_notes

        for text in assumption_notes(scenario, max(len(test.units) for test in change.issued)):
            note(text)


@click.command("add")
@shared.run_file
@_units
@options.table_reading
@shared.operator
@options.as_json
def add(path: Path, units: Path, operator: str, as_json: bool, **given: Unpack[TableOptions]) -> None:
    """Add late tubes, as pools of their own."""
    with progress_bar("Adding"):
        change = RunFile(path).add(units, operator=operator, **given)
    run = change.after.run
    shared.report(change, path, f"Added {plural(len(run.units) - run.arrivals[-1], 'late unit')}.", as_json)


def _by_group(flags: Sequence[str]) -> dict[str, str]:
    return {group.strip(): value for group, _, value in (flag.rpartition("=") for flag in flags)}


def _whole(text: str) -> int:
    if not text.strip().isdecimal() or len(text) > 9:
        raise InputError(f"{shown(text)} is not a whole number; write it like 6, or repeat=6", "pcr_pool")
    return int(text)
