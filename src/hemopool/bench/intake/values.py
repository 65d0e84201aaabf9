"""What one value means: a word, a code, or a number against a cut-off."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from hemopool.bench.ledger.evidence import ReadAs
from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.files.result_words import verdict_of

_BOUND = re.compile(r"(<=|>=|[<>≤≥])?\s*(.*?)\s*(%?)", re.DOTALL)
_USUAL_CT_LIMITS = (15, 50)

Readings = Callable[[str], Sequence[float]]  # the numbers that a text could be


class Meaning(NamedTuple):
    reactive: bool | None
    why_none: str = ""
    numeric: bool = False


class Number(NamedTuple):
    sign: str  # of a bound, such as <
    values: Sequence[float]  # two, for the likes of 1,234
    percent: bool

    @classmethod
    def parse(cls, text: str, readings: Readings) -> "Number | None":
        match = None if text.isalpha() else _BOUND.fullmatch(text)
        if not match:
            return None
        sign, digits, percent = match.groups("")
        values = readings(type(text)(digits))
        return cls(sign, values, bool(percent)) if values else None

    def may_reach(self, level: float) -> bool:
        if self.sign in (">", ">=", "≥"):
            return True
        return max(self.values) > level if self.sign == "<" else max(self.values) >= level


@dataclass(frozen=True)
class Interpreter:
    """A value at the cut-off is reactive. The grey zone always reaches to the cut-off, leaving no gap."""

    cutoff: float | None = None
    grey_zone: tuple[float, ...] | None = None
    reactive_below: bool = False
    codes: tuple[tuple[str, bool], ...] = ()
    percent: bool = False

    @classmethod
    def of(cls, read_as: ReadAs) -> "Interpreter":
        return cls(read_as.cutoff, read_as.grey_zone, read_as.reactive_below, read_as.codes, read_as.percent)

    @property
    def reads_numbers(self) -> bool:
        return self.cutoff is not None or bool(self.codes)

    def meaning(self, text: str, readings: Readings) -> Meaning:
        """Raises ValueError with the fix."""
        for code, reactive in self.codes:
            if text.casefold() == code:
                return Meaning(reactive)
        number = Number.parse(text, readings)
        if number is None:
            verdict = verdict_of(text)
            if verdict is None:
                raise ValueError(f"result {shown(text)} is not known; write reactive, non-reactive or invalid")
            return Meaning(None, "no result") if verdict == "no result" else Meaning(verdict == "reactive")
        if self.codes and self.cutoff is None:
            raise ValueError(f"result {shown(text)} is not among --codes; add it there, or correct the cell")
        if self.cutoff is None:
            if not number.sign and number.values[0] in (-1, 0, 1):
                raise ValueError(
                    f"result {shown(text)} is ambiguous: for a code give --codes, like 1=reactive,0=non-reactive; "
                    "for a ratio give --cutoff"
                )
            raise ValueError(f"result {shown(text)} is a number; give the assay's --cutoff")
        return self._of_number(text, number)

    def _of_number(self, text: str, number: Number) -> Meaning:
        meanings = {self.against_cutoff(number.sign, value) for value in number.values}
        if len(meanings) > 1:
            raise ValueError(
                f"result {shown(text)} could be {number.values[0]:g} or {number.values[1]:g}; write one of those"
            )
        meaning = meanings.pop()
        if number.percent and not self.percent and meaning != self.against_cutoff(number.sign, number.values[0] / 100):
            raise ValueError(f"result {shown(text)} is a percentage; give the cut-off as one too, like --cutoff 50%")
        if self.percent and not number.percent and 0 < abs(number.values[0]) <= 1:
            raise ValueError(f"result {shown(text)} could be a fraction or a percentage; write it with a % sign")
        return meaning

    def against_cutoff(self, sign: str, value: float) -> Meaning:
        """A bound counts only if all of its range falls on one side."""
        if sign in ("<", ">"):
            value = math.nextafter(value, -math.inf if sign == "<" else math.inf)
        far_end = value
        if sign:
            far_end = -math.inf if sign in ("<", "<=", "≤") else math.inf
        reactive = self._classify(value)
        if reactive != self._classify(far_end):
            return Meaning(None, f"undecidable against a cut-off of {self.cutoff:g}", numeric=True)
        return Meaning(reactive, "in the grey zone" if reactive is None else "", numeric=True)

    def _classify(self, value: float) -> bool | None:
        assert self.cutoff is not None
        if self.grey_zone:
            low, high = self.grey_zone
            if low <= value <= high or min(low, self.cutoff) < value < max(high, self.cutoff):
                return None
        return value <= self.cutoff if self.reactive_below else value >= self.cutoff

    @property
    def could_be_a_ct_limit(self) -> bool:
        low, high = _USUAL_CT_LIMITS
        return self.cutoff is not None and not self.percent and low <= self.cutoff <= high


def with_thresholds(read_as: ReadAs, cutoff: str | None, grey_zone: str | None, codes: str | None) -> ReadAs:
    """Adds what the user typed for these three."""
    if cutoff is None and (grey_zone or read_as.reactive_below or read_as.reactive_above):
        raise InputError("is missing, and --grey-zone and --reactive-below need it; add it", "--cutoff")
    if read_as.reactive_below and read_as.reactive_above:
        raise InputError("cannot go with --reactive-below; choose one", "--reactive-above")
    if cutoff is not None and codes:
        raise InputError("cannot go with --cutoff: the numbers are either codes or ratios; choose one", "--codes")
    return replace(
        read_as,
        cutoff=None if cutoff is None else _flag_number(cutoff, "--cutoff"),
        percent=cutoff is not None and cutoff.strip().endswith("%"),
        grey_zone=_grey_zone(grey_zone) if grey_zone else None,
        codes=_codes(codes) if codes else (),
    )


def _grey_zone(text: str) -> tuple[float, ...]:
    ends = tuple(_flag_number(end, "--grey-zone") for end in text.split(":" if ":" in text else "-"))
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InputError(f"{shown(text)} is not LOW:HIGH; write it like 0.9:1.1", "--grey-zone")
    return ends


def _flag_number(text: str, flag: str) -> float:
    values = numbers.readings(text.strip().removesuffix("%"))
    if len(values) != 1:
        raise InputError(f"{shown(text)} is not a clear number; write one like 0.9", flag)
    return values[0]


def _codes(text: str) -> tuple[tuple[str, bool], ...]:
    codes: dict[str, bool] = {}
    for entry in text.split(","):
        code, _, word = (part.strip().casefold() for part in entry.partition("="))
        verdict = verdict_of(word)
        # A code may not turn a known word, or an empty cell, into something else.
        if verdict not in ("reactive", "non-reactive") or verdict_of(code) not in (None, verdict) or code in codes:
            raise InputError(f"{shown(entry)} will not do; write it like 1=reactive,0=non-reactive", "--codes")
        codes[code] = verdict == "reactive"
    return tuple(codes.items())
