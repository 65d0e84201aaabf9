"""Signing in, staying signed in, and giving the password again as a signature."""

import logging
import math
import sqlite3
import time
from collections.abc import Callable
from typing import NamedTuple

from hemopool.lab import passwords
from hemopool.lab.database import Database, write_in_journal
from hemopool.lab.refusals import NotAllowedError, SlowedError
from hemopool.lab.roles import User
from hemopool.lab.users import failure_key, key_of

_LONGEST_SESSION = 12 * 3600
_FAILURES_REMEMBERED = 24 * 3600

_logger = logging.getLogger("hemopool.lab")


class _Brake(NamedTuple):
    """After the free tries, each wrong password doubles the wait."""

    free_tries: int
    longest_wait: int

    def wait_after(self, failures: int) -> int:
        if failures < self.free_tries:
            return 0
        return min(2 << min(failures - self.free_tries, 20), self.longest_wait)


_BY_NAME = _Brake(free_tries=4, longest_wait=900)
_BY_ADDRESS = _Brake(free_tries=20, longest_wait=10)  # mild, because a whole lab may share one address


class Sessions:
    def __init__(self, database: Database, idle_minutes: float, clock: Callable[[], float] = time.time) -> None:
        self._database, self.idle_minutes, self.clock = database, idle_minutes, clock

    def sign_in(self, name: str, password: str, address: str) -> str:
        """The key of a new session."""
        name = self._checked(name, password, address, "sign-in")
        key, now = passwords.new_key(), self.clock()
        with self._database.writing() as connection:
            connection.execute("DELETE FROM sessions WHERE began < ?", (now - _LONGEST_SESSION,))
            connection.execute("INSERT INTO sessions VALUES (?, ?, ?, ?)", (passwords.digest_of(key), name, now, now))
            write_in_journal(connection, name, "signed in", f"from {address}")
        return key

    def check_signature(self, user: User, password: str, address: str) -> None:
        self._checked(user.name, password, address, "signature")

    def sign_out(self, key: str, user: User) -> None:
        with self._database.writing() as connection:
            connection.execute("DELETE FROM sessions WHERE digest = ?", (passwords.digest_of(key),))
            write_in_journal(connection, user.name, "signed out")

    def user_of(self, key: str) -> User | None:
        """As they are now, so that a change of role holds from the next request."""
        digest, now, idle_limit = passwords.digest_of(key), self.clock(), self.idle_minutes * 60
        with self._database.reading() as connection:
            row = connection.execute(
                "SELECT name, role, seen FROM sessions JOIN users ON user = name "
                "WHERE digest = ? AND NOT disabled AND seen > ? AND began > ?",
                (digest, now - idle_limit, now - _LONGEST_SESSION),
            ).fetchone()
        if row is None:
            return None
        name, role, seen = row
        if now - seen > idle_limit / 50:  # a write for every request would slow the scanner
            with self._database.writing() as connection:
                connection.execute("UPDATE sessions SET seen = ? WHERE digest = ?", (now, digest))
        return User(name, role)

    def _checked(self, name: str, password: str, address: str, purpose: str) -> str:
        """The user's name as it is registered."""
        brakes = {failure_key(name): _BY_NAME, f"address {address}": _BY_ADDRESS}
        with self._database.writing() as connection:
            self._count_as_failed(connection, brakes)
            row = connection.execute("SELECT name, password, disabled FROM users WHERE key = ?", (key_of(name),))
            known, stored, disabled = row.fetchone() or ("", None, False)
        if passwords.matches(password, stored) and not disabled:
            with self._database.writing() as connection:
                connection.executemany("DELETE FROM failures WHERE key = ?", [(key,) for key in brakes])
            return str(known)
        who = known or "(no such user)"
        self._database.note(who, f"{purpose} failed", f"from {address}")
        _logger.warning("Failed %s for %s from %s", purpose, who, address)
        if purpose == "signature":
            raise NotAllowedError("that is not your password, so nothing was done; type it again")
        raise NotAllowedError("the name or the password is wrong, or the account is disabled")

    def _count_as_failed(self, connection: sqlite3.Connection, brakes: dict[str, _Brake]) -> None:
        """Before the password is checked, so that guesses sent together cannot all slip through."""
        now = self.clock()
        connection.execute("DELETE FROM failures WHERE latest < ?", (now - _FAILURES_REMEMBERED,))
        for key, brake in brakes.items():
            row = connection.execute("SELECT count, latest FROM failures WHERE key = ?", (key,)).fetchone()
            count, latest = row or (0, now)
            wait = brake.wait_after(count)
            if wait and now < latest + wait:
                raise SlowedError(math.ceil(latest + wait - now))
            connection.execute("REPLACE INTO failures VALUES (?, ?, ?)", (key, count + 1, now))
