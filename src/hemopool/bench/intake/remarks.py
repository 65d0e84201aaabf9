"""What stands around the results: titles, footers, notes and other sheets. It is no result, but may speak of them."""

import re

from hemopool.bench.intake import doubts

_BAD = re.compile(
    r"\b(invalid|not valid|fail|failed|failure|void|voided|aborted|rejected|preliminary|not met"
    r"|do not (use|report|release)|^error(?= ?:)"
    r"|(valid|validity|ok|passed|accepted)\W+(no|false)(?=\W*$))\b"
)
_NONE_OF_IT = re.compile(r"(\b(0|no) \w+|\b\w+\W+(0|none)\b(?![.,]\d)|pass\W+fail|\bif\b.*)")
_OF_THE_WHOLE = re.compile(r"\b(run|plate|assay|batch|qc|controls?|pc|nc|calibrat\w+)\b", re.IGNORECASE)
_NAME = re.compile(r"[\w-]+")


def doubt_on_the_run(text: str) -> str | None:
    """The words that cast it. A count of none, or a rule for when a run would fail, casts none."""
    match = _BAD.search(_NONE_OF_IT.sub(" ", doubts.plain(text)))
    return match[0] if match else None


def speaks_of_the_whole(text: str) -> bool:
    return bool(_OF_THE_WHOLE.search(text))


def names_in(text: str) -> list[str]:
    """The words that could be an ID or a well, and are no mere count."""
    return [name for name in _NAME.findall(text) if re.search(r"\d", name) and not re.fullmatch(r"\d{1,3}", name)]
