"""The library's words, for somebody who has a page and no command line."""

import re
from datetime import datetime

# Each option under the label that its field has.
LABELS = {
    "adaptive": "Follow the adaptive policy",
    "assay": "Assay",
    "codes": "Codes",
    "column": "Name columns",
    "controls": "Control wells",
    "cutoff": "Cut-off",
    "encoding": "Encoding",
    "expiry": "Expiry",
    "file": "File",
    "file-plate": "Plate in the file",
    "grey-zone": "Grey zone",
    "grid": "Grid",
    "headers": "CSV headers",
    "ignore-column": "Ignore columns",
    "kit": "Kit",
    "lot": "Lot",
    "marker": "Marker",
    "markers": "Markers",
    "min-volume": "Smallest transfer",
    "name": "Name",
    "other-samples": "The file holds other samples too",
    "password": "Password",
    "pcr-markers": "PCR markers",
    "pcr-pool": "PCR pool",
    "plan": "Plan",
    "plate": "Plate",
    "pool-volume": "Pool volume",
    "pools": "Pool sizes",
    "rack-shape": "Rack shape",
    "reactive-above": "Reactive above the cut-off",
    "reactive-below": "Reactive below the cut-off",
    "reason": "Reason",
    "repeat": "This is a new test",
    "sheet": "Sheet",
    "tip-volume": "Tip volume",
    "volume": "Volume",
    "well-volume": "Well volume",
}
_COMMANDS = {
    "needs run resolve": "needs a supervisor's decision",
    "enter it with run record": "record it on the Results page",
    "with run correct": "as a correction on a unit's page",
    "use run correct": "correct it on a unit's page",
    "run status shows": "the run's page shows",
    "run units lists": "the Units page lists",
    "see kit init analyser": "use a kit for analysers",
    ", which kit init writes": " from the Kits page",
    "; --json lists them all": "",
}
# What stands in quotes is a user's own text, and is left alone.
_FOR_THE_SHELL = re.compile(rf"""(?<!\w)'.*?'(?!\w)|".*?"|(?<![\w-])--([a-z-]+)|{"|".join(_COMMANDS)}""")


def for_a_page(text: str) -> str:
    def reworded(found: re.Match[str]) -> str:
        return f"“{LABELS[found[1]]}”" if found[1] in LABELS else _COMMANDS.get(found[0], found[0])

    return _FOR_THE_SHELL.sub(reworded, text)


def place_for_a_page(source: str, place: str) -> str:
    label = LABELS.get(place.removeprefix("--").replace("_", "-"), place)
    return ", ".join(filter(None, (source, label)))


def short_id(text: str) -> str:
    """A plate's or a pool's ID without the run's code."""
    return text.partition("-")[2] or text


def local_time(moment: str) -> str:
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M}" if moment else ""


def time_zone() -> str:
    return datetime.now().astimezone().tzname() or "local time"
