"""What a column that is not read as the result may still be, going by its header."""

import re
from functools import lru_cache
from typing import Literal

from hemopool.bench.intake.markers import names_an_infection
from hemopool.files.shapes import squeezed

Role = Literal[
    "blood group",
    "bookkeeping",  # who, when, where and with what
    "infection",
    "result",  # another reading of the same test
    "ct",
    "load",  # of virus, which has a figure only where some was found
    "plate control",
    "internal control",
    "validity",  # yes is good
    "warning",  # yes is bad
    "remark",
    "unknown",
]

_BLOOD_GROUPS = {"abo", "rh", "rhd", "aborh", "bloodgroup", "bloodtype"}
# As a header's last word these settle it: "Approved by" and "HIV kit lot" say nothing of the result.
_LAST_WORDS = "by at on date time datetime timestamp lot operator expiry expiration unit units cutoff threshold"
_WORDS: dict[Role, str] = {
    "internal control": "ic ipc ics internal",
    "ct": "ct cq cp crt",
    "load": "viral copies",
    "warning": "flag flags error errors err warning warnings alarm alarms alert exception omit omitted "
    "exclude excluded "
    "invalid void voided fail failed failure rejected retest rerun repeat hold abnormal reactive positive detected "
    "haemolysis hemolysis haemolysed hemolysed hemolyzed clot clotted lipemia lipaemia icterus fehler",
    "validity": "valid validity validated validation qc qa quality control controls accepted acceptable approved "
    "verified authorised authorized released reviewed pass passed ok final complete completed include included",
    "remark": "status state note notes comment comments remark remarks message messages code codes info information "
    "annotation observation observations condition kommentar bemerkung hinweis commentaire comentario",
    "result": "result results interpretation outcome conclusion call verdict finding overall qualitative sco ratio "
    "index coi od abs absorbance signal value conc concentration titer titre quantity ergebnis befund resultat",
    "bookkeeping": "operator user username tech technician technologist analyst scientist initials name reviewer "
    "supervisor bediener date time day week month year created modified started datum lot batch kit reagent expires "
    "rack carrier tray position pos slot row col column location site centre center lab laboratory department bench "
    "shift instrument analyser analyzer device machine module serial reader platform method protocol software version "
    "run worklist file source id ids no nr n num number seq sequence order barcode accession sample specimen tube "
    "donor donation group type matrix material priority cycle size count plate volume vol dilution wavelength filter "
    "temp temperature rlu counts uom unnamed replicate maker manufacturer vendor supplier catalog "
    "catalogue signed signature storage fridge freezer box shelf room clinic hospital ward drive session product "
    "component sex gender age received collected collection courier project study",
}
_PLATE_CONTROL = re.compile(r"(mean )?(pc|nc|(pos|neg)(itive|ative)? (control|ctrl|ctl))( (od|mean|value|result))?")
_SETS = {role: set(words.split()) for role, words in _WORDS.items()}


def header_words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", re.sub(r"\(.*?\)|\[.*?]", " ", header))
    joined = re.sub(r"\bs\W?co\b", "sco", re.sub(r"cut\W?off", "cutoff", spaced.casefold().replace("_", " ")))
    return re.findall(r"[^\W\d]+", joined.replace("cт", "ct"))


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role:
    words = header_words(header)
    if squeezed(header) in _BLOOD_GROUPS:
        return "blood group"
    if "cutoff" in words and {"signal", "od", "s", "sample", "ratio"}.intersection(words):
        return "result"
    if header == "#" or (words and words[-1] in (*_LAST_WORDS.split(), "rlu")):
        return "bookkeeping"
    if names_an_infection(header):
        return "infection"
    if squeezed(header) in ("iuml", "cpml"):
        return "load"
    if _PLATE_CONTROL.fullmatch(" ".join(words)):
        return "plate control"
    return next((role for role, known in _SETS.items() if known.intersection(words)), "unknown")


def names_a_ratio(header: str) -> bool:
    """Signal over cut-off, for which the cut-off is 1."""
    return not {"sco", "coi"}.isdisjoint(header_words(header))
