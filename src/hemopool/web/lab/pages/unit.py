"""One unit's way through the pools, and the decisions on it."""

from fastapi import Response

from hemopool.bench.ledger.facts import word
from hemopool.errors import InputError
from hemopool.present.bench import history
from hemopool.present.document import Lead
from hemopool.web.lab.pages.routing import Pages
from hemopool.web.lab.views.plate_maps import Plates, stage_of
from hemopool.web.lab.visit import Visit
from hemopool.web.lab.wording import short_id

pages = Pages()


@pages.get("/runs/{name}/unit", "viewer")
def show(visit: Visit) -> Response:
    now = visit.lab.runs.read(visit.name)
    run, plates = now.run, Plates(now)
    number, trace = now.locator.listed_unit(visit["unit"]), now.trace(visit["unit"])
    tests = [run.tests[traced.pool_id] for traced in trace.tests]
    return visit.show_run(
        "unit",
        now,
        trace=trace,
        number=number,
        way=[(test, stage_of(test), plates.state_of(test)) for test in tests],
        evidence=[block for block in history.trace_document(trace).blocks if not isinstance(block, Lead)],
        results=[
            (f"{test.id} {marker}", f"{short_id(test.id)} {marker}: {word(reactive)}")
            for test in tests
            for marker, reactive in run.results.get(test.id, {}).items()
        ],
    )


@pages.post("/runs/{name}/hold", "technician", back=show)
def hold(visit: Visit) -> Response:
    unit, reason = visit["unit"], visit["reason"]
    change = visit.lab.runs.change(visit.name, lambda run: run.hold(unit, operator=visit.operator, reason=reason))
    return visit.after(change, "unit", unit=unit)


@pages.post("/runs/{name}/withdraw", "supervisor", back=show)
def withdraw(visit: Visit) -> Response:
    unit, reason = visit["unit"], visit["reason"]
    if not visit["final"]:
        raise InputError("a withdrawal cannot be undone; tick the box to confirm it")
    change = visit.lab.runs.change(visit.name, lambda run: run.withdraw(unit, operator=visit.operator, reason=reason))
    return visit.after(change, "unit", unit=unit)


@pages.post("/runs/{name}/correct", "supervisor", back=show)
def correct(visit: Visit) -> Response:
    pool, _, marker = visit["test"].partition(" ")
    result, reason = visit["result"], visit["reason"]
    change = visit.lab.runs.change(
        visit.name, lambda run: run.correct(pool, result, marker=marker or None, operator=visit.operator, reason=reason)
    )
    return visit.after(change, "unit", unit=visit["unit"])
