"""From a path to bytes, and from bytes to text, however Notepad or Excel saved them."""

import codecs
from pathlib import Path

from hemopool.errors import InputError, TooLargeError, shown

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """At most one byte past `limit`, which is enough for `check_size` to refuse the file."""
    try:
        with path.open("rb") as file:
            return file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read ({reason}); check the path", source=str(path)) from None


def check_size(content: bytes, limit: int, name: str) -> None:
    if len(content) > limit:
        message = f"is larger than the limit of {limit / 1e6:g} MB; check that it is the right file, or split it"
        raise TooLargeError(message, source=name)


def decode(content: bytes, name: str, encoding: str | None = None) -> str:
    """By `encoding` if given; else by byte-order mark, then as UTF-8, then as Windows-1252."""
    known = encoding or _marked_encoding(content)
    for candidate in [known] if known else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            message = f"{shown(encoding)} is not known; use a name like utf-8 or cp1250"
            raise InputError(message, "--encoding") from None
        if "\0" not in text:
            # Old Windows programs end a file with Ctrl-Z.
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    expected = known or "UTF-8 or Windows-1252"
    raise InputError(f"is not {expected} text; save it as UTF-8, or give --encoding", source=name)


def falls_back(content: bytes) -> bool:
    """Whether `decode`, told nothing, has to assume Windows-1252."""
    return not _marked_encoding(content) and content.decode(errors="ignore").encode() != content


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 gives itself away: every other byte of ASCII text is zero.
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    return None
