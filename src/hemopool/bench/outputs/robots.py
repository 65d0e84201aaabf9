"""A worklist as transfers for a pipetting robot."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hemopool.bench import plates
from hemopool.bench.ledger.facts import Test
from hemopool.bench.outputs.worklists import Worklist
from hemopool.bench.racks import USUAL_RACK, RackShape
from hemopool.errors import InputError, plural, shown
from hemopool.files.output import FORMULA_STARTS, csv_text

TRANSFER_HEADERS = "source_plate,source_well,destination_plate,destination_well,volume"
_LONGEST_LABEL = 32
_MOST_PARTS = 20
_FREEZER_RACK = re.compile(r"[+-]\d[\w .°-]*")  # such as -80 A, which a spreadsheet cannot run


@dataclass(frozen=True)
class Robot:
    """Volumes are in microlitres."""

    volume: float = 20  # from each unit
    pool_volume: float | None = None  # shared equally among a pool's units, in place of `volume`
    well_volume: float = 2000
    tip_volume: float = 1000
    min_volume: float = 2
    rack_shape: RackShape | None = None
    headers: str = TRANSFER_HEADERS

    def from_each_unit(self, test: Test) -> float:
        size, place = len(test.units), "volume" if self.pool_volume is None else "pool_volume"
        volume = self.volume if self.pool_volume is None else self.pool_volume / size
        if not volume >= 0.01:
            raise InputError(f"gives {volume:g} µL for each unit of {test.id}; use at least 0.01 each", place)
        if not volume * size <= min(self.well_volume, 1e6) * (1 + 1e-12):
            raise InputError(
                f"{size} × {volume:g} µL would overfill {test.plate} {test.well}, which holds {self.well_volume:g} µL; "
                f"use at most {self.well_volume / size:g} µL a unit, or raise --well-volume",
                place,
            )
        if not volume <= self.tip_volume * _MOST_PARTS:
            message = f"{self.tip_volume:g} µL would take over {_MOST_PARTS} trips for {volume:g} µL; check both"
            raise InputError(message, "tip_volume")
        return volume


class Transfer(NamedTuple):
    unit_id: str
    rack: str
    position: str  # as the unit list gave it
    plate: str
    well: str
    volume: str


class WorklistFile(NamedTuple):
    content: bytes
    notes: list[str]  # what was assumed, and what to check before the robot runs


class _Transfers:
    def __init__(self, worklist: Worklist, robot: Robot) -> None:
        self._worklist, self._robot, self.shape = worklist, robot, robot.rack_shape or USUAL_RACK
        self._split = self._too_small = 0
        self._unplaced = False
        self.moves = [move for test in worklist.tests for move in self._of(test)]

    def _of(self, test: Test) -> Iterator[Transfer]:
        whole = self._robot.from_each_unit(test)
        parts = max(math.ceil(round(whole / self._robot.tip_volume, 9)), 1)
        volume = f"{whole / parts:.2f}".rstrip("0").rstrip(".")
        if parts > 1:
            self._split += len(test.units)
        if whole / parts < self._robot.min_volume:
            self._too_small += len(test.units)
        for number in test.units:
            unit = self._worklist.run.units[number]
            rack, position = (unit.rack, unit.position) if unit.rack else self._assumed_place(number)
            yield from [Transfer(unit.id, rack, position, test.plate, test.well, volume)] * parts

    def _assumed_place(self, unit: int) -> tuple[str, str]:
        self._unplaced = True
        rack, slot = divmod(unit, self.shape.size)
        return f"Rack{rack + 1:03}", self.shape.place(slot + 1)

    def notes(self) -> Iterator[str]:
        robot, again = self._robot, len(self._worklist.tests) - len(self._worklist.not_handed_out)
        if self._unplaced:
            yield (
                f"The unit list gave no racks, so this ASSUMES that the tubes stand in list order in racks "
                f"of {self.shape} (Rack001, Rack002, ...), down the columns from A1. Check that, or give --rack-shape."
            )
        if self._split:
            yield f"Split {plural(self._split, 'transfer')} above the tip's {robot.tip_volume:g} µL (--tip-volume)."
        if self._too_small:
            yield (
                f"WARNING: {plural(self._too_small, 'transfer')} below {robot.min_volume:g} µL (--min-volume), "
                "which may be too little to pipette, so that a unit is missing from its pool. Use a larger volume."
            )
        if again:
            yield f"This REPEATS {plural(again, 'test')} handed out before; --new leaves those out."


def transfer_csv(worklist: Worklist, robot: Robot) -> WorklistFile:
    names = [name.strip() for name in robot.headers.split(",")]
    if len(names) != 5 or not all(names):
        message = f"{shown(robot.headers)} is not five names; give them in the order {TRANSFER_HEADERS}"
        raise InputError(message, "headers")
    transfers = _Transfers(worklist, robot)
    if robot.rack_shape:
        _rack_numbers(worklist, robot.rack_shape)
    # A robot needs a rack's name to the letter, so it cannot be given the apostrophe that disarms a formula.
    for rack in {move.rack for move in transfers.moves}:
        if rack.startswith(FORMULA_STARTS) and not _FREEZER_RACK.fullmatch(rack):
            raise InputError(
                f"rack {shown(rack)} would run as a formula if this file were opened in a spreadsheet; "
                "use --format gwl, or start the run with another rack name"
            )
    csv.writer(rows := io.StringIO(), lineterminator="\n").writerows(move[1:] for move in transfers.moves)
    return WorklistFile((csv_text(names, []) + rows.getvalue()).encode(), list(transfers.notes()))


def tecan_gwl(worklist: Worklist, robot: Robot) -> WorklistFile:
    """Aspirate, dispense and W; for every transfer."""
    transfers, lines = _Transfers(worklist, robot), []
    numbers, shape = _rack_numbers(worklist, transfers.shape), transfers.shape
    for move in transfers.moves:
        if not _fits_gwl(move.rack):
            raise InputError(
                f"rack {shown(move.rack)} cannot go in a .gwl file, whose labels are up to {_LONGEST_LABEL} Latin-1 "
                "characters with no semicolon; use --format transfer, or start the run with another rack name"
            )
        tube = move.unit_id if _fits_gwl(move.unit_id) and move.unit_id[0].isalnum() else ""
        source = numbers.get(move.position) or shape.number(move.position)
        lines += [
            f"A;{move.rack};;;{source};{tube};{move.volume};;;;",
            f"D;{move.plate};;;{plates.position(move.well)};;{move.volume};;;;",
            "W;",
        ]
    notes = list(transfers.notes())
    if robot.rack_shape is None and not all(place.isdecimal() for place in numbers):
        notes.append(
            f"This ASSUMES racks of {shape} (rows x columns), in which A2 is position {shape.rows + 1}. In any other "
            "rack that is another donor's tube: give --rack-shape, like 4x6."
        )
    notes.append("W; changes a disposable tip, but only WASHES a fixed one. Use disposable tips, or validate the wash.")
    return WorklistFile("".join(f"{line}\r\n" for line in lines).encode("latin-1"), notes)


def _rack_numbers(worklist: Worklist, shape: RackShape) -> dict[str, int]:
    """Each listed place as a number. No two tubes may come to the same one."""
    numbers, owners = {}, dict[tuple[str, int], str]()
    for unit in worklist.run.units:
        if not unit.rack:
            continue
        # A bare number needs no shape, so a rack larger than the one assumed is no fault.
        number = (
            int(unit.position) if unit.position.isdecimal() and shape is USUAL_RACK else shape.number(unit.position)
        )
        if number is None:
            raise InputError(
                f"a rack of {shape} has no position {unit.position}, where {shown(unit.id)} stands; "
                "give the racks' rows and columns, like 4x6",
                "rack_shape",
            )
        if (owner := owners.setdefault((unit.rack, number), unit.id)) != unit.id:
            message = f"in a rack of {shape}, {shown(owner)} and {shown(unit.id)} stand in one place; check the shape"
            raise InputError(message, "rack_shape")
        numbers[unit.position] = number
    return numbers


def _fits_gwl(label: str) -> bool:
    return len(label) <= _LONGEST_LABEL and ";" not in label and all(ord(character) < 256 for character in label)
