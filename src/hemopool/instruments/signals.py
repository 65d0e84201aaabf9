"""What a cell says: a number, a bound, or one of the marks that instruments write in a number's place."""

import math
import re
from collections.abc import Collection, Mapping

from hemopool.files import numbers
from hemopool.files.workbook import DateCell, NumberCell
from hemopool.instruments.reading import State

_PLAIN = re.compile(r"[+-]?\d{1,30}(\.\d{1,30})?", re.ASCII)
_BOUND = re.compile(r"(?:[<>]=?|[≤≥]) {0,3}(.+)")
_LONGEST_NUMBER = 64


def marks(words: Mapping[State, str]) -> dict[str, State]:
    return {word: state for state, listed in words.items() for word in listed.split()}


READER_MARKS = marks(
    {
        "over-range": "ovrflw overflow overflw over ovr ovfl overrange #sat sat saturated",
        "masked": "mask masked omitted excluded",
        "unread": "missed unread notread notmeasured",
        "failed": "????? error err invalid nan n/a #n/a na #low range? path?",
    }
)
CYCLER_MARKS = marks(
    {
        "no amplification": "undetermined undet undet. undetected notdetected noct nocq nocp noamp noamplification",
        "masked": "masked omitted excluded",
        "failed": "error invalid nan n/a #n/a na",
    }
)


def values_of(text: str) -> tuple[float, ...]:
    """Nothing if `text` is no number, and two values for the likes of 1,234: the smaller takes a decimal comma."""
    if isinstance(text, DateCell) or len(text) > _LONGEST_NUMBER:
        return ()
    if _PLAIN.fullmatch(text):
        return (float(text),)
    if " " in text:  # two cells that have run together, since no instrument groups digits so
        return ()
    return tuple(sorted(numbers.readings(text, "." if isinstance(text, NumberCell) else None), key=math.fabs))


def is_bound(text: str) -> bool:
    match = _BOUND.fullmatch(text)
    return bool(match and values_of(match[1]))


def marked_state(text: str, known: Mapping[str, State]) -> State | None:
    """The state of a cell that is no number. None if the text is not known."""
    if is_bound(text):
        return "bound"
    if len(text) > 2 and text[0] == text[-1] == "*" and text.strip("*"):
        return "masked"
    return known.get(re.sub(r"[\s_-]", "", text.casefold())) if text.strip("-") else "unread"


def is_signal(text: str) -> bool:
    return bool(text and (values_of(text) or marked_state(text, READER_MARKS) or marked_state(text, CYCLER_MARKS)))


def mostly_signals(texts: Collection[str]) -> bool:
    """Whether these are measurements, not names or the dashes of a plate map."""
    filled = [text for text in texts if text.strip("-")]
    return bool(filled) and 2 * sum(map(is_signal, filled)) >= len(filled)
