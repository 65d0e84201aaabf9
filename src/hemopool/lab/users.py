"""The lab's people. A user is never renamed or removed, because runs' logs hold the name."""

import sqlite3
import unicodedata

from hemopool.errors import InputError, shown
from hemopool.files.shapes import squeezed
from hemopool.lab import passwords
from hemopool.lab.database import Database, write_in_journal
from hemopool.lab.refusals import ConflictError, NotAllowedError, NotFoundError
from hemopool.lab.roles import ROLES, Role, User

_LONGEST_NAME = 60


def key_of(name: str) -> str:
    """Ann Lee and ann.lee are one account, so that nobody is their own second person."""
    return squeezed(unicodedata.normalize("NFKC", name))


def named(connection: sqlite3.Connection, name: str) -> User:
    row = connection.execute("SELECT name, role, disabled FROM users WHERE key = ?", (key_of(name),)).fetchone()
    if row is None:
        raise NotFoundError(f"this lab has no user {shown(name)}; check the name")
    return User(row[0], row[1], bool(row[2]))


def role_named(text: str) -> Role:
    for role in ROLES:
        if role == text:
            return role
    raise InputError(f"{shown(text)} is not known; use one of {', '.join(ROLES)}", "role")


class Users:
    """`by` is who makes a change, for the journal."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[User]:
        with self._database.reading() as connection:
            rows = connection.execute("SELECT name, role, disabled FROM users ORDER BY disabled, key")
            return [User(name, role, bool(disabled)) for name, role, disabled in rows]

    def named(self, name: str) -> User:
        with self._database.reading() as connection:
            return named(connection, name)

    def add(self, name: str, role: Role, password: str, *, by: str) -> User:
        name = " ".join(name.split())
        if key_of(name) in ("", "hemopool") or len(name) > _LONGEST_NAME or not name.isprintable():
            raise InputError(f"{shown(name)} will not do; give a name of up to {_LONGEST_NAME} characters", "name")
        stored = passwords.hashed(password, name)
        with self._database.writing() as connection:
            if taken := connection.execute("SELECT name FROM users WHERE key = ?", (key_of(name),)).fetchone():
                raise ConflictError(f"this lab already has the user {shown(taken[0])}; choose another name", "name")
            connection.execute("INSERT INTO users VALUES (?, ?, ?, ?, 0)", (name, key_of(name), role, stored))
            write_in_journal(connection, by, "user added", f"{name}, as {role}")
        return User(name, role)

    def change(
        self, name: str, role: Role | None = None, disabled: bool | None = None, password: str | None = None, *, by: str
    ) -> User:
        """Whatever is not None, all together or not at all."""
        stored = None if password is None else passwords.hashed(password, name)
        with self._database.writing() as connection:
            user = named(connection, name)
            if role is not None and role != user.role:
                _set_role(connection, user, role, by)
            if disabled is not None and disabled != user.disabled:
                _set_disabled(connection, user, disabled, by)
            if stored is not None:
                _set_password(connection, user, stored, by)
            return named(connection, name)


def _set_role(connection: sqlite3.Connection, user: User, role: Role, by: str) -> None:
    _check_is_another(user, by)
    connection.execute("UPDATE users SET role = ? WHERE name = ?", (role, user.name))
    write_in_journal(connection, by, "role changed", f"{user.name}, from {user.role} to {role}")


def _set_disabled(connection: sqlite3.Connection, user: User, disabled: bool, by: str) -> None:
    """Their sessions and tokens end for good."""
    _check_is_another(user, by)
    connection.execute("UPDATE users SET disabled = ? WHERE name = ?", (disabled, user.name))
    connection.execute("DELETE FROM sessions WHERE user = ?", (user.name,))
    connection.execute("DELETE FROM tokens WHERE user = ?", (user.name,))
    write_in_journal(connection, by, "user disabled" if disabled else "user enabled", user.name)


def _set_password(connection: sqlite3.Connection, user: User, stored: str, by: str) -> None:
    """Ends their sessions, and any wait after wrong passwords."""
    connection.execute("UPDATE users SET password = ? WHERE name = ?", (stored, user.name))
    connection.execute("DELETE FROM sessions WHERE user = ?", (user.name,))
    connection.execute("DELETE FROM failures WHERE key = ?", (failure_key(user.name),))
    write_in_journal(connection, by, "password changed", user.name)


def failure_key(name: str) -> str:
    """Hashed, since people do type their password where the name belongs."""
    return f"name {passwords.digest_of(key_of(name))}"


def _check_is_another(user: User, by: str) -> None:
    """So the last supervisor cannot lock everyone out."""
    if user.name == by:
        raise NotAllowedError("you cannot disable yourself or change your own role; ask another supervisor")
