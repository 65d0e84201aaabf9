"""Each kit's control values across runs, with the mean and standard deviation of each lot."""

import json
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from hemopool.bench.intake.claims import Intake
from hemopool.bench.ledger.evidence import ControlValue
from hemopool.errors import shown
from hemopool.lab.database import Database

MOST_PLATES = 200
FEWEST_PLATES = 3  # for a standard deviation
SETTLED_PLATES = 20  # with fewer, the limits are called provisional


@dataclass(frozen=True)
class ControlPoint:
    order: int  # of its plate, among the kit's
    time: str
    run: str
    plate: str
    well: str
    value: float | None  # None: no number, as with an over-range signal or no amplification
    text: str
    counted: bool  # its plate was valid, and the well was not dropped


@dataclass(frozen=True)
class LotSeries:
    lot: str
    points: tuple[ControlPoint, ...]
    plates: int  # behind the mean
    mean: float | None
    sd: float | None

    def deviations(self, point: ControlPoint) -> float | None:
        """How many standard deviations the point lies from the mean."""
        if point.value is None or self.mean is None or not self.sd:
            return None
        return (point.value - self.mean) / self.sd


@dataclass(frozen=True)
class ControlSeries:
    control: str
    target: str | None  # of a PCR kit
    lots: tuple[LotSeries, ...]


class Controls:
    def __init__(self, database: Database) -> None:
        self._database = database

    def kits(self) -> list[str]:
        """As the kits name themselves."""
        with self._database.reading() as connection:
            return [kit for (kit,) in connection.execute("SELECT DISTINCT kit FROM readings ORDER BY kit")]

    def of_kit(self, kit: str) -> list[ControlSeries]:
        """From its latest plates. A control that never gave a number is left out."""
        with self._database.reading() as connection:
            rows = connection.execute(
                "SELECT time, run, plate, lot, failed, controls FROM readings WHERE kit = ? "
                "ORDER BY time DESC, rowid DESC LIMIT ?",
                (kit, MOST_PLATES),
            ).fetchall()
        found: dict[tuple[str, str | None], dict[str, list[ControlPoint]]] = {}
        for order, (time, run, plate, lot, failed, controls) in enumerate(reversed(rows), start=1):
            for control in (ControlValue(*fields) for fields in json.loads(controls)):
                counted = not (failed or control.dropped)
                point = ControlPoint(order, time, run, plate, control.well, control.value, control.text, counted)
                found.setdefault((control.name, control.channel), {}).setdefault(lot, []).append(point)
        return [
            ControlSeries(name, target, tuple(_lot_series(lot, points) for lot, points in lots.items()))
            for (name, target), lots in found.items()
            if any(point.value is not None for points in lots.values() for point in points)
        ]

    def warn_of_other_runs(self, name: str, intake: Intake) -> None:
        """A run knows only its own files, so only the lab can tell that one has served another run."""
        query = "SELECT run, plate FROM readings WHERE fingerprint = ? AND run != ? LIMIT 1"
        with self._database.reading() as connection:
            for judged in intake.plates:
                for run, plate in connection.execute(query, (judged.record.fingerprint, name)):
                    warning = f"Run {shown(run)} has these very signals for its plate {plate}. Check the file."
                    intake.warnings.insert(0, warning)


def _lot_series(lot: str, points: Sequence[ControlPoint]) -> LotSeries:
    counted = [(point.order, point.value) for point in points if point.counted and point.value is not None]
    values, plates = [value for _, value in counted], len({order for order, _ in counted})
    mean = statistics.fmean(values) if values else None
    return LotSeries(lot, tuple(points), plates, mean, statistics.stdev(values) if plates >= FEWEST_PLATES else None)
