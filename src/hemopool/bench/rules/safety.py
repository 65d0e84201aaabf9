"""The safety rules, in the order of the manual. Each looks at one test; `review` gathers them by unit."""

from hemopool.bench.ledger.facts import Test
from hemopool.bench.rules.state import Run

REPEATS = 2


# A test needs a result for every marker.


def is_complete(run: Run, test: Test) -> bool:
    return test.id in run.results and not run.missing_markers(test)


# A reactive result counts until it is itself corrected. Any other test counts only while it is wanted.


def bears_on_its_units(run: Run, test: Test) -> bool:
    return run.reacted(test.id) or _is_wanted(run, test)


def _is_wanted(run: Run, test: Test) -> bool:
    if test.id in run.replaced:
        return False
    if test.parent is None:
        return True
    if test.marker:
        return test.marker in run.reactive_markers(test.parent)
    return run.reacted(test.parent)


# Where a run repeats in duplicate, a reactive single ELISA stands only if a repeat reacts too.


def needs_repeats(run: Run, test: Test) -> bool:
    return run.settings.duplicate_repeat and test.kind in ("elisa", "follow-up") and len(test.units) == 1


def confirmed_markers(run: Run, test: Test) -> list[str]:
    """The markers for which the test's reactive result stands."""
    markers = run.reactive_markers(test.id)
    if not needs_repeats(run, test):
        return markers
    repeats = run.repeats.get(test.id, [])
    return [marker for marker in markers if any(run.result(repeat.id, marker) for repeat in repeats)]


def markers_awaiting_repeats(run: Run, test: Test) -> list[str]:
    confirmed = confirmed_markers(run, test)
    doubtful = [marker for marker in run.reactive_markers(test.id) if marker not in confirmed]
    return [marker for marker in doubtful if not _did_not_repeat(run, test, marker)]


def _did_not_repeat(run: Run, test: Test, marker: str) -> bool:
    quiet = [repeat for repeat in run.repeats.get(test.id, []) if run.result(repeat.id, marker) is False]
    return len(quiet) >= REPEATS


# A test clears its units only when it is complete, and nothing reactive in it stands or is still in doubt.


def clears_its_units(run: Run, test: Test) -> bool:
    if not is_complete(run, test):
        return False
    if not run.reacted(test.id):
        return True
    return not confirmed_markers(run, test) and not markers_awaiting_repeats(run, test)


# A reactive pool that will not be split is discarded.


def why_given_up(run: Run, pool: Test) -> str | None:
    if pool.id in run.stopped:
        return run.stopped[pool.id]
    if pool.id in run.resolved_by_discard:
        return "was resolved by discarding"
    return None


# A split pool is explained, marker by marker, only by a part whose reactive result stands.


def unexplained_markers(run: Run, pool: Test) -> list[str]:
    explained = {marker for part in run.parts[pool.id] for marker in confirmed_markers(run, part)}
    return [marker for marker in run.reactive_markers(pool.id) if marker not in explained]


def awaits_its_parts(run: Run, pool: Test) -> bool:
    parts = [part for part in run.parts[pool.id] if part.id not in run.replaced]
    return any(not is_complete(run, part) or markers_awaiting_repeats(run, part) for part in parts)


# An acceptance covers only the markers that were reactive when it was given.


def is_accepted(run: Run, pool: Test) -> bool:
    covered = run.accepted.get(pool.id, frozenset())
    return all(marker in covered for marker in unexplained_markers(run, pool))


# A withdrawn unit needs no test for its own sake. One that may explain a pool, or name a donor, is still owed.


def serves_only_withdrawn_units(run: Run, test: Test) -> bool:
    if test.parent is not None or run.reacted(test.id):
        return False
    return all(unit in run.withdrawn_units for unit in test.units)
