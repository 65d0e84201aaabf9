"""The one thing that this person should do next on a run."""

from typing import NamedTuple

from hemopool.bench.snapshot import Snapshot
from hemopool.errors import plural
from hemopool.lab.folder import Lab
from hemopool.lab.roles import User
from hemopool.present.bench.status import tally
from hemopool.web.lab.views.plate_maps import Plates
from hemopool.web.lab.visit import run_address
from hemopool.web.lab.wording import short_id


class Step(NamedTuple):
    why: str
    label: str
    address: str


def next_step(lab: Lab, name: str, now: Snapshot, user: User) -> Step:
    at_the_bench = _at_the_bench(lab, name, now, user)
    if user.has_role("supervisor"):
        steps = (_recall(lab, name, now), _hold(name, now, user), at_the_bench, _release(name, now, user))
    else:
        steps = (at_the_bench, _recall(lab, name, now), _hold(name, now, user), _release(name, now, user))
    done = Step("Nothing is left to do on this run.", "Open the batch record", run_address(name, "batch-record"))
    return next(filter(None, steps), done)


def _recall(lab: Lab, name: str, now: Snapshot) -> Step | None:
    if not (now.status.recall and (waiting := lab.recalls.waiting(name, now))):
        return None
    return Step(
        f"{plural(len(waiting), 'unit')} must be called back.", "Review the recall", run_address(name, "review")
    )


def _hold(name: str, now: Snapshot, user: User) -> Step | None:
    if not (held := now.status.statuses["held"]):
        return None
    label = "Resolve the holds" if user.has_role("supervisor") else "See the holds"
    return Step(f"A supervisor must decide on {plural(held, 'held unit')}.", label, run_address(name, "review"))


def _release(name: str, now: Snapshot, user: User) -> Step | None:
    if not (ready := now.status.ready_for_release):
        return None
    label = "Review and release" if user.has_role("supervisor") else "See the review"
    return Step(f"A supervisor can release {plural(ready, 'passed unit')}.", label, run_address(name, "review"))


def _at_the_bench(lab: Lab, name: str, now: Snapshot, user: User) -> Step | None:
    owed = Plates(now).owed()
    if not owed:
        return None
    plate, tests = next(iter(owed.items()))
    short, pooling = short_id(plate), run_address(name, "pooling", plate=plate)
    if not user.has_role("technician"):
        return Step(
            f"Plate {short} awaits {tally(tests)}.", f"See plate {short}", run_address(name, "plate", plate=plate)
        )
    pooled = lab.pooling.progress(name, now, plate)
    if not pooled.handed_out and plate in now.status.failed_plates:
        return Step(f"Plate {short} failed. Run it again, in the same wells.", f"Pool plate {short} again", pooling)
    if not pooled.handed_out:
        return Step(f"Plate {short} awaits {tally(tests)}.", f"Pool plate {short}", pooling)
    if 0 < pooled.scanned < pooled.size:
        return Step(f"{pooled.scanned:,} of {pooled.size:,} tubes are in.", f"Carry on pooling plate {short}", pooling)
    # With several plates out, the one in hand is for the technician to name.
    is_alone = not any(test.id in now.run.handed_out for other in owed if other != plate for test in owed[other])
    results = run_address(name, "results", plate=plate if is_alone else "")
    return Step(f"Plate {short} is at the bench, with {tally(tests)}.", "Record results", results)
