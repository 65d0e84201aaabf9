"""The errors that a user can put right."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

_SHOWN_OF_A_KIND = 5
_SHOWN_IN_ALL = 40
_PARTICULARS = re.compile(r"""(?<!\w)'.*?'(?!\w)|".*?"|\S*\d\S*""")


class Problem(NamedTuple):
    """One mistake: where it is (a key, a flag, a row), and the value with its fix."""

    place: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """Bad input. `problems` lists every mistake found; `source` names the file, if there is one."""

    def __init__(self, problems: str | Iterable[Problem], place: str = "", source: str = "") -> None:
        self.problems = (Problem(place, problems),) if isinstance(problems, str) else tuple(problems)
        self.source = source
        super().__init__(self.problems)

    def __str__(self) -> str:
        prefix = f"{self.source}: " if self.source else ""
        if len(self.problems) == 1:
            return f"{prefix}{self.problems[0]}"
        return "\n  ".join([f"{prefix}{len(self.problems)} problems", *map(str, self.problems)])


class TooLargeError(InputError):
    """The request makes sense, but is past a stated limit on time or memory."""


def shown(value: object, longest: int = 60) -> str:
    """A user's value as a message quotes it: short, on one line, free of control characters."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if len(text) > longest:
        text = text[: longest - 3] + "..."
    return repr(text) if isinstance(value, str) else text


def plural(number: int, noun: str, nouns: str = "") -> str:
    return f"{number:,} {noun if number == 1 else nouns or noun + 's'}"


def condensed(problems: Iterable[Problem]) -> list[Problem]:
    """A few problems of each kind, in order. The last one shown of a kind says how many more there are."""
    kept: list[Problem] = []
    counts, last = Counter[str](), dict[str, int]()
    for problem in problems:
        kind = _PARTICULARS.sub("", problem.message)
        counts[kind] += 1
        if counts[kind] <= _SHOWN_OF_A_KIND and len(kept) < _SHOWN_IN_ALL:
            last[kind] = len(kept)
            kept.append(problem)
    shown_counts = Counter(_PARTICULARS.sub("", problem.message) for problem in kept)
    for kind, index in last.items():
        if more := counts[kind] - shown_counts[kind]:
            place, message = kept[index]
            kept[index] = Problem(place, f"{message} (and {more:,} more like this: {counts[kind]:,} in all)")
    if unseen := sum(count for kind, count in counts.items() if kind not in last):
        kept.append(Problem("", f"and {unseen:,} more of other kinds"))
    return kept


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The closest choice as a question, or else the list of choices."""
    from difflib import get_close_matches

    options = list(choices)
    close = get_close_matches(word.lower(), options, n=1)
    return f"did you mean {close[0]}?" if close else f"use one of {', '.join(options)}"
