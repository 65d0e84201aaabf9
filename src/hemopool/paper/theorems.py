"""Theorems 1 to 4, in exact fractions.

A state is (y_0, ..., y_m): of the pools of m tested in a cycle, y_l hold exactly l contaminated units.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import comb, factorial, perm, prod
from typing import NamedTuple

from hemopool.errors import InputError, TooLargeError, shown
from hemopool.procedure import LARGEST_POOL, as_strategy, check_first_cycle, fits, sizes_divide
from hemopool.scenario import Scenario

MOST_CHAIN_UNITS = 24
MOST_URN_BALLS = 10_000
MOST_RED_BALLS = 30

State = tuple[int, ...]
Law = dict[int, Fraction]


def urn_law(balls: int, red: int, size: int) -> dict[State, Fraction]:
    """Theorem 1 (18): the law of the state when `balls`, of which `red` are red, go into groups of `size`."""
    if not (size >= 1 and balls >= size and balls % size == 0 and 0 <= red <= balls):
        raise InputError(f"cannot put {balls} balls, {red} red, in groups of {size}; the size must divide them")
    if balls > MOST_URN_BALLS or red > MOST_RED_BALLS or size > LARGEST_POOL:
        raise TooLargeError(
            f"{balls} balls, {red} red, in groups of {size} have too many outcomes to list; "
            f"use at most {MOST_URN_BALLS:,} balls, {MOST_RED_BALLS} red, in groups of {LARGEST_POOL}"
        )
    groups, most, law = balls // size, min(size, red), {}
    for tainted in _counts(red, most, groups):
        ways = perm(groups, sum(tainted)) * prod(comb(size, held) ** y for held, y in enumerate(tainted, 1))
        state = (groups - sum(tainted), *tainted, *[0] * (size - most))
        law[state] = Fraction(ways, prod(map(factorial, tainted)) * comb(balls, red))
    return law


def _counts(red: int, most: int, groups: int) -> Iterator[State]:
    """Every (y_1, ..., y_most) that holds `red` balls in at most `groups` groups."""
    if red > most * groups:
        return
    if most == 0:
        yield ()
        return
    for fullest in range(min(red // most, groups) + 1):
        for rest in _counts(red - fullest * most, most - 1, groups - fullest):
            yield (*rest, fullest)


def transition(state: Sequence[int], size: int) -> dict[State, Fraction]:
    """Theorem 2 (19): the law of the next state, when the contaminated pools are cut into pools of `size`."""
    before = len(state) - 1
    if not (1 <= size <= before and before % size == 0 and min(state) >= 0):
        raise InputError(f"cannot cut the state {shown(state)} into pools of {size}; the size must divide {before}")
    _check_units(before * sum(state[1:]))
    law = {(0,) * (size + 1): Fraction(1)}
    for red, pools in enumerate(state):
        for _ in range(pools if red else 0):
            one_pool, combined = urn_law(before, red, size), defaultdict[State, Fraction](Fraction)
            for so_far, chance in law.items():
                for parts, parts_chance in one_pool.items():
                    combined[tuple(a + b for a, b in zip(so_far, parts, strict=True))] += chance * parts_chance
            law = dict(combined)
    return law


def joint_law(
    units: int, prevalence: float | Fraction, pools: Iterable[int]
) -> dict[tuple[int, tuple[State, ...]], Fraction]:
    """Theorem 3 (20): the chance of each (number of contaminated units, state after each cycle)."""
    strategy, rate = as_strategy(pools), Fraction(str(prevalence))
    _check_units(units)
    if units < 1 or not 0 <= rate <= 1 or not sizes_divide((units, *strategy)):
        raise InputError(
            f"the paper's chain does not cover {units} units at prevalence {prevalence} in pools of {strategy}; "
            "each size must divide the one before, and the first the units"
        )
    step = cache(transition)
    law: dict[tuple[int, tuple[State, ...]], Fraction] = {}
    for red in range(units + 1):
        if start := comb(units, red) * rate**red * (1 - rate) ** (units - red):
            paths: dict[tuple[State, ...], Fraction] = {(y,): p for y, p in urn_law(units, red, strategy[0]).items()}
            for size in strategy[1:]:
                paths = {(*path, y): p * q for path, p in paths.items() for y, q in step(path[-1], size).items()}
            law |= {(red, path): start * chance for path, chance in paths.items()}
    return law


class StoppedLaws(NamedTuple):
    stopping_time: Law  # τ in (1), which counts cycles that have nothing left to test
    stopping_cycle: Law  # as in an Outcome: τ, or the cycle that left nothing reactive
    elisa_tests: Law
    cleared: Law
    released: Law


def stopped_laws(scenario: Scenario, pools: Iterable[int]) -> StoppedLaws:
    """Theorem 4 (22) to (25), summed over the paths of Theorem 3."""
    check_papers_model(scenario)
    supply, budget, strategy = scenario.supply, scenario.budget, as_strategy(pools)[: scenario.cycle_limit]
    check_first_cycle(supply.units, strategy[0], budget)
    laws = StoppedLaws(*(defaultdict(Fraction) for _ in StoppedLaws._fields))
    for (_, path), chance in joint_law(supply.units, scenario.prevalence, strategy).items():
        totals = [total for total in accumulate(map(sum, path)) if fits(total, budget)]
        ran = path[: len(totals)]
        laws.stopping_time[len(ran)] += chance
        laws.stopping_cycle[sum(map(any, ran))] += chance
        laws.elisa_tests[totals[-1]] += chance
        laws.cleared[sum(size * state[0] for size, state in zip(strategy, ran, strict=False))] += chance
    fails = Fraction(str(supply.pcr_only_rate))
    for cleared, chance in laws.cleared.items():
        for passed in range(cleared + 1):
            laws.released[passed] += (
                chance * comb(cleared, passed) * (1 - fails) ** passed * fails ** (cleared - passed)
            )
    return StoppedLaws(*({value: law[value] for value in sorted(law) if law[value]} for law in laws))


def check_papers_model(scenario: Scenario) -> None:
    beyond = {
        "markers": scenario.markers,
        "groups": scenario.groups,
        "economics.harm": scenario.economics.harm,
        "limits.max_pcr_pool": scenario.limits.max_pcr_pool,
    }
    if given := [key for key, value in beyond.items() if value]:
        raise InputError(
            "the paper's formulas have one infection, one kind of donor, no harm and a fixed PCR pool, and this "
            f"scenario has {' and '.join(given)}; do without, or use the exact method",
            "method",
        )
    if not (scenario.elisa_is_perfect and scenario.pcr.perfect):
        raise InputError(
            "the paper's formulas assume perfect tests, and this scenario has test errors; "
            "set every sensitivity and specificity to 1, or use the exact method",
            "method",
        )


def _check_units(units: int) -> None:
    if units > MOST_CHAIN_UNITS:
        raise TooLargeError(
            f"the paper's chain is too large for {units:,} units; use at most {MOST_CHAIN_UNITS}, "
            "or hemopool.evaluate, which gives the same laws at any size"
        )
