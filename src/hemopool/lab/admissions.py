"""Letting donations into the lab. One that another run holds needs a supervisor's reason."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from hemopool.bench.intake.unit_ids import normalise
from hemopool.bench.intake.unit_list import UnitList
from hemopool.bench.ledger.events import Operator
from hemopool.bench.ledger.facts import Unit
from hemopool.bench.run_file import AlreadyDoneError, Change
from hemopool.bench.starting import Draft
from hemopool.errors import plural, shown
from hemopool.lab import names
from hemopool.lab.catalogue import Catalogue, Holding
from hemopool.lab.refusals import ConflictError, NotFoundError, UntrustedRunError
from hemopool.lab.roles import User
from hemopool.lab.runs import Runs

MOST_FOUND = 20
_MOST_NAMED = 5


def operator_for(user: User, request: str = "") -> Operator:
    return Operator(user.name, signed_in=True, request=request)


class Admissions:
    def __init__(self, runs: Runs, catalogue: Catalogue) -> None:
        self._runs, self._catalogue = runs, catalogue
        self._turn = threading.Lock()  # or two starts at once would each find a donation free

    def held_elsewhere(self, units: Sequence[Unit], own_run: str = "") -> list[Holding]:
        self._runs.catch_up()
        return [found for found in self._catalogue.holding(unit.id for unit in units) if found.run != own_run]

    def holding(self, text: str) -> list[Holding]:
        """The runs that hold a donation, as it is scanned or typed."""
        return self.held_elsewhere([Unit(_as_listed(text))])

    def beginning_with(self, text: str) -> list[Holding]:
        """The first few."""
        return self._catalogue.beginning_with(_as_listed(text), MOST_FOUND)

    def check_name_is_free(self, name: str, operator: Operator | None = None) -> None:
        """Raises AlreadyDoneError if it is this very request that took the name."""
        names.check_new_name(name)
        self._runs.catch_up()
        taken = [other for other in self._catalogue.names() if other.casefold() == name.casefold()]
        if not taken:
            return
        with suppress(UntrustedRunError, NotFoundError):
            first = self._runs.read(taken[0]).entries[0]
            if operator and operator.request and first.operator == operator:
                raise AlreadyDoneError(first)
        raise ConflictError(f"this lab already has a run {shown(taken[0])}; choose another name", "name")

    def check(self, units: Sequence[Unit], user: User, reason: str, own_run: str = "") -> str:
        """The reason as the run's log will have it."""
        clashes = self.held_elsewhere(units, own_run)
        if not clashes:
            return reason.strip()
        if not (reason.strip() and user.has_role("supervisor")):
            fix = "give a reason" if user.has_role("supervisor") else "have a supervisor do this and give a reason"
            raise ConflictError(f"{_clashes_in_words(clashes)}; check the tubes, or {fix}")
        return f"{reason.strip()} ({_clashes_in_words(clashes)})"

    def start(self, name: str, draft: Draft, user: User, reason: str = "", request: str = "") -> Change:
        operator = operator_for(user, request)
        with self._turn:
            self.check_name_is_free(name, operator)
            change = draft.begin(self._runs.path(name), operator, self.check(draft.listed.units, user, reason))
            self._catalogue.note(name, change.after)
            self._runs.pass_on(name)
        return change

    def add(self, name: str, listed: UnitList, user: User, reason: str = "", request: str = "") -> Change:
        operator = operator_for(user, request)
        with self._turn:
            logged = self.check(listed.units, user, reason, own_run=name)
            return self._runs.change(name, lambda run: run.add(listed, operator=operator, reason=logged))


def _clashes_in_words(clashes: Sequence[Holding]) -> str:
    named = ", ".join(f"{shown(found.unit_id)} in {shown(found.run)}" for found in clashes[:_MOST_NAMED])
    count = len({found.unit_id for found in clashes})
    more = ", and more" if len(clashes) > _MOST_NAMED else ""
    return f"another run already holds {plural(count, 'donation')}: {named}{more}"


def _as_listed(text: str) -> str:
    try:
        return normalise(text.strip(), isbt=False)
    except ValueError:
        return text.strip()
