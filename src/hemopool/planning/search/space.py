"""The strategies that a search covers: each size divides the one before, within the limits."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.procedure import Strategy, fits, pool_count
from hemopool.scenario import Scenario

_DEEPEST = 11  # cycles from 1024 down to 1


class Given(NamedTuple):
    """By group, what is not for the search to choose."""

    pools: Mapping[str, Strategy]
    pcr_pools: Mapping[str, int]


class Space:
    """One group's strategies, and its PCR pools.

    `last` keeps the strategies that end with that size, `whole_pools` those whose first divides n, and `given` that
    one alone, whatever the limits.
    """

    def __init__(
        self,
        scenario: Scenario,
        last: int | None = None,
        whole_pools: bool = False,
        given: Strategy | None = None,
        pcr_pool: int | None = None,
        is_group: bool = False,
    ) -> None:
        limits, units = scenario.limits, scenario.supply.units
        self.scenario, self.last, self.given = scenario, last, given and given[: scenario.cycle_limit]
        self.most_cycles = min(scenario.cycle_limit or _DEEPEST, _DEEPEST)
        if pcr_pool is None and limits.max_pcr_pool:
            self.pcr_pools = range(1, min(limits.max_pcr_pool, scenario.largest_pcr_pool, max(units, 1)) + 1)
        else:
            self.pcr_pools = range(pcr_pool or scenario.pcr.pool, (pcr_pool or scenario.pcr.pool) + 1)
        if given:
            self.most_cycles = len(given)
            self.sizes, self.first_sizes = range(given[0], given[0] + 1), [given[0]]
            return
        # A group may be smaller than the smallest pool; it then makes one short pool.
        ceilings = {
            "limits.max_pool": limits.max_pool,
            "supply.units": max(units, limits.min_pool) if is_group else units,
        }
        ceilings |= {f"the largest size in {key}": size for key, size in scenario.elisa_tables.items()}
        largest = min(ceilings.values())
        if largest < limits.min_pool:
            culprit = min(ceilings, key=ceilings.__getitem__)
            message = f"{limits.min_pool} is above {culprit} ({largest}), which leaves no strategy"
            raise InputError(f"{message}; lower it to {largest} or less", "limits.min_pool")
        self.sizes = range(limits.min_pool, largest + 1)
        self.divisors: dict[int, list[int]] = {size: [] for size in self.sizes}
        for size in self.sizes:
            for multiple in range(2 * size, largest + 1, size):
                self.divisors[multiple].append(size)
        budget = scenario.budget
        self._starts = [size for size in self.sizes if not (whole_pools and units % size)]
        self.first_sizes = [size for size in self._starts if fits(pool_count(units, size), budget)]
        if not self.first_sizes:
            message = f"no pool size within the limits divides {units:,} units; use the space 'all'"
            raise InputError(message, "space")
        if last and not any(m == last or (m % last == 0 and self.most_cycles > 1) for m in self.first_sizes):
            raise InputError(f"no strategy that ends with pools of {last} fits; relax the limits", "limits")

    def next_sizes(self, prefix: Strategy) -> list[int]:
        return self.divisors[prefix[-1]] if len(prefix) < self.most_cycles else []

    def may_end_with(self, size: int) -> bool:
        return self.last in (None, size)

    def strategies(self) -> Iterator[Strategy]:
        """Every one whose first cycle fits the budget."""
        waiting: list[Strategy] = [(size,) for size in self.first_sizes]
        while waiting:
            prefix = waiting.pop()
            waiting += [(*prefix, size) for size in self.next_sizes(prefix)]
            if self.may_end_with(prefix[-1]):
                yield prefix

    def count(self) -> int:
        """Strategies whose first cycle does not fit the budget count too."""
        if self.given:
            return 1

        @cache
        def starting_with(size: int, cycles: int) -> int:
            longer = sum(starting_with(smaller, cycles - 1) for smaller in self.divisors[size] if cycles > 1)
            return self.may_end_with(size) + longer

        return sum(starting_with(size, self.most_cycles) for size in self._starts)


def spaces_of(
    scenario: Scenario, last: int | None = None, whole_pools: bool = False, given: Given | None = None
) -> list[Space]:
    pools, pcr_pools = given or Given({}, {})
    return [
        Space(cohort, last, whole_pools, pools.get(name), pcr_pools.get(name), is_group=bool(name))
        for name, cohort in scenario.cohorts.items()
    ]
