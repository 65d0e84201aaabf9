"""What a run does next: which pools are split or given up, and which tests are issued."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hemopool.bench.plates import WELLS
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Kind, Run, Test
from hemopool.errors import InputError
from hemopool.procedure import Position, cut, fits, next_size, retests

_LETTERS = {"elisa": "E", "pcr": "P", "follow-up": "F"}
_LAST_SIZE = "the strategy splits no further"


class Order(NamedTuple):
    units: Sequence[int]
    parent: str | None = None
    replaces: str | None = None


class Scheduler:
    """Each step is applied to the run at once, and gathered in `steps` for the log."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.steps: dict[str, Any] = {"cycles": [], "stopped": {}, "issued": []}

    def begin(self) -> None:
        first = self._run.settings.pools[0]
        self._take(cycles=[first])
        self._issue("elisa", 1, [Order(units) for units in cut(range(len(self._run.units)), first)])

    def retest(self, pool: Test) -> None:
        run = self._run
        parts = [part for part in run.parts[pool.id] if part.id not in run.replaced and not run.reactive(part.id)]
        if not parts:
            raise InputError(f"every part of {pool.id} reacted, so there is none to retest; accept or discard")
        self._issue(pool.kind, parts[0].cycle, [Order(part.units, pool.id, part.id) for part in parts])

    def settle(self) -> Review:
        """Takes every step that is due, and returns the review of where that leaves the run."""
        review = Review(self._run)
        while self._advance_elisa(review) or self._issue_pcr(review) | self._issue_follow_ups(review):
            review = Review(self._run)
        return review

    def _advance_elisa(self, review: Review) -> bool:
        run, settings = self._run, self._run.settings
        waiting = [test for test in review.waiting if test.kind == "elisa"]
        if settings.rules is None and (final := [t for t in waiting if not retests(len(t.units), settings.pools[-1])]):
            return self._stop(final, _LAST_SIZE)
        if not waiting:
            return False
        cycle = min(map(self._next_cycle, waiting))
        if any(test.kind == "elisa" and test.cycle < cycle for test in review.outstanding):
            return False

        pools = [test for test in waiting if self._next_cycle(test) == cycle]
        left = None if settings.budget is None else settings.budget - run.elisa_tests_used()
        size = run.cycles[cycle - 1] if cycle <= len(run.cycles) else self._choose_size(pools, left)
        if size is None:
            return self._stop(pools, "the policy stops here")
        if not fits(sum(retests(len(pool.units), size) for pool in pools), None if left is None else max(left, 0)):
            return self._stop(pools, f"cycle {cycle} did not fit the budget")
        if cycle > len(run.cycles):
            self._take(cycles=[size])
        splitting = [pool for pool in pools if retests(len(pool.units), size)]
        self._issue("elisa", cycle, [Order(units, pool.id) for pool in splitting for units in cut(pool.units, size)])
        return True

    def _next_cycle(self, pool: Test) -> int:
        """A pool that a correction made reactive joins the cycles that have begun already."""
        later = enumerate(self._run.cycles[pool.cycle :], start=pool.cycle + 1)
        return next((cycle for cycle, size in later if retests(len(pool.units), size)), len(self._run.cycles) + 1)

    def _choose_size(self, pools: list[Test], left: int | None) -> int | None:
        run, settings = self._run, self._run.settings
        if settings.rules is None:
            return settings.pools[len(run.cycles)]
        size = run.cycles[-1]
        full = sum(len(pool.units) == size for pool in pools)
        # A reactive single unit is discarded at once, but the policy counts it as the short pool.
        last = len(run.units) - 1
        lone = len(run.units) % size == 1 and any(
            test.kind == "elisa" and list(test.units) == [last] and run.reactive(test.id) for test in run.tests.values()
        )
        at = Position(len(run.cycles), size, full, full < len(pools) or lone, None if left is None else max(left, 0))
        return next_size(settings.rules, at)

    def _issue_pcr(self, review: Review) -> bool:
        run, size = self._run, self._run.settings.pcr_pool
        reactive = [test for test in review.waiting if test.kind == "pcr"]
        singles = [Order(unit, pool.id) for pool in reactive for unit in cut(pool.units, 1)]
        pooled = {unit for test in run.tests.values() if test.kind == "pcr" for unit in test.units}
        pools = cut([unit for unit, cleared in enumerate(review.cleared) if cleared and unit not in pooled], size)
        # A short pool waits while ELISA may still clear units to fill it.
        if pools and len(pools[-1]) < size and any(test.kind == "elisa" for test in review.outstanding):
            pools.pop()
        return self._issue("pcr", 1, [Order(units) for units in pools]) | self._issue("pcr", 2, singles)

    def _issue_follow_ups(self, review: Review) -> bool:
        run = self._run
        pools = [pool for pool in review.discarded_pools if pool.kind == "elisa"]
        if not pools:
            return False
        singly = {t.units[0] for t in run.tests.values() if t.kind != "pcr" and len(t.units) == 1 and run.live(t)}
        owners = {unit: pool.id for pool in pools for unit in pool.units if unit not in singly}
        return self._issue("follow-up", 1, [Order([unit], owners[unit]) for unit in sorted(owners)])

    def _stop(self, pools: Iterable[Test], reason: str) -> bool:
        self._take(stopped={pool.id: reason for pool in pools})
        return True

    def _issue(self, kind: Kind, cycle: int, orders: Sequence[Order]) -> bool:
        """Starts on a fresh plate, since the earlier ones may have been run."""
        if not orders:
            return False
        run, settings = self._run, self._run.settings
        wells = [well for well in WELLS if well not in settings.controls]
        issued = Counter((test.kind, test.cycle) for test in run.tests.values())[kind, cycle]
        plates = len({test.plate for test in run.tests.values()})
        tests = [
            Test(
                f"{settings.code}-{_LETTERS[kind]}{cycle}-{issued + number + 1:04}",
                kind,
                cycle,
                list(order.units),
                order.parent,
                order.replaces,
                plate=f"{settings.code}-PL{plates + number // len(wells) + 1:03}",
                well=wells[number % len(wells)],
            )
            for number, order in enumerate(orders)
        ]
        self._take(issued=tests)
        return True

    def _take(self, **step: Any) -> None:
        self._run.apply(step)
        self.steps["cycles"] += step.get("cycles", [])
        self.steps["stopped"] |= step.get("stopped", {})
        self.steps["issued"] += step.get("issued", [])
