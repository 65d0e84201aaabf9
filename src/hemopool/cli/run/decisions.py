from pathlib import Path
from typing import get_args

import click

from hemopool.bench.ledger.facts import Resolution
from hemopool.bench.run_file import Change, RunFile
from hemopool.cli import options
from hemopool.cli.output import progress_bar
from hemopool.cli.run import shared

_on_a_unit = options.together(shared.run_file, click.argument("unit"), shared.signature, options.as_json)


@click.command("resolve")
@shared.run_file
@click.argument("pool")
@click.option(
    "--action",
    type=click.Choice(get_args(Resolution)),
    required=True,
    help="Test its parts again, accept their non-reactive results, or discard its units.",
)
@shared.signature
@options.as_json
def resolve(path: Path, pool: str, action: Resolution, operator: str, reason: str, as_json: bool) -> None:
    """Decide on a reactive pool whose parts did not react."""
    with progress_bar("Resolving"):
        change = RunFile(path).resolve(pool, action, operator=operator, reason=reason)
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
        change = RunFile(path).correct(pool, result, marker=marker, operator=operator, reason=reason)
    shared.report(change, path, f"Corrected {pool} to {result}. The earlier result stays in the log.", as_json)


@click.command("void")
@shared.run_file
@click.argument("plate")
@click.option("--marker", metavar="NAME", help="Only this marker's results.  [default: all]")
@shared.signature
@options.as_json
def void(path: Path, plate: str, marker: str | None, operator: str, reason: str, as_json: bool) -> None:
    """Withdraw a plate's non-reactive results, and list any units to recall."""
    with progress_bar("Voiding"):
        change = RunFile(path).void(plate, marker=marker, operator=operator, reason=reason)
    lead = f"Voided {plate}. Its reactive results stand, and the others are owed again. A table of them needs --repeat."
    shared.report(change, path, lead, as_json)


@click.command("hold")
@_on_a_unit
def hold(path: Path, unit: str, operator: str, reason: str, as_json: bool) -> None:
    """Keep one unit from passing. Its tests go on."""
    _report(RunFile(path).hold(unit, operator=operator, reason=reason), path, unit, as_json)


@click.command("lift")
@_on_a_unit
def lift(path: Path, unit: str, operator: str, reason: str, as_json: bool) -> None:
    """End a unit's hold, so that its results decide."""
    _report(RunFile(path).lift(unit, operator=operator, reason=reason), path, unit, as_json)


@click.command("withdraw")
@_on_a_unit
def withdraw(path: Path, unit: str, operator: str, reason: str, as_json: bool) -> None:
    """Discard one unit for good, whatever its results."""
    _report(RunFile(path).withdraw(unit, operator=operator, reason=reason), path, unit, as_json)


def _report(change: Change, path: Path, unit_id: str, as_json: bool) -> None:
    unit = change.after.units[change.after.locator.listed_unit(unit_id)]
    shared.report(change, path, f"Unit {unit.unit_id} is {unit.status} ({unit.reason}).", as_json)
