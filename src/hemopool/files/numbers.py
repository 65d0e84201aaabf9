"""Numbers as people write them, with either decimal mark and with thousands grouped."""

import math
import re
from collections.abc import Iterable

_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ \xa0\u202f'’]\d{3})+([.,]\d+)?", re.ASCII)


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    mark, group = re.escape(mark), re.escape(group)
    digits = rf"([1-9]\d{{0,2}}({group}\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?({digits}({mark}\d*)?|{mark}\d+)([eE][+-]?\d{{1,3}})?", re.ASCII)


_FORMS = {".": (_pattern(".", ","), ","), ",": (_pattern(",", "."), ".")}


def _by_mark(text: str) -> dict[str, float]:
    text = text.strip().replace("−", "-")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    values = {
        mark: float(text.replace(group, "").replace(mark, "."))
        for mark, (form, group) in _FORMS.items()
        if form.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def readings(text: str, mark: str | None = None, counting: bool = False) -> tuple[float, ...]:
    """The values that `text` could have, given the decimal mark if that is known.

    With no other evidence 1,234 has two readings. 1.234 has one, unless it stands for a count.
    """
    values = _by_mark(text)
    if mark in values:
        return (values[mark],)
    if "," not in text and "." in values and not counting:
        return (values["."],)
    return tuple(sorted(set(values.values())))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The one mark that the unambiguous numbers among these cells use."""
    marks: set[str] = set()
    for cell in cells:
        if ("," in cell or "." in cell) and len(values := _by_mark(cell.lstrip("<>=≤≥ "))) == 1:
            marks.update(values)
    return marks.pop() if len(marks) == 1 else None
