"""Square arrays of units whose risks are known. The rules, and k, are those of `arrays`.

The units fill one column after another, the riskiest first, which keeps the likely positives in few columns.
"""

import numpy as np
from numpy.typing import NDArray

from hemopool.engine.distribution import Floats
from hemopool.identification.results import Placement, Scheme
from hemopool.identification.risks import Risks, products_of_others


def risk_array_scheme(side: int, units: Risks) -> Scheme:
    """The units fill whole arrays. Each has a master pool if the assay has three stages."""
    places, assay = _places(side, units), units.assay
    healthy = 1 - np.array(units.risks)[places]
    if_infected, if_healthy = (_picked(healthy, own, units) for own in (0.0, 1.0))
    first_tests = 2.0 * side * len(places)
    if units.stages == 3:
        others_clean = products_of_others(healthy.reshape(len(places), -1)).reshape(places.shape)
        picked_if_all_clean = _picked(np.ones((1, side, side)), 1.0, units)
        if_infected = assay.sensitivity[0] * if_infected
        if_healthy = assay.sensitivity[0] * if_healthy - assay.youden(0) * others_clean * picked_if_all_clean
        master_reacts = assay.sensitivity[0] - assay.youden(0) * healthy.prod(axis=(1, 2))
        first_tests = float((1 + 2 * side * master_reacts).sum())
    found, alarmed = np.empty(places.size), np.empty(places.size)
    found[places] = if_infected * assay.sensitivity[-1]
    alarmed[places] = if_healthy * (1 - assay.specificity[-1])
    return Scheme(
        design="array",
        layout=tuple(tuple(tuple(units.ids[unit] for unit in row) for row in rows) for rows in places.tolist()),
        side=side,
        master_pool=units.stages == 3,
        units=places.size,
        pool_size=side * side,
        stages=units.stages,
        expected_tests=first_tests + float(((1 - healthy) * if_infected + healthy * if_healthy).sum()),
        diseases=(units.accuracy(found, alarmed),),
    )


def array_placements(side: int, units: Risks) -> tuple[Placement, ...]:
    """Array A1 has the rows A1-R1, A1-R2, ... and the columns A1-C1, A1-C2, ..."""
    return tuple(
        Placement(units.ids[unit], units.risks[unit], (f"A{array}", f"A{array}-R{row}", f"A{array}-C{column}"))
        for array, rows in enumerate(_places(side, units).tolist(), 1)
        for row, cells in enumerate(rows, 1)
        for column, unit in enumerate(cells, 1)
    )


def _places(side: int, units: Risks) -> NDArray[np.intp]:
    """By array, row and column: the unit's place in the list."""
    return np.arange(len(units.ids))[::-1].reshape(-1, side, side).transpose(0, 2, 1)


def _picked(healthy: Floats, own: float, units: Risks) -> Floats:
    """Each unit's chance of being picked by its lines, if its own chance of being healthy is `own`."""
    sensitivity, k = units.assay.sensitivity[-2], units.assay.youden(units.stages - 2)

    def lone_row(cells: Floats) -> Floats:
        """The unit's row reacts, and no column does."""
        row_rest = products_of_others(cells)
        column_rest = products_of_others(cells.mT).mT
        silent, silent_if_row_clean = 1 - sensitivity + k * cells * column_rest, 1 - sensitivity + k * column_rest
        none_react = (1 - sensitivity + k * own * column_rest) * products_of_others(silent)
        none_react_if_row_clean: Floats = silent_if_row_clean.prod(axis=-1, keepdims=True)
        return sensitivity * none_react - k * own * row_rest * none_react_if_row_clean

    row, column = products_of_others(healthy), products_of_others(healthy.mT).mT
    crossing = sensitivity**2 - own * k * (sensitivity * (row + column) - k * row * column)
    return crossing + lone_row(healthy) + lone_row(healthy.mT).mT
