"""Wells of plates with up to 384 of them."""

import re

ROWS = "ABCDEFGHIJKLMNOP"
MOST_COLUMNS = 24
PLATE_SHAPES = {96: (8, 12), 384: (16, 24)}
_WELL = re.compile(r"([A-Pa-p])[ :.-]?0{0,2}([1-9]\d?)", re.ASCII)


def well_name(text: str) -> str | None:
    """B3, B03 and b3 are all B3. None if there is no such well."""
    match = _WELL.fullmatch(text)
    return match[1].upper() + match[2] if match and int(match[2]) <= MOST_COLUMNS else None
