"""One plate, well by well, and voiding it."""

from fastapi import Response

from hemopool.bench.ledger.events import Recorded
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.plate_maps import Plates
from hemopool.web.lab.visit import Visit

pages = Pages()


@pages.get("/runs/{name}/plate", "viewer")
def show(visit: Visit) -> Response:
    now = visit.lab.runs.read(visit.name)
    plate, plates = now.run.find_plate(visit["plate"]), Plates(now)
    files = [(entry, entry.event) for entry in now.entries if isinstance(entry.event, Recorded)]
    readings = [(entry, event.kit, read) for entry, event in files for read in event.plates if read.plate == plate]
    tests = now.run.plates[plate]
    has_results = any(now.run.results.get(test.id) or test.id in now.run.clear_pcr_markers for test in tests)
    return visit.show_run(
        "plate", now, map=plates.map_of(plate), tests=tests, readings=readings, has_results=has_results
    )


@pages.post("/runs/{name}/void", "supervisor", back=show)
def void(visit: Visit) -> Response:
    plate, marker, reason = visit["plate"], visit["marker"] or None, visit["reason"]
    change = visit.lab.runs.change(
        visit.name, lambda run: run.void(plate, marker=marker, operator=visit.operator, reason=reason)
    )
    return visit.after(change, "plate", plate=plate)
