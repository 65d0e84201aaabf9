from pathlib import Path

import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.planning.frontier import frontier
from hemopool.present.planner.frontiers import frontier_document
from hemopool.present.planner.records import frontier_record


@click.command("frontier")
@options.scenario
@options.sampling
@options.chart
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    periods: int | None,
    seed: int,
    chart: Path | None,
    **output: bool,
) -> None:
    """Show what each step toward safety costs per infection averted.

    The risk limit is set aside. Today's practice and the plan's recommendation are marked.
    """
    scenario, chart_format = options.load(source, settings, encoding), options.chart_format(chart)
    with progress_bar("Tracing") as progress:
        result = frontier(scenario, periods=periods, seed=seed, progress=progress)
        if chart:
            from hemopool.files.output import write_file
            from hemopool.present.planner.frontier_chart import frontier_chart

            write_file(chart, frontier_chart(scenario, result).render(chart_format))
    emit(frontier_document(scenario, result), lambda: frontier_record(result), rows="points", **output)
