from pathlib import Path

import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.files.output import write_file
from hemopool.planning.compare import compare
from hemopool.present.planner.comparisons import comparison_document
from hemopool.present.planner.records import comparison_record


@click.command("compare")
@options.scenario
@click.option(
    "--pcr-pool",
    type=click.IntRange(1, 1024),
    help="Pool size for the protocols that pool PCR.  [default: 6, or pcr.pool if above 1]",
)
@options.sampling
@options.chart
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    pcr_pool: int | None,
    periods: int | None,
    seed: int,
    chart: Path | None,
    **output: bool,
) -> None:
    """Put screening protocols side by side: profit against risk."""
    scenario, chart_format = options.load(source, settings, encoding), options.chart_format(chart)
    with progress_bar("Comparing") as progress:
        result = compare(scenario, pcr_pool, periods=periods, seed=seed, progress=progress)
        if chart:
            from hemopool.present.planner.comparison_chart import comparison_chart

            write_file(chart, comparison_chart(scenario, result).render(chart_format))
    emit(comparison_document(scenario, result), lambda: comparison_record(result), rows="protocols", **output)
