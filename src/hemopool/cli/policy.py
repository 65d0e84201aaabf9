import click

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.planning.adaptive.policy import policy
from hemopool.present.planner.policies import policy_document
from hemopool.present.planner.records import policy_record


@click.command("policy")
@options.scenario
@options.formats
def command(source: str, settings: tuple[str, ...], encoding: str | None, **output: bool) -> None:
    """Choose each cut after seeing how many pools reacted.

    For perfect tests and one donor group. The card shows the likely cases; --json and --csv hold a rule for every case.
    """
    scenario = options.load(source, settings, encoding)
    with progress_bar("Solving") as progress:
        result = policy(scenario, progress=progress)
    emit(policy_document(scenario, result), lambda: policy_record(result), rows="rules", **output)
