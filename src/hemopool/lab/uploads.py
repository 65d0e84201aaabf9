"""Files between their preview and its confirmation. They stay in memory: an analyser's may hold patients' names."""

import threading
import time
from typing import NamedTuple

from hemopool.errors import InputError
from hemopool.files.tables import Source
from hemopool.lab import passwords
from hemopool.lab.roles import User

_SECONDS_KEPT = 3600
_MOST_BYTES = 300_000_000
_MOST_FILES = 500


class _Upload(NamedTuple):
    owner: str
    time: float
    source: Source

    @property
    def is_stale(self) -> bool:
        return self.time < time.monotonic() - _SECONDS_KEPT


class Uploads:
    def __init__(self) -> None:
        self._kept: dict[str, _Upload] = {}  # the oldest first
        self._turn = threading.Lock()

    def keep(self, user: User, source: Source) -> str:
        """The key to fetch it by."""
        key = passwords.new_key()
        with self._turn:
            self._kept[key] = _Upload(user.name, time.monotonic(), source)
            while self._is_overfull():
                del self._kept[next(iter(self._kept))]
        return key

    def fetch(self, user: User, key: str) -> Source:
        upload = self._kept.get(key)
        if upload is None or upload.owner != user.name or upload.is_stale:
            raise InputError("is no longer on the server, and nothing was saved from it; choose it again", "file")
        return upload.source

    def _is_overfull(self) -> bool:
        uploads = list(self._kept.values())
        if uploads[0].is_stale:
            return True
        return len(uploads) > _MOST_FILES or sum(len(upload.source.content) for upload in uploads) > _MOST_BYTES
