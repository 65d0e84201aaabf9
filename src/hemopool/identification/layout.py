"""Complete identification with a given nested layout: its tests and its accuracy.

A layout is a list of sub-layouts, or a number: a pool whose units are tested singly at the next stage
if it reacts. A unit is declared positive when its own test and those of all its pools reacted.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from hemopool.engine.algebra import chance_of_any, chance_of_none
from hemopool.engine.distribution import Floats
from hemopool.errors import InputError, Problem, shown
from hemopool.procedure import LARGEST_POOL
from hemopool.scenario import values

MOST_STAGES = 10
Layout: TypeAlias = "int | tuple[Layout, ...]"
Chance = TypeVar("Chance", float, Floats)


@dataclass(frozen=True)
class Identification:
    """A predictive value is None where that verdict is never given."""

    layout: Layout
    pool_size: int
    stages: int
    expected_tests: float  # per top pool
    tests_per_unit: float
    sensitivity: float
    specificity: float
    ppv: float | None
    npv: float | None


@dataclass(frozen=True)
class Stages:
    """The prevalence and each stage's accuracy. Stages count from 0."""

    prevalence: float
    sensitivity: tuple[float, ...]
    specificity: tuple[float, ...]

    @classmethod
    def read(
        cls, prevalence: object, sensitivity: object, specificity: object, count: int, spare: bool = False
    ) -> "Stages":
        """One accuracy serves for all `count` stages. `spare` allows values for stages that are not used."""
        figures, problems = [], []
        for name, given in (("prevalence", [prevalence]), ("sensitivity", sensitivity), ("specificity", specificity)):
            entries = given.split(",") if isinstance(given, str) else given if isinstance(given, Sequence) else [given]
            try:
                if len(entries) not in (1, count) and not (spare and len(entries) > count and "0" not in entries):
                    raise ValueError(
                        f"{shown(given)} has {len(entries)} values for {count} stage{'s' * (count > 1)}; "
                        "give one value, or one per stage, with decimal points"
                    )
                figures.append((tuple(map(values.probability, entries)) * count)[:count])
            except ValueError as error:
                problems.append(Problem(name, str(error)))
        if problems:
            raise InputError(problems)
        return cls(figures[0][0], figures[1], figures[2])

    def if_tainted(self, stage: int) -> float:
        """The chance that a tainted pool at this stage, and all above it, react."""
        return self.sensitivity[stage] * self.if_tainted(stage - 1) if stage >= 0 else 1.0

    def if_clean(self, stage: int, parent_if_clean: Chance, others: int) -> Chance:
        """The same for a clean pool, whose parent holds so many `others`."""
        return (1 - self.specificity[stage]) * self.reacts(stage - 1, parent_if_clean, others)

    def reacts(self, stage: int, if_clean: Chance, size: int) -> Chance:
        tainted, clean = chance_of_any(self.prevalence, size), chance_of_none(self.prevalence, size)
        return self.if_tainted(stage) * tainted + if_clean * clean


def parse_layout(text: str) -> Layout:
    def checked(node: object, depth: int) -> Layout:
        if type(node) is int and 1 <= node <= LARGEST_POOL:
            return node
        if isinstance(node, list) and node and depth < MOST_STAGES:
            return tuple(checked(child, depth + 1) for child in node)
        raise ValueError

    try:
        layout = checked(json.loads(text), 1)
        if size_of(layout) > LARGEST_POOL or stages_of(layout) > MOST_STAGES:
            raise ValueError
    except (ValueError, RecursionError):
        raise InputError(
            f"{shown(text)} is not a layout; write a pool size or nested lists of sizes, like [[4,3],[3,2]], "
            f"with up to {LARGEST_POOL} units and {MOST_STAGES} stages",
            "layout",
        ) from None
    return layout


def size_of(layout: Layout) -> int:
    return layout if isinstance(layout, int) else sum(map(size_of, layout))


def parts_of(layout: Layout) -> tuple[Layout, ...]:
    return layout if isinstance(layout, tuple) else (1,) * layout if layout > 1 else ()


def stages_of(layout: Layout) -> int:
    return 1 + max(map(stages_of, parts_of(layout)), default=0)


def characteristics(layout: Layout, stages: Stages) -> Identification:
    tests = 1.0

    def units(node: Layout, stage: int, if_clean: float) -> Iterator[tuple[float, float]]:
        """Each unit's chance of being declared positive, if it is and if it is not."""
        nonlocal tests
        size, parts = size_of(node), parts_of(node)
        tests += len(parts) * stages.reacts(stage, if_clean, size)
        if not parts:
            yield stages.if_tainted(stage), if_clean
        for part in parts:
            yield from units(part, stage + 1, stages.if_clean(stage + 1, if_clean, size - size_of(part)))

    size, prevalence = size_of(layout), stages.prevalence
    found, alarmed = (sum(column) / size for column in zip(*units(layout, 0, 1 - stages.specificity[0]), strict=True))

    def share(right: float, wrong: float) -> float | None:
        return right / (right + wrong) if right + wrong > 0 else None

    return Identification(
        layout=layout,
        pool_size=size,
        stages=stages_of(layout),
        expected_tests=tests,
        tests_per_unit=tests / size,
        sensitivity=found,
        specificity=1 - alarmed,
        ppv=share(prevalence * found, (1 - prevalence) * alarmed),
        npv=share((1 - prevalence) * (1 - alarmed), prevalence * (1 - found)),
    )
