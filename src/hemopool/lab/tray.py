"""The tubes that a person has scanned for a run that is not yet started."""

from collections.abc import Iterable

from hemopool.bench.intake import locating, unit_ids, unit_list
from hemopool.bench.ledger.facts import Unit
from hemopool.errors import InputError, shown
from hemopool.lab.admissions import Admissions
from hemopool.lab.database import Database
from hemopool.lab.refusals import ConflictError
from hemopool.lab.roles import User


class RepeatedTubeError(ConflictError):
    """The tube is on the tray already."""


class Tray:
    def __init__(self, database: Database, admissions: Admissions) -> None:
        self._database, self._admissions = database, admissions

    def units(self, user: User) -> list[Unit]:
        return self.latest(user, unit_list.MOST_UNITS + 1)[::-1]

    def latest(self, user: User, most: int) -> list[Unit]:
        """The last one first."""
        with self._database.reading() as connection:
            query = "SELECT unit, donor_group FROM tray WHERE user = ? ORDER BY number DESC LIMIT ?"
            return [Unit(unit_id, group=group) for unit_id, group in connection.execute(query, (user.name, most))]

    def count(self, user: User) -> int:
        with self._database.reading() as connection:
            return int(connection.execute("SELECT count(*) FROM tray WHERE user = ?", (user.name,)).fetchone()[0])

    def check(self, text: str, isbt: bool, group: str = "") -> Unit:
        """One scan, by the rules of a unit list."""
        if locating.plate_id_in(text) or locating.is_a_test_id(text.strip()):
            raise InputError(f"{shown(text)} is the label of a plate or a pool; scan the donation's tube")
        try:
            return unit_list.listed_units([Unit(text, group=group)], isbt).units[0]
        except InputError as error:
            raise InputError(error.problems[0].message) from None

    def scan(self, user: User, text: str, isbt: bool, group: str = "") -> tuple[Unit, int, str]:
        """The unit, its place in the batch, and a warning. Only a supervisor may take one that another run holds."""
        unit, warning = self.check(text, isbt, group), ""
        if clashes := self._admissions.held_elsewhere([unit]):
            warning = f"{shown(unit.id)} is already in run {shown(clashes[0].run)}"
            if not user.has_role("supervisor"):
                raise ConflictError(f"{warning}; set the tube aside for a supervisor")
        with self._database.writing() as connection:
            row = (user.name, unit_ids.identity(unit.id), unit.id, unit.group)
            if not connection.execute("INSERT OR IGNORE INTO tray VALUES (NULL, ?, ?, ?, ?)", row).rowcount:
                raise RepeatedTubeError(f"{shown(unit.id)} has been scanned already, and is listed once")
        return unit, self.count(user), warning

    def remove(self, user: User, listed: Iterable[str]) -> None:
        rows = [(user.name, unit_ids.identity(unit_id)) for unit_id in listed]
        with self._database.writing() as connection:
            connection.executemany("DELETE FROM tray WHERE user = ? AND identity = ?", rows)
