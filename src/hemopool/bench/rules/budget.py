"""The ELISA tests that a run has used and has left. Follow-ups and repeats are outside the budget."""

from hemopool.bench.ledger.facts import Test
from hemopool.bench.rules import safety
from hemopool.bench.rules.state import Run


def tests_used(run: Run, group: str | None = None) -> int:
    """Those done or due, in one group or in all."""
    used = [test for test in run.tests.values() if test.kind == "elisa" and _is_done_or_due(run, test)]
    return len([test for test in used if group is None or run.group_of(test) == group])


def _is_done_or_due(run: Run, test: Test) -> bool:
    return test.id in run.results or safety.bears_on_its_units(run, test)


def tests_left(run: Run, group: str) -> int | None:
    """None stands for no budget. Retests and late tubes are never refused, so a run can go over it."""
    own = run.settings.plan_for(group).budget
    if own is not None:
        return max(own - tests_used(run, group), 0)
    if run.settings.budget is not None:
        return max(run.settings.budget - tests_used(run), 0)
    return None
