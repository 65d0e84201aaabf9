"""A lab: its folder, and all that is kept there."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from hemopool.bench.intake.claims import Intake
from hemopool.bench.ledger.events import Operator
from hemopool.bench.options import RecordOptions
from hemopool.bench.run_file import Change
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, plural
from hemopool.files.output import make_folder
from hemopool.files.tables import Source
from hemopool.lab import database, kits
from hemopool.lab.admissions import Admissions
from hemopool.lab.catalogue import Catalogue
from hemopool.lab.controls import Controls
from hemopool.lab.plans import Plans
from hemopool.lab.pooling import Pooling
from hemopool.lab.recalls import Recalls
from hemopool.lab.roles import USUAL_IDLE_MINUTES
from hemopool.lab.runs import Runs
from hemopool.lab.sessions import Sessions
from hemopool.lab.tokens import Tokens
from hemopool.lab.tray import Tray
from hemopool.lab.uploads import Uploads
from hemopool.lab.users import Users

_MOST_NAMED = 10


class Lab:
    def __init__(self, folder: str | os.PathLike[str], idle_minutes: float = USUAL_IDLE_MINUTES) -> None:
        self.database = database.Database(Path(folder))
        self.folder = Path(folder)
        self.users = Users(self.database)
        self.tokens = Tokens(self.database)
        self.sessions = Sessions(self.database, idle_minutes)
        self.kits = kits.Kits(self.folder, self.database)
        self.plans = Plans(self.database, self.kits)
        self.catalogue = Catalogue(self.database)
        self.runs = Runs(self.folder, self.catalogue)
        self.admissions = Admissions(self.runs, self.catalogue)
        self.tray = Tray(self.database, self.admissions)
        self.uploads = Uploads()
        self.pooling = Pooling(self.database, self.runs)
        self.recalls = Recalls(self.database)
        self.controls = Controls(self.database)

    def record(
        self,
        name: str,
        source: Source,
        operator: Operator,
        ends_in: str | None = None,
        dry_run: bool = False,
        **given: Unpack[RecordOptions],
    ) -> Change:
        """As a run records a file, with what only the lab can know of it."""
        before = self.runs.read(name)
        change = self.runs.change(
            name, lambda run: run.record(source, operator=operator, dry_run=dry_run, **given), ends_in
        )
        if change.intake:
            self.controls.warn_of_other_runs(name, change.intake)
            return self._with_unscanned_tubes(name, before, change, change.intake)
        return change

    def _with_unscanned_tubes(self, name: str, before: Snapshot, change: Change, intake: Intake) -> Change:
        known = [result for result in intake.new if result.test in before.run.tests]
        units = self.pooling.left_out(name, before, known)
        if not units:
            return change
        named = ", ".join(units[:_MOST_NAMED]) + (", and more" if len(units) > _MOST_NAMED else "")
        text = f"{plural(len(units), 'tube')} not scanned into a plate that was pooled by hand: {named}"
        intake.warnings.insert(0, f"{text}. If a tube was left out of its well, hold that unit.")
        if change.entry is None:
            return change
        noted = self.runs.change(name, lambda run: run.note("tubes not scanned", text, operator="hemopool"))
        return replace(change, after=noted.after)


def create_lab(folder: str | os.PathLike[str], practice: bool = False) -> Lab:
    """With no user at all. Run files that the folder already holds become the lab's."""
    path = Path(folder)
    if os.path.lexists(path / database.FILE_NAME):
        raise InputError("is a lab already, and is left as it is; choose another folder", source=str(folder))
    make_folder(path / kits.FOLDER_NAME)
    database.create_database(path, practice)
    return Lab(path)
