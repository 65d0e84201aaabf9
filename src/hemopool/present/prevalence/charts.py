"""Each group's estimate and interval, on one scale."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hemopool.errors import TooLargeError
from hemopool.present import words
from hemopool.present.canvas import BLUE, INK, Chart, plain_ticks
from hemopool.present.prevalence.phrases import given, percent
from hemopool.prevalence.estimators import Estimate
from hemopool.prevalence.rates import Rates

MOST_CHARTED = 150
_LONGEST_LABEL = 40


def _label(text: str) -> str:
    text = words.printable(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[:20]}…{text[-19:]}"


def groups_chart(rates: Rates) -> Chart:
    groups: dict[str, Estimate] = dict(rates.groups)
    if not groups and rates.overall:
        groups = {"all": rates.overall}
    if len(groups) > MOST_CHARTED:
        raise TooLargeError(f"{len(groups):,} groups are too many to draw; the limit is {MOST_CHARTED}", "chart")
    title = f"Prevalence by {_label(' and '.join(rates.by))}" if rates.by else "Prevalence"
    level = given(next(iter(groups.values())).level)
    # A group whose pools all reacted, or that has very few, would squeeze the others against the axis.
    uppers = sorted(group.upper for group in groups.values())
    bounded = [group.estimate for group in groups.values() if group.upper < 1] + [g.lower for g in groups.values()]
    reach = 100 * min(uppers[-1], max(6 * uppers[(len(uppers) - 1) // 2], 1.5 * max(bounded))) * 1.04

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        for place, group in enumerate(groups.values()):
            axes.hlines(place, 100 * group.lower, min(100 * group.upper, reach), color=BLUE, linewidth=2)
            if 100 * group.estimate <= reach:
                axes.plot(100 * group.estimate, place, "o", color=BLUE, clip_on=False, zorder=3)
            if 100 * group.upper > reach:
                axes.plot(reach, place, ">", color=BLUE, clip_on=False)
                axes.annotate(f"to {percent(group.upper)}", (reach, place), (7, -3), textcoords="offset points", size=9)
        if rates.groups and rates.overall and not rates.markers and 100 * rates.overall.estimate <= reach:
            axes.axvline(100 * rates.overall.estimate, color=INK, linestyle="--", linewidth=1, label="All groups")
            figure.legend(loc="outside lower right")
        axes.set_yticks(range(len(groups)), list(map(_label, groups)))
        axes.set(xlim=(0, reach), ylim=(len(groups) - 0.5, -0.5), title=title)
        axes.set_xlabel(f"Prevalence (%), with its {level} interval")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        plain_ticks(axes, "x")

    return Chart(f"{title}: each estimate with its {level} interval.", draw, (6.8, 1.7 + 0.28 * len(groups)))
