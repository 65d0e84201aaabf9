"""The lab's one database. A run's own file is always the record; this holds people, and an index of the runs."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.files.database import transaction
from hemopool.files.output import staged

FILE_NAME = "lab.db"
_APPLICATION_ID = 0x484C4142  # "HLAB"
_FORMAT_VERSION = 1

_SCHEMA = """
CREATE TABLE lab (practice INTEGER NOT NULL);
CREATE TABLE journal (number INTEGER PRIMARY KEY, time TEXT, user TEXT, action TEXT, detail TEXT);
CREATE TABLE users (name TEXT PRIMARY KEY, key TEXT UNIQUE, role TEXT, password TEXT, disabled INTEGER DEFAULT 0);
CREATE TABLE tokens (number INTEGER PRIMARY KEY AUTOINCREMENT, digest TEXT UNIQUE, user TEXT, label TEXT, made TEXT);
CREATE TABLE sessions (digest TEXT PRIMARY KEY, user TEXT, began REAL, seen REAL);
CREATE TABLE failures (key TEXT PRIMARY KEY, count INTEGER, latest REAL);
CREATE TABLE plans (name TEXT PRIMARY KEY, layout TEXT);
CREATE TABLE tray (number INTEGER PRIMARY KEY, user TEXT, identity TEXT, unit TEXT, donor_group TEXT,
    UNIQUE (user, identity));
CREATE INDEX tray_by_user ON tray (user);
CREATE TABLE runs (name TEXT PRIMARY KEY, code TEXT, hash TEXT, entries INTEGER DEFAULT 0, stamp TEXT DEFAULT '',
    trouble TEXT DEFAULT '', archived INTEGER DEFAULT 0, urgency INTEGER, updated TEXT, summary TEXT);
CREATE INDEX runs_by_state ON runs (urgency, updated);
CREATE INDEX runs_by_stamp ON runs (archived, name, stamp);
CREATE TABLE donations (identity TEXT, run TEXT, unit TEXT, PRIMARY KEY (identity, run, unit)) WITHOUT ROWID;
CREATE TABLE twins (run TEXT, unit TEXT, other_run TEXT, other_unit TEXT, PRIMARY KEY (run, unit, other_run));
CREATE INDEX twins_by_other ON twins (other_run);
CREATE TABLE readings (run TEXT, entry INTEGER, time TEXT, kit TEXT, lot TEXT, plate TEXT, failed INTEGER,
    fingerprint TEXT, controls TEXT, PRIMARY KEY (run, plate, fingerprint));
CREATE INDEX readings_by_kit ON readings (kit, time);
CREATE INDEX readings_by_fingerprint ON readings (fingerprint);
CREATE TABLE recalls (run TEXT, unit TEXT, entry INTEGER, user TEXT, time TEXT, note TEXT,
    PRIMARY KEY (run, unit, entry));
CREATE TABLE scans (number INTEGER PRIMARY KEY, run TEXT, plate TEXT, hand_out INTEGER, test TEXT, unit INTEGER,
    user TEXT, time TEXT, request TEXT, UNIQUE (run, plate, unit, test, hand_out));
CREATE INDEX scans_by_test ON scans (run, plate, test, hand_out)
"""


class JournalLine(NamedTuple):
    number: int
    time: str
    user: str
    action: str
    detail: str


def timestamp() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def write_in_journal(connection: sqlite3.Connection, user: str, action: str, detail: str = "") -> None:
    """In the same transaction as the change that it tells of."""
    connection.execute("INSERT INTO journal VALUES (NULL, ?, ?, ?, ?)", (timestamp(), user, action, detail))


def create_database(folder: Path, practice: bool) -> None:
    path = folder / FILE_NAME
    with staged(path, overwrite=False) as scratch:
        scratch.touch(mode=0o600)
        with transaction(scratch, str(path), write=True) as connection:
            connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {_FORMAT_VERSION}")
            for statement in _SCHEMA.split(";"):
                connection.execute(statement)
            connection.execute("INSERT INTO lab VALUES (?)", (practice,))


class Database:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        if not self.path.is_file():
            raise InputError("is not a lab; check the path, or make one with hemopool lab init", source=str(folder))
        with self.reading() as connection:
            if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise InputError("is not a lab's database; restore it from a backup", source=str(self.path))
            if connection.execute("PRAGMA user_version").fetchone()[0] > _FORMAT_VERSION:
                raise InputError("is from a newer version; upgrade hemopool", source=str(self.path))
            self.is_practice = bool(connection.execute("SELECT practice FROM lab").fetchone()[0])

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with transaction(self.path, FILE_NAME, write=False) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with transaction(self.path, FILE_NAME, write=True) as connection:
            yield connection

    def note(self, user: str, action: str, detail: str = "") -> None:
        with self.writing() as connection:
            write_in_journal(connection, user, action, detail)

    def journal(self, most: int, skip: int = 0) -> list[JournalLine]:
        """The latest first."""
        with self.reading() as connection:
            rows = connection.execute("SELECT * FROM journal ORDER BY number DESC LIMIT ? OFFSET ?", (most, skip))
            return [JournalLine(*row) for row in rows]
