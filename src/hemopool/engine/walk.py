"""Carrying the joint law of (tests used, chain state) forward, under the stopping rule."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.chain import Chain, States, check_cells
from hemopool.engine.distribution import Distribution, Flags, Floats, Ints
from hemopool.engine.flow import Flows
from hemopool.engine.stage import ElisaStage
from hemopool.procedure import Strategy, fits, pool_count

# (cycle, size, reactive full pools, short pool reactive, tests used) -> next size, or one of the two below.
Chooser = Callable[[int, int, Ints, Ints, Ints], Ints]
STOP = 0
NOTHING_FITS = -1

_MOST_PRODUCTS = 2e10


def following(strategy: Strategy) -> Chooser:
    return lambda cycle, *_: np.array((*strategy, STOP)[cycle])


@dataclass(frozen=True)
class Reach:
    """`mass[t, i]` is the chance of being in state i with `least_used + t` tests used."""

    states: States
    least_used: int
    mass: Floats
    dropped: float

    @property
    def used(self) -> Ints:
        return np.arange(self.least_used, self.least_used + len(self.mass))[:, None]

    def affords(self, smaller: int, budget: int | None) -> Flags:
        left = None if budget is None else budget - self.used
        return np.broadcast_to(fits(self.states.tests(smaller), left), self.mass.shape)


def first_cycle(chain: Chain, size: int) -> Reach:
    states, tests = chain.states(size), pool_count(chain.scenario.supply.units, size)
    return Reach(states, tests, states.first_cycle[None, :], states.counts.dropped)


def advance(chain: Chain, reach: Reach, going: Flags, smaller: int) -> Reach | None:
    """Where the `going` states are after a cycle of `smaller`; None if none of them can occur."""
    rows, columns = np.nonzero(going & (reach.mass > 0))
    if not len(rows):
        return None
    after = chain.states(smaller)
    used = rows + reach.states.tests(smaller)[columns]
    least, span = int(used.min()), int(np.ptp(used)) + 1
    widths = len(reach.states.reactive), len(after.reactive)
    check_cells(span * max(widths))
    check_cells(span * widths[0] * widths[1], _MOST_PRODUCTS)
    paid = np.zeros((span, widths[0]))
    paid[used - least, columns] = reach.mass[rows, columns]
    kept = algebra.trimmed(0, paid.sum(axis=1))
    mass = paid[kept.low : kept.high + 1] @ chain.transition(reach.states.size, smaller)
    # Each pool's law of parts was trimmed too, and so were the rows built from it.
    trimming = 8 * algebra.TAIL * (reach.states.counts.high + 1)
    dropped = reach.dropped + kept.dropped + after.counts.dropped + trimming
    return Reach(after, reach.least_used + least + kept.low, mass, dropped)


def walk(
    chain: Chain, first: int, choose: Chooser, visit: Callable[[int, Reach, Ints], None] | None = None
) -> ElisaStage:
    """Follows `choose` to the end. `visit` sees each (cycle, reach, choices) on the way."""
    ends = _Ends()
    frontier, cycle = [first_cycle(chain, first)], 1
    while frontier:
        arrivals = defaultdict(list)
        for reach in frontier:
            states = reach.states
            chosen = choose(cycle, states.size, states.reactive, states.short_reactive, reach.used)
            choices = np.broadcast_to(np.where(states.units > 0, chosen, STOP), reach.mass.shape)
            if visit:
                visit(cycle, reach, choices)
            stopping = np.ones(reach.mass.shape, dtype=bool)
            for smaller in map(int, np.flatnonzero(np.bincount(chosen[chosen > 0]))):
                going = (choices == smaller) & reach.affords(smaller, chain.scenario.budget)
                stopping &= ~going
                if moved := advance(chain, reach, going, smaller):
                    arrivals[smaller].append(moved)
            ends.add(cycle, reach, reach.mass * stopping, choices != STOP)
        frontier, cycle = [_merged(reaches) for reaches in arrivals.values()], cycle + 1
    return ends.stage(Flows(chain.scenario))


def _merged(reaches: list[Reach]) -> Reach:
    if len(reaches) == 1:
        return reaches[0]
    least, states = min(reach.least_used for reach in reaches), reaches[0].states
    span = max(reach.least_used + len(reach.mass) for reach in reaches) - least
    check_cells(span * len(states.reactive))
    mass = np.zeros((span, len(states.reactive)))
    for reach in reaches:
        mass[reach.least_used - least :][: len(reach.mass)] += reach.mass
    return Reach(states, least, mass, sum(reach.dropped for reach in reaches))


class _Ends:
    """The mass that has stopped, gathered into laws."""

    def __init__(self) -> None:
        self._tests: list[Distribution] = []
        self._discarded: list[Distribution] = []
        self._cycles: list[Distribution] = []
        self._pools: defaultdict[int, float] = defaultdict(float)
        self._cut_short = self._dropped = 0.0

    def add(self, cycle: int, reach: Reach, stopped: Floats, was_due: Flags) -> None:
        states, by_state = reach.states, stopped.sum(axis=0)
        fewest = int(states.units[0])
        self._tests.append(Distribution(reach.least_used, stopped.sum(axis=1)))
        self._discarded.append(Distribution(fewest, np.bincount(states.units - fewest, by_state).astype(float)))
        self._cycles.append(Distribution(cycle, by_state.sum(keepdims=True)))
        self._pools[states.size] += float(by_state @ states.reactive)
        self._pools[states.short] += float(by_state @ states.short_reactive)
        self._cut_short += float(stopped[was_due].sum())
        self._dropped += reach.dropped

    def stage(self, flows: Flows) -> ElisaStage:
        tests, discarded, cycles = (
            algebra.total(parts, self._dropped) for parts in (self._tests, self._discarded, self._cycles)
        )
        panel = flows.panel
        tainted = panel.carries.any(axis=1)
        reactive = {
            size: tainted * pools / (tainted @ panel.holds(size)) for size, pools in self._pools.items() if pools
        }
        flow, cut_short = flows.nothing()._replace(reactive=reactive, tests=tests.mean), min(self._cut_short, 1.0)
        return ElisaStage(flow, flows.discards(reactive), cut_short, discarded, lambda: tests, lambda: cycles)
