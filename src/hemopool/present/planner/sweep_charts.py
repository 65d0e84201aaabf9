"""Charts of sweeps and of the sensitivity ranking."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from hemopool.engine.outcome import Outcome
from hemopool.planning.axes import Axis
from hemopool.planning.sensitivity import Sensitivity
from hemopool.planning.sweep import Sweep
from hemopool.present import canvas, words
from hemopool.present.canvas import BLUE, INK, VERMILION, Chart, plain_ticks, profit_label
from hemopool.present.planner import choices
from hemopool.present.planner.sweeps import label_of, pools_of, wrong_choice
from hemopool.scenario import Scenario
from hemopool.scenario.keys import find_key

_REGIONS = (canvas.SKY, canvas.ORANGE, canvas.GREEN, canvas.YELLOW, canvas.PURPLE, "#bfc7cf", "#e88a4d", "#4f9fd0")
_MOST_BARS = 10


def _axis_label(axis: Axis) -> str:
    key = find_key(axis.key)
    return f"{key.label} ({key.unit})" if key else axis.key


def _simulated(shown: list[Outcome | None]) -> str:
    methods = {outcome.method for outcome in shown if outcome}
    return " (uses simulation)" if "simulation" in methods else " (approximate)" if "approximation" in methods else ""


def sweep_chart(scenario: Scenario, sweep: Sweep) -> Chart:
    return _lines(scenario, sweep) if len(sweep.axes) == 1 else _map(sweep)


def _lines(scenario: Scenario, sweep: Sweep) -> Chart:
    (axis,) = sweep.axes
    points = sorted(sweep.points, key=lambda point: point.values[axis.key])
    x = [point.values[axis.key] for point in points]
    best, kept = [point.best for point in points], [point.kept for point in points]
    with_risk = any(outcome and outcome.residual_risk for outcome in best + kept)
    keeping, currency = (
        "Keeping today's pools" if scenario.groups else f"Keeping {choices.given(sweep.today)}",
        scenario.economics.currency,
    )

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
            if pools_of(best[index], sweep.plans_pcr) != pools_of(best[index - 1], sweep.plans_pcr):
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
    names = np.array([pools_of(point.best, sweep.plans_pcr) for point in sweep.points]).reshape(len(across.values), -1)
    names = names[np.argsort(across.values)][:, np.argsort(up.values)].T
    winners = [name for name, _ in Counter(names.ravel().tolist()).most_common()]
    codes = np.vectorize(winners.index)(names)
    colours = ["white" if name == "none" else _REGIONS[n % len(_REGIONS)] for n, name in enumerate(winners)]
    columns = min(max(80 // (max(map(len, winners)) + 8), 1), 3)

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
        figure.legend(handles=patches[:30], loc="outside lower center", ncols=columns, fontsize=9)

    description = f"Map of the best pools over {across.key} and {up.key}: {'; '.join(winners)}."
    return Chart(description, draw, (6.8, 4.8 + 0.2 * (min(len(winners), 30) // columns)))


def sensitivity_chart(scenario: Scenario, result: Sensitivity) -> Chart:
    """What can change the decision comes first; what only moves the profit, below it."""
    deciding, currency = result.by_regret[:_MOST_BARS], scenario.economics.currency
    moving = [effect for effect in result.effects if effect.swing][:_MOST_BARS]
    suffix = _simulated([end for effect in result.effects for end in (effect.low, effect.high)])
    heights = [0.8 + 0.27 * max(len(effects), 2) for effects in (deciding, moving)]

    def draw_regrets(axes: Axes) -> None:
        axes.set_title(f"What can change the decision{suffix}")
        if not deciding:
            axes.set_axis_off()
            axes.text(0, 0.5, "Today's pools stay the best for every input tried.", va="center")
            return
        rows = np.arange(len(deciding))
        bars = axes.barh(rows, [effect.regret for effect in deciding], 0.7, color=VERMILION)
        axes.bar_label(bars, ["breaks a limit" if effect.breaks else "" for effect in deciding], padding=4, size=9)
        axes.set_yticks(rows, [label_of(effect.key) for effect in deciding])
        axes.set(xlabel=profit_label(currency, "Lost by keeping today's pools"), ylim=(len(deciding) - 0.4, -0.6))
        axes.set_xlim(0, 1.4 * max(effect.regret for effect in deciding) or 1)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        plain_ticks(axes, "x")

    def draw_swings(axes: Axes) -> None:
        axes.set_title("What moves the profit most")
        rows = np.arange(len(moving))
        for side, shift, colour, hatch in (("low", -0.2, BLUE, ""), ("high", 0.2, canvas.ORANGE, "////")):
            ends = [getattr(effect, side) for effect in moving]
            changes = [end.expected_profit - result.today.expected_profit if end else np.nan for end in ends]
            axes.barh(rows + shift, changes, 0.4, color=colour, hatch=hatch, ec="white", lw=0, label=f"Input {side}")
        axes.set_yticks(rows, [label_of(effect.key) for effect in moving])
        axes.invert_yaxis()
        swings = axes.secondary_yaxis("right", ylabel="Swing")
        swings.set_yticks(rows, [words.money(effect.swing, decimals=0) for effect in moving])
        axes.axvline(0, color=INK, lw=0.8)
        axes.set_xlabel(profit_label(currency, "Change in profit"))
        axes.xaxis.set_major_locator(MaxNLocator(3, symmetric=True))
        plain_ticks(axes, "x")
        axes.legend(loc="lower right")

    def draw(figure: Figure) -> None:
        above, below = figure.subplots(2, height_ratios=heights, gridspec_kw={"hspace": 0.08})
        draw_regrets(above)
        draw_swings(below)

    regrets = "; ".join(f"{label_of(e.key)}, {wrong_choice(e) or words.money(e.regret)}" for e in deciding) or "none"
    swings = "; ".join(f"{label_of(effect.key)}, {words.money(effect.swing)}" for effect in moving)
    description = (
        f"Bar charts of the inputs that can change the decision: {regrets}. And of the swing in profit: {swings}."
    )
    return Chart(description, draw, (7.2, 0.6 + sum(heights)))
