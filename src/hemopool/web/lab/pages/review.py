"""Recalls, holds and release. Whatever lets a unit go is signed with the password, on the run as it was shown."""

from collections.abc import Callable
from typing import cast

from fastapi import Response

from hemopool.bench import decisions
from hemopool.bench.ledger.events import Released
from hemopool.bench.ledger.facts import Resolution
from hemopool.bench.run_file import Change, RunFile, RunMovedError
from hemopool.bench.snapshot import Snapshot
from hemopool.errors import InputError
from hemopool.lab.admissions import operator_for
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.plate_maps import Plates
from hemopool.web.lab.visit import Visit, go_to, run_address

pages = Pages()


@pages.get("/runs/{name}/review", "viewer")
def show(visit: Visit) -> Response:
    now = visit.lab.runs.read(visit.name)
    releasable, obstacle = _releasable(visit, now)
    return visit.show_run(
        "review",
        now,
        all_recalls=visit.lab.recalls.of(visit.name, now),
        state_of=Plates(now).state_of,
        releasable=releasable,
        obstacle=obstacle,
        releases=[entry for entry in now.entries if isinstance(entry.event, Released)],
    )


def _releasable(visit: Visit, now: Snapshot) -> tuple[int, str]:
    """How many units this person may release, or else why none."""
    try:
        event, _ = decisions.release(now, operator_for(visit.user), None, "")
    except InputError as error:
        return 0, str(error)
    return len(event.units), ""


def _signed(visit: Visit, decision: Callable[[RunFile], Change]) -> Response:
    visit.check_signature()
    return visit.after(visit.lab.runs.change(visit.name, decision, visit["ends_in"]), "review")


@pages.post("/runs/{name}/resolve", "supervisor", back=show)
def resolve(visit: Visit) -> Response:
    pool, action = visit["pool"], cast(Resolution, visit["action"])
    return _signed(visit, lambda run: run.resolve(pool, action, operator=visit.operator, reason=visit["reason"]))


@pages.post("/runs/{name}/lift", "supervisor", back=show)
def lift(visit: Visit) -> Response:
    return _signed(visit, lambda run: run.lift(visit["unit"], operator=visit.operator, reason=visit["reason"]))


@pages.post("/runs/{name}/release", "supervisor", back=show)
def release(visit: Visit) -> Response:
    units = [line for line in visit["units"].splitlines() if line.strip()] or None
    return _signed(visit, lambda run: run.release(units, operator=visit.operator, reason=visit["reason"].strip()))


@pages.post("/runs/{name}/recalls", "supervisor", back=show)
def deal_with_recalls(visit: Visit) -> Response:
    now = visit.lab.runs.read(visit.name)
    if now.hash != visit["ends_in"]:
        raise RunMovedError("the run has changed since it was shown, so nothing was done; look at it again")
    units = [visit["unit"]] if visit["unit"] else None
    visit.lab.recalls.deal_with(visit.name, now, units, visit.user.name, visit["reason"])
    return go_to(run_address(visit.name, "review"))
