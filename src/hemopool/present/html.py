"""The templates behind the app, the report and printed worklists. Everything in them is escaped."""

import base64
import re
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hemopool.present.words import DISCLAIMER
from hemopool.version import __version__

if TYPE_CHECKING:
    from hemopool.present.canvas import Chart

TEMPLATES = Path(__file__).parent / "templates"


def _picture(chart: "Chart") -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(chart.render("svg")).decode()


def _labelled(text: str) -> str:
    """A page's reader knows the form's labels, not the file's keys."""
    from hemopool.scenario.keys import find_key

    def label(found: re.Match[str]) -> str:
        key = find_key(found[0])
        return f"“{key.label}”" if key else found[0]

    return re.sub(r"[a-z_]+(\.[\w-]+)+", label, text)


def environment(*more_folders: Path) -> Environment:
    templates = Environment(
        loader=FileSystemLoader([*more_folders, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals |= {"version": __version__, "disclaimer": DISCLAIMER}
    templates.filters |= {"picture": _picture, "labelled": _labelled, "kind": lambda block: type(block).__name__}
    return templates
