"""A run's file, and all that can be done with it. Each change is one log entry, with all that follows from it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from hemopool.bench import decisions, options
from hemopool.bench.intake.claims import Intake
from hemopool.bench.ledger.events import Entry, Event, HandedOut, Noted, Operator, Steps
from hemopool.bench.ledger.facts import Resolution, Test
from hemopool.bench.ledger.store import Store, open_store
from hemopool.bench.outputs.worklists import Selection, Worklist, select
from hemopool.bench.rules.review import Review, Status
from hemopool.bench.rules.scheduler import Scheduler
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError
from hemopool.files.tables import Source

Who = str | Operator


class RunMovedError(InputError):
    """The run has changed since the caller looked at it."""


class AlreadyDoneError(InputError):
    """The log already holds a change under this request's key."""

    def __init__(self, entry: Entry) -> None:
        super().__init__(f"this request was already carried out, as log entry {entry.number}; nothing more was changed")
        self.entry = entry


@dataclass(frozen=True)
class Change:
    after: Snapshot
    entry: int | None = None  # its number in the log; None if nothing was saved
    issued: Sequence[Test] = ()
    recall: Sequence[str] = ()  # units that had passed and no longer do
    reinstated: Sequence[str] = ()  # units that were discarded and no longer are
    released: Sequence[str] = ()
    withheld: Sequence[str] = ()  # ready, but not for this signer to release
    notes: Sequence[str] = ()
    intake: Intake | None = None  # what came of a file of results
    seen_in_entry: int | None = None  # the file had been recorded before


def operator_of(who: Who) -> Operator:
    operator = who if isinstance(who, Operator) else Operator(who)
    return replace(operator, name=decisions.for_the_record(operator.name, "operator"))


