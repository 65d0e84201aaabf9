from pathlib import Path

import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.files.output import write_file
from hemopool.planning.sensitivity import sensitivity
from hemopool.planning.sweep import Sweep, sweep
from hemopool.present.planner.records import sensitivity_record, sweep_record
from hemopool.present.planner.sweeps import sensitivity_document, sweep_document


@click.command("sweep")
@options.scenario
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=VALUES",
    help="A list A,B,C or a range FROM:TO[:POINTS][:log], of 11 points unless given. Twice for a grid, "
    "of at most 2,500 points.",
)
@click.option(
    "--sensitivity", "ranked", is_flag=True, help="Rank all inputs one at a time; the default without --vary."
)
@click.option("--change", type=options.CHANCE, default="20%", help="How far the ranking moves each input.")
@options.pools_by_group("Hold these pool sizes instead of planning again at each point.")
@options.sampling
@options.chart
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    vary: tuple[str, ...],
    ranked: bool,
    change: float,
    pools: str | None,
    pcr_pool: str | None,
    periods: int | None,
    seed: int,
    chart: Path | None,
    **output: bool,
) -> None:
    """Ask what if: vary one or two inputs, or rank them all.

    For example: --vary supply.demand=6000:6720, or --vary supply.prevalence=0.01%:5%:30:log.
    """
    if vary and ranked:
        raise click.UsageError("--vary and --sensitivity cannot go together; choose one")
    scenario, chart_format = options.load(source, settings, encoding), options.chart_format(chart)
    with progress_bar("Sweeping") as progress:
        result = (
            sweep(scenario, vary, pools, pcr_pool=pcr_pool, periods=periods, seed=seed, progress=progress)
            if vary
            else sensitivity(scenario, pools, change, pcr_pool=pcr_pool, periods=periods, seed=seed, progress=progress)
        )
        if chart:
            from hemopool.present.planner.sweep_charts import sensitivity_chart, sweep_chart

            drawn = sweep_chart(scenario, result) if isinstance(result, Sweep) else sensitivity_chart(scenario, result)
            write_file(chart, drawn.render(chart_format))
    if isinstance(result, Sweep):
        emit(sweep_document(scenario, result), lambda: sweep_record(result), rows="points", **output)
    else:
        emit(sensitivity_document(scenario, result), lambda: sensitivity_record(result), rows="inputs", **output)
