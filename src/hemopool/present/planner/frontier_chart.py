"""The frontier as a chart."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from hemopool.planning.frontier import Frontier
from hemopool.present import words
from hemopool.present.canvas import BLUE, GREEN, INK, VERMILION, Chart, plain_ticks, profit_label
from hemopool.present.planner.frontiers import marks
from hemopool.scenario import Scenario

_STYLES = {"recommended": ("*", GREEN, 260), "today's practice": ("D", VERMILION, 55)}


def frontier_chart(scenario: Scenario, result: Frontier) -> Chart:
    path, marked, currency = [point.outcome for point in result.points], marks(result), scenario.economics.currency
    infected = np.array([outcome.expected_infected_released for outcome in path])
    profits = np.array([outcome.profit_before_harm for outcome in path])
    costs = [point.cost_per_infection_averted or 0.0 for point in result.points[1:]]
    methods = {outcome.method for outcome in path}
    suffix = " (uses simulation)" if "simulation" in methods else " (approximate)" if methods != {"exact"} else ""

    def draw_costs(axes: Axes) -> None:
        axes.stairs(costs[::-1], infected[::-1], baseline=None, color=BLUE, lw=1.6)
        axes.set(yscale="log", ylabel="Cost per infection\naverted" + (f" ({currency})" if currency else ""))
        axes.yaxis.set_major_locator(LogLocator(numticks=6, subs=(1,) if costs[-1] > 30 * costs[0] else (1, 2, 5)))
        for name, outcome in marked.items():
            axes.axvline(outcome.expected_infected_released, color=_STYLES[name][1], ls=":", lw=1.2)
        if harm := scenario.economics.harm:
            axes.axhline(harm, color=INK, ls="--", lw=1, label="Your price on harm")

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2, sharex=True, height_ratios=[3, 2]) if costs else [figure.add_subplot()]
        top = panels[0]
        top.set(
            title=f"What safety costs{suffix}",
            ylabel=profit_label(currency, "Profit before harm\n").replace("\n ", "\n"),
        )
        top.plot(infected, profits, "-o", color=BLUE, ms=3.5, label="Frontier")
        for name, outcome in marked.items():
            marker, colour, size = _STYLES[name]
            spot = outcome.expected_infected_released, outcome.profit_before_harm
            top.scatter(*spot, size, colour, marker=marker, ec="white", lw=0.6, zorder=3, label=words.capitalised(name))
        top.margins(0.06, 0.1)
        if costs:
            draw_costs(panels[1])
        label = "Infected units released per period"
        if infected[-1] > 0 and infected[0] > 8 * infected[-1]:
            top.set_xscale("log")
            top.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if infected[0] < 300 * infected[-1] else (1,)))
            label += " (log scale)"
        panels[-1].set_xlabel(label)
        for panel in panels:
            plain_ticks(panel)
        figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handletextpad=0.4)

    ends = [
        f"{words.money(profits[at], currency, 0)} with {words.significant(infected[at])} infections" for at in (0, -1)
    ]
    description = f"Chart of profit before harm against infections released, from {ends[0]} to {ends[1]} per period."
    return Chart(description, draw, (6.8, 5.6 if costs else 3.6))
