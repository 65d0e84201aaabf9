"""The list of runs, and the search for a donation."""

from contextlib import suppress
from typing import NamedTuple

from fastapi import Response

from hemopool.bench.views.status import UnitStatus
from hemopool.lab.catalogue import Holding
from hemopool.lab.refusals import NotFoundError, UntrustedRunError
from hemopool.lab.summary import Urgency
from hemopool.web.lab.pages.routing import Pages, untrusted
from hemopool.web.lab.views.paging import Stretch
from hemopool.web.lab.visit import Visit, go_to, run_address

pages = Pages()
_LISTS = {
    "attention": (Urgency.READY, Urgency.UNTRUSTED),
    "progress": (Urgency.IN_PROGRESS, Urgency.IN_PROGRESS),
    "finished": (Urgency.DONE, Urgency.DONE),
}


class Found(NamedTuple):
    run: str
    unit_id: str
    unit: UnitStatus | None  # None where the run cannot be opened


@pages.get("/runs", "viewer")
def show(visit: Visit) -> Response:
    lab = visit.lab
    if visit["donation"].strip():
        exact = lab.admissions.holding(visit["donation"])
        found = exact or lab.admissions.beginning_with(visit["donation"])
        return visit.show("search", found=[_found(visit, each) for each in found], is_exact=bool(exact))
    lab.runs.catch_up()
    counts, lists, only = lab.catalogue.counts(), {}, visit["list"] in _LISTS
    for name, (lowest, highest) in _LISTS.items():
        if not only or name == visit["list"]:
            total = sum(counts[urgency] for urgency in range(lowest, highest + 1))
            stretch = Stretch.nearest(visit.number("page") if only else 1, 100 if only else 20, total)
            lists[name] = (lab.catalogue.listed(stretch.size, stretch.skip, lowest, highest), stretch)
    return visit.show("runs", lists=lists, only=only)


def _found(visit: Visit, holding: Holding) -> Found:
    with suppress(UntrustedRunError, NotFoundError):
        now = visit.lab.runs.read(holding.run)
        return Found(*holding, now.units[now.run.unit_numbers[holding.unit_id]])
    return Found(*holding, None)


def _back(visit: Visit) -> Response:
    if visit.lab.catalogue.noted(visit.name) is None:
        return visit.show("refused")
    return untrusted(visit)


@pages.post("/runs/{name}/accept-file", "supervisor", back=_back)
def accept_file(visit: Visit) -> Response:
    visit.check_signature()
    visit.lab.runs.accept(visit.name, visit.user.name, visit["reason"])
    return go_to(run_address(visit.name))


@pages.post("/runs/{name}/archive", "supervisor", back=_back)
def archive(visit: Visit) -> Response:
    visit.check_signature()
    visit.lab.runs.archive(visit.name, visit.user.name, visit["reason"])
    return go_to("/runs")
