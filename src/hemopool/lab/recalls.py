"""Recalls that somebody has dealt with. The run keeps a recall for as long as its unit does not pass."""

from collections.abc import Sequence
from typing import NamedTuple

from hemopool.bench.decisions import for_the_record
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError, plural, shown
from hemopool.lab.database import Database, timestamp, write_in_journal
from hemopool.lab.summary import recall_entries


class Recall(NamedTuple):
    unit_id: str
    entry: int
    was_released: bool
    dealt_with_by: str = ""
    dealt_with_at: str = ""
    note: str = ""


class Recalls:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, name: str, now: Snapshot) -> list[Recall]:
        """A unit that is recalled a second time has to be dealt with again."""
        with self._database.reading() as connection:
            rows = connection.execute("SELECT unit, entry, user, time, note FROM recalls WHERE run = ?", (name,))
            dealt_with = {(row[0], row[1]): row[2:] for row in rows}
        released = set(now.status.recall_released)
        return [
            Recall(unit, entry, unit in released, *dealt_with.get((unit, entry), ()))
            for unit, entry in recall_entries(now).items()
        ]

    def waiting(self, name: str, now: Snapshot) -> list[Recall]:
        return [recall for recall in self.of(name, now) if not recall.dealt_with_by]

    def deal_with(self, name: str, now: Snapshot, unit_ids: Sequence[str] | None, by: str, note: str) -> None:
        """These units, or else all that are under recall."""
        note, waiting = for_the_record(note, "reason"), self.waiting(name, now)
        if unit_ids is not None:
            named = {now.run.units[now.locator.listed_unit(unit_id)].id for unit_id in unit_ids}
            if strangers := named - set(now.status.recall):
                raise InputError(f"unit {shown(min(strangers))} is not under recall; check the ID", "units")
            waiting = [recall for recall in waiting if recall.unit_id in named]
        rows = [(name, recall.unit_id, recall.entry, by, timestamp(), note) for recall in waiting]
        with self._database.writing() as connection:
            added = connection.executemany("INSERT OR IGNORE INTO recalls VALUES (?, ?, ?, ?, ?, ?)", rows).rowcount
            if added > 0:
                write_in_journal(connection, by, "recall dealt with", f"{name}: {plural(added, 'unit')} ({note})")
                connection.execute(
                    "UPDATE runs SET stamp = 'stale' WHERE name = ?", (name,)
                )  # so it is summed up again
