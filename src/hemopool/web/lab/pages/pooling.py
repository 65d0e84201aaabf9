"""Pooling by hand, with a scanner."""

from fastapi import Response
from fastapi.responses import JSONResponse

from hemopool.bench.intake.locating import plate_id_in
from hemopool.bench.snapshot import Snapshot
from hemopool.lab.pooling import Pooled, Scan
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.plate_maps import Plates, stage_of
from hemopool.web.lab.visit import Visit, go_to, run_address

pages = Pages()


@pages.get("/runs/{name}/pooling", "technician")
def show(visit: Visit) -> Response:
    lab, now = visit.lab, visit.lab.runs.read(visit.name)
    owed = Plates(now).owed()
    plate = now.run.find_plate(visit["plate"]) if visit["plate"] else ""
    if plate not in owed:
        return visit.show_run("pooling-choice", now, owed=owed, stage_of=stage_of, settled=plate)
    last = lab.pooling.latest(visit.name, now, plate, visit.user)
    return _page(visit, now, last, lab.pooling.progress(visit.name, now, plate), is_new=False)


def _page(visit: Visit, now: Snapshot, scan: Scan | None, pooled: Pooled, is_new: bool) -> Response:
    missing = visit.lab.pooling.missing(visit.name, now, pooled.plate) if visit["missing"] else None
    return visit.show_run("pooling", now, scan=scan, pooled=pooled, is_new=is_new, missing=missing)


@pages.post("/runs/{name}/scan", "technician", back=show)
def scan_tube(visit: Visit) -> Response:
    if not visit["plate"]:
        plate = visit.lab.runs.read(visit.name).run.find_plate(plate_id_in(visit["scan"]) or visit["scan"])
        return go_to(run_address(visit.name, "pooling", plate=plate))
    scan, pooled = visit.lab.pooling.scan(visit.name, visit["plate"], visit["scan"], visit.user, visit["key"][:64])
    if scan.verdict == "plate":
        target = run_address(visit.name, "pooling", plate=scan.plate)
        return JSONResponse({"go_to": target}) if visit.wants_json else go_to(target)
    now = visit.lab.runs.read(visit.name)
    if not visit.wants_json:
        return _page(visit, now, scan, pooled, is_new=True)
    html = visit.html("pooling-live", name=visit.name, now=now, scan=scan, pooled=pooled, is_new=True)
    where = " and ".join(well.well for well in scan.wells)
    line = f"{scan.unit_id}: {f'well {where}' if scan.verdict == 'go' else f'{scan.verdict} tube'}"
    return JSONResponse({"right": scan.verdict == "go", "html": html, "line": line})


@pages.post("/runs/{name}/take-back", "technician", back=show)
def take_back(visit: Visit) -> Response:
    visit.lab.pooling.take_back(visit.name, visit["plate"], visit["unit"], visit.user)
    return go_to(run_address(visit.name, "pooling", plate=visit["plate"], taken_back=1))
