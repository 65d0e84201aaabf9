"""Documents on a terminal. Text goes in as plain text, never as markup."""

import sys
from collections.abc import Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hemopool.present.document import Alert, Block, Facts, Grid, Lead, Paragraph
from hemopool.present.words import printable

_STYLES = {Lead: "bold", Alert: "bold red", Paragraph: ""}
_PIPE_WIDTH = 400


def show(blocks: Sequence[Block], file: TextIO | None = None) -> None:
    file = file or sys.stdout
    # In a pipe there is no screen to fit, and a row is easier to process in one piece.
    console = Console(file=file, highlight=False, width=None if file.isatty() else _PIPE_WIDTH)
    for number, block in enumerate(blocks):
        if number:
            console.print()
        if isinstance(block, Facts | Grid):
            if block.title:
                console.print(Text(printable(block.title), style="bold"))
            with console.capture() as drawn:
                console.print(_table(block, console.width))
            file.writelines(line.rstrip() + "\n" for line in drawn.get().splitlines())
        else:
            console.print(Text(printable(block.text), style=_STYLES[type(block)]), soft_wrap=not file.isatty())


def _table(block: Facts | Grid, width: int) -> Table:
    if isinstance(block, Facts):
        table = Table(box=None, show_header=False, padding=(0, 0, 0, 2))
        table.add_column(no_wrap=width >= 60, overflow="fold")
        table.add_column(overflow="fold")
    else:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
        for index, header in enumerate(block.headers):
            is_words = index in block.words
            widest = max([len(row[index]) for row in block.rows] + [len(word) for word in header.split()] + [1])
            # Headers wrap over their figures, so that a figure is never broken or cut.
            table.add_column(
                Text(printable(header)),
                justify="left" if is_words else "right",
                overflow="fold",
                width=None if is_words else max(widest, min(len(header), 9)),
            )
    for row in block.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
