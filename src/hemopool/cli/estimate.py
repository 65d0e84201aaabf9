from pathlib import Path
from typing import Any

import click

from hemopool.bench.first_cycle import first_cycle_pools
from hemopool.bench.ledger.store import is_sqlite
from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.files.tables import Source
from hemopool.present.prevalence.estimates import rates_document
from hemopool.present.prevalence.records import rates_record
from hemopool.prevalence import history
from hemopool.prevalence.estimators import ESTIMATORS, INTERVALS, Group, Method
from hemopool.prevalence.robustness import robustness


@click.command("estimate")
@click.argument("file", type=options.PATH, required=False)
@click.option("--donations", type=int, help="Donations tested singly, in place of FILE.")
@click.option("--elisa-positive", type=int, help="How many of them were positive by ELISA.")
@click.option("--pcr-only", type=int, help="How many were positive by PCR alone.")
@click.option("--estimator", type=click.Choice(ESTIMATORS), default="mle", help="firth is less biased.")
@click.option("--interval", type=click.Choice(INTERVALS), help="[default: exact for pools of one size, else lrt]")
@click.option("--level", type=options.CHANCE, default="0.95", help="The interval's confidence level.")
@click.option("--sensitivity", type=options.CHANCE, default="1", help="ELISA's sensitivity, if known.")
@click.option("--specificity", type=options.CHANCE, default="1", help="ELISA's specificity, if known.")
@click.option("--scenario", "source", metavar="SCENARIO", help="Also plan at the estimate and at both ends.")
@options.settings
@options.encoding
@options.sheet
@options.sampling
@options.as_json
def command(
    file: Path | None,
    donations: int | None,
    elisa_positive: int | None,
    pcr_only: int | None,
    source: str | None,
    settings: tuple[str, ...],
    encoding: str | None,
    sheet: str | None,
    periods: int | None,
    seed: int,
    as_json: bool,
    **method: Any,
) -> None:
    """Estimate prevalence from your own results.

    FILE holds first-cycle pools: CSV or xlsx with the columns pool_size,result or
    pool_size,pools,reactive, or a run file.
    """
    if settings and not source:
        raise click.UsageError("--set changes a scenario; add --scenario")
    scenario = options.load(source, settings) if source else None
    with progress_bar("Estimating") as progress:
        if file and donations is elisa_positive is pcr_only is None:
            rates = _from_file(file, encoding, sheet, Method(**method))
        elif not file and donations is not None and elisa_positive is not None:
            rates = history.from_counts(donations, elisa_positive, pcr_only, Method(**method))
        else:
            raise click.UsageError("give either FILE, or --donations with --elisa-positive")
        held = robustness(scenario, rates, periods=periods, seed=seed, progress=progress) if scenario else None
    emit(
        rates_document(rates, (scenario, held) if scenario and held else None),
        lambda: rates_record(rates, held),
        as_json,
    )


def _from_file(file: Path, encoding: str | None, sheet: str | None, method: Method) -> history.Rates:
    source = Source.from_path(file, encoding, sheet)
    if not is_sqlite(source.content):
        return history.from_table(source, method)
    pools = [(pool.size, any(pool.reactive.values())) for pool in first_cycle_pools(file)]
    return history.from_pools((Group(size, 1, int(reactive)) for size, reactive in pools), method, str(file))
