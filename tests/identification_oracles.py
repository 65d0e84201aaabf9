"""Slow and plain: every layout, and every pattern of infections and readings."""

import math
from functools import cache
from itertools import product

import numpy as np


def partitions(total, most):
    if not total:
        yield ()
    for first in range(1, min(total, most) + 1):
        yield from ((first, *rest) for rest in partitions(total - first, first))


def compositions(total, most):
    if not total:
        yield ()
    for first in range(1, min(total, most) + 1):
        yield from ((first, *rest) for rest in compositions(total - first, most))


@cache
def every_layout(size, stages, ordered=False):
    """Each once. Unless `ordered`, the order of a pool's parts makes no difference."""
    if size == 1 or stages == 2:
        return [size]
    layouts = {}
    for sizes in (compositions if ordered else partitions)(size, size - 1):
        for parts in product(*(every_layout(part, stages - 1, ordered) for part in sizes)):
            layouts[size if len(parts) == size else parts if ordered else tuple(sorted(parts, key=str))] = None
    return list(layouts)


def every_list_layout(count, stages, max_pool):
    for sizes in compositions(count, max_pool if stages > 1 else 1):
        yield from product(*(every_layout(size, stages, True) for size in sizes))


def numbered(layout, numbers):
    """Sizes as nested lists of units."""
    if layout == 1:
        return next(numbers)
    return [numbered(part, numbers) for part in (layout if isinstance(layout, tuple) else (1,) * layout)]


def _flat(node):
    return [unit for part in node for unit in _flat(part)] if isinstance(node, list) else [node]


def _reads(states, units, disease, assay, stage):
    holds = any(states[unit] >> disease & 1 for unit in units)
    return assay.sensitivity[stage] if holds else 1 - assay.specificity[stage]


def _reacts(states, units, assays, stage):
    return 1 - math.prod(1 - _reads(states, units, disease, assay, stage) for disease, assay in enumerate(assays))


def _summed(laws, assays, play):
    """Tests, and each disease's four accuracies. `play` gives pool tests, and each unit's chance of a test."""
    tests, counts = 0.0, np.zeros((len(assays), 2, 2))
    for states in product(range(len(laws[0])), repeat=len(laws)):
        chance = math.prod(law[state] for law, state in zip(laws, states, strict=True))
        pool_tests, alone = play(states)
        tests += chance * (pool_tests + sum(tested for tested, _ in alone.values()))
        for (unit, (tested, stage)), (disease, assay) in product(alone.items(), enumerate(assays)):
            called = tested * _reads(states, [unit], disease, assay, stage)
            counts[disease, states[unit] >> disease & 1] += chance * (1 - called), chance * called
    figures = [tests]
    for (tn, fp), (fn, tp) in counts:
        figures += tp / (tp + fn), tn / (tn + fp), tp / (tp + fp), tn / (tn + fn)
    return figures


def enumerate_nested(tops, laws, assays):
    def play(states):
        alone = {}

        def pool_tests(node, stage, tested):
            if not isinstance(node, list):
                alone[node] = tested, stage or -1
                return 0
            split = tested * _reacts(states, _flat(node), assays, stage)
            return tested + sum(pool_tests(part, stage + 1, split) for part in node)

        return sum(pool_tests(top, 0, 1.0) for top in tops), alone

    return _summed(laws, assays, play)


def enumerate_array(rows, laws, assays):
    side, master_pool = len(rows), len(assays[0].sensitivity) == 3
    lines = [*rows, *zip(*rows, strict=True)]
    readings = np.array(list(product((False, True), repeat=2 * side)))
    row, column = readings[:, :side, None], readings[:, None, side:]
    picked = (row & column) | (row & ~column.any(axis=2, keepdims=True)) | (column & ~row.any(axis=1, keepdims=True))

    def play(states):
        passed_over = np.ones((side, side))
        for disease, assay in enumerate(assays):
            reacts = np.array([_reads(states, line, disease, assay, -2) for line in lines])
            passed_over *= 1 - np.tensordot(np.where(readings, reacts, 1 - reacts).prod(axis=1), picked, 1)
        goes_on = _reacts(states, _flat(rows), assays, 0) if master_pool else 1
        alone = {rows[i][j]: (goes_on * (1 - passed_over[i, j]), -1) for i in range(side) for j in range(side)}
        return master_pool + 2 * side * goes_on, alone

    return _summed(laws, assays, play)


def figures(scheme):
    """In the order of the enumerations."""
    each = [(disease.sensitivity, disease.specificity, disease.ppv, disease.npv) for disease in scheme.diseases]
    return [scheme.expected_tests, *(figure for four in each for figure in four)]
