"""The planner's and the simulator's targets."""

import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import REPEATS, Cost, hemopool, measure
from table import heading, row

LARGE = "--set supply.units=1000000 --set supply.demand=997000 --set limits.max_pool=1024 --set limits.min_pool=1"
TENFOLD = "--set supply.units=67200 --set supply.demand=67000 --set limits.max_tests=1400"
ERRORS = (
    "--set elisa.sensitivity=0.95 --set elisa.specificity=0.995 --set pcr.sensitivity=0.99 --set pcr.specificity=0.9995"
)
PLANNING = [
    ("`plan paper`", "plan paper", 4),
    ("`plan`, at most 150 tests", "plan paper --set limits.max_tests=150", 5),
    ("`plan`, 1,000,000 units, pools of 1 to 1024", f"plan paper {LARGE}", 10),
    ("`plan`, 67,200 units, at most 1,400 tests", f"plan paper {TENFOLD}", 10),
    ("`plan`, with test errors", f"plan paper {ERRORS}", 10),
    ("`identify`, 3 stages, pools up to 40", "identify --prevalence 0.01 --sensitivity 0.95 --specificity 0.95", 4),
    ("`policy`, at most 150 tests", "policy paper --set limits.max_tests=150", 6),
    ("`sweep`, 100 points", "sweep paper --vary supply.prevalence=0.01%:5%:100:log", 12),
]


def planning() -> None:
    heading("Command", "Seconds", "× baseline", "Target", "Peak MB")
    for name, line, target in PLANNING:
        cost = measure(hemopool(line))
        met = cost.ratio <= target and cost.megabytes < 300
        row(name, met, f"{cost.seconds:.2f}", f"{cost.ratio:.1f}", str(target), f"{cost.megabytes:.0f}")


def real_centres() -> None:
    heading("Centre", "Seconds", "× baseline", "Target", "Peak MB")

    def report(name: str, cost: Cost, target: float) -> None:
        met = cost.ratio <= target and cost.megabytes < 300
        row(name, met, f"{cost.seconds:.2f}", f"{cost.ratio:.1f}", f"{target:.3g}", f"{cost.megabytes:.0f}")

    with tempfile.TemporaryDirectory() as folder:
        # In a process of its own, as a child's peak memory counts its parent's.
        subprocess.run([sys.executable, Path(__file__).with_name("centres.py"), folder], check=True)

        def cost_of(command: str, name: str, repeats: int = REPEATS) -> Cost:
            return measure((*hemopool(command), str(Path(folder, f"{name}.json"))), repeats=repeats)

        usual = cost_of("plan", "usual")
        report("`plan`: 4 markers, 2 groups, ELISA pools to 24, PCR pools to 96, a risk limit", usual, 5)
        report("`frontier` of that", cost_of("frontier", "usual"), 6)
        report("`plan`: 6 markers, 4 groups", cost_of("plan", "wide"), 15)
        report("`plan`: ten times the units", cost_of("plan", "tenfold"), 2 * usual.ratio)
        costs = [cost_of("plan", path.stem, repeats=3) for path in Path(folder).glob("realistic-*.json")]
    peak = max(cost.megabytes for cost in costs)
    median = Cost(statistics.median(c.seconds for c in costs), statistics.median(c.ratio for c in costs), peak)
    report(f"`plan`: {len(costs)} seeded centres, a quarter with budgets: the median", median, 4)
    report("The slowest of them", max(costs, key=lambda cost: cost.ratio), 25)


def simulation() -> None:
    script = Path(__file__).with_name("simulator.py")
    ours, plain = map(float, subprocess.check_output([sys.executable, script], text=True).split())
    whole = measure(hemopool("simulate paper --pools 64,16,4 --periods 1000000"), repeats=3)
    heading("1,000,000 periods of `paper`", "Periods per second", "× plain NumPy", "Target", "Peak MB")
    row("`hemopool.simulate`", ours >= 30 * plain, f"{ours:,.0f}", f"{ours / plain:.0f}", "30", "")
    rate = 1e6 / whole.seconds
    met = rate >= 30 * plain and whole.megabytes < 500
    row("`simulate`, start-up included", met, f"{rate:,.0f}", f"{rate / plain:.0f}", "30", f"{whole.megabytes:.0f}")


def main() -> None:
    planning()
    real_centres()
    simulation()
