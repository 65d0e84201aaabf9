"""The commands of the bench."""

import click

from hemopool.cli.run import changes, reports, start, worklist


class _InOrderOfUse(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


command = _InOrderOfUse(
    "run",
    help="Carry a batch of donations through the procedure.\n\nRUN is the file that holds its record.",
    commands=[
        *(start.sample, start.start, worklist.worklist, changes.record, reports.status, changes.resolve),
        *(changes.correct, reports.units, reports.trace, reports.log, reports.verify),
    ],
)
