"""A column of dates or times, as text that sorts the way they do."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, time

_DAY_AND_MONTH = re.compile(r"(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)\b[ ,]*(.*)")
_CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p")


def sortable(cells: Collection[str]) -> dict[str, str]:
    """01/02 could be either way round, so such dates count only if their order is the same both ways."""
    texts = set(filter(None, cells))
    known = {text: moment for text in texts if (moment := _iso(text) or _clock(text))}
    readings = []
    for day_first in (True, False):
        with suppress(ValueError):
            readings.append({text: _dated(text, day_first) for text in texts - known.keys()})
    orders = {tuple(sorted(reading, key=reading.__getitem__)) for reading in readings}
    return known | readings[0] if len(orders) == 1 else known


def _iso(text: str) -> str | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text.replace("/", "-")).isoformat()
    with suppress(ValueError):
        return time.fromisoformat(text).isoformat() if ":" in text else None
    return None


def _clock(text: str) -> str | None:
    for form in _CLOCKS:
        with suppress(ValueError):
            return datetime.strptime(text, form).time().isoformat()
    return None


def _dated(text: str, day_first: bool) -> str:
    match = _DAY_AND_MONTH.fullmatch(text)
    clock = match and (_clock(match[4]) if match[4] else "00:00:00")
    if not match or not clock:
        raise ValueError(text)
    day, month = (match[1], match[2]) if day_first else (match[2], match[1])
    return f"{datetime(2000 + int(match[3]) % 100, int(month), int(day)).date()}T{clock}"
