"""Results go to stdout; notes and progress go to stderr."""

import json
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import click

from hemopool.present.document import Alert, Document
from hemopool.present.words import printable
from hemopool.progress import Progress, silent

_QUIET_SECONDS = 0.6  # start-up takes the rest of the first second


def note(text: str) -> None:
    click.echo(f"Note: {printable(text)}", err=True)


def emit(
    document: Document,
    record: Callable[[], Mapping[str, Any]] | None = None,
    as_json: bool = False,
    as_csv: bool = False,
    rows: str | None = None,
) -> None:
    """`rows` is the record's key that CSV lists; without it the record is one row."""
    if as_json and as_csv:
        raise click.UsageError("--json and --csv cannot go together; choose one")
    if record and as_json:
        click.echo(json.dumps(record(), indent=2, allow_nan=False))
    elif record and as_csv:
        from hemopool.files.output import csv_text
        from hemopool.present.records import flat_table

        data = dict(record())
        click.echo(csv_text(*flat_table(data[rows] if rows else [data])), nl=False)
    else:
        from hemopool.present.terminal import show

        show(document.blocks)
    sys.stdout.flush()
    unseen = [block.text for block in document.blocks if isinstance(block, Alert) and (as_json or as_csv)]
    for text in [*unseen, *document.notes]:
        note(text)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """Appears on a terminal once the work has proved slow, even if the work never reports."""
    if not sys.stderr.isatty():
        yield silent
        return
    done, finished = 0.0, threading.Event()

    def report(fraction: float) -> None:
        nonlocal done
        done = max(done, fraction)

    def draw() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        from rich import progress
        from rich.console import Console

        columns = (label, progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn())
        console = Console(stderr=True)
        with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=None)
            while not finished.wait(0.1):
                bar.update(task, total=1 if done else None, completed=done)

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield report
    finally:
        finished.set()
        painter.join()
