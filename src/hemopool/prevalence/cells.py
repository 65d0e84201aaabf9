"""What the cells of a table of pools mean: results, missing values, and the periods of dates."""

import re
from collections.abc import Collection, Iterable
from datetime import date

from hemopool.errors import shown
from hemopool.files.numbers import readings
from hemopool.files.result_words import Verdict, verdict_of

PERIODS = ("year", "month", "week")
_MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "."])
_WORDS: dict[str, Verdict] = {
    **dict.fromkeys(["yes", "y", "t", "present", "confirmed", "+ve", "++", "+++"], "reactive"),
    **dict.fromkeys(["no", "n", "f", "absent", "-ve"], "non-reactive"),
    **dict.fromkeys([*_MISSING, "+/-", "±", "?"], "no result"),
}
_DASHES = str.maketrans("−‐‑–—", "-----")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?!\d)", re.ASCII)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WORDED = [
    re.compile(rf"{start},?[- /]*(?P<year>\d{{4}})(?!\d)", re.ASCII | re.IGNORECASE)
    for start in (rf"(?P<day>\d\d?)\.?[- /]?{_MONTH}", rf"{_MONTH} (?P<day>\d\d?)(?!\d)")
]


def is_missing(text: str) -> bool:
    return text.casefold() in _MISSING


def _bare(text: str) -> str:
    """Without the apostrophe that keeps a sign from a spreadsheet, or the brackets of (+)."""
    return text.casefold().translate(_DASHES).removeprefix("'").strip("() ")


def _verdict(text: str) -> Verdict | None:
    bare = _bare(text)
    if (number := readings(bare)) in ((0,), (1,)) and not bare.startswith("-"):
        return "reactive" if number == (1,) else "non-reactive"
    return _WORDS.get(bare) or verdict_of(bare)


def verdicts(texts: Iterable[str]) -> dict[str, Verdict | None]:
    """Of one column's cells; None for a word that is not known.

    A dash is non-reactive beside a plus, or where nothing else says non-reactive. Elsewhere it marks a gap.
    """
    found = {text: _verdict(text) for text in set(texts)}
    if "+" in map(_bare, found) or "non-reactive" not in found.values():
        for text in found:
            if _bare(text) == "-":
                found[text] = "non-reactive"
    return found


def dash_is_a_guess(found: dict[str, Verdict | None]) -> bool:
    signs = {_bare(text): verdict for text, verdict in found.items()}
    return signs.get("-") == "non-reactive" and "+" not in signs


def periods(texts: Collection[str], period: str) -> dict[str, str]:
    """The year, month or ISO week of each text that is a date. Raises ValueError if day and month cannot be told."""
    year_last = [found for text in texts if (found := _YEAR_LAST.match(text))]
    day_first, month_first = (any(int(found[place]) > 12 for found in year_last) for place in (1, 2))
    unclear = next((found for found in year_last if int(found[1]) != int(found[2])), None)
    if unclear and day_first == month_first and period != "year":
        raise ValueError(f"{shown(unclear[0])} could have its day or its month first; write dates like 2026-03-31")
    labels = {}
    for text in texts:
        if found := _YEAR_FIRST.match(text):
            year, month, day = map(int, found.groups())
        elif found := _YEAR_LAST.match(text):
            month, day, year = map(int, found.groups())
            if day_first and not month_first:
                month, day = day, month
        elif found := _WORDED[0].match(text) or _WORDED[1].match(text):
            year, month, day = int(found["year"]), _MONTHS.index(found["month"].lower()) + 1, int(found["day"])
        else:
            continue
        try:
            week = date(year, month, day).isocalendar()
        except ValueError:
            continue
        names = {"year": f"{year}", "month": f"{year}-{month:02}", "week": f"{week.year}-W{week.week:02}"}
        labels[text] = names[period]
    return labels
