"""Measures every speed and memory target, prints the tables of docs/performance.md, and fails on a miss."""

import compileall
import csv
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from measure import Cost, hemopool, measure, once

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
misses: list[str] = []


def row(name: str, met: bool, *cells: str) -> None:
    print(f"| {' | '.join((name, *cells))} |{'' if met else ' MISSED'}", flush=True)
    misses.extend([name] * (not met))


def heading(*names: str) -> None:
    print(f"\n| {' | '.join(names)} |\n| --- |{' ---: |' * (len(names) - 1)}")


def planning() -> None:
    heading("Command", "Seconds", "× baseline", "Target", "Peak MB")
    for name, line, target in PLANNING:
        cost = measure(hemopool(line))
        met = cost.ratio <= target and cost.megabytes < 300
        row(name, met, f"{cost.seconds:.2f}", f"{cost.ratio:.1f}", str(target), f"{cost.megabytes:.0f}")


def simulation() -> None:
    script = Path(__file__).with_name("simulator.py")
    ours, plain = map(float, subprocess.check_output([sys.executable, script], text=True).split())
    whole = measure(hemopool("simulate paper --pools 64,16,4 --periods 1000000"), repeats=3)
    heading("1,000,000 periods of `paper`", "Periods per second", "× plain NumPy", "Target", "Peak MB")
    row("`hemopool.simulate`", ours >= 30 * plain, f"{ours:,.0f}", f"{ours / plain:.0f}", "30", "")
    rate = 1e6 / whole.seconds
    met = rate >= 30 * plain and whole.megabytes < 500
    row("`simulate`, start-up included", met, f"{rate:,.0f}", f"{rate / plain:.0f}", "30", f"{whole.megabytes:.0f}")


def bench_costs(units: int) -> dict[str, Cost]:
    """Takes one batch from start to finish, and times each command where it has the most to do."""
    costs, run, saved = {}, Path("batch.run"), Path("saved.run")
    Path("units.txt").write_text("".join(f"U{number}\n" for number in range(units)))

    def timed(name: str, line: str) -> None:
        shutil.copy(run, saved)
        costs[name] = measure(hemopool(f"run {line}"), lambda: shutil.copy(saved, run), repeats=3)

    def answer(spared: int = -1) -> dict[str, bool]:
        once(hemopool(f"run worklist {run} -o owed.csv"))
        pools: dict[str, bool] = {}
        with Path("owed.csv").open() as file:
            for line in csv.DictReader(file):
                number = int(line["unit_id"][1:])
                pools[line["pool_id"]] = pools.get(line["pool_id"]) or (number % 1471 == 0 and number != spared)
        Path("results.csv").write_text("pool_id,result\n" + "".join(f"{p},{r}\n" for p, r in pools.items()))
        return pools

    for name, flags in (("start --scenario", "--scenario paper"), ("start --pools", "--pools 64,16,4")):
        costs[name] = measure(hemopool(f"run start {run} --units units.txt {flags}"), lambda: run.unlink(True), 3)
    held, clean = list(answer())[:2]
    timed("record (first cycle)", f"record {run} results.csv")
    for suffix in ("csv", "xlsx", "html", "gwl"):
        timed(f"worklist ({suffix})", f"worklist {run} -o list.{suffix}")
    answer(spared=0)
    timed("record (PCR results)", f"record {run} results.csv")
    timed("resolve", f"resolve {run} {held} --action accept --operator a --reason b")
    timed("correct", f"correct {run} {clean} --result reactive --operator a --reason b")
    for command in ("status", "units", "log", "verify"):
        timed(command, f"{command} {run}")
    timed("trace", f"trace {run} U70")
    return costs


def bench() -> None:
    small, large = bench_costs(6720), bench_costs(67_200)
    heading("`run` command", "6,720 units: × baseline (target 8)", "67,200: × that (target 12)", "67,200: peak MB")
    for name, cost in small.items():
        growth, megabytes = large[name].seconds / cost.seconds, large[name].megabytes
        met = cost.ratio <= 8 and growth <= 12 and megabytes < 500
        row(name, met, f"{cost.ratio:.1f}", f"{growth:.1f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    # As pip does when it installs a package; an editable install may not have been compiled yet.
    compileall.compile_dir(Path(find_spec("hemopool").origin).parent, quiet=1)  # type: ignore[union-attr,arg-type]
    groups = {group.__name__: group for group in (planning, simulation, bench)}
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in sys.argv[1:] or groups:
            groups[name]()
    sys.exit(f"\nMissed: {'; '.join(misses)}" if misses else 0)
