"""Tokens, by which a lab's own system acts as one of its users."""

from typing import NamedTuple

from hemopool.bench.decisions import for_the_record
from hemopool.errors import shown
from hemopool.lab import passwords, users
from hemopool.lab.database import Database, timestamp, write_in_journal
from hemopool.lab.refusals import NotAllowedError, NotFoundError
from hemopool.lab.roles import User


class Token(NamedTuple):
    number: int
    user: str
    label: str
    made: str


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Token]:
        with self._database.reading() as connection:
            return [Token(*row) for row in connection.execute("SELECT number, user, label, made FROM tokens")]

    def issue(self, name: str, label: str = "", *, by: str) -> str:
        """The token itself, which can never be shown again."""
        token, label = f"hemopool_{passwords.new_key()}", for_the_record(label, "label") if label.strip() else ""
        with self._database.writing() as connection:
            user = users.named(connection, name)
            if user.disabled:
                raise NotAllowedError(f"user {shown(user.name)} is disabled; enable them first")
            row = (passwords.digest_of(token), user.name, label, timestamp())
            number = connection.execute("INSERT INTO tokens VALUES (NULL, ?, ?, ?, ?)", row).lastrowid
            write_in_journal(connection, by, "token issued", f"number {number}, for {user.name}")
        return token

    def revoke(self, number: int, *, by: str, owner: str | None = None) -> None:
        """With `owner`, only a token of theirs."""
        token = next((token for token in self.all() if token.number == number and owner in (None, token.user)), None)
        if token is None:
            raise NotFoundError(f"there is no token number {number} to revoke; check the list of tokens")
        with self._database.writing() as connection:
            connection.execute("DELETE FROM tokens WHERE number = ?", (number,))
            write_in_journal(connection, by, "token revoked", f"number {number}, of {token.user}")

    def user_of(self, token: str) -> User | None:
        with self._database.reading() as connection:
            row = connection.execute(
                "SELECT name, role FROM tokens JOIN users ON user = name WHERE digest = ? AND NOT disabled",
                (passwords.digest_of(token),),
            ).fetchone()
        return User(*row) if row else None
