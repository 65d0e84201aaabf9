"""A nested layout: its notation, and its tests and accuracy where all units have the same risk.

A layout is a list of sub-layouts, or a number: a pool whose units are tested singly at the next stage
if it reacts. A unit takes the result of its own test, and is called negative if it gets none.
"""

import json

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.errors import InputError, shown
from hemopool.identification.model import Model
from hemopool.identification.results import Layout, Scheme
from hemopool.procedure import LARGEST_POOL

MOST_STAGES = 10


def parse_layout(given: object) -> Layout:
    """From JSON text, or from numbers and lists."""

    def checked(node: object, depth: int) -> Layout:
        if isinstance(node, int | np.integer) and not isinstance(node, bool) and 1 <= node <= LARGEST_POOL:
            return int(node)
        if isinstance(node, list | tuple) and node and depth < MOST_STAGES:
            return tuple(checked(child, depth + 1) for child in node)
        raise ValueError

    try:
        layout = checked(json.loads(given) if isinstance(given, str) else given, 1)
        if size_of(layout) > LARGEST_POOL or stages_of(layout) > MOST_STAGES:
            raise ValueError
    except (ValueError, RecursionError):
        raise InputError(
            f"{shown(given)} is not a layout; write a pool size or nested lists of sizes, like [[4,3],[3,2]], "
            f"with up to {LARGEST_POOL} units and {MOST_STAGES} stages",
            "layout",
        ) from None
    return layout


def size_of(layout: Layout) -> int:
    return layout if isinstance(layout, int) else sum(map(size_of, layout))


def parts_of(layout: Layout) -> tuple[Layout, ...]:
    if isinstance(layout, tuple):
        return layout
    return (1,) * layout if layout > 1 else ()


def stages_of(layout: Layout) -> int:
    return 1 + max(map(stages_of, set(parts_of(layout))), default=0)


def nested_scheme(layout: Layout, model: Model) -> Scheme:
    units = size_of(layout)
    joined = model.joined(units)

    def totals(node: Layout, stage: int, tested: Floats) -> tuple[float, Floats]:
        """A node's tests, and its units' positive calls. `tested` is the chance of its test, by its state."""
        size, parts = size_of(node), parts_of(node)
        tests = float(joined[size, 0] @ tested) if stage else 1.0
        if not parts:
            return tests, tested * model.reads[stage]
        called, split = np.zeros_like(model.holds), tested * model.reacts[stage]
        for part in dict.fromkeys(parts):
            part_tests, part_called = totals(part, stage + 1, joined[size - size_of(part)] @ split)
            tests += parts.count(part) * part_tests
            called += parts.count(part) * part_called
        return tests, called

    tests, called = totals(layout, 0, np.ones(len(model.chances)))
    return Scheme(
        design="single" if layout == 1 else "nested",
        layout=layout,
        units=units,
        pool_size=units,
        stages=stages_of(layout),
        expected_tests=tests,
        diseases=model.accuracies(called / units),
    )
