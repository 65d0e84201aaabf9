"""Made-up donations and instrument files, to practise on. No figure here comes from a real kit or donor."""

import random
from collections.abc import Collection, Mapping
from datetime import date

from hemopool.bench import plates
from hemopool.bench.intake.kits.examples import example_kit
from hemopool.bench.rules.state import Run

_TARGETS = ("HIV", "HCV", "HBV")


def donation_numbers(first: int, count: int) -> list[str]:
    """In the form of ISBT 128."""
    return [f"Z9999{date.today():%y}{number:06}" for number in range(first, first + count)]


def kit_file(example: str, lot: str) -> bytes:
    text = example_kit(example).decode()
    text = text.replace('# lot = "A1234" ', f'lot = "{lot}" ')
    return text.replace("# expiry = 2030-12-31 ", f"expiry = {date.today().year + 5}-12-31 ").encode()


def instrument_file(
    run: Run, plate: str, infected: Collection[str], chance: random.Random, fails: bool = False, gain: float = 1.0
) -> bytes:
    """What a reader or a cycler would write for the plate. With `fails`, its positive control is too weak."""
    tests = run.plates[plate]
    reactive = {test.well: any(run.units[unit].id in infected for unit in test.units) for test in tests}
    if tests[0].assay == "pcr":
        return _cycler_export(reactive, chance, fails)
    return _reader_grid(reactive, chance, fails, gain)


def _reader_grid(reactive: Mapping[str, bool], chance: random.Random, fails: bool, gain: float) -> bytes:
    signals = {
        well: chance.gauss(1.9, 0.2) if reacts else chance.gauss(0.055, 0.01) for well, reacts in reactive.items()
    }
    signals |= {well: chance.gauss(0.05, 0.006) for well in ("A1", "B1", "C1")}
    signals["D1"] = chance.gauss(0.21, 0.02) if fails else chance.gauss(1.45 * gain, 0.07)
    lines = ["," + ",".join(map(str, plates.COLUMNS))]
    for row in plates.ROWS:
        wells = (f"{row}{column}" for column in plates.COLUMNS)
        lines.append(",".join([row, *(f"{signals[well]:.3f}" if well in signals else "" for well in wells)]))
    return "".join(f"{line}\r\n" for line in lines).encode()


def _cycler_export(reactive: Mapping[str, bool], chance: random.Random, fails: bool) -> bytes:
    contents = {"A1": "NTC", "B1": "NTC", "C1": "Pos Ctrl", "D1": "Pos Ctrl"} | dict.fromkeys(reactive, "Unkn")
    lines = ["Well,Fluor,Target,Content,Sample,Cq"]
    for well, content in contents.items():
        for target, dye in zip((*_TARGETS, "IC"), ("FAM", "HEX", "Texas Red", "Cy5"), strict=True):
            in_control = content == "Pos Ctrl" and not fails
            amplifies = target == "IC" or in_control or (target == "HBV" and reactive.get(well, False))
            cycle = f"{chance.gauss(27 if target == 'IC' else 30, 0.4):.2f}" if amplifies else "NaN"
            lines.append(f"{well},{dye},{target},{content},,{cycle}")
    return "".join(f"{line}\r\n" for line in lines).encode()
