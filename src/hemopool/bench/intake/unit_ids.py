"""Donation IDs. They are text; only ISBT 128 numbers are rewritten, to their 13 characters."""

import re
import unicodedata

from hemopool.errors import shown
from hemopool.files.workbook import DateCell

LONGEST_ID = 64
_ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ*"
_ISBT = re.compile(r"=?([A-NP-Z1-9][0-9A-Z]{4}[0-9]{8})([0-9A-Z]{2})?([0-9A-Z*])?")
_LOOKS_SCANNED = re.compile(r"=[A-Za-z0-9]{5}[0-9]{4}[A-Za-z0-9]*")
# The label's other barcodes (blood group, product, dates) begin with = or & and a sign.
_OTHER_BARCODE = re.compile(r"[=&][^\w\s][0-9A-Za-z]{4,}")
_BARCODES = re.compile(r"[=&].[^=&]*")
_NO_TUBE = re.compile(r"no ?(tube|sample|vial)|empty( .*)?|vacant|-+", re.IGNORECASE)
_NO_READ = re.compile(
    r"#?n/?a|\\n|#[a-z/0]+[!?]?|(no|not|bad|mis) ?(read|scan|scanned|barcode|code|id|data|result)( ?\d{1,3})?"
    r"|(read |scan |barcode |decode )?(error|fail|failed|failure)( ?\d{1,3})?|null|nil|none|nan|undefined|unknown"
    r"|unread(able)?|missing|blank|invalid|0+|[?*#$.x]{2,}|[?*#$.]",
    re.IGNORECASE,
)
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
    if marks_no_tube(text) or _NO_READ.fullmatch(_bare(text)):
        raise ValueError(f"{shown(text)} is an error mark, not an ID; scan that tube again, or remove the row")
    if not text:
        raise ValueError("the ID is empty; fill it in, or remove the row")
    if len(text) > LONGEST_ID or not text.isprintable():
        raise ValueError(f"ID {shown(text)} will not do; use up to {LONGEST_ID} printable characters")
    if scan := _scanned_number(text):
        return _isbt(scan)
    return _isbt(text) if isbt else str(text)


def marks_no_tube(text: str) -> bool:
    """What rack scanners write for an empty place."""
    return bool(_NO_TUBE.fullmatch(_bare(text)))


def _bare(text: str) -> str:
    return re.sub(r"(?<=[a-zA-Z])[ _-]+", " ", text).strip("<>[]() ")


def _scanned_number(text: str) -> str | None:
    """The donation number within a scan, which may join several of the label's barcodes."""
    barcodes = _BARCODES.findall(text) if text.startswith(("=", "&")) else []
    numbers = [barcode.strip() for barcode in barcodes if _LOOKS_SCANNED.fullmatch(barcode.strip())]
    if len(set(numbers)) > 1:
        raise ValueError(f"{shown(text)} joins two donation numbers; put each on its own row")
    if not numbers and barcodes and _OTHER_BARCODE.fullmatch(barcodes[0]):
        raise ValueError(f"{shown(text)} is another of the label's barcodes; scan the donation number")
    return numbers[0] if numbers else None


def identity(unit_id: str) -> str:
    """The same for IDs that people would take for one: in another case or spacing, or typed from an ISBT label."""
    text = "".join(unicodedata.normalize("NFKC", unit_id).upper().split())
    typed = _ISBT.fullmatch(text)
    # Only a check character marks a number as ISBT 128. Among bare digits it could be the last of an ordinary ID.
    if typed and typed[3] == check_character(typed[1]) and not unit_id.isdecimal():
        return typed[1]
    return text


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
