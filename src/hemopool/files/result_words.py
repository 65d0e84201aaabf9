"""The words that instruments and people use for a test result. Whole words only: never a part of one."""

import re
from typing import Literal

Verdict = Literal["reactive", "non-reactive", "no result"]

_WORDS: dict[Verdict, str] = {
    "reactive": "reactive r rr ir repeatreactive repeatedlyreactive initiallyreactive pos positive detected true +",
    "non-reactive": "nonreactive notreactive unreactive nr neg negative notdetected targetnotdetected undetected false",
    "no result": "invalid error path? missed missing equivocal indeterminate inconclusive borderline greyzone "
    "grayzone undetermined over overflow ovrflw noresult nottested notdone nt pending failed qns na n/a void aborted "
    "nan inf null",
}
_ERROR_MARK = re.compile(r"#[a-z/0]+[!?]?|#{2,}|\?{3,}|err:\d+")
_VERDICTS: dict[str, Verdict] = {word: verdict for verdict, words in _WORDS.items() for word in words.split()}


def verdict_of(text: str) -> Verdict | None:
    """None for a word that is not known. A blank, a dash or a spreadsheet's error is no result."""
    word = re.sub(r"[\s_\-‐‑–—]", "", text.casefold())
    return "no result" if not word or _ERROR_MARK.fullmatch(word) else _VERDICTS.get(word)
