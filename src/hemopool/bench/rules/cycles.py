"""What becomes of the reactive ELISA pools that wait: which are split, into what, and which are given up."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from hemopool.bench.ledger.facts import Test
from hemopool.bench.rules import budget
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run
from hemopool.procedure import Position, fits, next_size, retests


class GiveUp(NamedTuple):
    pools: Sequence[Test]
    reason: str


class Split(NamedTuple):
    pools: Sequence[Test]
    group: str
    cycle: int
    size: int


def next_move(review: Review) -> GiveUp | Split | None:
    run = review.run
    waiting = [pool for pool in review.waiting if pool.kind == "elisa"]
    if final := [pool for pool in waiting if _is_of_the_last_size(run, pool)]:
        return GiveUp(final, "the strategy splits no further")
    by_lot: dict[tuple[str, int], list[Test]] = {}
    for pool in waiting:
        by_lot.setdefault(_lot(run, pool), []).append(pool)
    for lot, pools in by_lot.items():
        cycle = min(_next_cycle(run, pool) for pool in pools)
        if _earlier_cycles_are_complete(review, lot, cycle):
            return _split_or_give_up(run, [pool for pool in pools if _next_cycle(run, pool) == cycle], cycle)
    return None


def _is_of_the_last_size(run: Run, pool: Test) -> bool:
    if run.settings.rules is not None:
        return False
    return not retests(len(pool.units), run.settings.plan_for(run.group_of(pool)).pools[-1])


def _lot(run: Run, test: Test) -> tuple[str, int]:
    """Groups go at their own pace, and so do late tubes, unless a policy has to see the whole cycle."""
    arrival = bisect_right(run.arrivals, test.units[0]) if run.settings.rules is None else 0
    return run.group_of(test), arrival


def _next_cycle(run: Run, pool: Test) -> int:
    """A pool that came late, or that a correction made reactive, joins the cycles that have begun already."""
    sizes = run.cycles[run.group_of(pool)]
    for cycle in range(pool.cycle + 1, len(sizes) + 1):
        if retests(len(pool.units), sizes[cycle - 1]):
            return cycle
    return len(sizes) + 1


def _earlier_cycles_are_complete(review: Review, lot: tuple[str, int], cycle: int) -> bool:
    earlier = (test for test in review.outstanding if test.kind == "elisa" and test.cycle < cycle)
    return not any(_lot(review.run, test) == lot for test in earlier)


def _split_or_give_up(run: Run, pools: list[Test], cycle: int) -> GiveUp | Split:
    group = run.group_of(pools[0])
    left = budget.tests_left(run, group)
    size = _size_of_cycle(run, pools, cycle, left)
    if size is None:
        return GiveUp(pools, "the policy stops here")
    if not fits(sum(retests(len(pool.units), size) for pool in pools), left):
        return GiveUp(pools, f"cycle {cycle} did not fit the budget")
    return Split([pool for pool in pools if retests(len(pool.units), size)], group, cycle, size)


def _size_of_cycle(run: Run, pools: list[Test], cycle: int, left: int | None) -> int | None:
    group = run.group_of(pools[0])
    begun = run.cycles[group]
    if cycle <= len(begun):
        return begun[cycle - 1]
    if run.settings.rules is None:
        return run.settings.plan_for(group).pools[cycle - 1]
    full = [pool for pool in pools if len(pool.units) == begun[-1]]
    short_reactive = len(full) < len(pools) or _lone_last_unit_reacted(run, begun[-1])
    return next_size(run.settings.rules, Position(len(begun), begun[-1], len(full), short_reactive, left))


def _lone_last_unit_reacted(run: Run, size: int) -> bool:
    """A reactive single unit is never split, but the policy counts it as the short pool."""
    planned_for = run.arrivals[1] if len(run.arrivals) > 1 else len(run.units)
    if planned_for % size != 1:
        return False
    alone = (test for test in run.tests.values() if test.kind == "elisa" and list(test.units) == [planned_for - 1])
    return any(run.reacted(test.id) for test in alone)
