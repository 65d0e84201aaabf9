from dataclasses import asdict

import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.identification.best_layout import best_layout, check_bounds
from hemopool.identification.layout import Stages, characteristics, parse_layout, stages_of
from hemopool.present.identification.layouts import layout_document


@click.command("identify")
@click.option("--prevalence", required=True, metavar="CHANCE", help="The share of units that are infected.")
@click.option("--sensitivity", default="1", metavar="A,B,C", help="One value per stage, or one for all.")
@click.option("--specificity", default="1", metavar="A,B,C", help="One value per stage, or one for all.")
@click.option("--layout", metavar="JSON", help="A layout to describe, such as '[[4,3],[3,2]]'.")
@click.option("--stages", type=int, help="Search layouts of at most this many stages.  [default: 3]")
@click.option("--max-pool", type=int, help="Search top pools up to this size.  [default: 40]")
@options.as_json
def command(
    prevalence: str,
    sensitivity: str,
    specificity: str,
    layout: str | None,
    stages: int | None,
    max_pool: int | None,
    as_json: bool,
) -> None:
    """Name every infected unit with the fewest tests.

    In a layout, a list is a pool made of its parts, and a number is a pool whose units are tested
    singly if it reacts.
    """
    if layout is None:
        stages, max_pool = 3 if stages is None else stages, 40 if max_pool is None else max_pool
        check_bounds(stages, max_pool)
        assay = Stages.read(prevalence, sensitivity, specificity, stages)
        with progress_bar("Searching") as progress:
            chosen = best_layout(assay, max_pool, progress)
    elif stages is None and max_pool is None:
        chosen = parse_layout(layout)
        assay = Stages.read(prevalence, sensitivity, specificity, stages_of(chosen), spare=True)
    else:
        raise click.UsageError("--layout describes one layout, while --stages and --max-pool search; choose one")
    result = characteristics(chosen, assay)
    emit(layout_document(result, assay, layout is None), lambda: asdict(result) | {"method": "exact"}, as_json)
