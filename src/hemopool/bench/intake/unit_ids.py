"""Donation IDs. They are text; only ISBT 128 numbers are rewritten, to their 13 characters."""

import re

from hemopool.errors import shown
from hemopool.files.workbook import DateCell

LONGEST_ID = 64
_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*"
_ISBT = re.compile(r"=?([A-NP-Z1-9][0-9A-Z]{4}[0-9]{8})([0-9A-Z]{2})?([0-9A-Z*])?")
_LOOKS_SCANNED = re.compile(r"=[A-Za-z0-9]{5}[0-9]{4}[A-Za-z0-9]*")
_NO_ID = re.compile(r"#?N/A|#[A-Z/0]+[!?]|NO[ _-]?READ", re.IGNORECASE)
_EXPONENT = re.compile(r"\d([.,]\d+E[+-]?|E\+)\d+", re.IGNORECASE)


def check_character(number: str) -> str:
    """ISO 7064 mod 37-2."""
    total = 0
    for character in number:
        total = (total + _ALPHABET.index(character)) * 2 % 37
    return _ALPHABET[(38 - total) % 37]


def normalise(text: str, isbt: bool) -> str:
    """Raises ValueError with the fix. `isbt` demands ISBT 128; otherwise only a scan is read as one."""
    if isinstance(text, DateCell) or _EXPONENT.fullmatch(text):
        raise ValueError(
            f"ID {shown(text)} has been destroyed by a spreadsheet, which took it for a number or a date; "
            "export the IDs again into a column formatted as text"
        )
    if _NO_ID.fullmatch(text):
        raise ValueError(f"{shown(text)} is an error mark, not an ID; scan that tube again")
    if not text:
        raise ValueError("the ID is empty; fill it in, or remove the row")
    if len(text) > LONGEST_ID or not text.isprintable():
        raise ValueError(f"ID {shown(text)} will not do; use up to {LONGEST_ID} printable characters")
    return _isbt(text) if isbt or _LOOKS_SCANNED.fullmatch(text) else str(text)


def identity(unit_id: str) -> str:
    """The same for every way of writing one ISBT 128 number, and otherwise the ID itself."""
    try:
        return _isbt(unit_id) if len(unit_id) >= 13 else unit_id
    except ValueError:
        return unit_id


def _isbt(text: str) -> str:
    match = _ISBT.fullmatch("".join(text.upper().split()))
    if not match or (text.startswith("=") and (not match[2] or match[3])):
        raise ValueError(
            f"{shown(text)} is not an ISBT 128 donation number; scan it again, or type its 13 characters "
            "and check character, like G1234 98 654321 H"
        )
    number, flags, typed = match.groups()
    expected = check_character(number)
    scanned = _ALPHABET[int(flags) - 60] if flags and flags.isdigit() and 60 <= int(flags) <= 96 else None
    if {typed, scanned} - {None, expected}:
        raise ValueError(f"{shown(text)} fails its ISBT 128 check, so a character is wrong; scan the label again")
    return number
