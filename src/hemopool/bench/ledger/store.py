"""The run file: one SQLite database that holds an append-only, hash-chained log.

Each change is one row, written in one transaction that takes the write lock before it reads. So a
killed command leaves all of its change or none, and two commands at once take turns.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from hemopool.bench.rules.state import Entry, Run
from hemopool.errors import InputError
from hemopool.files.output import staged
from hemopool.files.tables import Source
from hemopool.files.text import read_bytes

APPLICATION_ID = 0x48454D4F  # "HEMO"
FORMAT_VERSION = 1
# By the version that each upgrades from. One may add tables or entries, but never rewrite the log.
MIGRATIONS: dict[int, Callable[[sqlite3.Connection], None]] = {}

_LOCK_SECONDS = 120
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
_RESTORE = "do not rely on it; restore the file from a backup"


def is_sqlite(content: bytes) -> bool:
    return content.startswith(b"SQLite format 3\0")


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _chained(previous: str, fields: Sequence[Any]) -> str:
    return digest(json.dumps([previous, *fields], default=repr).encode())


class Store:
    """The log is checked against its chain whenever it is read."""

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._connection, self.name = connection, name
        self.entries: list[Entry] = []
        previous = ""
        for *fields, recorded in connection.execute("SELECT * FROM log ORDER BY number"):
            previous = _chained(previous, fields)
            if recorded != previous:
                raise self._damaged(f"log entry {len(self.entries) + 1} does not match its hash")
            self.entries.append(Entry._make([*fields[:-1], json.loads(fields[-1]), recorded]))
        if connection.execute("SELECT * FROM head").fetchall() != [(len(self.entries), previous)]:
            raise self._damaged("the log does not end where the file says it should")

    @cached_property
    def run(self) -> Run:
        if not self.entries:
            raise self._damaged("the log is empty")
        return Run.replay(self.entries)

    def append(self, operator: str, action: str, payload: dict[str, Any], source: Source | None = None) -> None:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        origin = (
            (Path(source.name).name.encode(errors="replace").decode(), digest(source.content)) if source else ("", "")
        )
        fields = [len(self.entries) + 1, now, operator, action, *origin, json.dumps(payload, separators=(",", ":"))]
        chained = _chained(self.entries[-1].hash if self.entries else "", fields)
        self._connection.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?, ?, ?, ?)", [*fields, chained])
        self._connection.execute("UPDATE head SET entries = ?, hash = ?", (fields[0], chained))
        self.entries.append(Entry._make([*fields[:-1], payload, chained]))

    def verify(self, known_hash: str | None = None) -> None:
        """The checks that are too slow to make on every read."""
        if (report := self._connection.execute("PRAGMA integrity_check").fetchone()[0]) != "ok":
            raise self._damaged(f"SQLite reports {report}")
        if {sql for (sql,) in self._connection.execute("SELECT sql FROM sqlite_master")} != set(_SCHEMA):
            raise self._damaged("its tables or their guards have been changed")
        if known_hash is not None and known_hash.strip().lower() not in {entry.hash for entry in self.entries}:
            raise self._damaged("no entry has the hash you noted, so the log was rewritten or is an older copy")

    def _damaged(self, detail: str) -> InputError:
        return InputError(f"has been damaged or edited: {detail}; {_RESTORE}", source=self.name)


@contextmanager
def create_run(path: Path) -> Iterator[Store]:
    """The file appears only once it is whole, and never in place of another."""
    with staged(path, overwrite=False) as scratch:
        scratch.touch()
        with _transaction(scratch, str(path), "BEGIN IMMEDIATE") as connection:
            connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for statement in (*_SCHEMA, "INSERT INTO head VALUES (0, '')"):
                connection.execute(statement)
            yield Store(connection, str(path))


@contextmanager
def open_run(path: Path, write: bool = False) -> Iterator[Store]:
    name = str(path)
    if not is_sqlite(read_bytes(path, 16)):
        raise _not_a_run(name)
    # The mode is checked too, because an administrator's account can write to a file marked read-only.
    if write and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise InputError("is read-only, so nothing was changed; make it writable, then try again", source=name)
    with _transaction(path, name, "BEGIN IMMEDIATE" if write else "BEGIN") as connection:
        if connection.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise _not_a_run(name)
        version = connection.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            message = f"is in run format {version}, from a newer version; this one reads up to {FORMAT_VERSION}"
            raise InputError(f"{message}, so upgrade hemopool", source=name)
        if version == FORMAT_VERSION:
            yield Store(connection, name)
        elif write:
            yield _migrated(connection, name, version)
        else:
            # Reading must not alter a record, so an old file is upgraded in memory.
            with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
                connection.backup(copy)
                yield _migrated(copy, name, version)


def _not_a_run(name: str) -> InputError:
    return InputError("is not a hemopool run; give the file that run start made", source=name)


def _migrated(connection: sqlite3.Connection, name: str, version: int) -> Store:
    for old in range(version, FORMAT_VERSION):
        if old not in MIGRATIONS:
            raise InputError(f"has been damaged or edited: there is no run format {old}; {_RESTORE}", source=name)
        MIGRATIONS[old](connection)
    connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    store = Store(connection, name)
    store.append("hemopool", "migrate", {"from_format": version, "to_format": FORMAT_VERSION})
    return store


@contextmanager
def _transaction(path: Path, name: str, begin: str) -> Iterator[sqlite3.Connection]:
    try:
        uri = f"{path.resolve().as_uri()}?mode=rw"
        with closing(sqlite3.connect(uri, _LOCK_SECONDS, isolation_level=None, uri=True)) as connection:
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute(begin)
            yield connection
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        raise InputError(_explain(error), source=name) from None
    except UnicodeDecodeError:  # SQLite's own message can quote damaged bytes
        raise InputError(f"has been damaged or edited; {_RESTORE}", source=name) from None


def _explain(error: sqlite3.Error) -> str:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return f"the disk is full or failing ({error}), and nothing was changed; free some space, then try again"
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        return f"the file or its folder is read-only ({error}), and nothing was changed; make both writable"
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return "is locked by another program, and nothing was changed; close that program, then try again"
    return f"has been damaged or edited ({error}); {_RESTORE}"
