"""The bench's targets."""

import csv
import random
import shutil
from pathlib import Path

from measure import Cost, hemopool, measure, once
from table import heading, row

from hemopool import start_run
from hemopool.bench.intake.kits.examples import example_kit
from hemopool.bench.made_up import instrument_file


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
    timed("worklist --new", f"worklist {run} --new -o list.csv")
    for suffix in ("pdf", "zpl"):
        timed(f"labels ({suffix})", f"labels {run} -o labels.{suffix}")
    answer(spared=0)
    timed("record (PCR results)", f"record {run} results.csv")
    timed("resolve", f"resolve {run} {held} --action accept --operator a --reason b")
    timed("correct", f"correct {run} {clean} --result reactive --operator a --reason b")
    timed("release", f"release {run} --operator signer")
    for command in ("hold", "lift", "withdraw"):
        timed(command, f"{command} {run} U300 --operator a --reason b")
    timed("void", f"void {run} PL{units // 200:03} --operator a --reason b")
    Path("late.txt").write_text("".join(f"L{number}\n" for number in range(96)))
    timed("add", f"add {run} --units late.txt")
    for command in ("status", "units", "donors", "batch-record", "log", "verify"):
        timed(command, f"{command} {run}")
    timed("trace", f"trace {run} U70")
    return costs


def plate_costs() -> dict[str, Cost]:
    """One plate of each assay, judged by its kit, into a run of 6,720 units."""
    costs, run, saved = {}, Path("plates.run"), Path("saved.run")
    units = [f"U{number}" for number in range(6720)]
    file = start_run(run, units, operator="a", pools="64,16,4")
    for assay, kit in (("elisa", "sandwich"), ("pcr", "qpcr")):
        now = file.read()
        plate = next(test.plate for test in now.review.outstanding if test.assay == assay)
        Path("kit.toml").write_bytes(example_kit(kit))
        Path("plate.csv").write_bytes(instrument_file(now.run, plate, units[::1471], random.Random(1)))
        shutil.copy(run, saved)
        command = hemopool(f"run record {run} plate.csv --kit kit.toml --plate {plate}")
        costs[f"{assay.upper()} plate"] = measure(command, lambda: shutil.copy(saved, run))
    return costs


def main() -> None:
    heading("`run record --kit`, into 6,720 units", "× baseline", "Target")
    for name, cost in plate_costs().items():
        row(name, cost.ratio <= 4, f"{cost.ratio:.1f}", "4")
    small, large = bench_costs(6720), bench_costs(67_200)
    heading("`run` command", "6,720 units: × baseline (target 8)", "67,200: × that (target 12)", "67,200: peak MB")
    for name, cost in small.items():
        growth, megabytes = large[name].seconds / cost.seconds, large[name].megabytes
        met = cost.ratio <= 8 and growth <= 12 and megabytes < 500
        row(name, met, f"{cost.ratio:.1f}", f"{growth:.1f}", f"{megabytes:.0f}")
