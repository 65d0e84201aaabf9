"""The folder's run files, each checked against the hash that the lab last saw in it.

A run is committed first, and its hash noted afterwards. A log that goes on past the noted hash is therefore sound:
the command line has added to it, or the server was killed in between. One that lacks the hash is not.
"""

import os
import stat
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

from hemopool.bench.decisions import for_the_record
from hemopool.bench.ledger.events import Operator
from hemopool.bench.ledger.store import open_store
from hemopool.bench.outputs.worklists import Selection, Worklist
from hemopool.bench.run_file import Change, RunFile
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, plural, shown
from hemopool.lab import names
from hemopool.lab.catalogue import Catalogue, Noted
from hemopool.lab.refusals import ConflictError, NotFoundError, UntrustedRunError
from hemopool.lab.twins import hold_what_another_run_discards

SUFFIX = ".run"
_UNITS_KEPT_IN_MEMORY = 200_000
_SMALLEST_RUN = 2_000  # as counted against that limit
_MISSING = "is missing from the lab's folder; put it back, or have a supervisor mark the run as archived"


def _stamp(facts: os.stat_result) -> str:
    """Changes whenever the file does."""
    return f"{facts.st_ino} {facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}"


def _has_settled(facts: os.stat_result) -> bool:
    """A file system's clock ticks, in places only every 2 s, so a second change may leave the stamp as it was."""
    tick = 2.0 if facts.st_mtime_ns % 10_000_000 == 0 else 0.02
    return abs(time.time() - max(facts.st_mtime, facts.st_ctime)) > tick


