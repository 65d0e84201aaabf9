"""Charts of sweeps and of the sensitivity ranking."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hemopool.engine.outcome import Outcome
from hemopool.planning.sensitivity import Sensitivity
from hemopool.planning.sweep import Axis, Sweep
from hemopool.present import canvas, words
from hemopool.present.canvas import BLUE, INK, VERMILION, Chart, plain_ticks, profit_label
from hemopool.present.planner.sweeps import label_of, pools_of
from hemopool.scenario import Scenario
from hemopool.scenario.keys import KEYS

_REGIONS = (canvas.SKY, canvas.ORANGE, canvas.GREEN, canvas.YELLOW, canvas.PURPLE, "#bfc7cf", "#e88a4d", "#4f9fd0")
_MOST_BARS = 14


def _axis_label(axis: Axis) -> str:
    return f"{label_of(axis.key)} ({KEYS[axis.key].unit})" if axis.key in KEYS else axis.key


def _simulated(shown: list[Outcome | None]) -> str:
    return " (uses simulation)" if any(outcome and outcome.sampling for outcome in shown) else ""


def sweep_chart(scenario: Scenario, sweep: Sweep) -> Chart:
    return _lines(scenario, sweep) if len(sweep.axes) == 1 else _map(sweep)


def _lines(scenario: Scenario, sweep: Sweep) -> Chart:
    (axis,) = sweep.axes
    points = sorted(sweep.points, key=lambda point: point.values[axis.key])
    x = [point.values[axis.key] for point in points]
    best, kept = [point.best for point in points], [point.kept for point in points]
    with_risk = any(outcome and outcome.residual_risk for outcome in best + kept)
    keeping, currency = f"Keeping {words.sizes(sweep.today or ())}", scenario.economics.currency

    def both(axes: Axes, name: str) -> None:
        for series, label, colour, dashes in (
            (best, "Best at each point", BLUE, "-"),
            (kept, keeping, VERMILION, "--"),
        ):
            if any(series):
                values = [getattr(outcome, name) if outcome else np.nan for outcome in series]
                axes.plot(x, values, dashes, color=colour, label=label, marker="o", ms=3 * (len(x) < 40))

    def draw(figure: Figure) -> None:
        panels = figure.subplots(2 + with_risk, sharex=True, height_ratios=[2] + [1] * (1 + with_risk))
        both(panels[0], "expected_profit")
        panels[0].set(
            title=f"Profit against {label_of(axis.key)}{_simulated(best)}", ylabel=profit_label(currency, "Profit")
        )
        panels[1].plot(x, [np.nan if p.regret is None else p.regret for p in points], "--o", color=VERMILION, ms=3)
        panels[1].set_ylabel(f"Regret ({currency})" if currency else "Regret")
        if with_risk:
            both(panels[2], "residual_risk")
            panels[2].set_ylabel("Risk per million")
            if (limit := scenario.limits.max_residual_risk) is not None and axis.key != "limits.max_residual_risk":
                panels[2].axhline(limit, color=INK, ls="-.", lw=1, label="Risk limit")
        for index in range(1, len(x)):
            if pools_of(best[index]) != pools_of(best[index - 1]):
                middle = np.sqrt(x[index] * x[index - 1]) if axis.log else (x[index] + x[index - 1]) / 2
                panels[0].axvline(middle, color=INK, ls=":", lw=0.8, label="Best pools change")
        panels[-1].set(xlabel=_axis_label(axis), xscale="log" if axis.log else "linear")
        if not axis.log:
            panels[-1].xaxis.set_major_locator(MaxNLocator(6))
        for panel in panels:
            plain_ticks(panel)
        entries = {line.get_label(): line for panel in panels[::2] for line in panel.lines}
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=2)

    description = f"Line chart of profit and regret against {axis.key}; the table below has the same figures."
    return Chart(description, draw, (6.4, 5.0 + 1.4 * with_risk))


def _map(sweep: Sweep) -> Chart:
    across, up = sweep.axes
    names = np.array([pools_of(point.best) for point in sweep.points]).reshape(len(across.values), -1)
    names = names[np.argsort(across.values)][:, np.argsort(up.values)].T
    winners = [name for name, _ in Counter(names.ravel().tolist()).most_common()]
    codes = np.vectorize(winners.index)(names)
    colours = ["white" if name == "none" else _REGIONS[n % len(_REGIONS)] for n, name in enumerate(winners)]

    def draw(figure: Figure) -> None:
        title = f"The best pools{_simulated([point.best for point in sweep.points])}"
        axes = figure.add_subplot(title=title, xlabel=_axis_label(across), ylabel=_axis_label(up))
        axes.grid(False)
        axes.pcolormesh(codes, cmap=ListedColormap(colours), vmin=-0.5, vmax=len(winners) - 0.5, ec="white", lw=0.3)
        # Each cell carries its number too, so that colour is never the only cue. A fine grid has one per region.
        for code in range(len(winners)):
            cells = np.argwhere(codes == code)
            for row, column in cells if max(codes.shape) <= 22 else [cells[len(cells) // 2]]:
                axes.text(column + 0.5, row + 0.5, str(code + 1), ha="center", va="center", size=8)
        for ticks, axis, most in ((axes.xaxis, across, 6), (axes.yaxis, up, 11)):
            chosen = np.arange(0, len(axis.values), -(-len(axis.values) // most))
            ticks.set_ticks(
                chosen + 0.5, [words.plain(float(f"{v:.3g}") if v % 1 else v) for v in np.sort(axis.values)[chosen]]
            )
        axes.tick_params(axis="x", labelrotation=30)
        patches = [
            Patch(fc=c, ec=INK, lw=0.4, label=f"{n}: {name}")
            for n, (name, c) in enumerate(zip(winners, colours, strict=True), 1)
        ]
        figure.legend(handles=patches[:30], loc="outside lower center", ncols=3, fontsize=9)

    description = f"Map of the best pools over {across.key} and {up.key}: {'; '.join(winners)}."
    return Chart(description, draw, (6.8, 4.8 + 0.2 * (min(len(winners), 30) // 3)))


def sensitivity_chart(scenario: Scenario, result: Sensitivity) -> Chart:
    effects = [effect for effect in result.effects if effect.swing][:_MOST_BARS]
    today = result.today.expected_profit

    def draw(figure: Figure) -> None:
        shown = [end for effect in effects for end in (effect.low, effect.high)]
        axes = figure.add_subplot(title=f"What moves the profit most{_simulated(shown)}")
        rows = np.arange(len(effects))
        for side, shift, colour, hatch in (("low", -0.2, BLUE, ""), ("high", 0.2, canvas.ORANGE, "////")):
            ends = [getattr(effect, side) for effect in effects]
            changes = [end.expected_profit - today if end else np.nan for end in ends]
            axes.barh(rows + shift, changes, 0.4, color=colour, hatch=hatch, ec="white", lw=0, label=f"Input {side}")
        axes.set_yticks(rows, [label_of(effect.key) for effect in effects])
        axes.invert_yaxis()
        swings = axes.secondary_yaxis("right", ylabel="Swing")
        swings.set_yticks(rows, [words.money(effect.swing, decimals=0) for effect in effects])
        axes.axvline(0, color=INK, lw=0.8)
        axes.set_xlabel(profit_label(scenario.economics.currency, "Change in profit"))
        axes.xaxis.set_major_locator(MaxNLocator(3, symmetric=True))
        plain_ticks(axes, "x")
        axes.legend(loc="lower right")

    ranked = "; ".join(f"{label_of(effect.key)}, {words.money(effect.swing)}" for effect in effects)
    return Chart(
        f"Bar chart of the swing in profit by input: {ranked}.", draw, (6.4, 1.4 + 0.27 * max(len(effects), 3))
    )
