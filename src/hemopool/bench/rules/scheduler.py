"""What a run does next. Each step is taken at once, and gathered for the log."""

from collections.abc import Iterable, Sequence

from hemopool.bench.ledger import events
from hemopool.bench.ledger.events import Event, Steps
from hemopool.bench.ledger.facts import Cycle, Kind, Test
from hemopool.bench.rules import cycles, safety
from hemopool.bench.rules.issuing import Issuer, Order
from hemopool.bench.rules.review import Review
from hemopool.bench.rules.state import Run
from hemopool.errors import InputError
from hemopool.procedure import cut


class Scheduler:
    def __init__(self, run: Run) -> None:
        self._run, self._issuer = run, Issuer(run)
        self._taken: list[Steps] = []

    def follow(self, event: Event) -> tuple[Steps, Review]:
        """Applies the event, and takes every step that is then due."""
        run = self._run
        run.apply(event)
        if isinstance(event, events.Started | events.Added):
            self._pool_new_units()
        if isinstance(event, events.Resolved) and event.resolution == "retest":
            self._retest(run.tests[event.pool])
        if run.settings.duplicate_repeat:
            self._repeat_reactive_singles()
        review = Review(run)
        while move := cycles.next_move(review):
            self._make(move)
            review = Review(run)
        taken = len(self._taken)
        self._pool_for_pcr(review)
        self._split_pcr_pools(review)
        self._follow_up(review)
        return self._all_steps(), Review(run) if len(self._taken) > taken else review

    def _pool_new_units(self) -> None:
        run = self._run
        for group, units in self._by_group(range(run.arrivals[-1], len(run.units))).items():
            size = run.settings.plan_for(group).pools[0]
            if group not in run.cycles:
                self._take(Steps(cycles=(Cycle(group, size),)))
            self._issue("elisa", 1, [Order(pool) for pool in cut(units, size)])

    def _retest(self, pool: Test) -> None:
        run = self._run
        current = [part for part in run.parts[pool.id] if part.id not in run.replaced]
        quiet = [part for part in current if not safety.confirmed_markers(run, part)]
        if not quiet:
            raise InputError(f"every part of {pool.id} reacted, so there is none to retest; accept or discard")
        self._issue(pool.kind, quiet[0].cycle, [Order(part.units, pool.id, replaces=part.id) for part in quiet])

    def _repeat_reactive_singles(self) -> None:
        run, orders = self._run, []
        for test in run.tests.values():
            repeated = {repeat.marker for repeat in run.repeats.get(test.id, [])}
            for marker in safety.markers_awaiting_repeats(run, test):
                if marker not in repeated:
                    orders += [Order(test.units, test.id, marker=marker)] * safety.REPEATS
        self._issue("repeat", 1, orders)

    def _make(self, move: cycles.GiveUp | cycles.Split) -> None:
        if isinstance(move, cycles.GiveUp):
            self._take(Steps(stopped={pool.id: move.reason for pool in move.pools}))
            return
        if move.cycle > len(self._run.cycles[move.group]):
            self._take(Steps(cycles=(Cycle(move.group, move.size),)))
        parts = [Order(units, pool.id) for pool in move.pools for units in cut(pool.units, move.size)]
        self._issue("elisa", move.cycle, parts)

    def _pool_for_pcr(self, review: Review) -> None:
        run = self._run
        pooled = {unit for test in run.tests.values() if test.kind == "pcr" for unit in test.units}
        ready = [unit for unit in range(len(run.units)) if unit not in pooled and review.may_go_to_pcr(unit)]
        may_clear_more = {run.group_of(test) for test in review.outstanding if test.assay == "elisa"}
        for group, units in self._by_group(ready).items():
            size = run.settings.plan_for(group).pcr_pool
            pools = cut(units, size)
            if len(pools[-1]) < size and group in may_clear_more:
                pools.pop()
            self._issue("pcr", 1, [Order(pool) for pool in pools])

    def _split_pcr_pools(self, review: Review) -> None:
        pools = [pool for pool in review.waiting if pool.kind == "pcr"]
        self._issue("pcr", 2, [Order([unit], pool.id) for pool in pools for unit in pool.units])

    def _follow_up(self, review: Review) -> None:
        run = self._run
        pools = [pool for pool in review.discarded_pools if pool.kind == "elisa"]
        singles = (test for test in run.tests.values() if test.assay == "elisa" and len(test.units) == 1)
        tested_singly = {test.units[0] for test in singles if safety.bears_on_its_units(run, test)}
        owners = {unit: pool.id for pool in pools for unit in pool.units if unit not in tested_singly}
        self._issue("follow-up", 1, [Order([unit], owners[unit]) for unit in sorted(owners)])

    def _by_group(self, units: Iterable[int]) -> dict[str, list[int]]:
        groups: dict[str, list[int]] = {}
        for unit in units:
            groups.setdefault(self._run.units[unit].group, []).append(unit)
        return groups

    def _issue(self, kind: Kind, cycle: int, orders: Sequence[Order]) -> None:
        if orders:
            self._take(Steps(issued=self._issuer.tests(kind, cycle, orders)))

    def _take(self, steps: Steps) -> None:
        self._run.take(steps)
        self._taken.append(steps)

    def _all_steps(self) -> Steps:
        return Steps(
            cycles=tuple(cycle for steps in self._taken for cycle in steps.cycles),
            stopped={pool: reason for steps in self._taken for pool, reason in steps.stopped.items()},
            issued=tuple(test for steps in self._taken for test in steps.issued),
        )
