import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.engine.simulation import simulate
from hemopool.planning.adaptive.policy import policy
from hemopool.planning.search.strongest import search
from hemopool.present.planner.outcomes import outcome_document
from hemopool.present.planner.records import outcome_record


@click.command("simulate")
@options.scenario
@options.pools("Pool sizes by cycle, such as 64,16,4.  [default: the best strategy]")
@click.option("--policy", "adaptive", is_flag=True, help="Play the adaptive policy instead.")
@options.sampling
@options.formats
def command(
    source: str,
    settings: tuple[str, ...],
    encoding: str | None,
    pools: str | None,
    adaptive: bool,
    periods: int | None,
    seed: int,
    **output: bool,
) -> None:
    """Play the procedure on random donations."""
    if adaptive and pools is not None:
        raise click.UsageError("--pools and --policy cannot go together: the policy chooses its own sizes")
    scenario = options.load(source, settings, encoding)
    with progress_bar("Simulating") as progress:
        if adaptive:
            outcome = policy(scenario).simulate(periods=periods, seed=seed, progress=progress)
        else:
            strategy = search(scenario, seed=seed).outcomes[0].pools if pools is None else pools
            outcome = simulate(scenario, strategy, periods=periods, seed=seed, progress=progress)
    emit(outcome_document(scenario, outcome, adaptive), lambda: outcome_record(outcome), rows=None, **output)
