"""Controls that a table or an analyser lists among its samples, with no kit to say what they must show."""

from collections.abc import Iterable

from hemopool.bench.intake import doubts
from hemopool.bench.intake.values import Interpreter, Readings
from hemopool.errors import InputError, shown
from hemopool.files.shapes import squeezed


def expected_of(name: str) -> bool | None:
    """Whether a control of this name should react, if its name tells."""
    word = squeezed(name)
    if word.startswith(("nc", "ntc")) or "neg" in word:
        return False
    if word.startswith("pc") or "pos" in word:
        return True
    return None


def check_control(name: str, values: Iterable[str], interpreter: Interpreter, readings: Readings) -> None:
    """A control that has plainly failed speaks against every result that came with it."""
    found: dict[bool | None, str] = {}
    for text in filter(None, values):
        if text.casefold() in ("invalid", "fail", "failed", "error"):
            _refuse(name, text)
        try:
            found[interpreter.meaning(text, readings).reactive] = text
        except ValueError:
            if doubts.alarm_in(text) == "reactive":
                found[True] = text
    expected = expected_of(name)
    if expected is False and True in found:
        _refuse(name, found[True])
    # A positive control for one marker is rightly non-reactive for the others.
    if expected is True and False in found and True not in found:
        _refuse(name, found[False])


def _refuse(name: str, text: str) -> None:
    raise InputError(
        f"control {shown(name)} reads {shown(text)}, so it has failed and no result beside it counts; "
        "run the plate again, or leave out the rows of the plate that failed"
    )
