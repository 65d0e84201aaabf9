"""The geometry of a Levey-Jennings chart. Each lot has its own stretch, mean and limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from hemopool.lab.controls import SETTLED_PLATES, ControlPoint, ControlSeries, LotSeries

LEFT, RIGHT, TOP, BOTTOM = 64, 900, 30, 230
_ROOM_IN_SD = 3.6
_MOST_DATES = 7

Scale = Callable[[float], float]


class Dot(NamedTuple):
    x: float
    y: float
    verdict: str  # within, warning (past 2 SD), out (past 3 SD) or excluded
    off_scale: bool
    point: ControlPoint
    deviations: float | None


@dataclass(frozen=True)
class LotBand:
    series: LotSeries
    left: float
    right: float
    levels: dict[int, float]  # the height of the mean, 0, and of each multiple of the standard deviation
    dots: list[Dot]

    @property
    def line(self) -> str:
        """Through the mean of each plate's wells."""
        heights: dict[float, list[float]] = {}
        for dot in self.dots:
            if dot.point.counted:
                heights.setdefault(dot.x, []).append(dot.y)
        return " ".join(f"{x},{sum(ys) / len(ys):.1f}" for x, ys in heights.items())

    @property
    def is_provisional(self) -> bool:
        return self.series.plates < SETTLED_PLATES


@dataclass(frozen=True)
class ControlChart:
    title: str
    unit: str
    bands: list[LotBand]
    ticks: list[tuple[float, str]]
    dates: list[tuple[float, str]]


def chart_of(series: ControlSeries) -> ControlChart:
    low, high = _value_range(series)
    # Lot by lot, so that two lots in use at once do not lie over each other.
    plates = {(lot.lot, point.order): point.time for lot in series.lots for point in lot.points}
    step = (RIGHT - LEFT) / len(plates)
    places = {plate: round(LEFT + (number + 0.5) * step, 1) for number, plate in enumerate(plates)}

    def height(value: float) -> float:
        return round(BOTTOM - (min(max(value, low), high) - low) / (high - low) * (BOTTOM - TOP), 1)

    bands = []
    for lot in series.lots:
        dots = [
            _dot(lot, point, places[lot.lot, point.order], height(point.value), not low <= point.value <= high)
            for point in lot.points
            if point.value is not None
        ]
        first, last = (places[lot.lot, point.order] for point in (lot.points[0], lot.points[-1]))
        bands.append(LotBand(lot, round(first - step / 2, 1), round(last + step / 2, 1), _levels(lot, height), dots))
    ticks = [(height(tick), f"{tick:.6g}") for tick in _round_values(low, high)]
    dates = [(places[plate], time) for plate, time in plates.items()][:: -(-len(plates) // _MOST_DATES)]
    title, unit = (f"{series.control}, {series.target}", "Ct") if series.target else (series.control, "Signal")
    return ControlChart(title, unit, bands, ticks, dates)


def _round_values(low: float, high: float) -> list[float]:
    power = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (power * factor) <= 6)
    return [step * multiple for multiple in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _value_range(series: ControlSeries) -> tuple[float, float]:
    """Of the limits and the values that count. A failed plate's may lie far outside, and would flatten the rest."""
    points = [point for lot in series.lots for point in lot.points if point.value is not None]
    values = [point.value for point in [p for p in points if p.counted] or points if point.value is not None]
    for lot in series.lots:
        if lot.mean is not None and lot.sd:
            values += [lot.mean - _ROOM_IN_SD * lot.sd, lot.mean + _ROOM_IN_SD * lot.sd]
    margin = max((max(values) - min(values)) * 0.04, abs(values[0]) * 0.01, 0.001)
    return min(values) - margin, max(values) + margin


def _levels(lot: LotSeries, height: Scale) -> dict[int, float]:
    if lot.mean is None:
        return {}
    return {multiple: height(lot.mean + multiple * (lot.sd or 0)) for multiple in (range(-3, 4) if lot.sd else [0])}


def _dot(lot: LotSeries, point: ControlPoint, x: float, y: float, off_scale: bool) -> Dot:
    deviations = lot.deviations(point)
    distance = abs(deviations or 0)
    verdict = "out" if distance > 3 else "warning" if distance > 2 else "within"
    return Dot(x, y, verdict if point.counted else "excluded", off_scale, point, deviations)
