"""Protocols against each other, as a chart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hemopool.engine.distribution import Floats
from hemopool.planning.compare import Comparison
from hemopool.present.canvas import BLUE, INK, VERMILION, Chart, plain_ticks, profit_label
from hemopool.present.planner import outcomes
from hemopool.present.planner.comparisons import distinct_rows
from hemopool.scenario import Scenario

_CLEARANCE = 0.075  # of the axes, between two numbered markers
# Up and down come first, which leaves a marker on its own side of the risk limit.
_WAYS_OUT = [(np.cos(angle), np.sin(angle)) for angle in np.radians([90, 270, 135, 45, 180, 0, 225, 315])]


def comparison_chart(scenario: Scenario, comparison: Comparison) -> Chart:
    protocols = distinct_rows(comparison)
    points = np.array([(p.outcome.residual_risk, p.outcome.expected_profit) for p in protocols])

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(title="Profit against residual risk")
        axes.set(
            xlabel="Infected units per million released", ylabel=profit_label(scenario.economics.currency, "Profit")
        )
        limit = scenario.limits.max_residual_risk
        risks = np.append(points[:, 0], [] if limit is None else limit)
        if risks.min() > 0 and risks.max() > 20 * risks.min():
            axes.set(xscale="log", xlabel="Infected units per million released (log scale)")
        if limit is not None:
            axes.axvline(limit, color=INK, ls="--", lw=1, label="Risk limit")
        axes.scatter(points[:, 0], points[:, 1], s=9, color=INK, zorder=2)
        axes.margins(0.16)
        axes.autoscale_view()
        _number(axes, points, [bool(p.broken_limits) for p in protocols])
        plain_ticks(axes)
        figure.legend(
            loc="outside lower center",
            ncols=3,
            title="Numbers are the rows of the table",
            columnspacing=1,
            handletextpad=0.3,
            markerscale=0.6,
        )

    listed = "; ".join(
        f"{p.name}, profit {outcomes.profit_cell(p.outcome)}, risk {outcomes.risk_cell(p.outcome)}" for p in protocols
    )
    return Chart(f"Scatter chart of profit against residual risk: {listed}.", draw, (5.8, 4.2))


def _number(axes: Axes, points: Floats, broken: list[bool]) -> None:
    """A marker that would cover another stands aside, with a line to its true place."""
    spots = (axes.transScale + axes.transLimits).transform(points)
    placed: list[Floats] = []
    for row, spot in enumerate(spots):
        crowded = np.count_nonzero(np.hypot(*(spots - spot).T) < _CLEARANCE) > 1
        tries = [spot + ring * 1.1 * _CLEARANCE * np.array(way) for ring in (1, 2, 3) for way in _WAYS_OUT]
        free = (at for at in tries if np.hypot(*(np.array([*placed, *spots]) - at).T).min() >= _CLEARANCE)
        place = next((at for at in free if ((at > 0.03) & (at < 0.97)).all()), spot) if crowded else spot
        placed.append(place)
        axes.plot(*zip(spot, place, strict=True), color=INK, lw=0.7, transform=axes.transAxes, zorder=2)
        axes.text(
            place[0],
            place[1],
            str(row + 1),
            transform=axes.transAxes,
            ha="center",
            va="center_baseline",
            color="white",
            weight="bold",
            size=9,
            zorder=4,
        )
    for is_broken, marker, colour, label in (
        (False, "o", BLUE, "Within your limits"),
        (True, "s", VERMILION, "Breaks a limit"),
    ):
        if chosen := [place for place, flag in zip(placed, broken, strict=True) if flag == is_broken]:
            across, up = np.array(chosen).T
            axes.scatter(
                across, up, s=190, marker=marker, color=colour, label=label, transform=axes.transAxes, zorder=3
            )
