"""Square arrays of units that have the same risk, for one disease or two.

Every row and every column is tested. For each disease, a unit is picked if its row and its column react, or if
its row reacts and no column does, or the other way round. A unit picked for either disease is tested alone. A
master pool of the whole array may come first, and ends the testing if it does not react.

With k = Se + Sp − 1, a line reacts with chance Se − k·[clean] and fails to with chance 1 − Se + k·[clean]. So the
chance of any pattern of readings is a weighted sum of chances that certain cells are clean, and those are
products over the cells.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hemopool.engine.distribution import Floats
from hemopool.errors import InputError
from hemopool.identification.model import Assay, Model
from hemopool.identification.results import Scheme

LARGEST_SIDE = 200

# Weights, each with the diseases (as bits) that a line must be clean of for that weight to count.
Terms = Sequence[tuple[float, int]]
_ANYTHING: Terms = ((1.0, 0),)


class _Pattern(NamedTuple):
    """What the lines must read, as seen from one unit."""

    own_row: Terms
    own_column: Terms
    other_columns: Terms = _ANYTHING
    other_rows: Terms = _ANYTHING

    def together(self, other: "_Pattern") -> "_Pattern":
        return _Pattern(*map(_both, self, other))


def array_stages(master_pool: bool) -> int:
    return 3 if master_pool else 2


def can_work_out(model: Model) -> bool:
    """With two diseases and k < 0 the sums alternate in sign, and lose all their digits."""
    return len(model.assays) == 1 or all(assay.youden(model.stages - 2) >= 0 for assay in model.assays)


def array_scheme(side: int, model: Model) -> Scheme:
    """The array has a master pool if the model has three stages."""
    if not can_work_out(model):
        message = "with two diseases, rows and columns must read better than chance: sensitivity + specificity ≥ 1"
        raise InputError(message, "sensitivity")
    master_pool, units = model.stages == 3, side * side
    patterns = _picking_patterns(model)
    # Stopping at the master pool is itself a sum over the diseases that the whole array is clean of.
    goes_on = [*_ANYTHING, *((-weight, clean_of) for weight, clean_of in _silence(model))] if master_pool else _ANYTHING
    lines_tested, retested = 0.0, np.zeros(len(model.chances))
    for weight, clean_of in goes_on:
        states = np.arange(len(model.chances))
        own = np.array([np.where(states & (diseases | clean_of), 0.0, 1.0) for diseases in states])
        cell = own @ model.chances if clean_of else np.array([1.0, *(own[1:] @ model.chances)])
        lines_tested += weight * float(cell[0]) ** units
        retested += weight * sum(times * _chance(pattern, side, cell.tolist(), own) for times, pattern in patterns)
    retested = retested.clip(0, 1)
    first_tests = 1 + 2 * side * lines_tested if master_pool else 2 * side
    return Scheme(
        design="array",
        side=side,
        master_pool=master_pool,
        units=units,
        pool_size=units,
        stages=model.stages,
        expected_tests=first_tests + units * float(retested @ model.chances),
        diseases=model.accuracies(_without_noise(retested) * model.reads[-1]),
    )


def _picking_patterns(model: Model) -> list[tuple[int, _Pattern]]:
    """The chance of being picked sums these. Mirror images are equally likely, and are counted twice."""
    crossings, lone_rows, lone_columns = [], [], []
    for disease, assay in enumerate(model.assays):
        silent = _silent(assay, model.stages - 2, disease)
        reacts = [(1 - silent[0][0], 0), (-silent[1][0], silent[1][1])]
        crossings.append(_Pattern(reacts, reacts))
        lone_rows.append(_Pattern(reacts, silent, other_columns=silent))
        lone_columns.append(_Pattern(silent, reacts, other_rows=silent))
    patterns = [(1, pattern) for pattern in crossings] + [(2, pattern) for pattern in lone_rows]
    if len(model.assays) == 2:  # less the chance of being picked for both
        patterns.append((-1, crossings[0].together(crossings[1])))
        patterns.append((-2, crossings[0].together(lone_rows[1])))
        patterns += [(-2, lone_rows[0].together(second[1])) for second in (crossings, lone_rows, lone_columns)]
    return patterns


def _chance(pattern: _Pattern, side: int, cell: list[float], own: Floats) -> Floats:
    """By the unit's state. `cell` is another cell's chance of being clean of some diseases; `own` is the unit's.

    Once it is settled how many other rows must be clean, the columns are independent.
    """
    others = side - 1
    (free_weight, _), (clean_weight, rows_clean_of) = (*pattern.other_rows, (0.0, 0))[:2]
    total = np.zeros(len(cell))
    clean_rows = np.arange(side if clean_weight else 1)
    ways = np.array([float(math.comb(others, count)) for count in clean_rows.tolist()])
    row_weights = ways * clean_weight**clean_rows * free_weight ** (others - clean_rows)
    # A column's cells outside the unit's row, by what the column must be clean of.
    rest = [cell[of | rows_clean_of] ** clean_rows * cell[of] ** (others - clean_rows) for of in range(len(cell))]
    for row_weight, row_clean_of in pattern.own_row:
        other_column = sum(weight * cell[row_clean_of | of] * rest[of] for weight, of in pattern.other_columns)
        outside = row_weights * other_column**others
        for weight, of in pattern.own_column:
            total += row_weight * weight * (outside @ rest[of]) * own[row_clean_of | of]
    return total


def _silent(assay: Assay, stage: int, disease: int) -> Terms:
    return (1 - assay.sensitivity[stage], 0), (assay.youden(stage), 1 << disease)


def _silence(model: Model) -> Terms:
    """The master pool reads negative for every disease."""
    terms = _ANYTHING
    for disease, assay in enumerate(model.assays):
        terms = _both(terms, _silent(assay, 0, disease))
    return terms


def _both(first: Terms, second: Terms) -> Terms:
    return [(weight * other, clean_of | also) for weight, clean_of in first for other, also in second]


def _without_noise(chances: Floats) -> Floats:
    """A test that never misses should be shown not to, whatever the sums lost to rounding."""
    return np.where(chances > 1 - 1e-14, 1.0, chances)
