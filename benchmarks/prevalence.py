"""The target for regression, and the time that a survey's design takes."""

from pathlib import Path

import numpy as np
from measure import hemopool, measure
from table import heading, row

INDIVIDUALS, POOL = 100_000, 5
REGRESS = "estimate individuals.csv --regress x1,x2 --pool-by pool --json"
CASES = [
    ("`estimate --regress`, 100,000 individuals", REGRESS, 12),
    ("The same, cloglog with test errors", f"{REGRESS} --link cloglog --sensitivity 0.95 --specificity 0.98", 12),
    ("`survey`, for a width, sizes to 100", "survey --prevalence 0.1% --width 0.05%", None),
    ("`survey`, for a power, sizes to 100", "survey --prevalence 0.1% --threshold 0.15%", None),
]


def write_individuals(path: Path) -> None:
    random = np.random.default_rng(0)
    x1, x2 = random.normal(size=INDIVIDUALS), random.integers(2, size=INDIVIDUALS)
    infected = random.random(INDIVIDUALS) < 1 / (1 + np.exp(3.4 - 0.9 * x1 - 0.7 * x2))
    tainted = infected.reshape(-1, POOL).any(axis=1)
    reacted = random.random(len(tainted)) < np.where(tainted, 0.95, 0.02)
    columns = np.column_stack([np.arange(INDIVIDUALS) // POOL, reacted.repeat(POOL), x1, x2])
    np.savetxt(path, columns, fmt="%d,%d,%.6f,%d", header="pool,result,x1,x2", comments="")


def main() -> None:
    write_individuals(Path("individuals.csv"))
    heading("Command", "Seconds", "× baseline", "Target", "Peak MB")
    for name, line, target in CASES:
        cost = measure(hemopool(line))
        met = target is None or cost.ratio <= target
        row(name, met, f"{cost.seconds:.2f}", f"{cost.ratio:.1f}", str(target or ""), f"{cost.megabytes:.0f}")
