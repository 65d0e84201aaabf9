"""The commands of the bench."""

import click

from hemopool.cli.run import decisions, labels, record, release, reports, start, worklist


class _InOrderOfUse(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


command = _InOrderOfUse(
    "run",
    help="Carry a batch of donations through the procedure.\n\nRUN is the file that holds its record.",
    commands=[
        *(start.sample, start.start, start.add, worklist.worklist, labels.labels, record.record, reports.status),
        *(decisions.resolve, decisions.correct, decisions.void, decisions.hold, decisions.lift, decisions.withdraw),
        *(release.release, release.batch_record),
        *(reports.units, reports.donors, reports.trace, reports.log, reports.verify),
    ],
)
