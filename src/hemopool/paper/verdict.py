"""Computed against published values. The published ones are read here alone, and only to be compared."""

import csv
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from hemopool.paper.reproduction import Reproduction

# Section 6.1, by demand: the expected profit, then P1 to P6.
PUBLISHED_COMPONENTS = {
    6720: (197_148.79, 1_675_430.40, 0.00, 1_209_600.00, 429.97, 268_068.86, 182.78),
    6715: (197_197.79, 1_578_520.29, 96_910.11, 1_209_600.00, 429.97, 268_068.86, 133.78),
}


class Check(NamedTuple):
    subject: str
    values: int
    agreeing: int
    largest_difference: float
    tolerance: float  # what the paper's rounding allows


def checks(reproduction: Reproduction) -> list[Check]:
    with (Path(__file__).parent / "published_table1.csv").open(newline="") as file:
        published = {tuple(map(int, row["pools"].split())): row for row in csv.DictReader(file)}

    def column(computed: str, printed: str) -> list[tuple[float, float]]:
        return [(getattr(row, computed), float(published[row.pools][printed])) for row in reproduction.table]

    estimates = reproduction.estimates
    return [
        _check("Table 1, profit as printed", column("profit_as_printed", "profit"), 0.051),
        _check("Table 1, mean tests", column("mean_tests", "mean_tests"), 0.051),
        _check("Table 1, maximal tests", column("max_tests", "max_tests"), 0.051),
        *(
            _check(
                f"Section 6.1, demand {demand}",
                zip((parts.profit, *parts), PUBLISHED_COMPONENTS[demand], strict=True),
                0.011,
            )
            for demand, parts in reproduction.components.items()
        ),
        _check("Section 1.3, prevalence in 2011", [(estimates[0].prevalence, 0.00068)], 5e-6),
        _check("Section 1.3, PCR-only rate", [(year.pcr_only_rate, 0.00004) for year in estimates], 5e-6),
    ]


def _check(subject: str, pairs: Iterable[tuple[float, float]], tolerance: float) -> Check:
    differences = [abs(computed - printed) for computed, printed in pairs]
    return Check(subject, len(differences), sum(d <= tolerance for d in differences), max(differences), tolerance)
