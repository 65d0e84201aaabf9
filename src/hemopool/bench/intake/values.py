"""What one cell of a results file means: a word, a code, or a number against a cut-off."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hemopool.errors import InputError, shown
from hemopool.files import numbers
from hemopool.files.result_words import verdict_of

_BOUND = re.compile(r"(<=|>=|[<>≤≥])?\s*(.*)", re.DOTALL)


class Meaning(NamedTuple):
    reactive: bool | None
    why_none: str = ""
    numeric: bool = False


@dataclass(frozen=True)
class Interpreter:
    """A value at the cut-off is reactive. The grey zone always reaches to the cut-off, leaving no gap."""

    cutoff: float | None = None
    grey_zone: tuple[float, float] | None = None
    reactive_below: bool = False
    codes: tuple[tuple[str, bool], ...] = ()

    @classmethod
    def from_flags(
        cls, cutoff: str | None, grey_zone: str | None, reactive_below: bool, codes: str | None
    ) -> "Interpreter":
        if cutoff is None and (grey_zone or reactive_below):
            raise InputError("is missing, and --grey-zone and --reactive-below need it; add it", "--cutoff")
        if cutoff is not None and codes:
            raise InputError("cannot go with --cutoff: the numbers are either codes or ratios; choose one", "--codes")
        zone = None
        if grey_zone:
            ends = [
                _flag_number(end, "--grey-zone") for end in grey_zone.replace("-", ":", ":" not in grey_zone).split(":")
            ]
            if len(ends) != 2 or ends[0] > ends[1]:
                raise InputError(f"{shown(grey_zone)} is not LOW:HIGH; write it like 0.9:1.1", "--grey-zone")
            zone = ends[0], ends[1]
        level = None if cutoff is None else _flag_number(cutoff, "--cutoff")
        return cls(level, zone, reactive_below, _codes(codes) if codes else ())

    @property
    def reads_numbers(self) -> bool:
        return self.cutoff is not None or bool(self.codes)

    def meaning(self, text: str, readings: Callable[[str], Sequence[float]]) -> Meaning:
        """Raises ValueError with the fix. `readings` gives the numbers that a text could be."""
        for code, reactive in self.codes:
            if text.casefold() == code:
                return Meaning(reactive)
        sign, rest = _BOUND.fullmatch(text).groups()  # type: ignore[union-attr]
        if not (values := readings(rest if sign else text)):
            if (verdict := verdict_of(text)) is None:
                raise ValueError(f"result {shown(text)} is not known; write reactive, non-reactive or invalid")
            return Meaning(None, "no result") if verdict == "no result" else Meaning(verdict == "reactive")
        if self.codes:
            raise ValueError(f"result {shown(text)} is not among --codes; add it there, or correct the cell")
        if self.cutoff is None:
            if not sign and values[0] in (-1, 0, 1):
                raise ValueError(
                    f"result {shown(text)} is ambiguous: for a code give --codes, like 1=reactive,0=non-reactive; "
                    "for a ratio give --cutoff"
                )
            raise ValueError(f"result {shown(text)} is a number; give the assay's --cutoff")
        meanings = {self._against_cutoff(sign, value) for value in values}
        if len(meanings) > 1:
            raise ValueError(f"result {shown(text)} could be {values[0]:g} or {values[1]:g}; write one of those")
        return meanings.pop()

    def _against_cutoff(self, sign: str | None, value: float) -> Meaning:
        if sign in ("<", ">"):
            value = math.nextafter(value, -math.inf if sign == "<" else math.inf)
        ends = (value, -math.inf if sign in ("<", "<=", "≤") else math.inf if sign else value)
        low, high = map(self._classify, ends)
        if low != high:
            return Meaning(None, f"undecidable against a cut-off of {self.cutoff:g}", numeric=True)
        return Meaning(low, "in the grey zone" * (low is None), numeric=True)

    def _classify(self, value: float) -> bool | None:
        assert self.cutoff is not None
        if self.grey_zone:
            low, high = self.grey_zone
            if low <= value <= high or min(low, self.cutoff) < value < max(high, self.cutoff):
                return None
        return value <= self.cutoff if self.reactive_below else value >= self.cutoff


def _flag_number(text: str, flag: str) -> float:
    values = numbers.readings(text)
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
