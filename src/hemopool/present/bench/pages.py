"""Pages to print: a worklist with its plate maps, and the batch record."""

from collections import defaultdict
from pathlib import Path

from jinja2 import Template

from hemopool.bench import plates
from hemopool.bench.ledger.events import Recorded, Released
from hemopool.bench.ledger.facts import Test
from hemopool.bench.outputs.worklists import Worklist
from hemopool.bench.snapshot import Snapshot
from hemopool.present.bench import history, status
from hemopool.present.html import environment


def _template(name: str) -> Template:
    return environment(Path(__file__).parent / "templates").get_template(name)


def worklist_page(worklist: Worklist) -> str:
    run, by_plate = worklist.run, defaultdict[str, dict[str, Test]](dict)
    for test in worklist.tests:
        by_plate[test.plate][test.well] = test
    taken = {(plate, test.well) for plate in by_plate for test in run.plates[plate]}
    has_racks = any(unit.rack for unit in run.units)
    return _template("worklist.html").render(
        run=run, plates=by_plate, taken=taken, has_racks=has_racks, rows=plates.ROWS, columns=plates.COLUMNS
    )


def batch_record(now: Snapshot) -> str:
    """All that a signer answers for, as of the latest entry."""
    releases = [(entry, entry.event) for entry in now.entries if isinstance(entry.event, Released)]
    files = [(entry, entry.event) for entry in now.entries if isinstance(entry.event, Recorded)]
    return _template("batch-record.html").render(
        now=now,
        facts=status.layout_facts(now),
        releases=releases,
        released_in={unit: entry.number for entry, event in releases for unit in event.units},
        files=files,
        kits=list(dict.fromkeys((event.kit.name, event.kit.lot, event.kit.expiry) for _, event in files if event.kit)),
        plates=[(entry, event.kit, plate) for entry, event in files for plate in event.plates],
        controls_text=history.controls_text,
    )
