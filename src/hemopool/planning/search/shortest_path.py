"""The search for a perfect ELISA and no budget: a shortest path through the divisors.

The discards depend on the last size alone, and each cycle's mean tests on its own size and the one
before. So the best continuation from a size is the same however that size was reached.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise

import numpy as np

from hemopool.engine.algebra import chance_of_any
from hemopool.engine.chain import Chain
from hemopool.engine.economics import tie_margin
from hemopool.engine.stop_value import StopValue
from hemopool.planning.search.best_first import Bounded, best_first
from hemopool.planning.search.space import Space
from hemopool.procedure import Strategy, cut_sizes, pool_count, retests


def ranked_without_budget(space: Space) -> Iterator[Strategy]:
    scenario = space.scenario
    units, price = scenario.supply.units, scenario.elisa_cost
    chain, stop_value = Chain(scenario), StopValue(scenario)
    tainted = cache(partial(chance_of_any, scenario.prevalence))

    @cache
    def stopping(size: int) -> float:
        if not space.may_end_with(size):
            return -math.inf
        states = chain.states(size)
        return float(states.first_cycle @ stop_value(states.units))

    # The smallest sizes end the most strategies, so they need a tight bound. A ceiling does for the rest.
    discards = [sum(count * held * tainted(held) for held, count in cut_sizes(units, size)) for size in space.sizes]
    at_most = {
        size: ceiling
        if size not in space.sizes[:4] and space.may_end_with(size) and ceiling < math.inf
        else stopping(size)
        for size, ceiling in zip(space.sizes, stop_value.ceiling(np.array(discards)).tolist(), strict=True)
    }

    @cache
    def cutting(size: int, smaller: int) -> float:
        return price * sum(count * tainted(held) * retests(held, smaller) for held, count in cut_sizes(units, size))

    @cache
    def best_from(size: int, cycles_left: int) -> float:
        if cycles_left >= size.bit_length():
            return best_from(size, size.bit_length() - 1)
        options = space.divisors[size] if cycles_left else []
        return max([at_most[size], *(best_from(m, cycles_left - 1) - cutting(size, m) for m in options)])

    def spent(prefix: Strategy) -> float:
        return price * pool_count(units, prefix[0]) + sum(cutting(*pair) for pair in pairwise(prefix))

    def bounded(prefix: Strategy) -> tuple[float, Strategy]:
        return best_from(prefix[-1], space.most_cycles - len(prefix)) - spent(prefix), prefix

    def expand(prefix: Strategy) -> tuple[float, Bounded]:
        longer = [bounded((*prefix, size)) for size in space.next_sizes(prefix)]
        return stopping(prefix[-1]) - spent(prefix), longer

    return best_first([bounded((size,)) for size in space.first_sizes], expand, tie_margin(scenario))
