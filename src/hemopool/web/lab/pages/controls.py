from fastapi import Response

from hemopool.lab.controls import MOST_PLATES, SETTLED_PLATES
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views import control_charts
from hemopool.web.lab.visit import Visit

pages = Pages()


@pages.get("/controls", "viewer")
def show(visit: Visit) -> Response:
    visit.lab.runs.catch_up()
    kits = visit.lab.controls.kits()
    kit = visit["kit"] if visit["kit"] in kits else next(iter(kits), "")
    return visit.show(
        "controls",
        kits=kits,
        kit=kit,
        charts=[control_charts.chart_of(series) for series in visit.lab.controls.of_kit(kit)],
        frame=(control_charts.LEFT, control_charts.RIGHT, control_charts.TOP, control_charts.BOTTOM),
        most_plates=MOST_PLATES,
        settled_plates=SETTLED_PLATES,
    )
