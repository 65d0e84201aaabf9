"""Made-up instrument files, to practise on. No figure here comes from a real kit or donor."""

import random
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

from hemopool.bench import plates
from hemopool.bench.intake.kits.examples import example_kit
from hemopool.bench.rules.state import Run
from hemopool.bench.starting import start_run
from hemopool.files.tables import Source

SAMPLE_BATCH = Path(__file__).parents[1] / "examples" / "sample-batch.csv"
SAMPLE_POOLS = "16,4"
_INFECTED_SAMPLE = "DEMO-0023"
_KITS = {"elisa": "sandwich", "pcr": "qpcr"}
_DYES = {"HIV": "FAM", "HCV": "HEX", "HBV": "Texas Red", "IC": "Cy5"}


def sample_files() -> dict[str, bytes]:
    """The kits, and every plate's file for the sample batch, from a rehearsal in which the first plate fails once."""
    kits = {assay: Source(example_kit(name), f"{name}.toml") for assay, name in _KITS.items()}
    files, chance = {kit.name: kit.content for kit in kits.values()}, random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        run = start_run(Path(folder, "rehearsal.run"), SAMPLE_BATCH, operator="rehearsal", pools=SAMPLE_POOLS)
        now, fails = run.read(), True
        while owed := [*now.review.outstanding, *now.review.follow_ups]:
            plate, assay = owed[0].plate, owed[0].assay
            name = f"{plate.rpartition('-')[2]}-{assay}{'-first-try' if fails else ''}.csv"
            files[name] = instrument_file(now.run, plate, [_INFECTED_SAMPLE], chance, fails)
            now = run.record(Source(files[name], name), operator="rehearsal", kit=kits[assay], plate=plate).after
            fails = False
    return files


def instrument_file(
    run: Run, plate: str, infected: Collection[str], chance: random.Random, fails: bool = False, gain: float = 1.0
) -> bytes:
    """What a reader or a cycler would write for the plate. With `fails`, its positive control is too weak."""
    tests = run.plates[plate]
    reactive = {test.well: any(run.units[unit].id in infected for unit in test.units) for test in tests}
    if tests[0].assay == "pcr":
        lines = _cycler_export(reactive, chance, fails)
    else:
        lines = _reader_grid(reactive, chance, fails, gain)
    return "".join(f"{line}\r\n" for line in lines).encode()


def _reader_grid(reactive: Mapping[str, bool], chance: random.Random, fails: bool, gain: float) -> list[str]:
    signals = {
        well: chance.gauss(1.9, 0.2) if reacts else chance.gauss(0.055, 0.01) for well, reacts in reactive.items()
    }
    signals |= {well: chance.gauss(0.05, 0.006) for well in ("A1", "B1", "C1")}
    signals["D1"] = chance.gauss(0.21, 0.02) if fails else chance.gauss(1.45 * gain, 0.07)
    lines = ["," + ",".join(map(str, plates.COLUMNS))]
    for row in plates.ROWS:
        wells = (f"{row}{column}" for column in plates.COLUMNS)
        lines.append(",".join([row, *(f"{signals[well]:.3f}" if well in signals else "" for well in wells)]))
    return lines


def _cycler_export(reactive: Mapping[str, bool], chance: random.Random, fails: bool) -> list[str]:
    contents = {"A1": "NTC", "B1": "NTC", "C1": "Pos Ctrl", "D1": "Pos Ctrl"} | dict.fromkeys(reactive, "Unkn")
    lines = ["Well,Fluor,Target,Content,Sample,Cq"]
    for well, content in contents.items():
        for target, dye in _DYES.items():
            in_control = content == "Pos Ctrl" and not fails
            amplifies = target == "IC" or in_control or (target == "HBV" and reactive.get(well, False))
            cycle = f"{chance.gauss(27 if target == 'IC' else 30, 0.4):.2f}" if amplifies else "NaN"
            lines.append(f"{well},{dye},{target},{content},,{cycle}")
    return lines
