"""What a title or a column's header says of the figures under it."""

import re
from typing import Literal

Kind = Literal[
    "raw",
    "unclear",
    "net",  # one wavelength less another, which is all that some readers export
    "blanked",
    "derived",
]

_WAVE = r"(?<![\d.,])([2-9]\d\d)(?:\.0+)?(?![\d]|[.,]\d{1,2}\b)"
_SIGNAL = r"o\.?d\.?|abs|absorbances?|absorption|optical density|extinction|extinktion"
_NAMED_WAVE = re.compile(
    rf"{_WAVE} ?nm"
    rf"|\b(?:a|(?:{_SIGNAL}|raw(?: data)?|wavelengths?|wellenlänge|filter|λ)\W{{0,4}}(?:nm\W{{0,4}})?){_WAVE}"
    rf"|(?:^|read[^:]{{0,20}}:){_WAVE}$"
)
_PAIR = re.compile(rf"{_WAVE} ?(?:nm)? ?[-–−/] ?(?:od|a|abs)? ?{_WAVE}")
_LISTED = re.compile(rf"{_WAVE} ?(?:nm)?(?:[,;]? |,| and ){_WAVE}")
_RAW = re.compile(rf"\b(raw|rohdaten|{_SIGNAL}|rfu|rlu|signal|fluorescence|luminescence)(?![a-z])")
_NOT_DONE = re.compile(
    r"\b(no|not|without|before) blank\w*( \w+)?|\bblank\w*( \w+)?\W{1,4}(none|no|off|false)\b"
    r"|\bblank( wells?)?\W{1,4}[a-p]\d"
)
_BLANKED = re.compile(r"\b(blank(ed|s)?|blk|background (sub|corr)\w*)(?![a-z])")
_DERIVED = re.compile(
    r"\b(conc|concentrations?|ratios?|means?|averages?|avg|sd|st(d\W{0,2})?dev|cv|diff|difference|delta|fit|fitted"
    r"|calc|calculated|reduced|normali[sz]ed|correct(ed|ion)|subtract(ed|ion)|minus|net|s/co|s/c|s/n|s/p|coi|index"
    r"|cut-?off|layout|(plate ?)?map|dilutions?|transmi\w+|pathlength|titer|titre|quantity|volume|threshold|based on"
    r"|sample (id|name|no|number)s?)(?![a-z])|%|Δ|δ|g/[mµud]?l|u/m?l|^samples?$"
)
_PLATE_KEY = r"\b(?:(?:plate[ _-]?)?barcode|plate[ _-]?(?:id|name|no\.?|number|#))"
_PLATE = re.compile(
    rf"(?:{_PLATE_KEY}|^plate) ?[:=] ?([^,;]{{1,80}}?)(?=[,;]| [a-z]\w*:|$)"
    rf"|{_PLATE_KEY} (\S*\d\S*|\S+$)"
    r"|\b(plate ?#?\d{1,4})\b(?![ -]?well)"
    r"|^plate (\S*\d\S*|[a-z])$",
    re.IGNORECASE,
)
_LONGEST = 300


def _plain(title: str) -> str:
    return title[:_LONGEST].casefold().replace("_", " ")


def kind_of(title: str) -> Kind:
    text = _NOT_DONE.sub("", _plain(title))
    if _BLANKED.search(text):
        return "blanked"
    if _PAIR.search(text) and (_NAMED_WAVE.search(text) or _PAIR.fullmatch(text) or "diff" in text):
        return "net"
    if _DERIVED.search(text):
        return "derived"
    return "raw" if _RAW.search(text) or _NAMED_WAVE.search(text) else "unclear"


def wavelength_in(title: str) -> str | None:
    """Such as 450, or 450-620 for a difference. None unless the title names just one."""
    text = _plain(title)
    if (pair := _PAIR.search(text)) and kind_of(title) == "net":
        return f"{pair[1]}-{pair[2]}"
    named = {number for match in _NAMED_WAVE.findall(text) for number in match if number}
    return named.pop() if len(named) == 1 and not _LISTED.search(text) else None


def plate_in(title: str) -> str | None:
    match = _PLATE.search(title[:_LONGEST])
    name = match and next(filter(None, match.groups())).strip()
    return name if name and not re.search(r"(96|384)[ -]?well|^(na|n/a|none|:)$", name, re.IGNORECASE) else None
