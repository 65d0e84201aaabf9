import os
from pathlib import Path

import click

from hemopool.bench import actions, plates
from hemopool.bench.intake.unit_list import read_units
from hemopool.bench.rules.state import Settings
from hemopool.cli import options
from hemopool.cli.output import note, progress_bar
from hemopool.cli.run import shared
from hemopool.files.output import already_exists, write_file
from hemopool.files.tables import Source
from hemopool.procedure import LARGEST_POOL, as_strategy

_SAMPLE = Path(__file__).parents[2] / "examples" / "sample-batch.csv"


@click.command("sample")
@click.argument("file", type=options.PATH, default="sample-batch.csv")
def sample(file: Path) -> None:
    """Write a batch of made-up donations to practise on."""
    write_file(file, _SAMPLE.read_bytes(), overwrite=False)
    click.echo(f"Wrote {file}. Next: hemopool run start practice.run --units {file} --pools 16,4")


@click.command("start")
@shared.run_file
@click.option("--units", type=options.PATH, required=True, metavar="FILE", help="Donation IDs: a list, CSV or xlsx.")
@options.pools()
@click.option("--scenario", "source", metavar="SCENARIO", help="Plan for this batch's count, within these limits.")
@options.settings
@click.option("--adaptive", is_flag=True, help="Follow the adaptive policy; needs --scenario.")
@click.option(
    "--pcr-pool", type=click.IntRange(1, LARGEST_POOL), help="PCR pool size.  [default: the scenario's, or 1]"
)
@click.option("--markers", metavar="A,B,C", help="The assays that each ELISA test needs.  [default: one]")
@click.option("--controls", metavar="WELLS", default=plates.USUAL_CONTROLS, help="Wells kept for controls, or none.")
@click.option("--isbt", is_flag=True, help="Require every ID to be an ISBT 128 donation number.")
@options.encoding
@options.sheet
@shared.operator
@options.as_json
def start(
    path: Path,
    units: Path,
    pools: str | None,
    source: str | None,
    settings: tuple[str, ...],
    adaptive: bool,
    pcr_pool: int | None,
    markers: str | None,
    controls: str,
    isbt: bool,
    encoding: str | None,
    sheet: str | None,
    operator: str,
    as_json: bool,
) -> None:
    """Begin a run and issue its first cycle."""
    if not source and (pools is None or adaptive or settings):
        raise click.UsageError("give --pools or --scenario; --adaptive and --set need --scenario")
    if adaptive and pools is not None:
        raise click.UsageError("--pools and --adaptive cannot go together: the policy chooses its own sizes")
    if os.path.lexists(path):
        raise already_exists(path)
    chosen = Settings(
        code=actions.new_code(),
        pools=() if pools is None else as_strategy(pools),
        rules=None,
        budget=None,
        pcr_pool=pcr_pool or 1,
        markers=actions.parse_markers(markers),
        controls=plates.control_wells(controls),
        scenario=None,
    )
    notes = []
    with progress_bar("Starting") as progress:
        listing = Source.from_path(units, encoding, sheet)
        donations = read_units(listing, isbt)
        if source:
            from hemopool.bench.sizing import under_scenario
            from hemopool.present.planner.outcomes import assumption_notes

            scenario = options.load(
                source, [*settings, *[f"pcr.pool={pcr_pool}"] * bool(pcr_pool)], units=len(donations)
            )
            chosen = under_scenario(chosen, scenario, adaptive, progress)
            notes = assumption_notes(scenario, chosen.pools[0])
        change = actions.start(path, chosen, donations, listing, operator)
    shared.report(change, path, f"Started run {chosen.code} in {path}.", as_json)
    for text in notes:
        note(text)
