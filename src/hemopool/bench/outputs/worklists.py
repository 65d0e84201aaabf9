"""Outstanding tests as tables, and as transfers for a pipetting robot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hemopool.bench import plates
from hemopool.bench.rules.state import Run, Test
from hemopool.errors import InputError, shown
from hemopool.files.output import Cell, csv_text

HEADERS = ("pool_id", "assay", "cycle", "plate", "well", "unit_id")
TRANSFER_HEADERS = "source_plate,source_well,destination_plate,destination_well,volume"
_LONGEST_LABEL = 32


def rows(run: Run, tests: Sequence[Test]) -> list[tuple[Cell, ...]]:
    return [(t.id, t.assay, t.cycle, t.plate, t.well, run.units[unit].id) for t in tests for unit in t.units]


@dataclass(frozen=True)
class Volumes:
    """In microlitres. `per_pool`, if given, is shared equally among a pool's units."""

    per_unit: float
    per_pool: float | None
    well: float

    def each(self, test: Test) -> float:
        size, flag = len(test.units), "--volume" if self.per_pool is None else "--pool-volume"
        volume = self.per_unit if self.per_pool is None else self.per_pool / size
        if not volume >= 0.01:
            raise InputError(f"gives {volume:g} µL for each unit of {test.id}; use at least 0.01 each", flag)
        if not volume * size <= min(self.well, 1e6) * (1 + 1e-12):
            raise InputError(
                f"{size} × {volume:g} µL would overfill {test.plate} {test.well}, which holds {self.well:g} µL; "
                f"use at most {self.well / size:g} µL a unit, or raise --well-volume",
                flag,
            )
        return volume


class Transfer(NamedTuple):
    unit_id: str
    rack: str
    position: str
    plate: str
    well: str
    volume: str


def transfers(run: Run, tests: Sequence[Test], volumes: Volumes) -> Iterator[Transfer]:
    """Tubes with no recorded place are taken to stand in list order, down the columns of racks of 96."""
    for test in tests:
        volume = f"{volumes.each(test):.2f}".rstrip("0").rstrip(".")
        for index in test.units:
            unit, (rack, slot) = run.units[index], divmod(index, len(plates.WELLS))
            place = (unit.rack, unit.position) if unit.rack else (f"Rack{rack + 1:03}", plates.WELLS[slot])
            yield Transfer(unit.id, *place, test.plate, test.well, volume)


def transfer_csv(moves: Iterator[Transfer], headers: str) -> str:
    names = [name.strip() for name in headers.split(",")]
    if len(names) != 5 or not all(names):
        raise InputError(f"{shown(headers)} is not five names; give them in the order {TRANSFER_HEADERS}", "--headers")
    return csv_text(names, (move[1:] for move in moves))


def tecan_gwl(moves: Iterator[Transfer]) -> bytes:
    """Aspirate, dispense, and a fresh tip after every transfer, so that no tip meets two donors."""
    lines = []
    for move in moves:
        if not _fits_gwl(move.rack):
            raise InputError(
                f"rack {shown(move.rack)} cannot go in a .gwl file, whose labels are up to {_LONGEST_LABEL} Latin-1 "
                "characters with no semicolon; use --format transfer, or start the run with another rack name"
            )
        tube = move.unit_id if _fits_gwl(move.unit_id) and move.unit_id[0].isalnum() else ""
        lines += [
            f"A;{move.rack};;;{plates.position(move.position)};{tube};{move.volume};;;;",
            f"D;{move.plate};;;{plates.position(move.well)};;{move.volume};;;;",
            "W;",
        ]
    return "".join(f"{line}\r\n" for line in lines).encode("latin-1")


def _fits_gwl(label: str) -> bool:
    return len(label) <= _LONGEST_LABEL and ";" not in label and all(ord(character) < 256 for character in label)
