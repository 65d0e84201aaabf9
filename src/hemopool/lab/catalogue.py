"""The database's index of the runs: each one's latest hash, its summary, its donations and its plates' controls."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import NamedTuple

from hemopool.bench.intake.unit_ids import identity
from hemopool.bench.ledger.events import Added, Entry, Recorded, Started
from hemopool.bench.snapshot import Snapshot
from hemopool.lab.database import Database, write_in_journal
from hemopool.lab.summary import RunSummary, Urgency, summary_of

_LAST_CHARACTER = chr(0x10FFFF)


class Noted(NamedTuple):
    hash: str | None  # None until the file has once been read
    stamp: str  # of the file, when it was last found sound
    trouble: str
    archived: bool


class Holding(NamedTuple):
    run: str
    unit_id: str


class Catalogue:
    def __init__(self, database: Database) -> None:
        self._database = database

    def noted(self, name: str) -> Noted | None:
        with self._database.reading() as connection:
            row = connection.execute("SELECT hash, stamp, trouble, archived FROM runs WHERE name = ?", (name,))
            return next((Noted(*fields) for fields in row), None)

    def stamps(self) -> dict[str, str]:
        """Of the runs whose files should be in the folder."""
        with self._database.reading() as connection:
            return dict(connection.execute("SELECT name, stamp FROM runs WHERE archived = 0"))

    def names(self) -> list[str]:
        with self._database.reading() as connection:
            return [name for (name,) in connection.execute("SELECT name FROM runs")]

    def with_code(self, code: str) -> list[str]:
        with self._database.reading() as connection:
            return [name for (name,) in connection.execute("SELECT name FROM runs WHERE code = ?", (code,))]

    def listed(
        self, most: int, skip: int = 0, lowest: Urgency = Urgency.DONE, highest: Urgency = Urgency.UNTRUSTED
    ) -> list[RunSummary]:
        """The most urgent first, and then the latest."""
        order = "ORDER BY urgency DESC, updated DESC, rowid DESC"
        return self._summaries(f"urgency BETWEEN ? AND ? {order} LIMIT ? OFFSET ?", lowest, highest, most, skip)

    def counts(self) -> Counter[int]:
        """Of runs, by urgency."""
        with self._database.reading() as connection:
            return Counter(dict(connection.execute("SELECT urgency, count(*) FROM runs GROUP BY urgency")))

    def summary(self, name: str) -> RunSummary:
        return self._summaries("name = ?", name)[0]

    def holding(self, unit_ids: Iterable[str]) -> list[Holding]:
        """The runs that hold any of these donations."""
        with self._database.reading() as connection:
            query = "SELECT run, unit FROM donations WHERE identity = ?"
            return [Holding(*row) for unit_id in unit_ids for row in connection.execute(query, (identity(unit_id),))]

    def twins_of(self, name: str) -> list[tuple[Holding, Holding]]:
        """Each donation that this run shares with another, as each of the two holds it."""
        with self._database.reading() as connection:
            rows = connection.execute("SELECT * FROM twins WHERE run = ? OR other_run = ?", (name, name))
            return [(Holding(*row[:2]), Holding(*row[2:])) for row in rows]

    def beginning_with(self, text: str, most: int) -> list[Holding]:
        with self._database.reading() as connection:
            rows = connection.execute(
                "SELECT run, unit FROM donations WHERE identity BETWEEN ? AND ? LIMIT ?",
                (identity(text), identity(text) + _LAST_CHARACTER, most),
            )
            return [Holding(*row) for row in rows]

    def note(self, name: str, now: Snapshot, stamp: str = "") -> None:
        """The noted hash only ever moves on along the log, whichever of two requests gets here first."""
        with self._database.writing() as connection:
            connection.execute("INSERT OR IGNORE INTO runs (name) VALUES (?)", (name,))
            noted, seen, trouble = connection.execute(
                "SELECT hash, entries, trouble FROM runs WHERE name = ?", (name,)
            ).fetchone()
            if seen > len(now.entries) or (seen and now.entries[seen - 1].hash != noted):
                return
            if trouble:
                write_in_journal(connection, "hemopool", "run file sound again", name)
            _index(connection, name, now, seen, stamp)

    def note_afresh(self, name: str, now: Snapshot, by: str, reason: str) -> None:
        """Takes this file in place of whatever was noted."""
        with self._database.writing() as connection:
            (before,) = connection.execute("SELECT hash FROM runs WHERE name = ?", (name,)).fetchone()
            connection.execute("DELETE FROM twins WHERE other_run = ?", (name,))
            for table in ("donations", "twins", "readings", "scans", "recalls"):
                connection.execute(f"DELETE FROM {table} WHERE run = ?", (name,))
            _index(connection, name, now, 0, "")
            detail = f"{name}: hash {now.hash} in place of {before or 'none'} ({reason})"
            write_in_journal(connection, by, "run file accepted", detail)

    def note_trouble(self, name: str, trouble: str) -> None:
        with self._database.writing() as connection:
            connection.execute("INSERT OR IGNORE INTO runs (name) VALUES (?)", (name,))
            connection.execute(
                "UPDATE runs SET trouble = ?, stamp = '', urgency = ?, archived = 0 WHERE name = ?",
                (trouble, Urgency.UNTRUSTED, name),
            )
            write_in_journal(connection, "hemopool", "run file not trusted", f"{name}: {trouble}")

    def archive(self, name: str, by: str, reason: str) -> None:
        """Its hash, donations and controls stay."""
        with self._database.writing() as connection:
            connection.execute(
                "UPDATE runs SET archived = 1, urgency = ?, trouble = '' WHERE name = ?", (Urgency.DONE, name)
            )
            write_in_journal(connection, by, "run archived", f"{name} ({reason})")

    def forget_stray(self, name: str) -> None:
        """For a file that came and went without ever being taken for a run."""
        with self._database.writing() as connection:
            connection.execute("DELETE FROM runs WHERE name = ? AND hash IS NULL", (name,))

    def _summaries(self, condition: str, *values: object) -> list[RunSummary]:
        with self._database.reading() as connection:
            rows = connection.execute(f"SELECT name, trouble, archived, summary FROM runs WHERE {condition}", values)
            return [
                replace(RunSummary(**json.loads(kept)) if kept else RunSummary(name), trouble=why, archived=bool(away))
                for name, why, away, kept in rows
            ]


def _index(connection: sqlite3.Connection, name: str, now: Snapshot, seen: int, stamp: str) -> None:
    for entry in now.entries[seen:]:
        if isinstance(entry.event, Started | Added):
            rows = [(identity(unit.id), name, unit.id) for unit in entry.event.units]
            connection.executemany(
                "INSERT OR IGNORE INTO twins SELECT ?, ?, run, unit FROM donations WHERE identity = ? AND run != ?",
                ((name, unit_id, key, name) for key, _, unit_id in rows),
            )
            connection.executemany("INSERT OR IGNORE INTO donations VALUES (?, ?, ?)", rows)
        connection.executemany("REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", _readings(name, entry))
    dealt_with = set(connection.execute("SELECT unit, entry FROM recalls WHERE run = ?", (name,)))
    summary = summary_of(name, now, dealt_with)
    figures = (summary.code, now.hash, len(now.entries), stamp, summary.urgency, summary.updated)
    connection.execute(
        "UPDATE runs SET code = ?, hash = ?, entries = ?, stamp = ?, urgency = ?, updated = ?, summary = ?, "
        "trouble = '', archived = 0 WHERE name = ?",
        (*figures, json.dumps(asdict(summary)), name),
    )


def _readings(name: str, entry: Entry) -> Iterator[tuple[object, ...]]:
    event = entry.event
    if isinstance(event, Recorded) and event.kit:
        about = (name, entry.number, entry.time, event.kit.name, event.kit.lot)
        for plate in event.plates:
            yield *about, plate.plate, bool(plate.failed), plate.fingerprint, json.dumps(plate.controls)
