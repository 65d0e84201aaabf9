"""A run at a glance, and its list of units."""

from collections.abc import Sequence

from fastapi import Response

from hemopool.bench.outputs.robots import Robot
from hemopool.bench.views.status import STATUSES
from hemopool.present.bench import status
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.next_step import next_step
from hemopool.web.lab.views.paging import Stretch
from hemopool.web.lab.views.plate_maps import Plates
from hemopool.web.lab.visit import Visit, go_to, run_address

pages = Pages()
_PLATES_SHOWN = 12
_UNITS_SHOWN = 100


@pages.get("/runs/{name}", "viewer")
def show(visit: Visit) -> Response:
    return overview(visit, ())


def overview(visit: Visit, file_notes: Sequence[str]) -> Response:
    """`file_notes` are warnings to be read before a file is downloaded."""
    now = visit.lab.runs.read(visit.name)
    plates = Plates(now)
    stretch = Stretch.nearest(visit.number("page"), _PLATES_SHOWN, len(now.run.plates))
    return visit.show_run(
        "run",
        now,
        step=next_step(visit.lab, visit.name, now, visit.user),
        stages=plates.stages(),
        maps=[plates.map_of(plate) for plate in stretch.of(plates.in_order())],
        stretch=stretch,
        owed=plates.owed(),
        facts=[fact for fact in status.standing_facts(now) if fact[0] != "Units"],
        alerts=status.standing_alerts(now),
        robot=Robot(),
        file_notes=file_notes,
    )


@pages.get("/runs/{name}/units", "viewer")
def units(visit: Visit) -> Response:
    now, text = visit.lab.runs.read(visit.name), visit["find"].strip()
    if text and (number := now.locator.unit(text)) is not None:
        return go_to(run_address(visit.name, "unit", unit=now.run.units[number].id))
    wanted = [visit["status"]] if visit["status"] in STATUSES else STATUSES
    found = [unit for unit in now.units if unit.status in wanted and text.casefold() in unit.unit_id.casefold()]
    stretch = Stretch.nearest(visit.number("page"), _UNITS_SHOWN, len(found))
    return visit.show_run("units", now, units=stretch.of(found), stretch=stretch)
