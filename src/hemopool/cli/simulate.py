import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.engine.simulation import simulate
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.plan import best_pools
from hemopool.present.planner.outcomes import outcome_document
from hemopool.present.planner.records import outcome_record


@click.command("simulate")
@options.scenario
@options.pools_by_group("Pool sizes by cycle, such as 64,16,4; by default the best.")
@click.option("--policy", "adaptive", is_flag=True, help="Play the adaptive policy instead.")
@options.sampling
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    pools: str | None,
    pcr_pool: str | None,
    adaptive: bool,
    periods: int | None,
    seed: int,
    **output: bool,
) -> None:
    """Play the procedure on random donations."""
    if adaptive and pools is not None:
        raise click.UsageError("--pools and --policy cannot go together: the policy chooses its own sizes")
    if adaptive and pcr_pool is not None:
        raise click.UsageError("--pcr-pool and --policy cannot go together: use --set pcr.pool")
    scenario = options.load(source, settings, encoding)
    with progress_bar("Simulating") as progress:
        if adaptive:
            outcome = policy(scenario).simulate(periods=periods, seed=seed, progress=progress)
        else:
            sizes, pcr = best_pools(scenario, pcr_pool, seed) if pools is None else (pools, pcr_pool)
            outcome = simulate(scenario, sizes, pcr_pool=pcr, periods=periods, seed=seed, progress=progress)
    emit(outcome_document(scenario, outcome, adaptive), lambda: outcome_record(outcome), rows=None, **output)
