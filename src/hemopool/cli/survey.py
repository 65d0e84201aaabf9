from typing import Any

import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.present.prevalence.records import survey_record
from hemopool.present.prevalence.surveys import survey_document
from hemopool.prevalence.survey import SIDES, SURVEY_INTERVALS, USUAL_MAX_POOL, survey


@click.command("survey")
@click.option("--prevalence", type=options.CHANCE, required=True, help="The prevalence that you expect.")
@click.option("--width", type=options.CHANCE, help="Precision: the interval's mean width. For ±0.5%, give 1%.")
@click.option(
    "--threshold", type=options.CHANCE, help="Show the prevalence to be above or below this; 0 to detect any."
)
@click.option("--power", type=options.CHANCE, help="The chance of showing that.  [default: 0.8]")
@click.option("--pools", type=int, metavar="COUNT", help="Fix the number of pools.")
@click.option("--pool-size", type=int, help="Fix their size.")
@click.option("--max-pool", type=int, default=USUAL_MAX_POOL, help="The largest size to try.")
@click.option("--max-bias", type=options.CHANCE, help="The most that the estimate may be off on average.")
@click.option("--test-cost", type=float, default=1, help="The price of testing a pool.")
@click.option("--unit-cost", type=float, default=0, help="The price of collecting a unit.")
@click.option("--interval", type=click.Choice(SURVEY_INTERVALS), default="exact", help="The one you will report.")
@click.option("--level", type=options.CHANCE, default="0.95", help="The interval's confidence level.")
@click.option("--sides", type=click.Choice(SIDES), default="both", help="upper or lower is a one-sided limit.")
@click.option("--sensitivity", type=options.CHANCE, default="1", help="The assay's sensitivity, if known.")
@click.option("--specificity", type=options.CHANCE, default="1", help="The assay's specificity, if known.")
@options.formats
def command(as_json: bool, as_csv: bool, **arguments: Any) -> None:
    """Design a prevalence survey: how many pools, of what size.

    Give --width for a precision, or --threshold for a power. With --pools alone, you get the
    size at which that many pools estimate best.
    """
    with progress_bar("Designing") as progress:
        found = survey(progress=progress, **arguments)
    emit(survey_document(found), lambda: survey_record(found), as_json, as_csv, "alternatives")
