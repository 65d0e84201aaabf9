"""The look that all charts share, and turning one into a file's bytes."""

import io
import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hemopool.present import words

# Okabe and Ito's palette for colour-blind readers. Series also differ in marker or dashes.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, YELLOW, INK = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#F0E442", "#1c2733",
)  # fmt: skip
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, INK)
MARKERS = ("o", "s", "^", "D", "*")
DASHES = ("-", "--", "-.", ":")

_STYLE: Any = {
    "font.size": 10.5,
    "text.parse_math": False,  # a currency sign is not the start of a formula
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "grid.color": "#e3e8ee",
    "legend.frameon": False,
    "svg.hashsalt": "hemopool",
}
_LOCK = threading.Lock()  # matplotlib's settings are global, and the app draws from several threads


@dataclass(frozen=True)
class Chart:
    """`description` is the text alternative."""

    description: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = (6.8, 4.2)

    def render(self, file_format: str) -> bytes:
        out = io.BytesIO()
        with _LOCK, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = Figure(figsize=self.size, layout="constrained")
            self.draw(figure)
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
            figure.savefig(out, format=file_format, dpi=160, metadata=undated)
        return out.getvalue()


def plain_ticks(axes: Axes, which: str = "xy") -> None:
    """Whole figures with thousands separators, never an offset or a power of ten."""
    for name in which:
        axis = axes.xaxis if name == "x" else axes.yaxis
        axis.set_major_formatter(FuncFormatter(lambda value, _: words.plain(float(f"{round(value, 14) + 0.0:.10g}"))))
        axis.set_minor_formatter(FuncFormatter(lambda *_: ""))


def profit_label(currency: str, what: str = "Expected profit") -> str:
    return f"{what} ({currency} per period)" if currency else f"{what} (per period)"
