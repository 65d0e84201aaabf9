"""Names that become files. None of them can lead out of its folder."""

import re
from pathlib import Path

from hemopool.errors import InputError, shown
from hemopool.lab.refusals import NotFoundError

_NEW_NAME = re.compile(r"[^\W_]([\w .-]{0,58}\w)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_LONGEST_IN_BYTES = 240


def check_new_name(name: str) -> None:
    """It has to work on every system that the folder may be copied to."""
    if not _NEW_NAME.fullmatch(name) or _WINDOWS_DEVICE.fullmatch(name) or ".." in name:
        raise InputError(
            f"{shown(name)} will not do; use up to 60 letters, digits, spaces, dots, - and _, "
            "with a letter or digit at each end",
            "name",
        )


def is_a_file_name(name: str) -> bool:
    """Looser than a new name, for files that were put in the folder by other means."""
    if not name or name.startswith(".") or not name.isprintable():
        return False
    return not re.search(r"[/\\:]", name) and len(name.encode()) <= _LONGEST_IN_BYTES


def file_in(folder: Path, name: str, suffix: str) -> Path:
    if not is_a_file_name(name):
        raise NotFoundError(f"this lab has nothing called {shown(name)}; check the name")
    return folder / f"{name}{suffix}"
