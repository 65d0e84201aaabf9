import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.engine.evaluate import evaluate
from hemopool.present.planner.outcomes import outcome_document
from hemopool.present.planner.records import approximation_record, outcome_record


@click.command("evaluate")
@options.scenario
@options.pools_by_group("Pool sizes by cycle, such as 64,16,4.", required=True)
@options.method
@options.sampling
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    pools: str,
    pcr_pool: str | None,
    method: str,
    periods: int | None,
    seed: int,
    **output: bool,
) -> None:
    """Work out what one strategy yields."""
    scenario = options.load(source, settings, encoding)
    if method == "poisson":
        from hemopool.paper.poisson import against_exact
        from hemopool.present.paper.approximations import approximation_document

        if pcr_pool is not None:
            raise click.UsageError("--pcr-pool and --method poisson cannot go together: the paper tests PCR singly")
        with progress_bar("Evaluating"):
            result = against_exact(scenario, pools)
        emit(approximation_document(scenario, result), lambda: approximation_record(result), rows=None, **output)
        return
    with progress_bar("Evaluating") as progress:
        outcome = evaluate(scenario, pools, pcr_pool=pcr_pool, periods=periods, seed=seed, progress=progress)
    emit(outcome_document(scenario, outcome), lambda: outcome_record(outcome), rows=None, **output)
