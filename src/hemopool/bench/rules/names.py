"""Whether two operators may be one person. When a typed name leaves that open, they are taken to be."""

import re
import unicodedata

from hemopool.bench.ledger.events import Operator

_TITLES = {"dr", "mr", "mrs", "ms", "miss", "mx", "prof", "md", "phd", "mlt", "mls"}
# Letters of other alphabets that look like Latin ones, and Latin ones that carry no separable accent.
_LOOK_ALIKES = str.maketrans("авекмнорстухіјѕαβεικορτυχøłđı", "abekmhopctyxijsabeikoptyxoldi")
_SPELT_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe", "æ": "ae"})


def may_be_one_person(one: Operator, other: Operator) -> bool:
    if one.signed_in and other.signed_in:
        return one.name == other.name
    return any(_match(a, b) or _match(b, a) for a in _spellings(one.name) for b in _spellings(other.name))


def _spellings(name: str) -> list[list[str]]:
    """The words of a name, with its accents dropped and with them spelt out."""
    name = unicodedata.normalize("NFKC", name).casefold()
    name = name.rpartition("\\")[2].partition("@")[0] or name  # LAB\ann and ann@lab are ann
    return [_words(name), _words(name.translate(_SPELT_OUT))]


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", name)
    bare = "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
    words = re.findall(r"[^\W\d_]+|\d+", bare.translate(_LOOK_ALIKES))
    return [word for word in words if word not in _TITLES] or words or [name]


def _match(short: list[str], full: list[str]) -> bool:
    return _is_run_together(short, full) or _is_part_or_initials(short, full)


def _is_run_together(short: list[str], full: list[str]) -> bool:
    """annlee, leeann, alee and annl are all Ann Lee, and so is AL."""
    first, last = full[0], full[-1]
    forms = {"".join(full), "".join(reversed(full))}
    if len(full) > 1 and last.isalpha():
        forms |= {first + last, first[0] + last, last + first[0], first + last[0], "".join(word[0] for word in full)}
    return "".join(short) in forms


def _is_part_or_initials(short: list[str], full: list[str]) -> bool:
    """Ann, A. Lee and Lee, Ann are all Ann Lee. Numbers tell people apart: tech 1 is not tech 2, nor tech."""
    if sorted(filter(str.isdigit, short)) != sorted(filter(str.isdigit, full)):
        return False
    left = list(full)
    unmatched = []
    for word in short:
        if word in left:
            left.remove(word)
        else:
            unmatched.append(word)
    if len(unmatched) == len(short):
        return False
    return all(any(_is_initial(word, other) or _is_initial(other, word) for other in left) for word in unmatched)


def _is_initial(letter: str, word: str) -> bool:
    return len(letter) == 1 and word.startswith(letter)
