"""The run file: one SQLite database that holds an append-only, hash-chained log.

Each change is one row, written in one transaction. So a killed command leaves all of its change or none.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from hemopool.bench.ledger import codec
from hemopool.bench.ledger.events import Entry, Event, Migrated, Operator, Started, Steps
from hemopool.bench.ledger.migrations import FORMAT_VERSION, in_current_format
from hemopool.errors import InputError
from hemopool.files.database import damaged, transaction
from hemopool.files.output import staged
from hemopool.files.tables import Source

APPLICATION_ID = 0x48454D4F  # "HEMO"

_SCHEMA = (
    "CREATE TABLE log (number INTEGER PRIMARY KEY, time TEXT NOT NULL, operator TEXT NOT NULL, "
    "action TEXT NOT NULL, source_name TEXT NOT NULL, source_digest TEXT NOT NULL, payload TEXT NOT NULL, "
    "hash TEXT NOT NULL)",
    "CREATE TABLE head (entries INTEGER NOT NULL, hash TEXT NOT NULL)",
    *(
        f"CREATE TRIGGER no_{change.lower()} BEFORE {change} ON log "
        "BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END"
        for change in ("UPDATE", "DELETE")
    ),
)


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _chained(previous: str, fields: Sequence[object]) -> str:
    return digest(json.dumps([previous, *fields], default=repr).encode())


class Store:
    """The log is checked against its chain whenever it is read."""

    def __init__(self, connection: sqlite3.Connection, name: str, version: int) -> None:
        self._connection, self.name, self._version = connection, name, version
        rows = connection.execute("SELECT * FROM log ORDER BY number").fetchall()
        previous = ""
        for number, (*fields, recorded) in enumerate(rows, start=1):
            previous = _chained(previous, fields)
            if recorded != previous:
                raise damaged(name, f"log entry {number} does not match its hash")
        if connection.execute("SELECT * FROM head").fetchall() != [(len(rows), previous)]:
            raise damaged(name, "the log does not end where the file says it should")
        self.entries = self._parsed(rows)

    def _parsed(self, rows: list[tuple[int, str, str, str, str, str, str, str]]) -> list[Entry]:
        """From the end back, since each upgrade's entry tells the format of those before it."""
        entries, written_in = [], self._version
        for number, time, name, action, source_name, source_digest, text, chained in reversed(rows):
            try:
                payload = in_current_format(action, json.loads(text), written_in)
                event, steps, operator = codec.decoded(action, name, payload)
            except (LookupError, TypeError, ValueError, AttributeError):
                raise damaged(self.name, f"log entry {number} is not in run format {written_in}") from None
            entries.append(Entry(number, time, operator, source_name, source_digest, event, steps, chained))
            if isinstance(event, Migrated):
                written_in = event.from_format
        return entries[::-1]

    def append(self, operator: Operator, event: Event, steps: Steps, source: Source | None = None) -> None:
        """An older file is upgraded in the same transaction as its first change."""
        if self._version < FORMAT_VERSION:
            upgrade, self._version = Migrated(self._version, FORMAT_VERSION), FORMAT_VERSION
            self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            self.append(Operator("hemopool"), upgrade, Steps())
        number, now = len(self.entries) + 1, datetime.now(UTC).isoformat(timespec="seconds")
        origin = ("", "")
        if source:
            origin = (Path(source.name).name.encode(errors="replace").decode(), digest(source.content))
        fields = [number, now, operator.name, event.action, *origin, codec.encoded(event, steps, operator)]
        chained = _chained(self.entries[-1].hash if self.entries else "", fields)
        self._connection.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?, ?, ?)", [*fields, chained])
        self._connection.execute("UPDATE head SET entries = ?, hash = ?", (number, chained))
        self.entries.append(Entry(number, now, operator, *origin, event, steps, chained))

    def verify(self, known_hash: str | None = None) -> None:
        """The checks that are too slow to make on every read."""
        if (report := self._connection.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            raise damaged(self.name, f"SQLite reports {report}")
        if {sql for (sql,) in self._connection.execute("SELECT sql FROM sqlite_master")} != set(_SCHEMA):
            raise damaged(self.name, "its tables or their guards have been changed")
        if known_hash is not None:
            self.check_holds(known_hash)

    def check_holds(self, known_hash: str) -> None:
        if known_hash.strip().lower() not in {entry.hash for entry in self.entries}:
            raise damaged(self.name, "no entry has the hash that was noted, so it was rewritten or is an older copy")


@contextmanager
def create_store(path: Path) -> Iterator[Store]:
    """The file appears only once it is whole, and never in place of another."""
    with staged(path, overwrite=False) as scratch:
        scratch.touch()
        with transaction(scratch, str(path), write=True) as connection:
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for statement in (*_SCHEMA, "INSERT INTO head VALUES (0, '')"):
                connection.execute(statement)
            yield Store(connection, str(path), FORMAT_VERSION)


@contextmanager
def open_store(path: Path, write: bool = False) -> Iterator[Store]:
    name = str(path)
    # The file is never opened here: closing it would drop the locks that SQLite holds for other threads.
    if not os.path.isfile(path):  # noqa: PTH113
        raise InputError("cannot be read (no such file); check the path", source=name)
    # The mode is checked too, because an administrator's account can write to a file marked read-only.
    if write and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError("is read-only, so nothing was changed; make it writable, then try again", source=name)
    with transaction(path, name, write) as connection:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise _not_a_run(name)
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            message = f"is in run format {version}, from a newer version; this one reads up to {FORMAT_VERSION}"
            raise InputError(f"{message}, so upgrade hemopool", source=name)
        store = Store(connection, name, version)
        if not store.entries or not isinstance(store.entries[0].event, Started):
            raise damaged(name, "the log has no start")
        yield store


def _not_a_run(name: str) -> InputError:
    return InputError("is not a hemopool run; give the file that run start made", source=name)
