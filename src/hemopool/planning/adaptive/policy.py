"""The best adaptive policy: the next size is chosen after seeing how many pools reacted."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby, pairwise

import numpy as np

from hemopool.engine.economics import tie_margin
from hemopool.engine.exact import finish
from hemopool.engine.outcome import Outcome
from hemopool.engine.simulation import sample
from hemopool.engine.walk import walk
from hemopool.errors import InputError, Problem, TooLargeError, shown
from hemopool.planning.adaptive.card import CardLine, CardMaker
from hemopool.planning.search.best_first import by_value
from hemopool.planning.search.induction import Induction
from hemopool.planning.search.space import Space
from hemopool.planning.search.strongest import search
from hemopool.procedure import Rule, Strategy
from hemopool.progress import Progress, portion, silent
from hemopool.scenario import Scenario
from hemopool.scenario.keys import value_of


@dataclass(frozen=True)
class Policy:
    outcome: Outcome  # its `pools` hold the first size alone
    best_fixed: Outcome
    gain_over_fixed: float
    card: tuple[CardLine, ...]
    _induction: Induction = field(repr=False, compare=False)

    @property
    def first_pool(self) -> int:
        return self.outcome.pools[0]

    @property
    def expected_profit(self) -> float:
        return self.best_fixed.expected_profit + self.gain_over_fixed

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """Exactly one rule covers each state that can follow the first pool."""
        induction, space = self._induction, self._induction.space
        rules: list[Rule] = []
        if not induction.cycles_matter:
            for size in [self.first_pool, *reversed(space.divisors[self.first_pool])]:
                rules += _rules_after(induction, None, size)
            return tuple(rules)
        sizes = {self.first_pool}
        for cycle in range(1, space.most_cycles + 1):
            for size in sorted(sizes, reverse=True):
                rules += _rules_after(induction, cycle, size)
            sizes = {smaller for size in sizes for smaller in space.divisors[size]}
        return tuple(rules)

    def simulate(self, *, periods: int | None = None, seed: int = 0, progress: Progress = silent) -> Outcome:
        induction = self._induction
        return sample(induction.scenario, [self.outcome.choice], periods, seed, progress, induction.choose)[0].outcome


def policy(scenario: Scenario, *, progress: Progress = silent) -> Policy:
    """For perfect tests, under all the scenario's limits."""
    _check_one_decision(scenario)
    _check_tests_are_perfect(scenario)
    try:
        induction = Induction(Space(scenario), portion(progress, 0, 0.5))
        margin = tie_margin(scenario)
        fixed = search(scenario, progress=portion(progress, 0.5, 0.9)).outcomes[0]
        profits: dict[Strategy, float] = {(size,): induction.profit(size) for size in induction.space.first_sizes}
        first = next(by_value(profits, margin))
        maker = CardMaker(scenario.budget, induction.cycles_matter)
        outcome = finish(scenario, first, walk(induction.chain, first[0], induction.choose, maker.visit))
    except TooLargeError:
        raise TooLargeError(
            f"with {scenario.supply.units:,} units and pools of up to {scenario.limits.max_pool}, the policy has "
            "too many states to solve exactly; use a shorter period or a lower limits.max_pool, or use plan",
            "supply.units",
        ) from None
    gain = outcome.expected_profit - fixed.expected_profit
    # Each of up to eleven decisions may give away one margin to a tie.
    gain = gain if gain > 20 * margin else 0.0
    return Policy(outcome, fixed, gain, maker.lines(induction.space), induction)


def _check_one_decision(scenario: Scenario) -> None:
    problems = []
    if scenario.groups:
        message = "the adaptive policy follows one group's pools against the whole demand; remove them, or use plan"
        problems.append(Problem("groups", message))
    if scenario.limits.max_pcr_pool is not None:
        message = "the adaptive policy chooses only ELISA pools; remove this and set pcr.pool, or use plan"
        problems.append(Problem("limits.max_pcr_pool", message))
    for name, marker in scenario.markers.items():
        if not marker.pcr and isinstance(marker.serology_days, tuple):
            message = "the adaptive policy needs a window that is the same for every pool; give one number, or use plan"
            problems.append(Problem(f"markers.{name}.serology_days", message))
    if problems:
        raise InputError(problems)


def _check_tests_are_perfect(scenario: Scenario) -> None:
    def key_of(section: str, figure: str) -> str:
        return f"{section}.{figure}" if value_of(scenario, f"{section}.{figure}") is not None else f"elisa.{figure}"

    assays = [(f"markers.{each.name}" if each.name else "elisa", each.elisa) for each in scenario.panel]
    faulty = dict.fromkeys(
        key_of(section, figure)
        for section, assay in (*assays, ("pcr", scenario.pcr))
        for figure, perfect in (("sensitivity", assay.never_misses), ("specificity", assay.specificity == 1))
        if not perfect
    )
    fix = "allows test errors, and the adaptive policy needs perfect tests; set it to 1, or use plan"
    if faulty:
        values = (value_of(scenario, key) for key in faulty)
        names = ("this table" if isinstance(value, tuple) else shown(value) for value in values)
        raise InputError(Problem(key, f"{name} {fix}") for key, name in zip(faulty, names, strict=True))


def _rules_after(induction: Induction, cycle: int | None, size: int) -> list[Rule]:
    """A table's choices as boxes: runs of counts, merged over the neighbouring budgets that share them."""
    table, states, budget = (induction.table(cycle or 1, size), induction.chain.states(size), induction.scenario.budget)
    low, high = induction.trusted_counts(size)
    rules = []
    for short in range(2 if states.short else 1):
        choices = table.choices[:, states.index(np.arange(low, high + 1), np.array(short))].clip(0)
        rows_by_run: dict[tuple[int, int, int], list[int]] = {}
        for number, row in enumerate(choices):
            edges = [0, *(np.flatnonzero(np.diff(row)) + 1).tolist(), len(row)]
            for start, end in pairwise(edges):
                rows_by_run.setdefault((start, end, int(row[start])), []).append(number)
        for (start, end, choice), numbers in rows_by_run.items():
            for _, group in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
                rows = [number for _, number in group]
                most_left = (budget or 0) - table.least_used
                rule = Rule(
                    after_pool=size,
                    cycle=cycle,
                    short_pool_reactive=bool(short),
                    reactive_from=low + start if start else 0,
                    reactive_to=low + end - 1 if low + end <= high else None,
                    tests_left_from=most_left - rows[-1] if rows[-1] + 1 < len(choices) else 0,
                    tests_left_to=most_left - rows[0] if rows[0] else None,
                    next_pool=choice or None,
                )
                rules.append(rule)
    return rules
