"""Where a tube stands in its rack: a number, or a row and a column. Numbers count down the columns."""

import re
from string import ascii_uppercase
from typing import NamedTuple

from hemopool.errors import InputError, shown

_MOST_COLUMNS = 48


def place_name(text: str) -> str | None:
    """7 and 007 are 7; B3, B03 and b3 are B3."""
    match = re.fullmatch(r"(?:([A-Z])[ :]?)?0*([1-9][0-9]{0,3})", text.strip().upper())
    if not match or (match[1] and int(match[2]) > _MOST_COLUMNS):
        return None
    return (match[1] or "") + match[2]


class RackShape(NamedTuple):
    rows: int
    columns: int

    @classmethod
    def parse(cls, text: str) -> "RackShape":
        match = re.fullmatch(r"\s*([0-9]{1,2})\s*[x×*]\s*([0-9]{1,2})\s*", text.lower())
        if not match or not (1 <= int(match[1]) <= _MOST_COLUMNS and 1 <= int(match[2]) <= _MOST_COLUMNS):
            message = f"{shown(text)} is not ROWSxCOLUMNS; write it like 4x6, with up to {_MOST_COLUMNS} of each"
            raise InputError(message, "rack_shape")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.rows} x {self.columns}"

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def number(self, place: str) -> int | None:
        """None for a place that such a rack does not have."""
        if place.isdecimal():
            return int(place) if int(place) <= self.size else None
        row, column = ascii_uppercase.index(place[0]), int(place[1:])
        return (column - 1) * self.rows + row + 1 if row < self.rows and column <= self.columns else None

    def place(self, number: int) -> str:
        column, row = divmod(number - 1, self.rows)
        return f"{ascii_uppercase[row]}{column + 1}" if self.rows <= len(ascii_uppercase) else str(number)


USUAL_RACK = RackShape(8, 12)
