"""A run's first-cycle pools, which are a fair sample of its donations."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from hemopool.bench.ledger.store import open_store
from hemopool.bench.rules import safety
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError


class FirstCyclePool(NamedTuple):
    group: str
    size: int
    reactive: Mapping[str, bool]  # by marker
    id: str = ""


def first_cycle_pools(path: Path) -> list[FirstCyclePool]:
    """A single test that did not repeat counts as non-reactive."""
    with open_store(path) as store:
        run = Run.replay(store.entries)
    first = [test for test in run.tests.values() if test.kind == "elisa" and test.parent is None]
    known = [test for test in first if safety.is_complete(run, test) and not safety.markers_awaiting_repeats(run, test)]
    settled = {test.id for test in known}
    if owed := [test for test in first if test.id not in settled and not safety.serves_only_withdrawn_units(run, test)]:
        message = f"{len(owed):,} first-cycle pools of this run have no full result yet; record them first"
        raise InputError(message, source=str(path))
    pools = []
    for test in known:
        confirmed = safety.confirmed_markers(run, test)
        reactive = {marker: marker in confirmed for marker in run.settings.markers}
        pools.append(FirstCyclePool(run.group_of(test), len(test.units), reactive, test.id))
    return pools
