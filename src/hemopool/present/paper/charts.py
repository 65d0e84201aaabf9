"""The paper's three figures, and one on the error of its approximation."""

from matplotlib.figure import Figure

from hemopool.paper.reproduction import FIGURE_DEMANDS, FIGURE_STRATEGIES, Reproduction
from hemopool.present import words
from hemopool.present.canvas import BLUE, COLOURS, DASHES, INK, MARKERS, VERMILION, Chart, plain_ticks

_PROFIT = "Expected profit ($ per week)"


def paper_charts(reproduction: Reproduction) -> dict[str, Chart]:
    return {
        "figure1": _against_demand(reproduction, 1, 250),
        "figure2": _against_demand(reproduction, 2, 230),
        "figure3": _against_tests(reproduction),
        "approximation_error": _errors(reproduction),
    }


def _against_demand(reproduction: Reproduction, number: int, surplus_reward: int) -> Chart:
    title = f"Figure {number}: profit against demand (reward $250, surplus reward ${surplus_reward})"

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(title=title, xlabel="Demand (units per week)", ylabel=_PROFIT)
        curves = reproduction.demand_curves[surplus_reward]
        for (case, profits), colour, dashes in zip(curves.items(), COLOURS, DASHES, strict=False):
            axes.plot(
                FIGURE_DEMANDS,
                profits,
                dashes,
                color=colour,
                lw=2,
                label=f"{case}: {words.sizes(FIGURE_STRATEGIES[case])}",
            )
        plain_ticks(axes)
        figure.legend(loc="outside lower center", ncols=4, title="Pool sizes (Case I approximation)")

    return Chart(title, draw, (7.8, 4.8))


def _against_tests(reproduction: Reproduction) -> Chart:
    title = "Figure 3: profit against the maximal number of ELISA tests"

    def draw(figure: Figure) -> None:
        axes = figure.add_subplot(title=title, xlabel="Maximal number of ELISA tests (per week)", ylabel=_PROFIT)
        for cycles, (colour, marker) in enumerate(zip(COLOURS, MARKERS, strict=True), start=1):
            rows = [row for row in reproduction.table if len(row.pools) == cycles]
            x, y = [row.max_tests for row in rows], [row.profit_as_printed for row in rows]
            axes.scatter(x, y, marker=marker, s=60, fc="none", ec=colour, lw=1.2, label=words.plural(cycles, "cycle"))
        plain_ticks(axes)
        axes.legend(loc="lower right", title="The 99 strategies, as printed")

    return Chart(title, draw, (7.8, 4.8))


def _errors(reproduction: Reproduction) -> Chart:
    title = "The Poisson approximation as prevalence rises"
    percent = [100 * point.prevalence for point in reproduction.errors]

    def draw(figure: Figure) -> None:
        above, below = figure.subplots(2, sharex=True)
        errors = [point.error for point in reproduction.errors]
        above.plot(percent, errors, "-o", ms=3, color=BLUE, label="Approximate less exact profit, for its own choice")
        above.set_yscale("symlog", linthresh=100)
        above.set(title=title, ylabel="Error ($ per week;\nlog scale beyond ±100)", ylim=(1.6 * min(errors), 150))
        losses = [point.profit_lost for point in reproduction.errors]
        below.plot(
            percent, losses, "--s", ms=3, color=VERMILION, label="Exact optimum less the exact profit of that choice"
        )
        below.set(xscale="log", xlabel="Prevalence (% of donations; log scale)", ylabel="Profit lost\n($ per week)")
        for axes, corner in ((above, "lower left"), (below, "upper left")):
            axes.axvline(0.068, color=INK, ls=":", lw=1, label="The paper's 0.068%")
            axes.legend(loc=corner, frameon=True, edgecolor="white", framealpha=1)
            plain_ticks(axes)
        below.set_xticks([0.01, 0.03, 0.1, 0.3, 1, 2, 5])

    return Chart(title, draw, (7.8, 5.8))