@dataclass(frozen=True)
class RunFile:
    """Every call reads the file afresh. It is refused if the log lacks the hash `holds`, and a change is refused
    unless the log ends in `ends_in`."""

    path: str | os.PathLike[str]
    holds: str | None = None
    ends_in: str | None = None

    def read(self) -> Snapshot:
        with self._open(write=False) as store:
            return Snapshot(store.entries)

    def verify(self) -> Snapshot:
        """Also checks the database's own structure, which is too slow for every call."""
        with self._open(write=False) as store:
            store.verify()
            return Snapshot(store.entries)

    def worklist(self, *, operator: Who, dry_run: bool = False, **selection: Unpack[Selection]) -> Worklist:
        with self.handing_out(operator, dry_run, selection) as worklist:
            return worklist

    @contextmanager
    def handing_out(self, operator: Who, dry_run: bool, selection: Selection) -> Iterator[Worklist]:
        """Yields a worklist. Where that hands its tests out, the log says so once the block has ended well."""
        options.check_known(selection, Selection)
        now = self.read()
        is_tracked = now.run.settings.fill_plates or selection.get("new") or selection.get("plate")
        worklist = select(now.review, selection)
        if dry_run or not is_tracked or not worklist.not_handed_out:
            yield worklist
            return
        with self._changing(operator) as change:
            worklist = select(change.before.review, selection)
            yield worklist
            if worklist.not_handed_out:
                change.commit(HandedOut(tuple(test.id for test in worklist.not_handed_out)))

    def record(
        self, file: options.File, *, operator: Who, dry_run: bool = False, **given: Unpack[options.RecordOptions]
    ) -> Change:
        from hemopool.bench.intake import results

        options.check_known(given, options.RecordOptions)
        source = options.source_of(file, given)
        read_as, kit = options.read_as_of(given, source), options.kit_of(given)
        with self._changing(operator, dry_run) as change:
            before = change.before
            if not read_as.repeat and (seen := results.recorded_before(before.entries, source, read_as, kit)):
                return Change(before, seen_in_entry=seen)
            intake = results.take_in(source, before.review, before.entries, read_as, kit)
            event = results.as_event(intake, source, read_as, kit)
            return replace(change.commit(event, source) if event else Change(before), intake=intake)

    def add(
        self, units: options.Units, *, operator: Who, reason: str = "", **given: Unpack[options.TableOptions]
    ) -> Change:
        options.check_known(given, options.TableOptions)
        with self._changing(operator) as change:
            listed = options.unit_list_of(units, change.before.run.settings.isbt, given)
            event = decisions.add(change.before, listed.units, reason)
            return replace(change.commit(event, listed.source), notes=listed.notes)

    def resolve(self, pool: str, action: Resolution, *, operator: Who, reason: str) -> Change:
        with self._changing(operator) as change:
            return change.commit(decisions.resolve(change.before, pool, action, reason))

    def correct(self, pool: str, result: str, *, marker: str | None = None, operator: Who, reason: str) -> Change:
        with self._changing(operator) as change:
            return change.commit(decisions.correct(change.before, pool, result, marker, reason))

    def void(self, plate: str, *, marker: str | None = None, operator: Who, reason: str) -> Change:
        with self._changing(operator) as change:
            return change.commit(decisions.void(change.before, plate, marker, reason))

    def hold(self, unit: str, *, operator: Who, reason: str) -> Change:
        with self._changing(operator) as change:
            return change.commit(decisions.hold(change.before, unit, reason))

    def lift(self, unit: str, *, operator: Who, reason: str) -> Change:
        with self._changing(operator) as change:
            return change.commit(decisions.lift(change.before, unit, reason))

    def withdraw(self, unit: str, *, operator: Who, reason: str) -> Change:
        with self._changing(operator) as change:
            return change.commit(decisions.withdraw(change.before, unit, reason))

    def release(
        self, units: Sequence[str] | None = None, *, operator: Who, reason: str = "", dry_run: bool = False
    ) -> Change:
        """Signs out these units, or else all that have passed and that this person may release."""
        with self._changing(operator, dry_run) as change:
            event, barred = decisions.release(change.before, change.operator, units, reason)
            listed = change.before.run.units
            released, withheld = [listed[unit].id for unit in event.units], [listed[unit].id for unit in barred]
            return replace(change.commit(event), released=released, withheld=withheld)

    def note(self, kind: str, text: str, *, operator: Who) -> Change:
        """For a second look before release."""
        with self._changing(operator) as change:
            return change.commit(Noted(kind, decisions.for_the_record(text[:1000], "reason")))

    @contextmanager
    def _open(self, write: bool) -> Iterator[Store]:
        with open_store(Path(self.path), write) as store:
            if self.holds is not None:
                store.check_holds(self.holds)
            yield store

    @contextmanager
    def _changing(self, who: Who, dry_run: bool = False) -> Iterator["_Transaction"]:
        operator = operator_of(who)
        with self._open(write=not dry_run) as store:
            for entry in store.entries:
                if operator.request and entry.operator == operator:
                    raise AlreadyDoneError(entry)
            if self.ends_in not in (None, store.entries[-1].hash):
                raise RunMovedError("the run has changed since it was shown, so nothing was done; look at it again")
            yield _Transaction(store, operator, dry_run)


class _Transaction:
    def __init__(self, store: Store, operator: Operator, dry_run: bool) -> None:
        self._store, self.operator, self._dry_run = store, operator, dry_run
        self.before = Snapshot(store.entries)

    def commit(self, event: Event, source: Source | None = None) -> Change:
        """The run moves on, so `before` is of no use afterwards."""
        before, store = self.before.review, self._store
        steps, after = Scheduler(before.run).follow(event)
        steps = replace(steps, recall=_no_longer("passed", before, after))
        after.run.take(Steps(recall=steps.recall))
        if self._dry_run:
            entries = [*store.entries, unsaved_entry(store.entries, self.operator, event, steps, source)]
        else:
            store.append(self.operator, event, steps, source)
            entries = store.entries
        number, reinstated = None if self._dry_run else len(entries), _no_longer("discarded", before, after)
        return Change(Snapshot(entries, after), number, steps.issued, steps.recall, reinstated)


def unsaved_entry(
    earlier: Sequence[Entry], operator: Operator, event: Event, steps: Steps, source: Source | None
) -> Entry:
    """For a preview. It keeps the hash of the log that it was made from, which is what `ends_in` then takes."""
    name = Path(source.name).name if source else ""
    return Entry(len(earlier) + 1, "", operator, name, "", event, steps, earlier[-1].hash if earlier else "")


def _no_longer(status: Status, before: Review, after: Review) -> tuple[str, ...]:
    changed = (unit for unit in before.with_status(status) if after.dispositions[unit].status != status)
    return tuple(after.run.units[unit].id for unit in changed)
