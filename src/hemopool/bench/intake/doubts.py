"""What a remark, a flag or any other free text says about the result beside it."""

import re
import unicodedata
from typing import Literal

from hemopool.files.result_words import verdict_of
from hemopool.files.shapes import squeezed

# An abnormal flag is no news beside a reactive result, while a doubt concerns the whole test.
Alarm = Literal["reactive", "abnormal", "doubt"]

_NOTHING = {"", "na", "n/a", "none", "nil", "null", "nt", "nottested", "notdone", "notapplicable"}
_BLOOD_GROUP = re.compile(r"(a|b|ab|o|0)\s*(rh\s*d?\s*)?(\(?[+−-]\)?|pos|positive|neg|negative)?", re.IGNORECASE)
_REASSURANCE = re.compile(
    r"\b(non|not|no|un)[\s_-]*(reactive|detected|detectable|reaction)\b"
    r"|\b(no|0|zero|without)\s+(errors?|flags?|warnings?|problems?|issues?|remarks?|comments?|clots?|ha?emolysis)\b"
)
_REACTIVE = re.compile(
    r"reactiv|reaktiv|reactif|positiv|positif|阳性|陽性|detected|detectable|infected|\bpresen(t|ce)\b|\bpos\b(?!\W*\d)"
    r"|\breact\b|\b(hiv|hbv|hcv|hbsag) ?\+(?! ?[a-z])|^\W*(r|rr|ir|wr)\W*$|^\W*\d?\s*\++\W*$"
)
_DOUBT = re.compile(
    r"invalid|not valid|ungue?ltig|\bvoid|\bfail(s|ed|ure)?\b|\berr(or|ors)?\b|fehler|erreur|equivocal|indeterm"
    r"|inconclusive|borderline|grenzwertig|douteux|dudoso|repetir|wiederhol"
    r"|gr[ae]y\W*zone|\bweak|doubt|suspect|suspicious|uncertain"
    r"|\bre\W?(peat|test|run|check|draw)|ha?emoly|\bclot|lipa?emi|icteri|insufficient|\bqns\b|short sample|low vol"
    r"|contamina|carry\W?over|inhibit|expired|\babort|reject|cancel|\bdo not\b|pending|prelim|unconfirmed|unverified"
    r"|\bhold\b|quarantin|discard|mislabel|mix\W?up|swapped|\bwrong|out of range|overflow|ovrflw|abnormal|no result"
    r"|\bnok\b|\bnot ok|\bno (sample|specimen)|withdrawn|struck out|incomplete|bubble|\bleak|\bspill|\?"
)
_ABNORMAL = {"h", "hh", "a", "aa", "high", ">"}
_FAILURE = re.compile(
    r"invalid|error|fail(ed)?|void|aborted|qns|missed|missing|no\W?result|not\W?(tested|done)|pending|prelim\w*|#.*"
)
_HARMLESS_WORDS = frozenset(
    """
    ok okay fine good normal valid validated verified final finalised finalized complete completed done finished
    accepted approved authorised authorized reviewed checked signed released reported sent transmitted exported
    pass passed success successful measured tested analysed analyzed resulted routine standard regular usual clear
    negative neg nr first initial morning afternoon evening night day weekend shift run batch plate sample samples
    pool pooled single screening screen test testing result results control controls qc ic all is are was were
    and by in on of as the a within range limits expected new lot kit nothing to report unremarkable
    """.split()  # noqa: SIM905
)


def plain(text: str) -> str:
    """In lower case, without accents or underscores."""
    if not text.isascii():
        text = "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
    return text.casefold().replace("_", " ")


def is_blood_group(text: str) -> bool:
    return bool(_BLOOD_GROUP.fullmatch(text.strip()))


def says_nothing(text: str) -> bool:
    return re.sub(r"[\s_.\-‐‑–—]", "", text.casefold()) in _NOTHING


def says_not_tested(text: str) -> bool:
    return squeezed(text) in ("nt", "nottested", "notdone")


def is_a_failure(text: str) -> bool:
    """The test did not work, as against a result that is in doubt. Only such a test can be put right by a rerun."""
    return bool(_FAILURE.fullmatch(text.strip().casefold()))


def alarm_in(text: str) -> Alarm | None:
    """Words that are alarming wherever they stand."""
    if says_nothing(text) or is_blood_group(text) or text.casefold() == "true":
        return None
    words = _REASSURANCE.sub(" ", plain(text))
    if verdict_of(text) == "reactive" or _REACTIVE.search(words):
        return "reactive"
    if verdict_of(text) == "no result" or _DOUBT.search(words):
        return "doubt"
    return None


def alarming_words(text: str) -> list[str]:
    """Those alone, so that nothing else of a comment, such as a name, is passed on."""
    words = _REASSURANCE.sub(" ", plain(text))
    return [match[0].strip() for pattern in (_REACTIVE, _DOUBT) for match in pattern.finditer(words)]


def is_reassuring(text: str) -> bool:
    """Whether every word is known to be harmless. A word that is not known may be anything."""
    if says_nothing(text) or verdict_of(text) == "non-reactive":
        return True
    rest = _REASSURANCE.sub(" ok ", text.casefold())
    words = re.findall(r"[^\s\d_,.;:/()-]+", rest)
    return bool(words) and words != ["a"] and all(word in _HARMLESS_WORDS for word in words)


def alarm_in_remark(text: str) -> Alarm | None:
    """For a place that exists to comment on the result, where only what is known to be harmless may pass."""
    if text.casefold() in _ABNORMAL:
        return "abnormal"
    return alarm_in(text) or (None if is_reassuring(text) else "doubt")
