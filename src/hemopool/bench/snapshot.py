"""A run as it stood at one entry of its log."""

from collections.abc import Sequence
from functools import cached_property

from hemopool.bench.intake.locating import Locator
from hemopool.bench.ledger.events import Entry
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run
from hemopool.bench.views.log import LogLine, SecondLook, log_lines, second_looks
from hemopool.bench.views.status import DonorNotice, RunStatus, UnitStatus, donor_notices, run_status, unit_statuses
from hemopool.bench.views.trace import Trace, trace


class Snapshot:
    def __init__(self, entries: Sequence[Entry], review: Review | None = None) -> None:
        self.entries = entries
        self.review = review or Review(Run.replay(entries))
        self.run = self.review.run

    @property
    def hash(self) -> str:
        """Of the latest entry."""
        return self.entries[-1].hash

    @cached_property
    def status(self) -> RunStatus:
        return run_status(self.entries, self.review)

    @cached_property
    def units(self) -> Sequence[UnitStatus]:
        return unit_statuses(self.review)

    @cached_property
    def donors(self) -> Sequence[DonorNotice]:
        return donor_notices(self.review)

    @cached_property
    def log(self) -> Sequence[LogLine]:
        return log_lines(self.entries, self.run)

    @cached_property
    def second_look(self) -> Sequence[SecondLook]:
        return second_looks(self.entries, self.run)

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.run)

    def trace(self, unit_id: str) -> Trace:
        return trace(self.entries, self.review, self.locator.listed_unit(unit_id))
