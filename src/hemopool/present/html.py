"""The templates behind the app, the report and printed worklists. Everything in them is escaped."""

import base64
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hemopool import __version__
from hemopool.present.words import DISCLAIMER

if TYPE_CHECKING:
    from hemopool.present.charts.canvas import Chart

TEMPLATES = Path(__file__).parent / "templates"


def _picture(chart: "Chart") -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(chart.render("svg")).decode()


def environment(*more_folders: Path) -> Environment:
    templates = Environment(
        loader=FileSystemLoader([*more_folders, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"version": __version__, "disclaimer": DISCLAIMER}
    templates.filters |= {"picture": _picture, "kind": lambda block: type(block).__name__}
    return templates
