"""The ELISA stage's means with no budget, for every strategy in a space: cheap enough for a hundred thousand.

Strategies that end with the same size have reactive pools of the same sizes, so they take their next cycle together.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hemopool.engine import algebra
from hemopool.engine.distribution import Distribution, Floats, Ints
from hemopool.engine.flow import Flow, Flows, stacked
from hemopool.planning.search.space import Space
from hemopool.procedure import Strategy
from hemopool.progress import Progress, steps

_Batch = tuple[list[Strategy], Flow]


class Survey(NamedTuple):
    """A row for each strategy of the space and each of their prefixes."""

    strategies: list[Strategy]
    allowed: Ints  # the rows that are in the space, with fewer cycles and smaller pools first
    first: Ints  # the row of the first cycle alone
    parent: Ints  # the row without the last cycle
    tests: Floats
    reactive: Floats  # pools, at the end
    discarded: Floats
    seen: Floats  # carriers cleared that PCR can see
    hidden: Floats  # and those that it cannot
    crowded: Floats  # [row, PCR pool]

    def reactive_first_pools(self, row: int) -> Distribution:
        """For the row of a single cycle. A short pool counts as a full one."""
        pools = round(self.tests[row])
        chance = min(self.reactive[row] / max(pools, 1), 1.0)
        return algebra.binomial(pools, chance, 1 - chance)


def survey(space: Space, flows: Flows, progress: Progress) -> Survey:
    strategies: list[Strategy] = []
    columns = []
    for batch, flow in _given(space.given, flows) if space.given else _by_last_size(space, flows, progress):
        discards, panel, zeros = flows.discards(flow.reactive), flows.panel, np.zeros(len(batch))
        strategies += batch
        columns.append(
            (
                flow.tests,
                zeros + flows.pool_total(flow.reactive),
                zeros + discards.seropositive + discards.seronegative,
                flow.missed @ panel.seen_by_pcr,
                flow.missed @ panel.hidden_from_pcr,
                flow.crowded,
            )
        )
    row_of = {strategy: row for row, strategy in enumerate(strategies)}
    allowed = [space.given] if space.given else [each for each in strategies if space.may_end_with(each[-1])]
    return Survey(
        strategies,
        np.array([row_of[strategy] for strategy in sorted(allowed, key=lambda each: (len(each), each))]),
        np.array([row_of[strategy[:1]] for strategy in strategies]),
        np.array([row_of.get(strategy[:-1], -1) for strategy in strategies]),
        *map(np.concatenate, zip(*columns, strict=True)),
    )


def _first_cycle(flows: Flows, size: int) -> _Batch:
    return [(size,)], _rows_of(flows.after(None, size), np.newaxis)


def _rows_of(flow: Flow, rows: Ints | None) -> Flow:
    reactive = {size: chances[rows] for size, chances in flow.reactive.items()}
    return Flow(reactive, *(np.asarray(figure)[rows] for figure in flow[1:]))


def _given(strategy: Strategy, flows: Flows) -> Iterator[_Batch]:
    batch, flow = _first_cycle(flows, strategy[0])
    yield batch, flow
    for cycle in range(1, len(strategy)):
        flow = flows.after(flow, strategy[cycle])
        yield [strategy[: cycle + 1]], flow


def _by_last_size(space: Space, flows: Flows, progress: Progress) -> Iterator[_Batch]:
    arriving: defaultdict[int, list[_Batch]] = defaultdict(list)
    for size in space.first_sizes:
        arriving[size].append(_first_cycle(flows, size))
    for size, _ in steps(space.sizes[::-1], progress):
        if not (batches := arriving.pop(size, [])):
            continue
        strategies = [strategy for batch, _ in batches for strategy in batch]
        flow = stacked([flow for _, flow in batches])
        yield strategies, flow
        going = [row for row, strategy in enumerate(strategies) if len(strategy) < space.most_cycles]
        if going and space.divisors[size]:
            flow = _rows_of(flow, np.array(going))
            for smaller in space.divisors[size]:
                arriving[smaller].append(([(*strategies[row], smaller) for row in going], flows.after(flow, smaller)))
