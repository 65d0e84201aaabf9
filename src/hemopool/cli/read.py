import shutil
from pathlib import Path

import click

from hemopool.cli import options
from hemopool.cli.output import emit, note
from hemopool.errors import InputError, shown
from hemopool.files.output import csv_text, write_file, xlsx_bytes
from hemopool.files.tables import Source
from hemopool.instruments.exports import read_export
from hemopool.present.document import Document
from hemopool.present.instruments.readings import export_document, export_record, tidy_table
from hemopool.present.words import plural


@click.command("read")
@click.argument("file", type=options.PATH)
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Also write a tidy table: .csv or .xlsx.")
@click.option("--grid", metavar="NAME", help="The grid to read, where it is unclear which is raw.")
@options.sheet
@options.encoding
@options.formats
def command(
    file: Path,
    output: Path | None,
    grid: str | None,
    sheet: str | None,
    encoding: str | None,
    as_json: bool,
    as_csv: bool,
) -> None:
    """Show the raw readings in an instrument's export.

    FILE comes from a plate reader, a cycler or an analyser, and is recognised by its content. Nothing is
    judged or recorded.
    """
    if as_json and as_csv:
        raise click.UsageError("--json and --csv cannot go together; choose one")
    if output and output.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{shown(str(output))} is no table format; end the name with .csv or .xlsx", "--output")
    source = Source.from_path(file, encoding, sheet)
    if output and output.exists() and output.samefile(file):
        raise InputError(f"{shown(str(output))} is the export itself; choose another name", "--output")
    export = read_export(source, grid)
    if output:
        table = tidy_table(export)
        write_file(output, xlsx_bytes(*table) if output.suffix.lower() == ".xlsx" else csv_text(*table))
    if as_csv:
        click.echo(csv_text(*tidy_table(export)), nl=False)
        for text in export.notes:
            note(text)
    elif as_json:
        emit(Document([], export.notes), lambda: export_record(export), as_json=True)
    else:
        emit(export_document(export, shutil.get_terminal_size().columns))
    if output:
        note(f"Wrote {plural(len(export.readings), 'reading')} to {output}.")
