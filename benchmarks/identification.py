"""The targets of `identify`."""

import random
from pathlib import Path

from measure import Cost, hemopool, measure
from table import heading, row

ERRORS = "--sensitivity 0.95 --specificity 0.95"
SEARCHES = [
    ("the best array to side 50", "--prevalence 0.01 --design array --max-side 50", 3),
    ("the same with a master pool", "--prevalence 0.01 --design array --max-side 50 --master-pool", 3),
    ("two diseases, 3 stages, pools to 40", "--joint 0.95,0.03,0.015,0.005", None),
    ("the best 10 under a floor on sensitivity", "--prevalence 0.01 --top 10 --min-sensitivity 0.88", None),
]


def known_risks(count: int, stages: int) -> Cost:
    """Risks average 2%, and a few are far higher."""
    draw = random.Random(0)
    rows = "".join(f"U{number},{draw.betavariate(0.5, 24.5):.6f}\n" for number in range(count))
    Path("risks.csv").write_text(f"unit_id,risk\n{rows}")
    return measure(hemopool(f"identify --risks risks.csv --stages {stages} --max-pool 32 {ERRORS} -o pools.csv"))


def report(name: str, cost: Cost, target: float | None) -> None:
    met = target is None or cost.ratio <= target
    row(
        name,
        met,
        f"{cost.seconds:.2f}",
        f"{cost.ratio:.1f}",
        f"{target:.0f}" if target else "",
        f"{cost.megabytes:.0f}",
    )


def main() -> None:
    heading("`identify`", "Seconds", "× baseline", "Target", "Peak MB")
    for name, flags, target in SEARCHES:
        report(name, measure(hemopool(f"identify {flags} {ERRORS}")), target)
    thousand = known_risks(1000, 3)
    report("1,000 known risks, 3 stages, pools to 32", thousand, 8)
    report("10,000 of them, within 12 times that", known_risks(10_000, 3), 12 * thousand.ratio)
    report("10,000 in 4 stages", known_risks(10_000, 4), None)
