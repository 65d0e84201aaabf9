"""What ASTM and HL7 have in common: results in orders, whose status and remarks bear on each result."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from hemopool.files import numbers
from hemopool.instruments.limits import MOST_FLAGS, check_limit
from hemopool.instruments.reading import Reading, State, Status
from hemopool.instruments.signals import is_bound, values_of

INCOMPLETE = "incomplete message"
COMMENTS = "Free-text comments, not shown since they may name a person"
_CODES = ("-1", "0", "1")
_SOUND: tuple[Status, ...] = ("final", "corrected", "repeated", "unstated")


@dataclass
class Scope:
    """A message, a specimen or an order. What is said of it holds for every result in it."""

    flags: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    status: Status | None = None  # set where its results cannot stand
    control: bool = False
    sample: str = ""

    def doubt(self, flag: str, status: Status = "unknown") -> None:
        self.flags.append(flag)
        self.status = self.status or status

    def note_status(self, name: str, code: str, statuses: Mapping[str, Status]) -> None:
        if code and statuses.get(code) not in _SOUND:
            self.doubt(f"{name}={code}", statuses.get(code, "unknown"))


@dataclass
class Result:
    """A reading whose scopes may still change, since remarks and even the specimen can follow it."""

    reading: Reading
    scopes: Sequence[Scope]  # the first to name a sample gives it
    figure: str  # the part of its text that may be a number or a bound
    flags: list[str] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)


def figure_in(parts: Sequence[str]) -> tuple[str, list[str]]:
    """The number among a value's components, if it is plain which that is, and a flag for any code beside it."""
    filled = [part for part in parts if part]
    if len(parts) == 1:
        return parts[0], []
    if len(filled) == 1 and (re.search(r"\d[.,]\d", filled[0]) or is_bound(filled[0])):
        return filled[0], []
    if len(parts) == 2:
        for code, index in (parts, parts[::-1]):
            if code in _CODES and index not in _CODES and (values_of(index) or is_bound(index)):
                return index, [f"code={code}"]
    return "", []


def without_names(text: str, personal: Iterable[str]) -> str:
    """An instrument's remark, less any word of the patient's name or birth date that it repeats."""
    words = {word.casefold() for each in personal for word in re.findall(r"\w{2,}", each)}
    return re.sub(r"\w{2,}", lambda word: "..." if word[0].casefold() in words else word[0], text) if words else text


class Collector:
    """Turns each message's results into readings once the message has ended."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._readings: list[Reading] = []
        self._figures: set[str] = set()
        self._ambiguous: dict[int, float] = {}  # the likes of 1,234, until the file has shown its decimal mark

    def add(self, results: Iterable[Result]) -> None:
        for result in results:
            inherited = sum(len(scope.flags) + len(scope.comments) for scope in result.scopes)
            check_limit(inherited, MOST_FLAGS, "flags on one order", self._file)
            values = values_of(result.figure)
            if values:
                self._figures.add(result.figure)
            if len(values) > 1:
                self._ambiguous[len(self._readings)] = values[0]
            self._readings.append(_finished(result, values[0] if len(values) == 1 else None))

    def readings(self) -> tuple[Reading, ...]:
        if self._ambiguous and numbers.decimal_mark(self._figures) == ",":
            for index, value in self._ambiguous.items():
                self._readings[index] = self._readings[index]._replace(value=value, state="number")
        return tuple(self._readings)


def _finished(result: Result, value: float | None) -> Reading:
    reading, scopes = result.reading, result.scopes
    state: State = "number" if value is not None else "bound" if is_bound(result.figure) else "word"
    overruled = next((scope.status for scope in scopes if scope.status), None)
    return reading._replace(
        sample=next((scope.sample for scope in scopes if scope.sample), None),
        value=value,
        state=state,
        control=any(scope.control for scope in scopes),
        flags=tuple(dict.fromkeys([*result.flags, *(flag for scope in scopes for flag in scope.flags)])),
        comments=(*result.comments, *(comment for scope in scopes for comment in scope.comments)),
        status=overruled if overruled and reading.status in _SOUND else reading.status,
    )


def counted(tally: Counter[str]) -> list[str]:
    return [f"{what}: {count:,}." for what, count in tally.items()]
