"""Charts of one strategy."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hemopool.engine.distribution import Distribution
from hemopool.engine.outcome import Outcome
from hemopool.present import words
from hemopool.present.canvas import BLUE, VERMILION, Chart, plain_ticks
from hemopool.procedure import Strategy, cut
from hemopool.scenario import Scenario

_CLEAR, _REACTIVE = "#dcecf7", "#f8d9c4"
_MOST_BOXES = 8
_MOST_BARS = 70


def tree_chart(strategy: Strategy, units: int, group: str = "", with_key: bool = True) -> Chart:
    """Follows one infected donation down through the cycles."""

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(xlim=(-0.2, 1.01), ylim=(len(strategy) + (0.25 if with_key else -0.35), -0.1))
        axes.set_axis_off()
        axes.set_title(group)
        held, above = units, None
        for row, size in enumerate(strategy):
            count = math.ceil(held / size)
            labels = [str(len(pool)) for pool in cut(range(held), size)[:_MOST_BOXES]]
            if count > _MOST_BOXES:
                labels[-2:] = [f"+{count - _MOST_BOXES + 2:,} more"]
            spans = np.array([2.4 if "more" in label else 1.0 for label in labels])
            edges = np.append(0, np.cumsum(spans)) / spans.sum()
            hot = 1 if len(labels) > 2 else 0
            for index, label in enumerate(labels):
                left, width = edges[index] + 0.006, edges[index + 1] - edges[index] - 0.012
                colours = (_REACTIVE, VERMILION, 2.2) if index == hot else (_CLEAR, BLUE, 0.8)
                axes.add_patch(Rectangle((left, row), width, 0.55, fc=colours[0], ec=colours[1], lw=colours[2]))
                axes.text(
                    left + width / 2,
                    row + 0.29,
                    label,
                    ha="center",
                    va="center",
                    weight="bold" if index == hot else None,
                )
            if above:
                corners = [(above[0], row - 0.45), (above[1], row - 0.45), (0.994, row), (0.006, row)]
                axes.add_patch(Polygon(corners, fc=_REACTIVE, alpha=0.55, lw=0, zorder=0))
            axes.text(-0.2, row + 0.29, f"Cycle {row + 1}", va="center")
            held, above = min(size, held), (edges[hot] + 0.006, edges[hot + 1] - 0.006)
        key = "Bold box: reactive, so split; discarded in the last cycle.\nOther boxes: cleared, and sent to PCR."
        if with_key:
            axes.text(-0.2, len(strategy) - 0.22, key, va="top", size=9.5)

    whose, top = (f" for {group}", 1.0) if group else ("", 0.75)
    height = top + 0.62 * len(strategy) - (0 if with_key else 0.55)
    return Chart(f"The pooling tree{whose}: {words.sentence(strategy)}.", draw, (4.8, height))


def law_charts(scenario: Scenario, outcome: Outcome) -> list[Chart]:
    suffix = "" if outcome.method == "exact" else f" (by {outcome.method})"
    return [
        _law_chart(outcome.laws.elisa_tests, "ELISA tests", suffix, "Budget", scenario.budget),
        _law_chart(outcome.laws.released, "Units released", suffix, "Demand", scenario.supply.demand),
    ]


def _law_chart(law: Distribution, name: str, suffix: str, mark_name: str, mark: int | None) -> Chart:
    low, high = law.quantile(0.0005), law.quantile(0.9995)
    chances = law.probabilities[low - law.low : high - law.low + 1]
    # Bins are whole multiples of the spacing of the likely values, so that no false pattern appears.
    likely = np.flatnonzero(chances > chances.max() / 20)
    stride = int(np.gcd.reduce(likely - likely[0])) or 1
    width = stride * math.ceil(len(chances) / stride / _MOST_BARS) if len(chances) > _MOST_BARS else 1
    heights = np.bincount(np.arange(len(chances)) // width, chances)

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(title=name + suffix, xlabel=f"{name} in a period")
        axes.set_ylabel("Chance" if width == 1 else f"Chance (bins of {width:,})")
        axes.bar(low + width * np.arange(len(heights)) + (width - 1) / 2, heights, 0.9 * width, color=BLUE)
        span = max(high - low, 6)
        if mark is not None and low - span <= mark <= high + span:
            axes.axvline(mark, color=VERMILION, ls="--", label=f"{mark_name}: {mark:,}")
            axes.set_ylim(top=1.22 * heights.max())
            axes.legend(loc="upper left" if mark > (low + high) / 2 else "upper right")
        left, right = axes.get_xlim()
        axes.set_xlim(min(left, low - 3), max(right, high + 3))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if heights.max() > 0.06 else 1))
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        plain_ticks(axes, "x")

    middle = f"{law.quantile(0.05):,} to {law.quantile(0.95):,}"
    return Chart(
        f"Bar chart of {name}{suffix}: mean {law.mean:,.1f}; nine periods in ten lie from {middle}.", draw, (4.6, 3.0)
    )
