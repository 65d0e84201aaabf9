"""SQLite files, changed whole or not at all, with SQLite's errors put into a user's words."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath

from hemopool.errors import InputError

_LOCK_SECONDS = 120


def is_sqlite(content: bytes) -> bool:
    return content.startswith(b"SQLite format 3\0")


def damaged(name: str, detail: str) -> InputError:
    return InputError(f"has been damaged or edited: {detail}; do not rely on it; restore it from a backup", source=name)


def file_uri(path: PurePath) -> str:
    """SQLite allows no host in a URI, so the server of a Windows share goes into the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


@contextmanager
def transaction(path: Path, name: str, write: bool) -> Iterator[sqlite3.Connection]:
    """A writer takes the lock before it reads, so that two at once take turns. The file must exist."""
    try:
        uri = f"{file_uri(path.resolve())}?mode=rw"
        with closing(sqlite3.connect(uri, timeout=_LOCK_SECONDS, isolation_level=None, uri=True)) as connection:
            # Deleting the journal is what commits, and only EXTRA syncs that. macOS needs fullfsync to reach the disk.
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA fullfsync = ON")
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield connection
            connection.execute("COMMIT")
    except sqlite3.Error as error:
        raise _explained(error, name) from None
    except UnicodeDecodeError:  # SQLite's own message can quote damaged bytes
        raise damaged(name, "it holds text that cannot be read") from None


def _explained(error: sqlite3.Error, name: str) -> InputError:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        message = f"the disk is full or failing ({error}), and nothing was changed; free some space, then try again"
    elif code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        message = f"the file or its folder is read-only ({error}), and nothing was changed; make both writable"
    elif code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        message = "is locked by another program, and nothing was changed; close that program, then try again"
    elif code == sqlite3.SQLITE_NOTADB:
        message = "is not a hemopool run or database, or has been damaged or edited; give the file that hemopool made"
    elif code in (sqlite3.SQLITE_PROTOCOL, sqlite3.SQLITE_NOMEM) or "uri" in str(error).split():
        message = f"cannot be opened here ({error}), and nothing was changed; try a copy on a local disk"
    else:
        return damaged(name, str(error))
    return InputError(message, source=name)
