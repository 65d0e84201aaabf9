from pathlib import Path

import click

from hemopool.cli import options
from hemopool.cli.output import progress_bar
from hemopool.files.output import write_file


@click.command("report")
@options.scenario
@click.option("-o", "--output", type=options.PATH, metavar="FILE", default="report.html", help="The page to write.")
@options.sampling
def command(
    source: str, settings: tuple[str, ...], encoding: str | None, output: Path, periods: int | None, seed: int
) -> None:
    """Write a self-contained HTML report that prints well."""
    scenario = options.load(source, settings, encoding)
    if output.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter(f"{output} is no page; end the name with .html", param_hint="-o")
    with progress_bar("Reporting") as progress:
        from hemopool.present.planner.report import report_page

        name = click.format_filename(source, shorten=True)
        write_file(output, report_page(scenario, name, periods=periods, seed=seed, progress=progress))
    click.echo(f"Wrote {click.format_filename(output)}.")
