import json
from pathlib import Path

import click

from hemopool.cli import options
from hemopool.files.output import write_file
from hemopool.files.scenario_file import EXAMPLES, load_example, scenario_text


@click.command("init")
@click.argument("file", type=options.PATH, default="scenario.toml")
@click.option("--example", type=click.Choice(EXAMPLES), default="paper", help="The figures to start from.")
def command(file: Path, example: str) -> None:
    """Write a commented scenario to edit.

    FILE is scenario.toml unless given, and is never overwritten.
    """
    scenario = load_example(example)
    if file.suffix.lower() == ".json":
        text = json.dumps(scenario.to_dict(), indent=2, ensure_ascii=False) + "\n"
    else:
        text = f"# The starting figures are those of the example '{example}': replace them all.\n" + scenario_text(
            scenario
        )
    write_file(file, text, overwrite=False)
    click.echo(f"Wrote {file}. Put in your own figures, then run: hemopool plan {file}")
