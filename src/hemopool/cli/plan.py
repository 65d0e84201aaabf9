import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.planning.plan import plan
from hemopool.present.planner import records
from hemopool.present.planner.plans import brief_document, plan_document
from hemopool.scenario import Scenario


@click.command("plan")
@options.scenario
@click.option("--top", type=int, default=10, help="How many strategies to rank.")
@click.option("--brief", is_flag=True, help="Show only the recommendation, beside today's common practice.")
@options.method
@click.option(
    "--space",
    type=click.Choice(["all", "paper"]),
    default="all",
    help="paper keeps only the first sizes that divide the number of units.",
)
@options.sampling
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    top: int,
    brief: bool,
    method: str,
    space: str,
    periods: int | None,
    seed: int,
    **output: bool,
) -> None:
    """Find the most profitable pooling strategy.

    SCENARIO is a TOML or JSON file, or an example: paper, low-prevalence, high-prevalence, us-centre or
    high-burden-centre. With limits.max_pcr_pool, the PCR pool is chosen too.
    """
    if brief and method == "poisson":
        raise click.UsageError("--brief and --method poisson cannot go together; choose one")
    scenario, whole_pools = options.load(source, settings, encoding), space == "paper"
    if method == "poisson":
        _plan_approximately(scenario, top, whole_pools, output)
        return
    with progress_bar("Planning") as progress:
        result = plan(scenario, top, whole_pools=whole_pools, periods=periods, seed=seed, progress=progress)
    document = (brief_document if brief else plan_document)(scenario, result)
    emit(document, lambda: records.plan_record(result), rows="ranking", **output)


def _plan_approximately(scenario: Scenario, top: int, whole_pools: bool, output: dict[str, bool]) -> None:
    from hemopool.paper.poisson import ranked_by_approximation
    from hemopool.present.paper.approximations import approximate_plan_document

    with progress_bar("Planning") as progress:
        ranking = ranked_by_approximation(scenario, top, whole_pools, progress)
        exact = plan(scenario, 1, whole_pools=whole_pools)
    rows = [records.approximation_record(result) for result in ranking]
    record = {
        "best": rows[0],
        "ranking": rows,
        "strategies": exact.strategies,
        "exact_best": records.outcome_record(exact.best),
    }
    emit(approximate_plan_document(scenario, ranking, exact.best), lambda: record, rows="ranking", **output)