class Runs:
    def __init__(self, folder: Path, catalogue: Catalogue) -> None:
        self._folder, self._catalogue = folder, catalogue
        self._kept: OrderedDict[str, tuple[str, Snapshot]] = OrderedDict()
        self._keeping = threading.Lock()

    def path(self, name: str) -> Path:
        return names.file_in(self._folder, name, SUFFIX)

    def read(self, name: str) -> Snapshot:
        """From memory while the file is untouched. Once it is touched, its whole chain is checked again."""
        path, noted = self.path(name), self._catalogue.noted(name)
        facts = self._file_facts(name, noted)
        stamp = _stamp(facts) if _has_settled(facts) else ""
        with self._keeping:
            kept_stamp, kept = self._kept.get(name, ("", None))
        if stamp and kept and noted and (kept_stamp, kept.hash) == (stamp, noted.hash) and noted.stamp == stamp:
            return kept
        try:
            with open_store(path) as store:
                if noted and noted.hash:
                    store.check_holds(noted.hash)
        except InputError as error:
            self._distrust(name, noted, error.problems[0].message)
        now = kept if kept and kept.hash == store.entries[-1].hash else Snapshot(store.entries)
        if noted is None or noted.hash is None:
            self._check_is_no_copy(name, noted, now)
        if noted != Noted(now.hash, stamp, "", False):
            self._catalogue.note(name, now, stamp)
        self._keep(name, stamp, now)
        return now

    def verify(self, name: str) -> Snapshot:
        return self.file(name).verify()

    def catch_up(self) -> None:
        """Brings the catalogue up to date with files that came, went or were changed by other means."""
        noted, found = self._catalogue.stamps(), dict(self._stamps_on_disk())
        if found == noted:
            return
        for name in sorted(found.keys() | noted.keys()):
            if found.get(name) != noted.get(name):
                with suppress(UntrustedRunError, NotFoundError):
                    self.read(name)

    def file(self, name: str, ends_in: str | None = None) -> RunFile:
        """For a dry run. A change goes through `change`, which notes its hash."""
        return RunFile(self.path(name), holds=self.read(name).hash, ends_in=ends_in)

    def change(self, name: str, action: Callable[[RunFile], Change], ends_in: str | None = None) -> Change:
        self.catch_up()
        hold_what_another_run_discards(self, self._catalogue, name)
        change = action(self.file(name, ends_in))
        self.note(name, change)
        self.pass_on(name)
        return change

    def pass_on(self, name: str) -> None:
        """After a change, which stands even if this fails. It is tried again before either run's next one."""
        with suppress(InputError):
            hold_what_another_run_discards(self, self._catalogue, name)

    def note(self, name: str, change: Change) -> None:
        if change.entry is not None:
            self._catalogue.note(name, change.after)
            self._keep(name, "", change.after)

    @contextmanager
    def handing_out(self, name: str, operator: Operator, selection: Selection) -> Iterator[Worklist]:
        with self.file(name).handing_out(operator, False, selection) as worklist:
            yield worklist
        self.read(name)

    def accept(self, name: str, by: str, reason: str) -> None:
        """Trusts the file as it now stands, as after a restore from a backup. Its own chain must still hold."""
        reason, noted = for_the_record(reason, "reason"), self._check_is_in_trouble(name)
        self._file_facts(name, noted)
        file, last_seen = RunFile(self.path(name)), self._catalogue.summary(name)
        file.verify()
        text = (
            f"{reason}. The file that the lab knew was last changed at {last_seen.updated or 'no known time'}, with "
            f"{plural(last_seen.held, 'unit')} held, {last_seen.discarded:,} discarded and "
            f"{last_seen.recalls:,} recalled. Whatever it had that this one lacks must be entered again."
        )
        change = file.note("file accepted", text, operator=Operator(by, signed_in=True))
        self._catalogue.note_afresh(name, change.after, by, reason)

    def archive(self, name: str, by: str, reason: str) -> None:
        """Says that the file was taken out of the folder on purpose."""
        reason = for_the_record(reason, "reason")
        self._check_is_in_trouble(name)
        if os.path.lexists(self.path(name)):
            raise ConflictError(f"{name}{SUFFIX} is still in the lab's folder; move it to the archive first")
        self._catalogue.archive(name, by, reason)

    def _check_is_in_trouble(self, name: str) -> Noted | None:
        try:
            self.read(name)
        except UntrustedRunError:
            return self._catalogue.noted(name)
        raise ConflictError(f"run {shown(name)} is in the folder and sound, so nothing was changed")

    def _stamps_on_disk(self) -> Iterator[tuple[str, str]]:
        with os.scandir(self._folder) as entries:
            for entry in entries:
                if entry.name.endswith(SUFFIX):
                    try:
                        yield entry.name.removesuffix(SUFFIX), _stamp(entry.stat(follow_symlinks=False))
                    except FileNotFoundError:
                        continue

    def _file_facts(self, name: str, noted: Noted | None) -> os.stat_result:
        # Where file names ignore case, another spelling would open the same file as a second run.
        try:
            facts = self.path(name).lstat() if noted or name in dict(self._stamps_on_disk()) else None
        except FileNotFoundError:
            facts = None
        if facts is None:
            self._refuse_as_absent(name, noted)
        if not stat.S_ISREG(facts.st_mode):
            self._distrust(name, noted, "is a link or a folder; a run's own file must be in the lab's folder")
        return facts

    def _refuse_as_absent(self, name: str, noted: Noted | None) -> NoReturn:
        if noted and noted.archived:
            raise NotFoundError(f"run {shown(name)} has been archived; put its file back in the folder to open it")
        if noted and noted.hash:
            self._distrust(name, noted, _MISSING)
        if noted:
            self._catalogue.forget_stray(name)
        raise NotFoundError(f"this lab has no run {shown(name)}; check the name")

    def _check_is_no_copy(self, name: str, noted: Noted | None, now: Snapshot) -> None:
        """Or an older copy could come back under a new name."""
        if others := [other for other in self._catalogue.with_code(now.run.settings.code) if other != name]:
            self._distrust(name, noted, f"is a copy of run {shown(others[0])}; keep copies outside the lab's folder")

    def _distrust(self, name: str, noted: Noted | None, why: str) -> NoReturn:
        if noted is None or noted.trouble != why:
            self._catalogue.note_trouble(name, why)
        raise UntrustedRunError(why, source=f"{name}{SUFFIX}") from None

    def _keep(self, name: str, stamp: str, now: Snapshot) -> None:
        with self._keeping:
            self._kept[name] = (stamp, now)
            self._kept.move_to_end(name)
            sizes = [max(len(kept.run.units), _SMALLEST_RUN) for _, kept in self._kept.values()]
            while len(sizes) > 1 and sum(sizes) > _UNITS_KEPT_IN_MEMORY:
                self._kept.popitem(last=False)
                del sizes[0]
