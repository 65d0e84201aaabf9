from pathlib import Path
from typing import Any

import click

from hemopool.cli import options
from hemopool.cli.output import emit, note, progress_bar
from hemopool.errors import InputError, shown
from hemopool.identification.identify import identify
from hemopool.identification.request import DEFAULT_POOL, DEFAULT_SIDE, DEFAULT_STAGES, DESIGNS
from hemopool.identification.results import Identification
from hemopool.present.identification.layouts import identification_document
from hemopool.present.identification.records import assignment_rows, identification_record

_ACCURACY = "One value per stage, or one for all. With --joint, a slash parts the diseases."


@click.command("identify")
@click.option("--prevalence", metavar="CHANCE", help="The share of units that are infected.")
@click.option("--joint", metavar="P00,P10,P01,P11", help="Two diseases: neither, first only, second only, both.")
@click.option("--risks", type=options.PATH, metavar="FILE", help="Known risks: CSV or xlsx with unit_id,risk.")
@click.option("--sensitivity", default="1", metavar="A,B,C", help=_ACCURACY)
@click.option("--specificity", default="1", metavar="A,B,C", help=_ACCURACY)
@click.option("--design", type=click.Choice(DESIGNS), help="[default: nested, unless an array's flags are given]")
@click.option("--layout", metavar="JSON", help="A layout to describe, such as '[[4,3],[3,2]]'.")
@click.option("--stages", type=int, help=f"Search layouts of at most this many stages.  [default: {DEFAULT_STAGES}]")
@click.option("--max-pool", type=int, help=f"Search top pools up to this size.  [default: {DEFAULT_POOL}]")
@click.option("--side", type=int, help="Describe the square array with this side.")
@click.option("--max-side", type=int, help=f"Search square arrays up to this side.  [default: {DEFAULT_SIDE}]")
@click.option("--master-pool", is_flag=True, help="Test the whole array as one pool first.")
@click.option("--top", type=int, help="Rank this many of the best.  [default: 1]")
@click.option("--min-sensitivity", metavar="CHANCE", help="Search only schemes with at least this overall sensitivity.")
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Write who goes in which pool: .csv or .xlsx.")
@options.table_reading
@options.as_json
@click.option("--csv", "as_csv", is_flag=True, help="Print who goes in which pool as CSV.")
def command(output: Path | None, as_json: bool, as_csv: bool, **question: Any) -> None:
    """Name every infected unit with the fewest tests.

    Give one of --prevalence, --joint and --risks. A search also sets the best nested layout, the best
    arrays and single testing beside the information bound.

    In a layout, a list is a pool made of its parts, and a number is a pool whose units are tested
    singly if it reacts.
    """
    _check_outputs(question["risks"], output, as_json, as_csv)
    with progress_bar("Searching") as progress:
        result = identify(**question, progress=progress)
    if output:
        _write(result, output)
    document = identification_document(result, "" if output else "Add -o FILE or --csv for them all.")
    if as_csv:
        headers, rows = assignment_rows(result)
        units = [dict(zip(headers, row, strict=True)) for row in rows]
        emit(document, lambda: {"units": units}, as_csv=True, rows="units")
    else:
        emit(document, lambda: identification_record(result), as_json)
    if output:
        note(f"Wrote the pools of {result.units:,} units to {output}.")


def _check_outputs(risks: Path | None, output: Path | None, as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise click.UsageError("--json and --csv cannot go together; choose one")
    if (output or as_csv) and not risks:
        raise click.UsageError("--output and --csv list who goes in which pool, which needs --risks")
    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{shown(str(output))} is no table format; end the name with .csv or .xlsx", "output")
    if output and risks and output.exists() and risks.exists() and output.samefile(risks):
        raise InputError(f"{shown(str(output))} is the file of risks itself; choose another name", "output")


def _write(result: Identification, path: Path) -> None:
    from hemopool.files.output import csv_text, write_file, xlsx_bytes

    table = assignment_rows(result)
    write_file(path, xlsx_bytes(*table) if path.suffix.lower() == ".xlsx" else csv_text(*table))
