"""The donors that the results name, and the discarded pools that name nobody. Both go marker by marker."""

from typing import NamedTuple

from hemopool.bench.ledger.facts import Test
from hemopool.bench.rules import safety
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run


class NamedDonor(NamedTuple):
    unit: int
    marker: str
    test: Test


class UnnamedDonor(NamedTuple):
    pool: Test
    marker: str
    tests_owed: bool  # one of them may yet name the donor


def named_donors(run: Run) -> list[NamedDonor]:
    first: dict[tuple[int, str], Test] = {}
    for test in run.tests.values():
        if len(test.units) == 1 and run.reacted(test.id):
            for marker in safety.confirmed_markers(run, test):
                first.setdefault((test.units[0], marker), test)
    return [NamedDonor(unit, marker, first[unit, marker]) for unit, marker in sorted(first)]


def unnamed_donors(review: Review) -> list[UnnamedDonor]:
    run, unnamed = review.run, []
    named = {(donor.unit, donor.marker) for donor in named_donors(run)}
    owed = {test.units[0] for test in (*review.follow_ups, *review.outstanding) if test.assay == "elisa"}
    for pool in review.discarded_pools:
        for marker in run.reactive_markers(pool.id):
            if not any((unit, marker) in named for unit in pool.units):
                unnamed.append(UnnamedDonor(pool, marker, pool.assay == "elisa" and not owed.isdisjoint(pool.units)))
    return unnamed
