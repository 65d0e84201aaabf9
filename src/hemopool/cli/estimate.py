from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from hemopool.cli import options
from hemopool.cli.output import emit, progress_bar
from hemopool.files.output import already_exists, write_file
from hemopool.present.prevalence import records
from hemopool.prevalence.estimators import ESTIMATORS, INTERVALS
from hemopool.prevalence.fitting import LINKS
from hemopool.prevalence.scenario_keys import USES

_NOT_IN_A_REGRESSION = (
    *("donations", "elisa_positive", "pcr_only", "by", "estimator", "interval", "chart"),
    *("source", "settings", "output", "use", "periods", "seed"),
)
_NEEDS = {"settings": "source", "output": "source", "use": "output", "link": "covariates"}


@click.command("estimate")
@click.argument("files", metavar="[FILE]...", type=options.PATH, nargs=-1)
@click.option("--donations", type=int, help="Donations tested singly, in place of FILE.")
@click.option("--elisa-positive", type=int, help="How many of them were positive by ELISA.")
@click.option("--pcr-only", type=int, help="How many were positive by PCR alone.")
@options.table_reading
@click.option("--pool-by", multiple=True, metavar="COLUMN", help="A row is an individual, and this names its pool.")
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Use only these pools. Repeat it for more values.")
@click.option("--by", multiple=True, metavar="COLUMN", help="Estimate each group. DATE:month takes a date's month.")
@click.option(
    "--regress", "covariates", multiple=True, metavar="COLUMNS", help="Fit the risk on these, as in age,site."
)
@click.option("--link", type=click.Choice(LINKS), default="logit", help="The regression's link.")
@click.option("--estimator", type=click.Choice(ESTIMATORS), default="mle", help="firth is less biased.")
@click.option("--interval", type=click.Choice(INTERVALS), help="[default: exact for pools of one size, else lrt]")
@click.option("--level", type=options.CHANCE, default="0.95", help="The interval's confidence level.")
@click.option("--sensitivity", type=options.CHANCE, default="1", help="The assay's sensitivity, if known.")
@click.option("--specificity", type=options.CHANCE, default="1", help="The assay's specificity, if known.")
@click.option("--scenario", "source", metavar="SCENARIO", help="Also plan at the estimate and at both ends.")
@options.settings
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Write that scenario anew, with the estimates.")
@click.option("--use", type=click.Choice(USES), default="estimate", help="What to write; upper is the cautious choice.")
@options.sampling
@options.chart
@options.formats
@click.pass_context
def command(context: click.Context, /, files: tuple[Path, ...], as_json: bool, as_csv: bool, **given: Any) -> None:
    """Estimate prevalence from your own results.

    Each FILE holds first-cycle pools: CSV or xlsx with the columns pool_size,result or
    pool_size,pools,reactive, or a run file. Several files are added together.

    Common headers are known. Name any other as in --column pool_size=Ticks; the columns are
    pool_size, result, pools, reactive, marker, pool_id and cycle.
    """
    _check_flags(context)
    for name in ("by", "pool_by", "covariates"):
        given[name] = ",".join(given[name])
    if as_json and as_csv:
        raise click.UsageError("--json and --csv cannot go together; choose one")
    if given["covariates"]:
        _regress(files, as_json, as_csv, {name: given[name] for name in given.keys() - set(_NOT_IN_A_REGRESSION)})
    else:
        del given["covariates"], given["link"]
        _estimate(files, as_json, as_csv, **given)


def _check_flags(context: click.Context) -> None:
    """A flag that would have no effect is a mistake."""
    flags = {parameter.name: parameter.opts[-1] for parameter in context.command.params}
    typed = {name for name in flags if name and context.get_parameter_source(name) is ParameterSource.COMMANDLINE}
    for name, needed in _NEEDS.items():
        if name in typed and needed not in typed:
            raise click.UsageError(f"{flags[name]} goes with {flags[needed]}; add {flags[needed]}")
    if "covariates" in typed and (clashes := [name for name in _NOT_IN_A_REGRESSION if name in typed]):
        raise click.UsageError(f"--regress and {flags[clashes[0]]} cannot go together; choose one")
    counts = typed & {"donations", "elisa_positive", "pcr_only"}
    if counts if context.params["files"] else not counts >= {"donations", "elisa_positive"}:
        raise click.UsageError("give either FILE, or --donations with --elisa-positive")


def _regress(files: Sequence[Path], as_json: bool, as_csv: bool, arguments: dict[str, Any]) -> None:
    from hemopool.history.regress import regress
    from hemopool.present.prevalence.regressions import regression_document

    with progress_bar("Fitting"):
        fit = regress(files, **arguments)
    record = {"rows": records.regression_rows(fit)} if as_csv else records.regression_record(fit)
    emit(regression_document(fit), lambda: record, as_json, as_csv, "rows")


def _estimate(
    files: Sequence[Path],
    as_json: bool,
    as_csv: bool,
    source: str | None,
    settings: Sequence[str],
    output: Path | None,
    chart: Path | None,
    **arguments: Any,
) -> None:
    from hemopool.history.estimate import estimate
    from hemopool.present.prevalence.estimates import rates_document

    chart_format, scenario = options.chart_format(chart), options.load(source, settings) if source else None
    if output and output.suffix.lower() != ".toml":
        raise click.BadParameter(f"{output} is no scenario; end the name with .toml", param_hint="-o")
    if output and output.exists():
        raise already_exists(output)
    with progress_bar("Estimating") as progress:
        found = estimate(files or None, scenario=scenario, progress=progress, **arguments)
        if chart:
            from hemopool.present.prevalence.charts import groups_chart

            write_file(chart, groups_chart(found).render(chart_format))
    if output and found.scenario:
        from hemopool.files.scenario_file import scenario_text

        write_file(output, scenario_text(found.scenario), overwrite=False)
    document = rates_document(found, str(output) if output else None)
    record = {"rows": records.rates_rows(found)} if as_csv else records.rates_record(found)
    emit(document, lambda: record, as_json, as_csv, "rows")
