"""A run's log, and the lab's own journal."""

from fastapi import Response

from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.paging import Stretch
from hemopool.web.lab.visit import Visit

pages = Pages()
_LINES_SHOWN = 100


@pages.get("/runs/{name}/log", "viewer")
def log(visit: Visit) -> Response:
    runs = visit.lab.runs
    now = runs.verify(visit.name) if visit["verify"] else runs.read(visit.name)
    stretch = Stretch.nearest(visit.number("page"), _LINES_SHOWN, len(now.entries))
    return visit.show_run("log", now, lines=stretch.of(now.log[::-1]), stretch=stretch)


@pages.get("/journal", "supervisor")
def journal(visit: Visit) -> Response:
    database = visit.lab.database
    total = next((line.number for line in database.journal(1)), 0)
    stretch = Stretch.nearest(visit.number("page"), _LINES_SHOWN, total)
    return visit.show("journal", lines=database.journal(stretch.size, stretch.skip), stretch=stretch)
