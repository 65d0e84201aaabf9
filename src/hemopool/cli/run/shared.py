"""What the bench commands have in common."""

import getpass
from pathlib import Path

import click

from hemopool.bench.run_file import Change
from hemopool.cli import options
from hemopool.cli.output import emit
from hemopool.errors import InputError
from hemopool.files.database import is_sqlite
from hemopool.files.output import write_file
from hemopool.files.text import read_bytes
from hemopool.present.bench.changes import change_document, change_record


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


run_file = click.argument("path", metavar="RUN", type=options.PATH)
operator = click.option(
    "--operator", metavar="NAME", default=_login_name, show_default="your login name", help="Who is doing this."
)
signature = options.together(
    click.option("--operator", metavar="NAME", required=True, help="Who decided this."),
    click.option("--reason", metavar="TEXT", required=True, help="Why, for the record."),
)
output_file = click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Write to FILE, not to stdout.")
table_format = click.option(
    "--format", "file_format", type=click.Choice(["csv", "xlsx"]), help="[default: by FILE's ending, else csv]"
)


def report(change: Change, path: Path, lead: str, as_json: bool, plate_width: int | None = None) -> None:
    emit(change_document(change, str(path), lead, plate_width), lambda: change_record(change, str(path)), as_json)


def format_of(given: str | None, output: Path | None, choices: tuple[str, ...]) -> str:
    suffix = output.suffix.lower().lstrip(".") if output else ""
    if not given and suffix not in (*choices, "", "csv", "txt"):
        raise click.UsageError(f"there is no format .{suffix}; end the name with .csv or .xlsx, or give --format")
    chosen = given or (suffix if suffix in choices else "csv")
    if chosen == "xlsx" and not output:
        raise click.UsageError("xlsx cannot go to the screen; add -o FILE.xlsx")
    return chosen


def check_may_replace(output: Path | None) -> None:
    if output and output.is_file() and is_sqlite(read_bytes(output, 16)):
        message = "is a run or another database, and is never overwritten; choose another name"
        raise InputError(message, source=str(output))
    if output and (output.is_dir() or not output.parent.is_dir()):
        raise InputError("cannot be written; name a file in a folder that exists", source=str(output))


def deliver(content: str | bytes, output: Path | None) -> None:
    check_may_replace(output)
    if output is None:
        click.echo(content, nl=False)
    else:
        write_file(output, content)
