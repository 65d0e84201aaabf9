"""A donation that two runs hold. What discards it in one puts it on hold in the other, which may be a recall."""

from contextlib import suppress
from typing import TYPE_CHECKING

from hemopool.bench.ledger.events import Operator
from hemopool.bench.run_file import AlreadyDoneError, RunFile
from hemopool.bench.snapshot import Snapshot
from hemopool.bench.views.status import UnitStatus
from hemopool.lab.catalogue import Catalogue, Holding
from hemopool.lab.refusals import NotFoundError, UntrustedRunError

if TYPE_CHECKING:
    from hemopool.lab.runs import Runs


def hold_what_another_run_discards(runs: "Runs", catalogue: Catalogue, name: str) -> None:
    twins = catalogue.twins_of(name)
    known: dict[str, Snapshot] = {}
    for run in {holding.run for pair in twins for holding in pair}:
        with suppress(UntrustedRunError, NotFoundError):
            known[run] = runs.read(run)
    for there, here in [*twins, *((other, one) for one, other in twins)]:
        if there.run not in known or here.run not in known:
            continue
        found = _unit(known[there.run], there)
        if found.status == "discarded" and _unit(known[here.run], here).status != "discarded":
            _hold_once(runs, here, there.run, found.reason)


def _unit(now: Snapshot, holding: Holding) -> UnitStatus:
    return now.units[now.run.unit_numbers[holding.unit_id]]


def _hold_once(runs: "Runs", here: Holding, other_run: str, why: str) -> None:
    """Not again after a supervisor has lifted it."""
    now, operator = runs.read(here.run), Operator("hemopool", request=f"{here.unit_id} discarded in {other_run}")
    if now.run.unit_numbers[here.unit_id] in now.run.holds or any(entry.operator == operator for entry in now.entries):
        return
    file, reason = RunFile(runs.path(here.run), holds=now.hash), f"discarded in run {other_run}: {why}"
    with suppress(AlreadyDoneError):
        runs.note(here.run, file.hold(here.unit_id, operator=operator, reason=reason[:1000]))
