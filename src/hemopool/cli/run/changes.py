from pathlib import Path
from typing import get_args

import click

from hemopool.bench import actions
from hemopool.bench.intake.values import Interpreter
from hemopool.bench.rules.state import Action
from hemopool.cli import options
from hemopool.cli.output import progress_bar
from hemopool.cli.run import shared
from hemopool.files.tables import Source
from hemopool.present.bench.runs import recorded_sentence


@click.command("record")
@shared.run_file
@click.argument("file", type=options.PATH)
@click.option("--cutoff", metavar="NUMBER", help="Read numbers as reactive from this value up.")
@click.option("--grey-zone", metavar="LOW:HIGH", help="Numbers in this range are no result.")
@click.option("--reactive-below", is_flag=True, help="For competitive assays, which react at or below the cut-off.")
@click.option("--codes", metavar="CODE=WORD,...", help="Read codes, as in 1=reactive,0=non-reactive.")
@click.option("--marker", metavar="NAME", help="The marker that the file's result column is for.")
@click.option("--repeat", is_flag=True, help="The file holds new tests for withdrawn results, or must be read again.")
@click.option("--dry-run", is_flag=True, help="Show what would happen, and change nothing.")
@options.encoding
@options.sheet
@shared.operator
@options.as_json
def record(
    path: Path,
    file: Path,
    cutoff: str | None,
    grey_zone: str | None,
    reactive_below: bool,
    codes: str | None,
    marker: str | None,
    repeat: bool,
    dry_run: bool,
    encoding: str | None,
    sheet: str | None,
    operator: str,
    as_json: bool,
) -> None:
    """Enter a file of results, whole or not at all.

    FILE is CSV or xlsx, keyed by pool_id or by plate and well. At its simplest: pool_id,result.
    """
    interpreter = Interpreter.from_flags(cutoff, grey_zone, reactive_below, codes)
    with progress_bar("Recording"):
        change = actions.record(
            path, Source.from_path(file, encoding, sheet), interpreter, operator, marker, dry_run, repeat
        )
    preview = "DRY RUN, so nothing is saved. It would give: " * dry_run
    shared.report(change, path, preview + recorded_sentence(change), as_json)


@click.command("resolve")
@shared.run_file
@click.argument("pool")
@click.option(
    "--action",
    type=click.Choice(get_args(Action)),
    required=True,
    help="Test its parts again, accept their non-reactive results, or discard its units.",
)
@shared.signature
@options.as_json
def resolve(path: Path, pool: str, action: Action, operator: str, reason: str, as_json: bool) -> None:
    """Decide on a reactive pool whose parts did not react."""
    with progress_bar("Resolving"):
        change = actions.resolve(path, pool, action, operator, reason)
    shared.report(change, path, f"Resolved {pool}: {action}.", as_json)


@click.command("correct")
@shared.run_file
@click.argument("pool")
@click.option("--result", metavar="WORD", required=True, help="reactive, non-reactive, or invalid to withdraw it.")
@click.option("--marker", metavar="NAME", help="Which marker, if the run has several.")
@shared.signature
@options.as_json
def correct(path: Path, pool: str, result: str, marker: str | None, operator: str, reason: str, as_json: bool) -> None:
    """Supersede a wrong result, and list any units to recall."""
    with progress_bar("Correcting"):
        change = actions.correct(path, pool, result, operator, reason, marker)
    shared.report(change, path, f"Corrected {pool} to {result}. The earlier result stays in the log.", as_json)
