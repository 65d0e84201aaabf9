"""A worklist to print: a map of each plate, and the units of each pool."""

from collections import defaultdict
from collections.abc import Sequence

from hemopool.bench import plates
from hemopool.bench.rules.state import Run, Test
from hemopool.present.html import environment


def worklist_page(run: Run, tests: Sequence[Test]) -> str:
    by_plate: defaultdict[str, dict[str, Test]] = defaultdict(dict)
    for test in tests:
        by_plate[test.plate][test.well] = test
    taken = {(test.plate, test.well) for test in run.tests.values() if test.plate in by_plate}
    template = environment().get_template("worklist.html")
    return template.render(run=run, plates=by_plate, taken=taken, rows=plates.ROWS, columns=plates.COLUMNS)
