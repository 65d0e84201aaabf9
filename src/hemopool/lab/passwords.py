"""Secrets, none of which is ever stored: passwords are kept as Argon2id hashes, and random keys as SHA-256."""

import hashlib
import secrets
import threading
import unicodedata
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from hemopool.errors import InputError
from hemopool.files.shapes import squeezed

SHORTEST_PASSWORD = 8
_LONGEST_PASSWORD = 1000
_HASHER = PasswordHasher()
_TURNS = threading.Semaphore(2)  # each hash takes 64 MiB
_UNMISTAKABLE = "abcdefghjkmnpqrstuvwxyz23456789"


def hashed(password: str, user_name: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= _LONGEST_PASSWORD:
        raise InputError(f"must have {SHORTEST_PASSWORD} to {_LONGEST_PASSWORD:,} characters", "password")
    if squeezed(password) == squeezed(user_name) or len(set(password)) == 1:
        raise InputError("is too easy to guess; use a few unrelated words", "password")
    with _TURNS:
        return _HASHER.hash(_as_bytes(password))


def matches(password: str, stored: str | None) -> bool:
    """It takes as long without a stored hash, so that timing does not tell which names exist."""
    try:
        with _TURNS:
            return _HASHER.verify(stored or _hash_of_nothing(), _as_bytes(password))
    except (VerificationError, InvalidHashError):
        return False


def made_up_password() -> str:
    return "-".join("".join(secrets.choice(_UNMISTAKABLE) for _ in range(4)) for _ in range(4))


def new_key() -> str:
    return secrets.token_hex(32)


def digest_of(key: str) -> str:
    """A key is long and random, so it needs no slow hash."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


def _as_bytes(password: str) -> bytes:
    """Keyboards differ in how they compose an accented letter."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _hash_of_nothing() -> str:
    return _HASHER.hash(new_key())
